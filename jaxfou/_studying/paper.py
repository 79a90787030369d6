"""Tables 1 to 4 of Kalemkerian's "Parameter estimation for the FOU(p) process with the same
lambda", as printed and as simulated here."""

import itertools
from collections.abc import Sequence
from typing import Any

import pandas as pd

from jaxfou._studying.result import StudyResult
from jaxfou._studying.run import study
from jaxfou.core import FOU

LAM = 0.8
_LENGTHS = (1000, 5000, 10_000)
_HURSTS = (0.3, 0.5, 0.7)
_METHODS = ("whittle", "plugin")
_QUANTITIES = ("plugin_mean", "plugin_sd", "plugin_normality_p", "whittle_mean", "whittle_sd")
# (H, T, n): the quantities above, from 100 replications.
_PRINTED = {
    (0.3, 100, 1000): (0.7416, 0.2101, 0.872, 0.7536, 0.2185),
    (0.3, 100, 5000): (0.7874, 0.1661, 0.704, 0.7955, 0.1671),
    (0.3, 100, 10000): (0.8089, 0.1244, 0.091, 0.8265, 0.1462),
    (0.3, 50, 1000): (0.7940, 0.2595, 0.928, 0.7713, 0.2710),
    (0.3, 50, 5000): (0.7708, 0.2281, 0.236, 0.8249, 0.2380),
    (0.3, 50, 10000): (0.8022, 0.2073, 0.354, 0.8199, 0.1983),
    (0.3, 25, 1000): (0.8258, 0.3627, 0.001, 0.7205, 0.2550),
    (0.3, 25, 5000): (0.8604, 0.3284, 0.022, 0.8605, 0.2842),
    (0.3, 25, 10000): (0.8142, 0.2536, 0.019, 0.8742, 0.2610),
    (0.5, 100, 1000): (0.7536, 0.1400, 0.437, 0.7514, 0.1980),
    (0.5, 100, 5000): (0.8021, 0.1330, 0.198, 0.7969, 0.1840),
    (0.5, 100, 10000): (0.8126, 0.1228, 0.848, 0.8159, 0.1622),
    (0.5, 50, 1000): (0.7880, 0.1989, 0.508, 0.7673, 0.2633),
    (0.5, 50, 5000): (0.8309, 0.1743, 0.229, 0.8358, 0.2132),
    (0.5, 50, 10000): (0.7879, 0.1666, 0.358, 0.8135, 0.1968),
    (0.5, 25, 1000): (0.7977, 0.2282, 0.177, 0.7331, 0.2151),
    (0.5, 25, 5000): (0.8178, 0.2235, 0.502, 0.8541, 0.2312),
    (0.5, 25, 10000): (0.7963, 0.2030, 0.268, 0.8153, 0.2850),
    (0.7, 100, 1000): (0.7353, 0.1325, 0.727, 0.7209, 0.1890),
    (0.7, 100, 5000): (0.8104, 0.1114, 0.201, 0.7999, 0.1594),
    (0.7, 100, 10000): (0.8012, 0.0932, 0.491, 0.8067, 0.1411),
    (0.7, 50, 1000): (0.7703, 0.1815, 0.239, 0.8042, 0.2245),
    (0.7, 50, 5000): (0.8125, 0.1467, 0.252, 0.8379, 0.1868),
    (0.7, 50, 10000): (0.7931, 0.1314, 0.490, 0.7929, 0.1993),
    (0.7, 25, 1000): (0.8106, 0.2168, 0.942, 0.8322, 0.3440),
    (0.7, 25, 5000): (0.8322, 0.2030, 0.289, 0.8490, 0.2432),
    (0.7, 25, 10000): (0.8298, 0.1908, 0.160, 0.8410, 0.2319),
}


def paper_study(n: int | Sequence[int] = _LENGTHS, **options: Any) -> StudyResult:
    """A study of the paper's designs: p = 2, λ = 0.8 and σ = 1, with σ estimated."""
    models = [FOU(LAM, 1.0, hurst, 2) for hurst in _HURSTS]
    return study(models, n, T=(100, 50, 25), **options)


def reproduce(replications: int = 100, **options: object) -> pd.DataFrame:
    """A row for each (H, T, n), with each quantity beside its printed value `_paper`."""
    summary = paper_study(
        _LENGTHS, replications=replications, methods=_METHODS, frequencies="paper", **options
    ).summary()
    keys = ["hurst", "T", "n"]
    rates = summary.xs("lam", level="parameter").reset_index()
    ours = rates.pivot(index=keys, columns="method", values=["mean", "sd", "normality_p", "failed"])
    ours.columns = [f"{method}_{quantity}" for quantity, method in ours.columns]
    index = pd.MultiIndex.from_tuples(_PRINTED, names=keys)
    printed = pd.DataFrame(list(_PRINTED.values()), index=index, columns=_QUANTITIES)
    table = printed.add_suffix("_paper").join(ours)
    paired = [name + source for name in _QUANTITIES for source in ("", "_paper")]
    failed = ["plugin_failed", "whittle_failed"]
    return table[paired + failed].astype(dict.fromkeys(failed, int))


def as_tables(table: pd.DataFrame, replications: int) -> str:
    """The result of `reproduce`, laid out as the paper's four tables."""

    def beside(rows: pd.DataFrame, quantity: str, digits: int = 4) -> list[str]:
        pairs = zip(rows[quantity], rows[f"{quantity}_paper"], strict=True)
        return [f"{ours:.{digits}f} ({printed:.{digits}f})" for ours, printed in pairs]

    table = table.copy()
    for method, source in itertools.product(_METHODS, ("", "_paper")):
        table[f"{method}_error{source}"] = (table[f"{method}_mean{source}"] - LAM).abs()
    parts = [
        f"Estimates of lam = {LAM} with p = 2, from {replications:,} replications. "
        "The paper's figures, from 100, are in brackets."
    ]
    normality = {}
    for number, hurst in enumerate(_HURSTS, start=1):
        rows = table.loc[hurst]
        columns: dict[str, object] = {
            f"{method} {quantity}": beside(rows, f"{method}_{quantity}")
            for quantity, method in itertools.product(("mean", "error", "sd"), _METHODS)
        }
        columns["failed"] = rows["plugin_failed"] + rows["whittle_failed"]
        shown = pd.DataFrame(columns, rows.index).reset_index().to_string(index=False)
        parts.append(f"Table {number}: H = {hurst}\n{shown}")
        normality[f"H = {hurst}"] = beside(rows, "plugin_normality_p", 3)
    shown = pd.DataFrame(normality, rows.index).reset_index().to_string(index=False)
    parts.append(f"Table 4: p-value of the normality test of the plug-in estimates\n{shown}")
    return "\n\n".join(parts)
