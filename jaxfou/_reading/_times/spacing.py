"""Tell whether numbers are ordered and spaced as times are, and why some times repeat."""

from itertools import pairwise

import numpy as np
import pandas as pd

from jaxfou._reading.cells import Kind
from jaxfou._reading.table import LOOKED_AT, Column
from jaxfou._series import is_identifier

_SHORTEST_RUN = 5
# Quarters, months, half months, weeks and days.
_STEPS_IN_A_YEAR = np.array([4, 12, 24, 52.18, 365.25])
_MOST_KEYS = 3


def regularity(times: np.ndarray) -> float:
    """The share of the steps between distinct times that are near the usual one."""
    steps = np.diff(np.unique(times)).astype(np.float64)
    if not len(steps):
        return 0.0
    usual = np.quantile(steps, 0.5, method="lower")
    return float(np.mean(np.abs(steps - usual) <= 0.11 * usual))


def is_monotonic(values: np.ndarray, ties: bool = False) -> bool:
    """Whether nearly every step goes the same way: a stray row shouldn't hide a time column."""
    steps = np.diff(values)
    moves = np.count_nonzero(steps) if ties else len(steps)
    return (moves > 1 or not ties) and max((steps > 0).sum(), (steps < 0).sum()) >= 0.9 * moves


def is_sorted(values: np.ndarray, share: float = 1.0) -> bool:
    """Whether at least this share of the steps never go down, or never go up."""
    onward, back = values[1:] >= values[:-1], values[1:] <= values[:-1]
    return bool(max(onward.sum(), back.sum()) >= share * len(onward))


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


def separating_columns(times: pd.Index, columns: list[Column], full: bool = False) -> list[Column]:
    """The few columns within whose values no time repeats; none, if there are no such columns.

    With `full`, each series must also have most of the times.
    """
    known = times.notna()
    rows = pd.factorize(times)[0][known]
    distinct, groups = rows.max(initial=0) + 1, np.zeros(len(rows), dtype=np.int64)
    coded = {column: pd.factorize(column.cells)[0][known] + 1 for column in columns[:LOOKED_AT]}
    coded = {column: codes for column, codes in coded.items() if 2 * codes.max() <= len(rows)}

    def joined(codes: np.ndarray, column: Column) -> np.ndarray:
        return pd.factorize(codes * (coded[column].max() + 1) + coded[column])[0]

    def merit(column: Column) -> tuple[bool, float]:
        """Rows that it tells apart, for each value that it has."""
        gain = joined(rows, column).max() - rows.max()
        is_label = column.kind is Kind.TEXT or is_identifier(column.name)
        weight = 2 if is_identifier(column.name) else 1
        return bool(gain and is_label), weight * gain / coded[column].max()

    chosen: list[Column] = []
    # A few true repeats don't hide the columns that explain the rest.
    allowed = (len(rows) - distinct) // 20
    while len(rows) - rows.max(initial=0) - 1 > allowed:
        best = max(coded, key=merit, default=None)
        if best is None or len(chosen) == _MOST_KEYS or not merit(best)[1]:
            return []
        rows, groups = joined(rows, best), joined(groups, best)
        chosen.append(best)
    size = len(rows) / (groups.max(initial=0) + 1)
    is_named = any(is_identifier(column.name) for column in chosen)
    return chosen if size >= (0.6 * distinct if full and not is_named else 2) else []
