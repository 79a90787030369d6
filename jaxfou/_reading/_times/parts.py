"""Put together times that are spread over columns: year, month or season, day, time of day."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfou._reading._times import calendars
from jaxfou._reading._times.calendars import assemble, duration
from jaxfou._reading._times.dates import to_clock
from jaxfou._reading._times.spacing import is_sorted, regularity
from jaxfou._reading._times.stamps import clock_digits
from jaxfou._reading.cells import Kind
from jaxfou._reading.table import PROBE, Column, Table, Times
from jaxfou._reading.values import to_numbers
from jaxfou._series import key_of, month_of

PART_RANGES = {
    "year": (1000, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "quarter": (1, 4),
    "day of year": (1, 366),
}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_WHOLE_YEAR = re.compile(r"m13|q0?5|s0?3|a01|ann(ual)?(av\w*|mean|total)?|year|total")


@dataclass(eq=False)
class Parts:
    """Joins times from the columns that are `free`, which leaves out the series themselves."""

    table: Table
    free: list[Column]

    def dates(self) -> Times | None:
        """The dates that a column of repeating years makes with the columns beside it."""
        roles = self._roles
        if "year" not in roles or roles["year"].kind is not Kind.NUMBER:
            return None
        year, columns = to_numbers(self.table, roles["year"]), [roles["year"]]
        if not _repeats(year):
            return None
        if key_of(columns[0].name) == "yy" and np.nanmax(year) < 100:
            year = calendars.with_century(year)
        is_total = np.zeros(len(year), dtype=bool)
        if period := roles.get("month") or roles.get("quarter"):
            columns.append(period)
            month, is_total = self._months(period)
            start = _first_month(year, month)
            year = calendars.calendar_years(year, month, start, self.table.remarks)
            dates = assemble(year, month)
            if "day" in roles and _repeats(dates):
                columns.append(roles["day"])
                day = to_numbers(self.table, roles["day"])
                dates = assemble(year, month, day)
                if np.isnat(dates).any():
                    elapsed = calendars.on_360_days(year, month, day, self.table.remarks)
                    dates = dates if elapsed is None else elapsed
        elif ordinal := roles.get("day of year") or roles.get("day"):
            columns.append(ordinal)
            day = to_numbers(self.table, ordinal)
            days = np.where((day >= 1) & (day <= 366), day - 1, np.nan)
            dates = assemble(year) + pd.to_timedelta(days, "D").as_unit("us").to_numpy()
        elif week := roles.get("week"):
            columns.append(week)
            # The first week of a year is the one that holds 4 January.
            fourth = assemble(year, 1, 4).astype("M8[D]")
            monday = (fourth - ((fourth.astype(np.int64) + 3) % 7).astype("m8[D]")).astype("M8[us]")
            dates = monday + (7 * to_numbers(self.table, week) - 7).astype("m8[D]")
        else:
            return None
        is_invalid = np.isnat(dates) & ~np.isnan(year) & ~is_total
        self.table.check(columns[-1], is_invalid, "which makes no date.")
        times = self.with_time_of_day(pd.Index(dates, name="date"), columns)
        return replace(times, totals=is_total)

    def with_time_of_day(self, index: pd.Index, columns: list[Column]) -> Times:
        """Add a time of day from other columns, when the dates alone repeat."""
        if index.dtype.kind not in "Mm" or not _repeats(index):
            return Times(index, columns)
        others = [column for column in self.free if column not in columns]
        if clock := next((column for column in others if column.kind is Kind.CLOCK), None):
            index = (index + to_clock(self.table, clock)).rename(index.name)
            return Times(index, [*columns, clock])
        hour = self._roles.get("hour")
        clocks = [hour] if hour in others else []
        clocks += [column for column in others if column.role in ("time", "minute", "second")]
        # With no names, the time of day is next to the date.
        clocks += [c for c in others if not c.name and c.number == columns[-1].number + 1]
        for column in clocks:
            if column and (found := self._time_of_day(column, index)):
                return Times((index + found.index).rename(index.name), columns + found.columns)
        return Times(index, columns)

    def _time_of_day(self, column: Column, dates: pd.Index) -> Times | None:
        """The time since midnight in a numeric column and any finer ones, if they hold that."""
        if column.kind is not Kind.NUMBER or column.number == len(self.table.columns) == 2:
            return None
        values, columns = to_numbers(self.table, column), [column]
        is_hour = column is self._roles.get("hour")
        if column.role in ("minute", "second") or (is_hour and np.nanmax(values) <= 24):
            unit = "hour" if is_hour else str(column.role)
            clock: np.ndarray | None = duration(values * _SECONDS[unit])
        else:
            clock = clock_digits(values, column.digits)
        if clock is None or np.nanmin(values) < 0:
            return None
        if np.nanmax(values) <= 24:
            for unit in ("minute", "second"):
                if not (finer := self._finer_part(columns[-1], unit, dates + clock)):
                    break
                clock = clock + duration(to_numbers(self.table, finer) * _SECONDS[unit])
                columns.append(finer)
        # "T" may be a temperature, and "min" a minimum.
        stamps = (dates + clock).dropna().to_numpy("i8")
        is_time = is_hour or column.digits or regularity(stamps) >= 0.7 or is_sorted(stamps, 0.98)
        return Times(pd.Index(clock), columns) if is_time else None

    def _finer_part(self, after: Column, unit: str, times: pd.Index) -> Column | None:
        """The minutes that follow the hours, or the seconds that follow those."""
        for column in self.free:
            is_next = column.number == after.number + 1
            is_named = column.role == unit or (
                is_next and unit == "minute" and key_of(column.name) == "mm"
            )
            if (is_named or (is_next and not column.name)) and column.kind is Kind.NUMBER:
                values = column.probe
                if not ((values >= 0) & (values < 60)).all():
                    continue
                if _repeats(times) and (is_named or column.is_within(0, 59)):
                    return column
                if is_named and is_next and np.mean(values == values.max(initial=0)) > 0.9:
                    return column
        return None

    @cached_property
    def _roles(self) -> dict[str | None, Column]:
        usable = [column for column in self.free if column.kind is not Kind.EMPTY]
        roles = {column.role: column for column in reversed(usable)}
        # A label such as "M01", "Q1" or "DJF" is known by its spelling, under any name.
        label = next(filter(_labels_periods, usable), None)
        if "year" not in roles:
            years = [c for c in usable if label and c.is_within(*PART_RANGES["year"])]
            roles |= self._unnamed_parts() or ({"year": years[0]} if years else {})
        if label and not ("month" in roles and "day" in roles):
            is_plain = "month" in roles and roles["month"].is_within(1, 12)
            roles |= {} if is_plain or "day of year" in roles else {"month": label}
        return self._numbered_periods() | roles

    def _unnamed_parts(self) -> dict[str | None, Column]:
        """The parts of a date, known by their values and their order."""
        columns = self.table.columns
        for first, second, third in zip(*(columns[i:4] for i in range(3)), strict=False):
            for day, month in ((first, second), (second, first)):  # 3 Jan 2000, Jan 3 2000
                is_dated = day.is_within(1, 31) and third.is_within(*PART_RANGES["year"])
                if is_dated and _labels_periods(month):
                    return {"year": third, "month": month, "day": day}
        parts: dict[str | None, Column] = {}
        for column, role in zip(columns[:-1], ("year", "month", "day", "hour"), strict=False):
            is_label = role == "month" and _labels_periods(column)
            if not (is_label or column.is_within(*PART_RANGES[role])):
                break
            is_quarter = role == "month" and not is_label and column.probe.max() == 4
            parts["quarter" if is_quarter and np.ptp(columns[0].probe) > 1 else role] = column
        return parts if len(parts) > 1 else {}

    def _months(self, column: Column) -> tuple[np.ndarray, np.ndarray]:
        """The month of each row, and which rows sum up a whole year instead."""
        if column.kind is Kind.NUMBER:
            numbers = to_numbers(self.table, column)
            is_total = (numbers == 13) & (np.count_nonzero(numbers == 13) > 1)
        else:
            codes, texts = column.distinct()
            keys = list(map(key_of, texts))
            is_total = np.array([bool(_WHOLE_YEAR.fullmatch(key)) for key in keys])[codes]
            if any(map(month_of, keys)):
                return np.array([month_of(key) for key in keys])[codes], is_total
            numbers = np.array([_number_in(key) for key in keys])[codes]
        is_quarter = column is self._roles.get("quarter")
        return 3 * numbers - 2 if is_quarter else numbers, is_total

    def _numbered_periods(self) -> dict[str | None, Column]:
        """A column called "period" is known by how far it counts, and one called "week" by name."""
        for column in self.free:
            key = key_of(column.name)
            if key == "week" and column.is_within(1, 53):
                return {"week": column}
            if key in ("period", "per", "periode", "periodo"):
                numbers = {_number_in(key_of(text)) for text in column.distinct(PROBE)[1]}
                for role, count in (("month", 12), ("quarter", 4)):
                    if numbers - {count + 1} == set(range(1, count + 1)):
                        return {role: column}
        return {}


def _number_in(label: str) -> int:
    digits = re.sub(r"\D", "", label)
    return int(digits[:9] or 0) or {"i": 1, "ii": 2, "iii": 3, "iv": 4}.get(label, 0)


def _labels_periods(column: Column) -> bool:
    if column.kind is not Kind.TEXT:
        return False
    keys = {key_of(text) for text in column.distinct(PROBE)[1]}
    keys = {key for key in keys if key and not _WHOLE_YEAR.fullmatch(key)}
    is_named = column.role in ("month", "quarter", "time")
    if not keys or not all(map(month_of, keys)):
        return False
    # S1 and S2, or T1 to T4, more likely name sites or trials.
    return is_named or not any(re.fullmatch(r"[sth]\d", key) for key in keys)


def _first_month(year: np.ndarray, month: np.ndarray) -> int:
    """The month in which the year changes, if the rows run on through the months."""
    turns = (np.diff(year) == 1) & (np.diff(month) == 1)
    starts = np.unique(month[1:][turns])
    crosses = (np.diff(year) == 0) & (np.diff(month) == -11)
    runs_on = np.mean(np.diff(month) % 12 <= 1) > 0.95
    return int(starts[0]) if len(starts) == 1 and crosses.any() and runs_on else 1


def _repeats(times: np.ndarray | pd.Index) -> bool:
    return bool(pd.Index(times).dropna().has_duplicates)
