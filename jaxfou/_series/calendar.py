"""Find the step between sorted times, and how many steps lie between each time and the next."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, InputError
from jaxfou._series.sessions import opening_hours, regular_breaks
from jaxfou._series.steps import (
    DAY,
    WEEK,
    Days,
    Fixed,
    Local,
    MonthParts,
    Months,
    Periods,
    Step,
    count_of,
    show_duration,
    show_label,
    wall_clock,
)

# Japan's Golden Week and China's Spring Festival close the markets for up to this many weekdays.
LONGEST_HOLIDAY = 7
_MOST_HOLIDAYS = 0.15
IRREGULAR_ADVICE = "To fit at the times as they stand, pass times=series.index (--times)."
# A time may be off its step by this share of the step, from rounding or an unsteady clock.
JITTER = 0.1
_DAYS_IN_MONTH = 365.2425 / 12
_WEEKENDS = ({5, 6}, {6}, {5}, {4, 5}, {4}, {3, 4})
_TIME_UNITS = ("year", "quarter", "month", "week", "day", "hour", "minute", "second")


@dataclass(frozen=True, eq=False)
class Spacing:
    """`counts[i]` steps lead from time i to time i + 1. A zero leaves time i + 1 out."""

    step: Step
    phrase: str
    counts: np.ndarray
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def spacing_of(times: pd.Index, clock: np.ndarray, seen: np.ndarray) -> Spacing:
    return number_spacing(times) if times.dtype.kind in "iuf" else date_spacing(times, clock, seen)


def date_spacing(dates: pd.Index, clock: np.ndarray, seen: np.ndarray) -> Spacing:
    """The spacing of two or more dates, periods or durations.

    `clock` holds them as elapsed time, and `seen` marks those that have a value.
    """
    if isinstance(dates, pd.PeriodIndex):
        spacing = date_spacing(dates.to_timestamp(), clock, seen)
        return replace(spacing, step=Periods(spacing.step))
    gaps = np.diff(clock)
    typical = _lower_median(gaps)
    is_dated = isinstance(dates, pd.DatetimeIndex)
    if is_dated and typical >= np.timedelta64(23, "h"):
        if calendar := _by_calendar(wall_clock(dates), seen):
            return calendar
    elif is_dated and len(dates) > 2 and (gaps % typical).any():
        # Such as every six hours on the local clock, across a change to summer time.
        counts, rest = np.divmod(np.diff(wall_clock(dates)), typical)
        if counts.min() > 0 and not rest.any():
            spacing = Spacing(Local(typical), show_duration(typical), counts)
            return _join_sessions(spacing, wall_clock(dates), typical)
    elif dates.dtype == object and typical >= 28 * DAY:
        months = np.diff([12 * date.year + date.month for date in dates])
        if (
            (usual := int(_lower_median(months)))
            and months.min() > 0
            and not (months % usual).any()
        ):
            return Spacing(Months(usual, dates[-1].day), count_of(usual, "month"), months // usual)
    counts, notes = _count_steps(gaps / typical, dates)
    typical = _round_duration(typical) if notes else typical
    spacing = Spacing(Fixed(typical), show_duration(typical), counts, notes)
    if is_dated and typical < DAY:
        return _join_sessions(spacing, wall_clock(dates), typical)
    return spacing


def number_spacing(times: pd.Index) -> Spacing:
    """The spacing of two or more increasing numbers, such as years."""
    gaps = np.diff(times.to_numpy())
    typical = _lower_median(gaps)
    single = gaps[np.abs(gaps - typical) < 0.25 * typical]
    if np.ptp(single):
        # Times such as 1958.21 are rounded, and the mean step is the more exact.
        typical = single.mean()
    counts, notes = _count_steps(gaps / typical, times)
    unit = time_unit(times.name)
    # Whatever they are called, numbers such as 1990.79 that are a twelfth apart are years.
    if abs(typical * 12 - 1) < 0.01 and (unit == "year" or (not unit and 1000 < times[0] < 3000)):
        phrase = "one month"
    else:
        phrase = count_of(float(f"{typical:.6g}"), unit) if unit else "one observation"
    return Spacing(Fixed(typical), phrase, counts, notes)


def time_unit(name: object) -> str | None:
    """The unit of time that a column or an index is named after."""
    word = str(name).strip().lower().removesuffix("s")
    return word if word in _TIME_UNITS else None


def _count_steps(ratios: np.ndarray, times: pd.Index) -> tuple[np.ndarray, tuple[str, ...]]:
    counts = np.clip(np.rint(ratios), 1, 2.0**40)
    slip = np.abs(ratios - counts) / counts
    uneven = slip > JITTER
    if uneven.any():
        row = int(uneven.argmax())
        raise InputError(
            f"The times have no regular step: from {show_label(times[row])} to "
            f"{show_label(times[row + 1])} is {ratios[row]:.3g} times the usual one. "
            + IRREGULAR_ADVICE
        )
    note = f"The steps differ by up to {slip.max():.1%}, and were taken as equal."
    return counts.astype(np.int64), (note,) if slip.max() >= 0.001 else ()


def _by_calendar(wall: np.ndarray, seen: np.ndarray) -> Spacing | None:
    """Days, trading days, weeks or months; None when the dates follow none of them."""
    elapsed = (wall - wall[0]) / DAY
    whole = np.rint(elapsed)
    # Closing times move by a few hours, with summer time and on half days.
    if np.abs(elapsed - whole).max() > 0.21:
        return None
    days = wall[0].astype("M8[D]") + whole.astype("m8[D]")
    gaps = np.diff(whole).astype(np.int64)
    typical = int(_lower_median(gaps))
    if gaps.min() < 1:
        return None
    if typical == 1:
        return _trading_days(days, seen) or Spacing(Days(), "one day", gaps)
    if typical >= 28 and (monthly := _months(days)):
        return monthly
    counts = np.rint(gaps / typical).astype(np.int64)
    slip = np.abs(gaps - counts * typical)
    phrase = show_duration(typical * DAY)
    if not slip.any():
        return Spacing(Days(typical), phrase, counts)
    if 5 <= typical <= 17 and (parts := _parts_of_months(days, round(_DAYS_IN_MONTH / typical))):
        return parts
    if typical % 7 == 0 and slip.max() <= 3 and counts.min() >= 1 and (slip > 0).mean() < 0.4:
        note = "Dates that fall a few days off the usual weekday were taken as regular steps."
        return Spacing(Days(typical), phrase, counts, (note,))
    return None


def _months(days: np.ndarray) -> Spacing | None:
    months = days.astype("M8[M]")
    gaps = np.diff(months).astype(np.int64)
    typical = int(_lower_median(gaps))
    drift = days.astype(np.int64) - months.astype(np.int64) * _DAYS_IN_MONTH
    if gaps.min() < 1 or (gaps % typical).any() or np.ptp(drift) > 12:
        return None
    day = (days - months).astype(np.int64) + 1
    to_end = ((months + np.timedelta64(1, "M")) - days).astype(np.int64) - 1
    roll: Literal["forward", "backward"] | None = None
    usual = int(np.bincount(day).argmax())
    if np.ptp(day) > 0:
        usual = 31 if _lower_median(to_end) == 0 else usual
        if to_end.any() and np.is_busday(days).all():
            roll = "backward" if usual > 15 else "forward"
    phrase = count_of(typical // 12, "year") if typical % 12 == 0 else count_of(typical, "month")
    step = Months(typical, usual, roll)
    return Spacing(step, "one quarter" if typical == 3 else phrase, gaps // typical)


def _parts_of_months(days: np.ndarray, parts: int) -> Spacing | None:
    """The same few days of every month, such as the 15th and the last."""
    months = days.astype("M8[M]")
    day = (days - months).astype(np.int64) + 1
    day[(days + DAY).astype("M8[M]") > months] = 31
    tally = np.bincount(day, minlength=32)
    usual = np.sort(np.argsort(tally)[-parts:])
    lengths = np.diff(usual, append=usual[0] + _DAYS_IN_MONTH)
    if tally[usual].min() < 2 or np.ptp(lengths) > 4 or np.isin(day, usual).mean() < 0.6:
        return None
    step = MonthParts(tuple(usual.tolist()))
    slots = step.slots(days)
    slip = (days - step.dates(slots)).astype(np.int64)
    if np.abs(slip).max() > 4 or np.diff(slots).min() < 1:
        return None
    if slip.any() and np.is_busday(days).all():
        step = replace(step, off_weekends="backward" if slip.sum() < 0 else "forward")
    phrase = "half a month" if parts == 2 else f"1/{parts} of a month"
    note = f"The dates fall {parts} times a month, and count as consecutive steps of equal length."
    return Spacing(step, phrase, np.diff(slots), (note,))


def _trading_days(days: np.ndarray, seen: np.ndarray) -> Spacing | None:
    weekday = (days.astype(np.int64) + 3) % 7  # 1970-01-01 was a Thursday
    tally = np.bincount(weekday[seen], minlength=7)
    is_open = tally > 0.15 * tally.max()
    closed = set(np.flatnonzero(~is_open).tolist())
    # One absent day in a short series is no weekend.
    long_enough = days[-1] - days[0] >= (WEEK if closed == {5, 6} else 3 * WEEK)
    if closed not in _WEEKENDS or not long_enough:
        return None

    # In a panel, one market's special session gives all the others an empty weekend row.
    kept = seen | is_open[weekday]
    days = days[kept]
    absent = np.busday_count(days[:-1] + DAY, days[1:], weekmask=is_open.tolist())
    is_holiday = absent <= LONGEST_HOLIDAY
    holidays = int(absent[is_holiday].sum())
    if holidays > max(_MOST_HOLIDAYS * len(days), LONGEST_HOLIDAY):
        is_holiday, holidays = absent == 0, 0
    counts = np.zeros(len(kept) - 1, dtype=np.int64)
    counts[kept[1:]] = np.where(is_holiday, 1, absent + 1)
    skipped = f" and {count_of(holidays, 'absent weekday')} (holidays)" if holidays else ""
    note = f"Weekends{skipped} are skipped: trading days count as consecutive steps."
    return Spacing(Days(1, tuple(is_open.tolist())), "one trading day", counts, (note,))


def _join_sessions(spacing: Spacing, wall: np.ndarray, size: np.timedelta64) -> Spacing:
    """Close the breaks that end at the same time every day or every week."""
    if spacing.counts.max() == 1:
        return spacing
    breaks = regular_breaks(wall, np.flatnonzero(spacing.counts > 1), size)
    breaks = breaks[wall[breaks + 1] - wall[breaks] <= (LONGEST_HOLIDAY + 5) * DAY]
    if not len(breaks):
        return spacing
    counts = spacing.counts.copy()
    counts[breaks] = 1
    warning = Doubt(
        "sessions_joined",
        f"{len(breaks):,} regular breaks, such as nights and weekends, are skipped: the times on "
        "either side count as consecutive steps. To count the time that passes in them, "
        "pass times=series.index (--times).",
    )
    return replace(spacing, step=opening_hours(wall, breaks), counts=counts, warnings=(warning,))


def _round_duration(duration: np.timedelta64) -> np.timedelta64:
    """The round step that a logger with an unsteady clock was set to."""
    for unit in ("h", "m", "s", "ms"):
        size = np.timedelta64(1, unit)
        rounded = round(duration / size) * size
        if abs(rounded / duration - 1) < 0.02:
            return rounded.astype(duration.dtype)
    return duration


def _lower_median(values: np.ndarray) -> Any:
    middle = (len(values) - 1) // 2
    if values.dtype.kind == "m":  # integers partition several times faster
        return np.partition(values.view(np.int64), middle).view(values.dtype)[middle]
    return np.partition(values, middle)[middle]
