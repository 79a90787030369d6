"""Find the columns that tell the time, and make one index of them."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfou._reading.cells import MONTHS, Kind, fold, key_of, text_of
from jaxfou._reading.dates import assemble, to_clock, to_dates
from jaxfou._reading.names import role_of
from jaxfou._reading.table import Column, Options, Remarks, Table
from jaxfou._reading.values import to_numbers

TIME_OPTION = "time_column= (--time-column)"
_CLOCK_PARTS = {"hour": 3600e6, "minute": 60e6}
_PART_RANGES = {
    "year": (1000, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "quarter": (1, 4),
    "day of year": (1, 366),
}
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
# The first rows are enough to tell a time column from a series.
_PROBE = 2000


@dataclass(frozen=True, eq=False)
class Times:
    """A time for each row, NaN or NaT where it is absent, and the columns that gave them."""

    index: pd.Index
    columns: list[Column]


@dataclass(eq=False)
class TimeFinder:
    table: Table
    options: Options
    remarks: Remarks

    def find(self) -> Times | None:
        wanted = self.options.time_column
        if wanted is None:
            return self._from_dates() or self._from_parts() or self._from_numbers()
        if isinstance(wanted, str) and key_of(wanted) == "none":
            return None
        column = self.table.find(wanted, TIME_OPTION)
        parts = self._from_parts() if role_of(column.name) == "year" else None
        return parts if parts and column in parts.columns else self._from_column(column)

    def is_bookkeeping(self, column: Column) -> bool:
        """Whether a column is a row number, a part of the date or a second clock."""
        values = self._probe(column)
        role = role_of(column.name)
        if values is None or not len(values):
            return False
        # "days" is a count, and "mm" may be rain.
        if role in _PART_RANGES and not column.name.lower().endswith("s"):
            low, high = _PART_RANGES[role]
            if np.isin(values, np.arange(low, high + 1)).all():
                return True
        is_counter = role == "counter" or (column.number == 1 and not column.name)
        if is_counter and column.cells.dtype.kind == "i" and _is_even(np.sort(column.cells)):
            return True
        return _is_even(values) or (role is not None and _is_monotonic(values))

    @cached_property
    def _roles(self) -> dict[str | None, Column]:
        usable = [column for column in self.table.columns if column.kind is not Kind.EMPTY]
        return {role_of(column.name): column for column in reversed(usable)}

    def _of_kind(self, kind: Kind) -> list[Column]:
        return [column for column in self.table.columns if column.kind is kind]

    def _numbers(self, column: Column) -> np.ndarray:
        advice = "Correct it, or remove it if a second table or a note begins there."
        values = to_numbers(self.table, column, self.options, self.remarks, advice)
        if (np.abs(values) > 2.0**62).any():
            row = int((np.abs(values) > 2.0**62).argmax())
            raise self.table.refuse(column, row, f"which is not a time. Check {TIME_OPTION}.")
        return values

    def _probe(self, column: Column) -> np.ndarray | None:
        """The first numbers of a numeric column, passing over any bad cell."""
        if column.kind is not Kind.NUMBER:
            return None
        cells = column.cells[:_PROBE]
        if cells.dtype.kind == "O":
            texts = [re.sub(r"\s", "", text_of(cell)).replace(",", ".") for cell in cells]
            cells = pd.to_numeric(np.array(texts, dtype=object), errors="coerce")
        values = cells.astype(np.float64)
        return values[np.abs(values) < 2.0**62]

    def _from_dates(self) -> Times | None:
        dated = self._of_kind(Kind.DATE)
        if not dated:
            return None
        # Some exports put a constant date of retrieval before the date of each value.
        return self._from_column(max(dated, key=lambda column: len(set(column.cells[:_PROBE]))))

    def _from_column(self, column: Column) -> Times:
        if column.kind is Kind.CLOCK:
            clock = to_clock(self.table, column)
            midnights = np.cumsum(np.diff(clock, prepend=clock[:1]) < np.timedelta64(-12, "h"))
            index = pd.TimedeltaIndex(clock + midnights.astype("m8[D]"))
        elif column.kind is Kind.NUMBER:
            index = self._decode(self._numbers(column), column)
        else:
            index = to_dates(self.table, column, self.options, self.remarks)
        return self._with_time_of_day(index.rename(column.name or None), [column])

    def _with_time_of_day(self, index: pd.Index, columns: list[Column]) -> Times:
        """Add a separate time of day, when the dates alone repeat."""
        if not isinstance(index, pd.DatetimeIndex) or index[:_PROBE].dropna().is_unique:
            return Times(index, columns)
        name = index.name
        if clocks := self._of_kind(Kind.CLOCK):
            index = index + to_clock(self.table, clocks[0])
            return Times(index.rename(name), [*columns, clocks[0]])
        for role, microseconds in _CLOCK_PARTS.items():
            part = self._roles.get(role)
            if part is None or part.kind is not Kind.NUMBER or index.dropna().is_unique:
                break
            amounts = self._numbers(part)
            if (np.abs(amounts) > 60).any():
                break
            index, columns = index + pd.to_timedelta(amounts * microseconds, "us"), [*columns, part]
        return Times(index.rename(name), columns)

    def _from_parts(self) -> Times | None:
        """Dates that are spread over columns for the year, the month and so on."""
        roles = self._roles if "year" in self._roles else self._unnamed_parts()
        if "year" not in roles or roles["year"].kind is not Kind.NUMBER:
            return None
        year = self._numbers(roles["year"])
        if not pd.Index(year[~np.isnan(year)]).has_duplicates:
            return None
        columns, one = [roles["year"]], np.ones(len(year))
        if "month" in roles:
            month = self._months(roles["month"])
            columns.append(roles["month"])
            dates = assemble(year, month, one)
            if "day" in roles and pd.Index(dates).dropna().has_duplicates:
                columns.append(roles["day"])
                dates = assemble(year, month, self._numbers(roles["day"]))
        elif "quarter" in roles:
            columns.append(roles["quarter"])
            quarters = [re.sub(r"\D", "", text_of(cell)) for cell in roles["quarter"].cells]
            dates = assemble(year, 3 * pd.to_numeric(quarters, errors="coerce") - 2, one)
        elif ordinal := roles.get("day of year") or roles.get("day"):
            columns.append(ordinal)
            day = self._numbers(ordinal)
            days = np.where((day >= 1) & (day <= 366), day - 1, np.nan)
            dates = assemble(year, one, one) + pd.to_timedelta(days, "D").as_unit("us").to_numpy()
        else:
            return None
        if (invalid := np.isnat(dates) & ~np.isnan(year)).any():
            raise self.table.refuse(columns[-1], int(invalid.argmax()), "which makes no date.")
        return self._with_time_of_day(pd.DatetimeIndex(dates, name="date"), columns)

    def _unnamed_parts(self) -> dict[str | None, Column]:
        """The parts of a date, known by their values and their order."""
        for first, second, third in zip(*(self.table.columns[i:4] for i in range(3)), strict=False):
            for day, month in ((first, second), (second, first)):  # 3 Jan 2000, Jan 3 2000
                years = self._probe(third) if _month_of(month.cells[0]) else None
                if years is not None and day.kind is Kind.NUMBER and _are_years(years):
                    return {"year": third, "month": month, "day": day}
        parts: dict[str | None, Column] = {}
        roles = ("year", "month", "day", "hour")
        for column, role in zip(self.table.columns[:-1], roles, strict=False):
            low, high = _PART_RANGES[role]
            values = self._probe(column)
            if role == "month" and column.kind is Kind.TEXT and _month_of(column.cells[0]):
                values = np.array([_month_of(cell) for cell in column.cells[:_PROBE]])
            if values is None or not np.isin(values, np.arange(low, high + 1)).all():
                break
            if (
                role == "month"
                and values.max(initial=0) == 4
                and np.ptp(self._numbers(parts["year"])) > 1
            ):
                role = "quarter"
            parts[role] = column
        return parts if len(parts) > 1 else {}

    def _months(self, column: Column) -> np.ndarray:
        if column.kind is Kind.NUMBER:
            return self._numbers(column)
        codes, cells = pd.factorize(column.cells)
        return np.array([*map(_month_of, cells), 0])[codes]

    def _from_numbers(self) -> Times | None:
        numeric = self._of_kind(Kind.NUMBER)
        ranked = [(self._likelihood(column, len(numeric)), column) for column in numeric]
        rank, column = max(ranked, key=lambda pair: pair[0], default=(0, None))
        if rank < 3 and (clocks := self._of_kind(Kind.CLOCK)):
            return self._from_column(clocks[0])
        if column and rank:
            return self._from_column(column)
        for unread in self._of_kind(Kind.TEXT):
            if role_of(unread.name) in ("date", "time", "year", "month"):
                self.remarks.warnings.append(
                    f"The times in {unread.title} could not be read, so the rows were taken in "
                    "order as consecutive steps. Write dates as 2024-01-31 to have them checked."
                )
        return None

    def _likelihood(self, column: Column, rivals: int) -> int:
        """How sure it is that a numeric column is time; 0 when it isn't."""
        values, role = self._probe(column), role_of(column.name)
        if values is None or not len(values) or (len(values) > 1 and not np.ptp(values)):
            return 0
        if role in ("year", "date"):
            return 4
        if role and role != "counter":
            is_shuffled = rivals > 1 and len(values) > 5 and _is_even(np.sort(values))
            return 3 if _is_monotonic(values) or is_shuffled else 0
        if rivals == 1 or len(values) < 3:
            return 0
        is_even = _is_even(values)
        if role == "counter" or (not column.name and column.number == 1 and values.min() in (0, 1)):
            # Row numbers that run backwards or are shuffled were sorted by something else.
            is_rising = (np.diff(values) > 0).all()
            return int(is_rising and (is_even or self.options.irregular))
        is_first = column is self._of_kind(Kind.NUMBER)[0]
        is_decimal_year = _are_years(values) and _is_even(values, tolerance=0.15)
        could_be = self.options.irregular or is_decimal_year or _compact_dates(values) is not None
        return 2 if is_even or (is_first and could_be and _is_monotonic(values)) else 0

    def _decode(self, values: np.ndarray, column: Column) -> pd.Index:
        """Numbers as they are, unless they spell dates, as 20240131 does."""
        role = role_of(column.name)
        known = values[~np.isnan(values)]
        if role in (None, "date", "time", "month", "day") and len(known):
            if (dates := _compact_dates(values)) is not None:
                return pd.DatetimeIndex(dates)
            low, high = known.min(), known.max()
            if role == "date" and low >= 3000 and high < 80_000:
                self.remarks.notes.append("The dates were read as a spreadsheet's day numbers.")
                return _after(_SPREADSHEET_EPOCH, np.rint(values * 86400) * 1e6)
            for ticks in (1, 1e3, 1e6, 1e9):
                if role in ("date", "time") and low >= 1e8 * ticks and high < 5e9 * ticks:
                    self.remarks.notes.append("The times were read as Unix time, in UTC.")
                    return _after(np.datetime64(0, "us"), values * (1e6 / ticks)).tz_localize("UTC")
        return pd.Index(values)


