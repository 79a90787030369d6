"""The kinds of step between observations. Each moves labels forward by a count of steps."""

from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd

from jaxfou._runtime import plain

DAY = np.timedelta64(1, "D")
WEEK = 7 * DAY
_DURATIONS = (
    ("week", 7 * 86400 * 10**9),
    ("day", 86400 * 10**9),
    ("hour", 3600 * 10**9),
    ("minute", 60 * 10**9),
    ("second", 10**9),
    ("millisecond", 10**6),
    ("microsecond", 10**3),
    ("nanosecond", 1),
)


class Step(Protocol):
    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        """Each label, moved forward by its own count of steps."""


@dataclass(frozen=True)
class Fixed:
    """A constant difference between numbers, or a constant elapsed time."""

    size: float | np.number | np.timedelta64

    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        if labels.dtype == object:  # a climate model's dates add only Python's own durations
            return pd.Index(
                labels.to_numpy() + (counts * self.size).astype("m8[us]").astype(object)
            )
        return labels + counts * self.size


@dataclass(frozen=True)
class Local:
    """A constant time on the wall clock, which is longer or shorter when the clocks change."""

    size: np.timedelta64

    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        return _moved(labels, counts * self.size)


@dataclass(frozen=True)
class Days:
    """Whole days on the wall clock, counting only the weekdays that are open, Monday first."""

    days: int = 1
    open_days: tuple[bool, ...] = (True,) * 7

    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        start = wall_clock(labels).astype("M8[D]")
        end = np.busday_offset(start, counts * self.days, "backward", weekmask=self.open_days)
        return _moved(labels, end - start)


@dataclass(frozen=True)
class Months:
    """Whole months, landing on `day` or on the last day of a shorter month."""

    months: int
    day: int
    off_weekends: Literal["forward", "backward"] | None = None

    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        if labels.dtype == object:
            return pd.Index(list(map(self._in_own_calendar, labels, counts.tolist())), object)
        start = wall_clock(labels).astype("M8[D]")
        month = start.astype("M8[M]") + (counts * self.months).astype("m8[M]")
        following = (month + np.timedelta64(1, "M")).astype("M8[D]")
        end = np.minimum(month + np.timedelta64(self.day, "D"), following) - np.timedelta64(1, "D")
        if self.off_weekends:
            end = np.busday_offset(end, 0, self.off_weekends)
        return _moved(labels, end - start)

    def _in_own_calendar(self, date: Any, count: int) -> Any:
        year, month = divmod(12 * date.year + date.month - 1 + count * self.months, 12)
        first = date.replace(year=year, month=month + 1, day=1)
        return first.replace(day=min(self.day, first.daysinmonth))


@dataclass(frozen=True)
class MonthParts:
    """The same `days` of every month, where 31 stands for the last. Slots count them from 1970."""

    days: tuple[int, ...]
    off_weekends: Literal["forward", "backward"] | None = None

    def dates(self, slots: np.ndarray) -> np.ndarray:
        months, part = np.divmod(slots, len(self.days))
        first, following = (np.array([months, months + 1]).astype("M8[M]")).astype("M8[D]")
        return np.minimum(first + np.array(self.days, "m8[D]")[part], following) - DAY

    def slots(self, days: np.ndarray) -> np.ndarray:
        """The slot that is nearest to each day."""
        count = len(self.days)
        near = days.astype("M8[M]").astype(np.int64)[:, None] * count + np.arange(-1, count + 1)
        return near[:, 0] + np.abs(self.dates(near) - days[:, None]).argmin(axis=1)

    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        start = wall_clock(labels).astype("M8[D]")
        end = self.dates(self.slots(start) + counts)
        if self.off_weekends:
            end = np.busday_offset(end, 0, self.off_weekends)
        return _moved(labels, end - start)


@dataclass(frozen=True, eq=False)
class Sessions:
    """The opening hours of a day or a week, as sorted offsets from `origin`."""

    origin: np.datetime64
    period: np.timedelta64
    offsets: np.ndarray

    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        start = wall_clock(labels)
        periods, offset = np.divmod(start - self.origin, self.period)
        slot = np.searchsorted(self.offsets, offset, side="right") - 1
        further, slot = np.divmod(slot + counts, len(self.offsets))
        end = self.origin + (periods + further) * self.period + self.offsets[slot]
        return _moved(labels, end - start)


@dataclass(frozen=True)
class Periods:
    """Another kind of step, applied to the starts of pandas periods."""

    step: Step

    def advance(self, labels: pd.Index, counts: np.ndarray) -> pd.Index:
        return self.step.advance(labels.to_timestamp(), counts).to_period(labels.freq)


def wall_clock(dates: pd.Index) -> np.ndarray:
    """Local dates and times, without their time zone."""
    return (dates if dates.tz is None else dates.tz_localize(None)).to_numpy()


def count_of(count: float, unit: str) -> str:
    """Such as "one month" or "2 hours"."""
    return f"one {unit}" if count == 1 else f"{count:,.10g} {unit}s"


def show_duration(duration: np.timedelta64) -> str:
    tick = np.ones(1, duration.dtype).astype("m8[ns]")[0]
    nanoseconds = int(duration.astype(np.int64)) * int(tick.astype(np.int64))
    name, size = next(entry for entry in _DURATIONS if nanoseconds % entry[1] == 0)
    return count_of(nanoseconds // size, name)


def show_label(label: object) -> str:
    if isinstance(label, pd.Timestamp):
        return str(label.tz_localize(None)).removesuffix(" 00:00:00")
    if isinstance(label, float):
        return f"{label:.12g}"
    return plain(label)[:60].removesuffix(" 00:00:00")


def _moved(dates: pd.Index, shift: np.ndarray) -> pd.Index:
    moved = pd.DatetimeIndex(wall_clock(dates) + shift, name=dates.name)
    if dates.tz is None:
        return moved
    summer = np.ones(len(moved), dtype=bool)
    return moved.tz_localize(dates.tz, ambiguous=summer, nonexistent="shift_forward")
