"""Prints the table of posteriors.csv: `python -m tests.reference.make_posteriors FOLDER`.

The folder holds the real series, as JAXFOU_TEST_DATA's does. The columns are the 2.5, 50 and
97.5 % points of the posterior of docs/model.md, with dt = 1.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tests import closed_forms, dense

DESIGNS = [("lake_huron", 1, False), ("lake_huron", 2, True), ("series_a", 1, False)]
HORIZONS = np.array([1, 30])
COLUMNS = ["series", "p", "detrend", "quantity", "lower", "median", "upper"]


def posteriors(folder):
    rows = []
    for series, p, detrend in DESIGNS:
        x = pd.read_csv(Path(folder) / f"{series}.csv").iloc[:, 1].to_numpy(float)
        surface = dense.Surface(dense.Record(partial(closed_forms.fou, p=p), x, trend=detrend))
        found = {name: surface.quantiles(name) for name in ("hurst", "lam")}
        names = ["trend"] * detrend + [f"forecast_{horizon}" for horizon in HORIZONS]
        _, *after_the_mean = surface.predictive_quantiles(len(x) - 1.0 + HORIZONS)
        found |= dict(zip(names, after_the_mean, strict=True))
        rows += [(series, p, detrend, name, *points) for name, points in found.items()]
    return pd.DataFrame(rows, columns=COLUMNS)


if __name__ == "__main__":
    posteriors(sys.argv[1]).to_csv(sys.stdout, index=False, float_format="%.6g")
