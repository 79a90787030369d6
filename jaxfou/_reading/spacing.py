"""Whether numbers are ordered and spaced as times are."""

from itertools import pairwise

import numpy as np
import pandas as pd

from jaxfou._reading.table import Column

_SHORTEST_RUN = 5
# Quarters, months, half months, weeks and days.
_STEPS_IN_A_YEAR = np.array([4, 12, 24, 52.18, 365.25])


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


def are_decimal_years(times: np.ndarray) -> bool:
    """Whether numbers such as 1990.7917 step through the years by some part of the calendar."""
    steps = np.diff(np.unique(times))
    if len(steps) < 3 or times.min() < 1500 or times.max() > 2400:
        return False
    # Rounded times step unevenly, so the mean of the single steps is the more exact.
    step = steps[steps < 1.6 * np.median(steps)].mean()
    return bool((np.abs(step * _STEPS_IN_A_YEAR - 1) < 0.02).any())


def overlapping_runs(times: pd.Index) -> tuple[np.ndarray, np.ndarray] | None:
    """The positions of the first two ordered runs of times, of which the second starts again."""
    clock = times.to_numpy() if times.dtype.kind in "if" else times.as_unit("us").asi8
    clock = clock if 2 * (np.diff(clock) < 0).sum() < len(clock) else -clock
    ends = np.r_[0, np.flatnonzero(np.diff(clock) < 0) + 1, len(clock)]
    is_long = np.diff(ends) >= _SHORTEST_RUN
    if np.diff(ends)[is_long].sum() < 0.8 * len(clock):
        return None  # shuffled rows make a few long runs by chance
    for first, second in pairwise(map(np.arange, ends[:-1][is_long], ends[1:][is_long])):
        # The end of summer time sets a clock back by an hour, and a stray row overlaps nothing.
        is_autumn = times.dtype.kind == "M" and clock[first[-1]] - clock[second[0]] <= 3600e6
        is_back = clock[second[2]] <= clock[first[len(first) // 2]]
        if is_back and clock[second[-3]] >= clock[first[2]] and not is_autumn:
            return first, second
    return None


def is_permuted(column: Column) -> bool:
    """Whether the column holds evenly spaced numbers, each once, in any order."""
    steps = np.diff(np.sort(column.probe))
    if len(steps) < 5 or steps.min() <= 0:
        return False
    # The first rows of a shuffled grid lie few steps apart, which spares sorting most columns.
    if np.median(steps) > 2 * steps.min() * len(column.cells) / len(steps):
        return False
    return is_even(np.sort(column.all_numbers))
