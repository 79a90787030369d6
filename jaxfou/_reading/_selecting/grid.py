"""Read a table with a row for each year and a column for each month as one monthly series."""

import re
from dataclasses import replace

import numpy as np

from jaxfou._reading._times import assemble, calendar_years
from jaxfou._reading.cells import Kind, text_of
from jaxfou._reading.table import Column, Table
from jaxfou._reading.values import to_numbers
from jaxfou._series import MONTHS, SEASONS, is_identifier, key_of

_MONTH_NUMBERS = {form.format(n): n for n in range(1, 13) for form in ("{}", "{:02}", "m{:02}")}
_QUARTERS = {f"{word}{n}": 3 * n - 2 for n in range(1, 5) for word in ("q", "qtr", "quarter")}
_SPLIT_YEAR = re.compile(r"(\d{4}) ?[-/–] ?(\d\d|\d{4})")


def unfold_grid(table: Table) -> Table | None:
    """A table of months, values and then any names of series, if this one is such a grid."""
    found = _period_columns(table.columns)
    columns, months = list(found), np.array(list(found.values()))
    if not found or (year_column := _year_column(table, columns)) is None:
        return None
    years, by_end = _years(table, year_column)
    known = years[~np.isnan(years)]
    if year_column.role != "year" and not np.isin(known, np.arange(1000, 2200)).all():
        return None
    if not columns[0].name:
        if len(np.unique(known)) < len(known):
            return None
        # A line that declares the code for missing marks a climate index.
        say = table.note if table.codes else table.warn
        say(
            "The twelve unnamed columns after the year were read as the months of one series. "
            "If they are separate series, choose one with column= (--column)."
        )
    step = "monthly" if len(months) == 12 else "quarterly"
    table.note(f"The grid of years and periods was read as one {step} series.")

    rows, each_month = np.repeat(np.arange(len(years)), len(months)), np.tile(months, len(years))
    each_year = calendar_years(years[rows], each_month, months[0], table.remarks, by_end)
    dates = assemble(each_year, each_month)
    is_numeric = all(column.cells.dtype.kind != "O" for column in columns)
    cells = np.stack([c.cells for c in columns], axis=1, dtype=None if is_numeric else object)
    names = [c for c in table.columns if c is not year_column and c not in found]
    names = [c for c in names if c in table.labels or is_identifier(c.name) or c.kind is Kind.TEXT]
    if not names and (np.diff(known) < 0).any():
        table.note("The years were out of order, and were sorted.")
    # Within a year the months run forward, even when the years run newest first.
    order = np.argsort(dates, kind="stable")
    carried = [replace(c, number=i, cells=c.cells[rows[order]]) for i, c in enumerate(names, 3)]
    value = Column(2, cells.ravel()[order], "value", (), table.options.missing_words)
    return replace(
        table,
        columns=[Column(1, dates[order], "month"), value, *carried],
        place=lambda row: table.place(int(rows[order[row]])),
        labels=[carried[names.index(label)] for label in table.labels if label in names],
    )


def _period_columns(columns: list[Column]) -> dict[Column, int]:
    """The columns that make up a year, in order, each with its month."""
    is_unnamed = not any(column.name for column in columns)
    if is_unnamed and (len(columns) == 13 or _ends_in_a_total(columns)):
        return dict(zip(columns[1:13], range(1, 13), strict=True))
    keys = [key_of(column.name) for column in columns]
    for spellings, count in ((MONTHS, 12), (_MONTH_NUMBERS, 12), (SEASONS, 12), (_QUARTERS, 4)):
        found = [(columns[i], spellings[key]) for i, key in enumerate(keys) if key in spellings]
        for ordered in (found, found[::-1]) if len(found) == count and "13" not in keys else ():
            if (np.diff([month for _, month in ordered]) % 12 == 12 // count).all():
                return dict(ordered)
    return {}


def _ends_in_a_total(columns: list[Column]) -> bool:
    """Whether a fourteenth column is mostly the mean or the sum of the twelve before it."""
    if len(columns) != 14 or any(column.cells.dtype.kind not in "fi" for column in columns):
        return False
    *months, last = (column.cells for column in columns[1:])
    mean, spread = np.mean(months, axis=0), 0.05 * np.std(months, axis=0)
    return bool(max(np.mean(np.abs(last / n - mean) < spread) for n in (1, 12)) > 0.7)


def _year_column(table: Table, periods: list[Column]) -> Column | None:
    usable = [c for c in table.columns if c.kind is Kind.NUMBER or _is_split(c)]
    if named := [column for column in usable if column.role == "year"]:
        return named[0]
    before = [column for column in usable if column.number < periods[0].number]
    key = key_of(periods[0].name)
    return before[-1] if before and (not key or key in MONTHS or key in SEASONS) else None


def _is_split(column: Column) -> bool:
    """Whether the column holds years such as 1950/51."""
    return bool(_SPLIT_YEAR.fullmatch(text_of(column.cells[0]).strip()))


def _years(table: Table, column: Column) -> tuple[np.ndarray, bool | None]:
    """The years, and whether they name the end of a year that spans two, if the file says."""
    if not _is_split(column):
        is_by_end = re.match(r"wy|water|hydro|fiscal", key_of(column.name))
        return to_numbers(table, column), True if is_by_end else None
    firsts = [_SPLIT_YEAR.sub(r"\1", text_of(cell)) for cell in column.cells]
    column = replace(column, cells=np.array(firsts, dtype=object))
    return to_numbers(table, column), False
