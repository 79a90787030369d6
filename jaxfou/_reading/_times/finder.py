"""Score each way to read a table's times, and take the best."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property, partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading._times import spacing, stamps
from jaxfou._reading._times.dates import to_clock, to_dates
from jaxfou._reading._times.formats import formatted_times
from jaxfou._reading._times.parts import PART_RANGES, Parts
from jaxfou._reading._times.spacing import is_even, is_monotonic, is_permuted
from jaxfou._reading.cells import Kind
from jaxfou._reading.options import FORMAT_OPTION, TIME_OPTION
from jaxfou._reading.table import PROBE, Column, Table, Times
from jaxfou._reading.values import to_numbers
from jaxfou._series import is_identifier, key_of, tells_time

_CALENDAR = ("year", "quarter", "month", "day", "day of year", "hour", "date")


class Evidence(IntEnum):
    """Why a column may be the time, from the weakest reason to the strongest."""

    NONE = 0
    ROW_NUMBER = 1
    SPACING = 2
    TIME_OF_DAY = 3
    NAME_AND_SPACING = 4
    NAMED_DATE = 5
    CALENDAR = 6
    WRITTEN_DATE = 7


class Reading(NamedTuple):
    """One way to read the times. Ties go to more `distinct` times, and then the earlier `start`."""

    evidence: Evidence
    distinct: int
    build: Callable[[], Times | None]
    start: float = -np.inf


@dataclass(eq=False)
class TimeFinder:
    """Finds a table's times. `series` and `beside` are columns that the user asked to read."""

    table: Table
    series: Column | None = None
    beside: list[Column] = field(default_factory=list)

    @property
    def taken(self) -> list[Column]:
        return [self.series, *self.beside] if self.series else self.beside

    def find(self) -> Times | None:
        """The times that the options name, or else the likeliest. None if the rows have none."""
        wanted, spelling = self.table.options.time_column, self.table.options.time_format
        if isinstance(wanted, str) and key_of(wanted) == "none":
            return None
        column = None if wanted is None else self.table.find(wanted, TIME_OPTION)
        if spelling is not None:
            spelled = formatted_times(self.table, spelling, column, self._parts.free)
            return self._parts.with_time_of_day(spelled.index, spelled.columns)
        if column is not None:
            parts = self._parts.dates() if column.role == "year" else None
            return parts if parts and column in parts.columns else self._from_column(column)
        readings = self._readings()
        best = next(readings, None)
        if best is None or best.evidence is Evidence.ROW_NUMBER:
            self._mention_what_may_be_time()
        try:
            times = best.build() if best else None
        except InputError as error:
            if stand_in := self._stand_in(readings, str(error)):
                return stand_in
            raise
        if times and self._is_too_coarse(times):
            reason = f"The {times.columns[0].title} repeats itself."
            return self._stand_in(readings, reason) or times
        return times

    def is_bookkeeping(self, column: Column, times: Times | None) -> bool:
        """Whether a column is a row number, a name, a part of the date or a second clock."""
        values, role = column.probe, column.role
        if not len(values):
            return False
        # "days" is a count, and "mm" may be rain.
        is_part = role in PART_RANGES and not column.name.lower().endswith("s")
        if is_part and column.is_within(*PART_RANGES[str(role)]):
            return True
        if is_identifier(column.name) and column.is_within(0, 2**62):
            # "sensor" may hold a sensor's counts, so its values must behave as names do.
            in_blocks = 5 * np.count_nonzero(np.diff(values)) < len(values)
            in_blocks &= np.count_nonzero(np.diff(values)) < len(np.unique(values))
            splits = times is not None and times.index.has_duplicates
            if in_blocks or (splits and column.has_few_values) or is_permuted(column):
                return True
        is_counter = role == "counter" or (column.number == 1 and not column.name)
        if is_counter and column.cells.dtype.kind == "i" and is_even(np.sort(column.cells)):
            return True
        if role not in (None, "counter") and (
            stamps.year_first_layout(values) or self._is_grid(column)
        ):
            return True
        may_be_clock = role is not None or spacing.are_decimal_years(values)
        return is_even(values) or (may_be_clock and is_monotonic(values))

    @cached_property
    def _parts(self) -> Parts:
        # A year or a month that is also asked for as a regressor still tells the time.
        free = [c for c in self.table.columns if c not in self.taken or c.role in _CALENDAR]
        free = [column for column in free if column not in self.table.labels or column.role]
        return Parts(self.table, free)

    @cached_property
    def _numeric(self) -> list[Column]:
        return [column for column in self.table.columns if column.kind is Kind.NUMBER]

    def _readings(self) -> Iterator[Reading]:
        """The ways to read the times, the best first. The weaker are scored only if asked for."""
        dated = [column for column in self._parts.free if column.kind is Kind.DATE]
        # Some exports put a constant date of retrieval before the date of each value.
        for column in sorted(dated, key=lambda column: -len(set(column.cells[:PROBE]))):
            yield Reading(Evidence.WRITTEN_DATE, 0, partial(self._from_column, column))
        found, parts = [], None
        try:
            if parts := self._parts.dates():
                found = [Reading(Evidence.CALENDAR, parts.index[:PROBE].nunique(), lambda: parts)]
        except InputError:
            yield Reading(Evidence.CALENDAR, 0, self._parts.dates)  # to raise its error again
        for column in self.table.columns:
            if not (parts and column in parts.columns) and (evidence := self._evidence(column)):
                dates = np.unique(column.probe) if evidence is Evidence.CALENDAR else [0.0]
                build = partial(self._from_column, column)
                found.append(Reading(evidence, len(dates), build, dates[0]))
        yield from sorted(found, key=lambda it: (-it.evidence, -it.distinct, it.start))

    def _stand_in(self, readings: Iterator[Reading], reason: str) -> Times | None:
        """The best of the other readings that is plainly a time, and gives each row its own."""
        for reading in takewhile(lambda it: it.evidence >= Evidence.NAME_AND_SPACING, readings):
            with suppress(InputError):
                times = reading.build()
                if times and times.index.is_unique and self.series not in times.columns:
                    title = times.columns[0].title
                    self.table.warn(f"{reason} The time was taken from {title} instead.")
                    return times
        return None

    def _is_too_coarse(self, times: Times) -> bool:
        """Whether most rows repeat a time, as days repeat a year, though they are one series."""
        most = 1 if self.table.options.irregular else len(times.index) // 2
        if times.index.is_unique or times.index.nunique() > most:
            return False
        return not (
            self.table.options.by or spacing.separating_columns(times.index, self._may_name_series)
        )

    @cached_property
    def _may_name_series(self) -> list[Column]:
        others = [c for c in self._parts.free if c not in self.taken and not tells_time(c.name)]
        named = [c for c in others if c.kind is Kind.TEXT or is_identifier(c.name) or c.is_small]
        return [*self.table.labels, *named]

    def _evidence(self, column: Column) -> Evidence:
        """How strongly a column's name and first numbers suggest that it is the time."""
        if column.kind is Kind.CLOCK:
            return Evidence.TIME_OF_DAY
        values, is_named = column.probe, tells_time(column.name)
        if not len(values) or (column in self.table.labels and not is_named):
            return Evidence.NONE
        is_alone = len(self._numeric) == 1
        is_free = column not in self.taken and not is_alone
        if len(values) > 1 and not np.ptp(values):
            # A date may stand still for a long time beside a time of day.
            is_day = column.role == "date" and is_free and stamps.year_first_layout(values)
            moves = is_day and self._from_column(column).index.nunique() > 1
            return Evidence.CALENDAR if moves else Evidence.NONE
        is_convincing = is_named or len(np.unique(values)) >= 10 or is_monotonic(values, ties=True)
        if (is_named or is_free) and is_convincing and stamps.year_first_layout(values):
            return Evidence.CALENDAR
        if column.role in ("year", "date"):
            return Evidence.NAMED_DATE
        if is_named:
            is_time = is_monotonic(values) or (is_free and self._needs_no_order(column))
            return Evidence.NAME_AND_SPACING if is_time else Evidence.NONE
        if is_alone or len(values) < 3 or column in self.beside:
            return Evidence.NONE
        return self._evidence_of_spacing(column, is_free)

    def _evidence_of_spacing(self, column: Column, is_free: bool) -> Evidence:
        values, is_regular = column.probe, is_even(column.probe)
        if self._numbers_rows(column):
            # Row numbers that run backwards or are shuffled were sorted by something else.
            is_time = (np.diff(values) > 0).all() and (is_regular or self.table.options.irregular)
            return Evidence.ROW_NUMBER if is_time else Evidence.NONE
        if is_regular:
            return Evidence.SPACING
        is_years = bool(((values >= 1000) & (values <= 2200)).all())
        could_be = is_years and (
            is_even(values, tolerance=0.15) or stamps.is_year_dot_month(values)
        )
        is_ordered = is_monotonic(values, ties=self.table.options.irregular and is_free)
        if column is self._numeric[0] and is_ordered and (could_be or self.table.options.irregular):
            return Evidence.SPACING
        # Whole numbers in any order may be ranks, or the numbers of shuffled rows.
        is_fraction = is_free and not column.is_within(-(2**62), 2**62)
        return Evidence.SPACING if is_fraction and is_permuted(column) else Evidence.NONE

    def _numbers_rows(self, column: Column) -> bool:
        """Whether its name, or a start from 0 or 1 in an unnamed first column, makes it a count."""
        if column.name or column.number > 1 or column.probe.min() not in (0, 1):
            return column.role == "counter" or is_identifier(column.name)
        # Row numbers start again where frames were joined, but they count in ones.
        in_ones = np.median(np.diff(column.probe)) == 1 and not self.table.options.irregular
        return in_ones or not spacing.overlapping_runs(pd.Index(column.all_numbers))

    def _is_grid(self, column: Column) -> bool:
        """Whether the values are evenly spaced once sorted, and no series has one twice."""
        if is_permuted(column):
            return True
        if len(steps := np.unique(column.all_numbers)) < 6 or not is_even(steps):
            return False
        others = [other for other in self._may_name_series if other is not column]
        return bool(spacing.separating_columns(pd.Index(column.cells), others, full=True))

    def _needs_no_order(self, column: Column) -> bool:
        """Whether it may time rows in any order: it is a grid, or the options call for it."""
        options = self.table.options
        rivals = [c for c in self._numeric if tells_time(c.name) and c not in self.taken]
        is_expected = options.irregular or (bool(options.by) and _is_called_time(column))
        return self._is_grid(column) or (is_expected and rivals == [column])

    def _from_column(self, column: Column) -> Times:
        if column.kind is Kind.CLOCK:
            clock = to_clock(self.table, column)
            midnights = np.cumsum(np.diff(clock, prepend=clock[:1]) < np.timedelta64(-12, "h"))
            index = pd.TimedeltaIndex(clock + midnights.astype("m8[D]"), name=column.name or None)
            return Times(index, [column])
        if column.kind is Kind.NUMBER:
            values = to_numbers(self.table, column)
            totals = stamps.annual_totals(values)
            index = stamps.decode(self.table, column, np.where(totals, np.nan, values))
            if totals.any():
                return Times(index.rename(column.name or None), [column], totals)
            if (
                not column.name
                and index.dtype.kind == "f"
                and spacing.are_decimal_years(column.probe)
            ):
                self.table.note(f"The times in {column.title} were read as years.")
                return Times(index.rename("year"), [column])
        else:
            index = to_dates(self.table, column)
        return self._parts.with_time_of_day(index.rename(column.name or None), [column])

    def _mention_what_may_be_time(self) -> None:
        for column in self.table.columns:
            if column in self.taken or column in self.table.labels:
                continue
            if column.kind is Kind.TEXT and column.role in ("date", "time", "year", "month"):
                self.table.warn(
                    f"The times in {column.title} could not be read, so the rows were taken in "
                    f"order as consecutive steps. Give their spelling with {FORMAT_OPTION}."
                )
            elif self.series and (advice := self._advice_if_time(column)):
                self.table.warn(
                    f"The rows were taken in order as consecutive steps, but {column.title} may "
                    f"be the time. If so, pass {advice}."
                )

    def _advice_if_time(self, column: Column) -> str | None:
        values = column.probe
        if len(values) < 8 or self._numbers_rows(column):
            return None
        option = f"time_column={column.number} (--time-column={column.number})"
        if is_permuted(column):
            return option
        is_rising = column is self._numeric[0] and is_monotonic(values)
        if is_rising or (_is_called_time(column) and not column.has_few_values):
            return f"{option} and, as its steps are uneven, irregular=True (--times)"
        return None


def _is_called_time(column: Column) -> bool:
    return column.role == "time" and key_of(column.name)[-1:] != "t"  # "T" may be a temperature
