"""The table of docs/comparing.md: one-step errors on the last fifth of each real series.

JAXFOU_TEST_DATA names the folder of series. The output is Markdown.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import jaxfou

SERIES = {
    "Box-Jenkins Series A": "series_a",
    "Lake Huron": "lake_huron",
    "Nile minima": "nile_minima",
    "Northern Hemisphere temperature": "nhemi_temp",
    "Oxygen saturation": "icu_spo2_hr",
    "New York ozone, with gaps": "ny_ozone_with_gaps",
    "S&P 500 log-volatility": "spx_rv5",
    "3-month Treasury bill, with gaps": "tbill_3m_daily",
}


def load(path: Path) -> pd.Series:
    if path.stem == "icu_spo2_hr":
        return jaxfou.read_series(path, "spo2_pct").loc[613:1163]
    series = jaxfou.read_series(path)
    return np.log(series) / 2 if path.stem == "spx_rv5" else series


def row(name: str, series: pd.Series) -> list[str]:
    """Each family is represented by its least AIC, which the training part alone decides."""
    table = jaxfou.compare(series, len(series) // 5, progress=False)
    fou, arma = (table.filter(like=kind, axis=0)["aic"].idxmin() for kind in ("FOU", "ARMA"))
    errors, best = table["rmse"], table["best_baseline"].idxmax()
    return [
        name,
        f"{len(series) // 5:,}",
        *(f"{errors[model]:#.4g} {model}" for model in (fou, arma)),
        *(f"{errors[model]:#.4g}" for model in ("HAR", "last value")),
        best,
        f"{errors[fou] / errors[best]:.3f}",
        f"{table.loc[fou, 'dm_p']:.3f}",
        f"{table.loc[fou, 'coverage']:.0%}",
    ]


if __name__ == "__main__":
    folder = Path(os.environ.get("JAXFOU_TEST_DATA") or sys.exit(__doc__))
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    header = ["Series", "Held out", "FOU", "ARMA", "HAR", "Last value", "Best baseline"]
    header += ["FOU ÷ best", "DM p", "FOU's coverage"]
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for name, file in SERIES.items():
        print("| " + " | ".join(row(name, load(folder / f"{file}.csv"))) + " |", flush=True)