def _after(epoch: np.datetime64, microseconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(epoch + np.rint(microseconds).astype("m8[us]"))


def _compact_dates(values: np.ndarray) -> np.ndarray | None:
    """Dates from 20240131, 202401 or 2024.01, if every number is one."""
    known = ~np.isnan(values)
    for year, days in ((1e4, values), (1e2, values * 100 + 1), (1, np.round(values * 1e4, 4) + 1)):
        if 1500 * year <= values[known].min() and values[known].max() < 2200 * year:
            dates = assemble(days // 10000, days // 100 % 100, days % 100)
            return None if np.isnat(dates[known]).any() else dates
    return None


def _month_of(cell: object) -> int:
    word = fold(text_of(cell)).rstrip(".")
    return int(word[1:]) if re.fullmatch(r"m\d\d", word) else MONTHS.get(word, 0)


def _is_monotonic(values: np.ndarray) -> bool:
    """Nearly every step goes the same way: a stray row shouldn't hide a time column."""
    steps = np.diff(values)
    return max((steps > 0).sum(), (steps < 0).sum()) >= 0.9 * len(steps)


def _are_years(values: np.ndarray) -> bool:
    low, high = _PART_RANGES["year"]
    return bool(((values >= low) & (values <= high)).all())


def _is_even(values: np.ndarray, tolerance: float = 0.02) -> bool:
    steps = np.diff(values)
    if len(steps) < 2:
        return False
    usual = np.median(steps)
    is_usual = np.abs(steps - usual) <= tolerance * abs(usual)
    return bool(usual and is_usual.mean() >= 0.7 and _is_monotonic(values))
