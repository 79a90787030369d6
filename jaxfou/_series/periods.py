"""How the steps of a series fall into days, weeks and years."""

import calendar

import numpy as np
import pandas as pd

from jaxfou._series.calendar import time_unit
from jaxfou._series.order import is_dated, time_since
from jaxfou._series.timeline import Timeline

_MONTHS, _WEEKDAYS = calendar.month_name[1:], calendar.day_name[:]
_YEAR = 365.25
_MODEL_YEARS = {"360_day": 360, "noleap": 365, "all_leap": 366}
_DAYS_IN = {
    "year": _YEAR,
    "quarter": _YEAR / 4,
    "month": _YEAR / 12,
    "week": 7.0,
    "day": 1.0,
    "hour": 1 / 24,
    "minute": 1 / 1440,
    "second": 1 / 86400,
}


def calendar_periods(index: pd.Index) -> dict[str, float]:
    """The steps in each of those periods that has at least two. `index` has a label for each step.

    Steps need not be equally long: a week has 5 trading days, and a year about 252.
    """
    days = _in_days(index)
    if days is None or not (steps := np.diff(days)).min() > 0:
        return {}
    # The slope of a line through all the dates, which a weekend at one end hardly moves.
    places = np.arange(len(days)) - len(steps) / 2
    usual = float(places @ days / (places @ places))
    is_even = steps.max() < 1.01 * steps.min()
    periods, model = {}, getattr(index[0], "calendar", "") if index.dtype == object else ""
    for name in ("day", "week", "year"):
        length = _MODEL_YEARS.get(model, _YEAR) if name == "year" else _DAYS_IN[name]
        count = length / usual
        if count < 1.5 or days[-1] - days[0] < length:
            continue
        # Trading days don't fill each year alike, as months do.
        if not is_even and (name != "year" or usual > 8):
            edges = np.arange(days[0] - steps.min() / 2, days[-1], length)
            counts = np.diff(np.searchsorted(days, edges))
            count = float(np.bincount(counts[counts > 0]).argmax())
        periods[name] = round(float(count), 2 if count >= 100 else 3)
    return {name: count for name, count in periods.items() if count >= 2}


def phase_names(timeline: Timeline, period: int) -> dict[int, str]:
    """The month or weekday of each phase of a season, in the calendar's order, if each has one."""
    index, phases = timeline.index, np.floor(timeline.places).astype(np.int64) % period
    if index.dtype.kind == "f" and timeline.step == "one month":
        # Decimal years mark the start of a month or its middle, and may be rounded down.
        parts = [(np.floor(12 * index.to_numpy() + 0.25) % 12, _MONTHS)]
    elif isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        parts = [(index.month - 1, _MONTHS), (index.day_of_week, _WEEKDAYS)]
    else:
        parts = (
            [([date.month - 1 for date in index], _MONTHS)]
            if index.dtype == object and is_dated(index)
            else []
        )
    for numbers, names in parts:
        pairs = np.unique(np.column_stack([numbers, phases]).astype(int), axis=0)
        if len(pairs) == len(set(pairs[:, 0])) == len(set(phases)) == period:
            is_quarter = getattr(index, "freqstr", None) == "Q-DEC"
            return {int(k): f"Q{n // 3 + 1}" if is_quarter else names[n] for n, k in pairs}
    return {}


def _in_days(index: pd.Index) -> np.ndarray | None:
    if len(index) < 2:
        return None
    if is_dated(index):
        return time_since(index[:1], index)
    if (unit := time_unit(index.name)) and index.dtype.kind in "iuf":
        return index.to_numpy(dtype=float) * _DAYS_IN[unit]
    return None
