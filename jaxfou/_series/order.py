"""Recognize times, put them in order, and open a gap wherever some are absent."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfou._checks import MAX_LENGTH, Doubt, InputError
from jaxfou._series.calendar import IRREGULAR_ADVICE, Spacing
from jaxfou._series.steps import DAY, count_of, show_label

DATED = (pd.DatetimeIndex, pd.PeriodIndex, pd.TimedeltaIndex)

# One zone for each of the usual rules on when the clocks change.
_SUMMER_TIME_ZONES = (
    "Europe/Berlin",
    "America/New_York",
    "Europe/London",
    "Europe/Helsinki",
    "Australia/Sydney",
    "Pacific/Auckland",
)
_HOUR = np.timedelta64(1, "h")
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T].*)?)?")
_OFFSET = re.compile(r":\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)$")
_SPARSEST = 100
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")


@dataclass(frozen=True, eq=False)
class Order:
    """`rows` sorts the times, and `clock` holds the sorted times as elapsed time or numbers."""

    rows: np.ndarray | slice
    clock: np.ndarray
    notes: tuple[str, ...]


def is_dated(labels: pd.Index) -> bool:
    """Dates, periods, durations, or cftime's dates in a model's calendar, such as of 360 days."""
    is_object = labels.dtype == object and len(labels) > 0
    return isinstance(labels, DATED) or (is_object and hasattr(labels[0], "calendar"))


def is_numbered(labels: pd.Index) -> bool:
    """Whether the labels are just 0, 1, 2, ..., as in a table that was given none."""
    return labels.dtype.kind == "i" and labels.equals(pd.RangeIndex(len(labels)))


def labels_like(labels: pd.Index, own: pd.Index) -> pd.Index:
    """The labels as `own` has them, in its time zone or as its periods. Another kind is refused."""
    labels, own = as_dates(labels), as_dates(own[:1])
    if isinstance(own, pd.DatetimeIndex) and labels.dtype == object and is_dated(labels):
        labels = as_dates(labels.map(str))
    if isinstance(own, pd.PeriodIndex) and isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None).to_period(own.freq)
    if isinstance(own, pd.DatetimeIndex) and isinstance(labels, pd.DatetimeIndex):
        if (own.tz is None) != (labels.tz is None):
            raise InputError(
                f"The date {show_label(labels[0])} has the time zone {labels.tz}, and the fit's "
                f"dates have {own.tz}. Use tz_localize to make them alike."
            )
        return labels if own.tz is None else labels.tz_convert(own.tz)
    if len(labels) and _kind(labels) != _kind(own):
        raise InputError(
            f"The label {show_label(labels[0])} is not of the same kind as the fit's, such as "
            f"{show_label(own[0])}."
        )
    return labels


def time_since(origin: pd.Index, labels: pd.Index) -> np.ndarray:
    """From the one label in `origin` to each of the others: days, or the numbers' own unit."""
    if is_dated(origin):
        if isinstance(labels, pd.DatetimeIndex) and labels.dtype == origin.dtype:
            kind = f"M8[{labels.unit}]"  # joining them takes far longer
            return (labels.asi8.view(kind) - origin.asi8.view(kind)[0]) / DAY
        clock = _elapsed(origin.append(labels) if len(labels) else origin)
        return (clock[1:] - clock[0]) / DAY
    if origin.dtype.kind not in "iuf":
        raise InputError(f"Labels such as {show_label(origin[0])} are neither dates nor numbers.")
    return np.asarray(
        (labels.astype(np.int64) if labels.dtype.kind == "u" else labels) - origin.item(), float
    )


def as_dates(labels: pd.Index) -> pd.Index:
    """Date objects and ISO text as a DatetimeIndex. Other labels come back as they are."""
    if isinstance(labels, pd.MultiIndex) and labels.nlevels == 1:
        labels = labels.get_level_values(0)
    if isinstance(labels, (*DATED, pd.MultiIndex)) or labels.dtype.kind not in "OM" or labels.empty:
        return labels
    first = labels[0] if not labels.hasnans else labels[labels.notna().argmax()]
    if getattr(first, "calendar", "standard") not in _REAL_CALENDARS:
        return pd.Index(np.asarray(labels), dtype=object, name=labels.name)
    is_text = isinstance(first, str)
    if not (_ISO_DATE.fullmatch(first) if is_text else hasattr(first, "toordinal")):
        return labels
    try:
        utc = bool(_OFFSET.search(str(first)))
        dates = pd.to_datetime(labels.astype(object), format="ISO8601", utc=utc)
    except (ValueError, TypeError):
        return labels
    return pd.DatetimeIndex(dates, name=labels.name)


