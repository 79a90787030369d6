"""Whether numbers are ordered and spaced as times are."""

import numpy as np

from jaxfou._reading.table import Column


def regularity(times: np.ndarray) -> float:
    """The share of the steps between distinct times that are near the usual one."""
    steps = np.diff(np.unique(times)).astype(np.float64)
    if not len(steps):
        return 0.0
    usual = np.quantile(steps, 0.5, method="lower")
    return float(np.mean(np.abs(steps - usual) <= 0.11 * usual))


def is_monotonic(values: np.ndarray, ties: bool = False) -> bool:
    """Nearly every step goes the same way: a stray row shouldn't hide a time column."""
    steps = np.diff(values)
    moves = np.count_nonzero(steps) if ties else len(steps)
    return (moves > 1 or not ties) and max((steps > 0).sum(), (steps < 0).sum()) >= 0.9 * moves


def is_even(values: np.ndarray, tolerance: float = 0.02) -> bool:
    if values.dtype.kind == "O" or len(values) < 3:
        return False
    steps = np.diff(values)
    usual = np.median(steps)
    is_usual = np.abs(steps - usual) <= tolerance * abs(usual)
    return bool(usual and is_usual.mean() >= 0.7 and is_monotonic(values))


def is_permuted(column: Column) -> bool:
    """Whether the column holds evenly spaced numbers, each once, in any order."""
    steps = np.diff(np.sort(column.probe))
    if len(steps) < 5 or steps.min() <= 0:
        return False
    # The first rows of a shuffled grid lie few steps apart, which spares sorting most columns.
    if np.median(steps) > 2 * steps.min() * len(column.cells) / len(steps):
        return False
    return is_even(np.sort(column.all_numbers))