def put_in_order(times: pd.Index, ties: bool = False, advice: str = "") -> Order:
    """Sort dates or numbers, and refuse one that is absent.

    With `ties`, equal times keep their order. Otherwise they are refused, adding `advice`.
    """
    noun = "date" if isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) else "time"
    if times.hasnans:
        position = int(times.isna().argmax())
        raise InputError(f"The {noun} at position {position} is missing. Fill it in, or drop it.")
    clock = _elapsed(times)
    rows: np.ndarray | slice = slice(None)
    notes: tuple[str, ...] = ()
    if ties:
        if (clock[1:] >= clock[:-1]).all():
            return Order(rows, clock, notes)
    elif 2 * np.count_nonzero(clock[1:] < clock[:-1]) >= max(len(clock), 2):
        rows, notes = slice(None, None, -1), (f"The {noun}s ran newest first, and were sorted.",)
        clock = clock[rows]
    is_local = isinstance(times, pd.DatetimeIndex) and times.tz is None
    if is_local and (steady := _without_summer_time(clock)) is not None:
        clock = steady
        notes += ("The clock changes with summer time; the steps across it are consecutive.",)
    if not (clock[1:] > clock[:-1]).all():
        ranks = np.argsort(clock, kind="stable")
        rows, clock = np.arange(len(clock))[rows][ranks], clock[ranks]
        repeats = np.flatnonzero(clock[1:] == clock[:-1])
        if len(repeats) and not ties:
            others = f" ({len(repeats):,} rows repeat an earlier one)" if len(repeats) > 1 else ""
            raise InputError(
                f"The {noun} {show_label(times[rows[repeats[0]]])} is repeated{others}. "
                f"Keep one row for each {noun}, or average the rows that share one."
                + (advice and f" {advice}")
            )
        notes = (f"The {noun}s were out of order, and were sorted.",)
    return Order(rows, clock, notes)


def take_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`values[rows]` as floats, with NaN where a row is -1."""
    taken = values[rows].astype(np.float64, copy=False)
    taken[rows < 0] = np.nan
    return taken


def open_gaps(times: pd.Index, spacing: Spacing) -> tuple[np.ndarray, pd.Index, tuple[str, ...]]:
    """For every step its position in `times` (-1 if absent) and its label; and the warning."""
    counts, given = spacing.counts, np.arange(len(times))
    if not counts.all():
        kept = np.append(True, counts > 0)
        given, times, counts = given[kept], times[kept], counts[counts > 0]
    holes = int(np.count_nonzero(counts > 1))
    if not holes:
        return given, times, ()

    widest = int(counts.argmax())
    where = f"between {show_label(times[widest])} and {show_label(times[widest + 1])}"
    length = int(counts.sum()) + 1
    if length > min(MAX_LENGTH, max(_SPARSEST * len(times), 100_000)):
        raise InputError(
            f"The hole {where} would stretch {len(times):,} rows over {length:,} steps. "
            f"Check those times. {IRREGULAR_ADVICE}"
        )
    rows = np.append(0, np.cumsum(counts))
    filled = np.full(length, -1)
    filled[rows] = given
    source = np.repeat(np.arange(len(times)), np.append(counts, 1))
    ahead = np.arange(length) - rows[source]
    is_new = ahead > 0
    added = spacing.step.advance(times[source[is_new]], ahead[is_new])
    source[is_new] = len(times) + np.arange(len(added))
    labels = times.append(added)[source].rename(times.name)

    absent = count_of(length - len(times), "absent step")
    if holes == 1:
        warning = Doubt(
            "hole", f"The series has a hole {where}: a gap of {absent}, treated as missing."
        )
    else:
        warning = Doubt(
            "hole",
            f"The series has {holes:,} holes, with {absent} in all, treated as missing. "
            f"The longest is a gap of {counts[widest] - 1:,}, {where}.",
        )
    return filled, labels, (warning,)


def _kind(labels: pd.Index) -> object:
    if isinstance(labels, pd.PeriodIndex):
        return labels.freq
    kind = "number" if labels.dtype.kind in "iuf" else labels.dtype.kind
    return kind, labels.nlevels, getattr(labels[0], "calendar", None)


def _elapsed(times: pd.Index) -> np.ndarray:
    if times.dtype == object and is_dated(times):
        return (times.to_numpy() - times[0]).astype("m8[us]")
    if isinstance(times, pd.PeriodIndex):
        try:
            times = times.to_timestamp()
        except ValueError as error:
            raise InputError(f"The periods can't be used as dates: {error}") from None
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        times = times.tz_convert(None)
    return times.to_numpy()


def _without_summer_time(wall: np.ndarray) -> np.ndarray | None:
    """Elapsed time, if these local times skip or repeat an hour just when the clocks change."""
    gaps = np.diff(wall)
    if len(gaps) < 3:
        return None
    typical = np.sort(gaps[:: 1 + len(gaps) // 101])[min(len(gaps), 101) // 4]
    if not np.timedelta64(0, "s") < typical <= _HOUR:
        return None
    jumps = pd.DatetimeIndex(wall[:-1][np.abs(gaps - typical) == _HOUR])
    if not ((jumps.day_of_week == 6) & (jumps.hour < 4)).any():
        return None
    for zone in _SUMMER_TIME_ZONES:
        try:
            clock = _elapsed(pd.DatetimeIndex(wall).tz_localize(zone, ambiguous="infer"))
        except Exception:  # pandas 2 raises pytz's own classes when a zone doesn't fit
            continue
        if np.count_nonzero(np.diff(clock) != typical) < np.count_nonzero(gaps != typical):
            return clock
    return None
