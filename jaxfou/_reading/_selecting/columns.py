"""Choose the columns to read: one series, every series, or the future of regressors."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading._selecting.lining import dated_rows, line_up
from jaxfou._reading._selecting.long_tables import check_one_series
from jaxfou._reading._times import TimeFinder, year_first_layout
from jaxfou._reading.cells import Kind
from jaxfou._reading.options import COLUMN_OPTION, NO_TIME_OPTION, TIME_OPTION
from jaxfou._reading.table import Column, Table, Times, listing
from jaxfou._reading.values import to_values
from jaxfou._series import is_identifier, put_in_order


class Beside(NamedTuple):
    """A further column to read with the series, and the option that asked for it."""

    choice: str | int
    option: str


def one_column(table: Table, wanted: str | int | None, beside: list[Beside]) -> pd.DataFrame:
    """A frame of the series that is `wanted`, or the only one, and then the columns beside it."""
    column = None if wanted is None else table.find(wanted, COLUMN_OPTION)
    further = [table.find(each.choice, each.option) for each in beside]
    finder = TimeFinder(table, column, further)
    times = finder.find()
    if column is None:
        column = _only_series(finder, times)
    elif (times and column in times.columns) or column.kind in (Kind.DATE, Kind.CLOCK):
        others = [c for c in table.columns if c.kind is Kind.NUMBER and c is not column]
        raise InputError(
            f"The {column.title} is the time, and not a series. "
            + (f"Give {COLUMN_OPTION} one of: {listing(others)}. " if others else "")
            + f"If it really is the series, pass {NO_TIME_OPTION}."
        )
    if column in further:
        option = beside[further.index(column)].option
        raise InputError(f"The {column.title} is the series itself. Give {option} another.")
    columns = [column, *further]
    series = to_values(table, column)
    more = [to_values(table, each, ~np.isnan(series)) for each in further]
    values = np.stack([series, *more]).T
    if np.isnan(values[:, 0]).all():
        raise InputError(f"The {column.title} is empty: all of its values are missing.")
    if not table.options.by:
        check_one_series(table, values[:, 0], times, columns)
    choices = [wanted, *(each.choice for each in beside)]
    labels = [each.called(choice) for each, choice in zip(columns, choices, strict=True)]
    return line_up(table, values, labels, times)


def all_columns(table: Table, beside: list[Beside]) -> pd.DataFrame:
    """A frame of every series. One with a bad cell is empty, and `attrs["problems"]` says why."""
    further = [table.find(each.choice, each.option) for each in beside]
    finder = TimeFinder(table, None, further)
    times = finder.find()
    columns = _candidates(finder, times, keep_empty=True)
    tally = Counter(column.label for column in columns)
    labels = [c.label + f" (column {c.number})" * (tally[c.label] > 1) for c in columns]
    values = np.full((len(columns[0].cells), len(columns)), np.nan, order="F")
    problems = {}
    for position, column in enumerate(columns):
        try:
            values[:, position] = to_values(table, column)
        except InputError as error:
            problems[labels[position]] = str(error)
            table.warn(f"{error} The column was left empty.")
    if len(problems) == len(columns):
        raise InputError(next(iter(problems.values())))
    # Among series that are counts, only repeated times show that a column of them is a name.
    may_be_names = times is not None and times.index.has_duplicates
    series = [column for column in columns if not (may_be_names and column.is_small)]
    check_one_series(table, values[:, 0], times, series + further)
    if further:
        values = np.column_stack([values, *(to_values(table, column) for column in further)])
        labels += [column.label for column in further]
    if text := [column for column in table.columns if column.kind is Kind.TEXT]:
        table.note(f"Columns of text were left out: {listing(text)}.")
    frame = line_up(table, values, labels, times)
    frame.attrs["problems"] = problems
    return frame


def _candidates(finder: TimeFinder, times: Times | None, keep_empty: bool = False) -> list[Column]:
    """The columns that may hold a series."""
    used = [*finder.table.labels, *finder.beside, *(times.columns if times else ())]
    others = [column for column in finder.table.columns if column not in used]
    numeric = [column for column in others if column.kind is Kind.NUMBER]
    if len(numeric) > 1 or times:
        undated = [c for c in numeric if not (c.role and year_first_layout(c.probe))]
        numeric = [c for c in numeric if not finder.is_bookkeeping(c, times)] or undated
    if numeric:
        empty = [c for c in others if keep_empty and c.name and c.kind is Kind.EMPTY]
        return sorted(numeric + empty, key=lambda column: column.number)
    for column in others:
        # A column with more bad cells than numbers counts as text.
        is_text = column.kind is Kind.TEXT and not is_identifier(column.name)
        if is_text and np.isfinite(to_values(finder.table.quiet(), column)).any():
            return [column]
    found = f"only the time, in {times.columns[0].title}" if times else "no numbers"
    named = [column for column in others if column.name and column.kind is Kind.EMPTY]
    raise InputError(
        f"The file has no series: it holds {found}"
        + (f", and no values in {named[0].title}." if named else ".")
        + (f" If that is the series, pass {NO_TIME_OPTION}." if times else "")
    )


def _only_series(finder: TimeFinder, times: Times | None) -> Column:
    found = _candidates(finder, times)
    varying = [column for column in found if not _is_constant(column)] or found
    if len(varying) > 1:
        raise InputError(
            f"The file has several numeric columns: {listing(varying)}. "
            f"Choose one by name or number with {COLUMN_OPTION}."
            + ("" if times else f" If one is the time, name it with {TIME_OPTION}.")
        )
    return varying[0]


def _is_constant(column: Column) -> bool:
    """Whether every row repeats one value, such as a station's number or its latitude."""
    cells = column.cells[pd.notna(column.cells)]
    return len(cells) > 2 and bool((cells == cells[0]).all())


def future_columns(table: Table, names: list[str]) -> pd.DataFrame:
    """The named columns, in the order of their times. No value may be missing."""
    columns = _find(table, names)
    times = TimeFinder(table, None, columns).find()
    values = np.stack([to_values(table.quiet(), column) for column in columns]).T
    rows, index = dated_rows(table, times, ~np.isnan(values).all(axis=1))
    is_dated = times.index.notna() if times else True
    for column, cells in zip(columns, values.T, strict=True):
        table.check(column, np.isnan(cells) & is_dated, "but a forecast needs every future value.")
    order = put_in_order(index).rows
    return pd.DataFrame(values[rows][order], index=index[order], columns=names)


def _find(table: Table, names: list[str]) -> list[Column]:
    is_named = any(column.name for column in table.columns)
    by_name = is_named and not any(name.startswith("column ") for name in names)
    # With no names to go by, the file has the data's own layout, or the regressors come last.
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    if not by_name and len(numeric) - len(names) in (0, 1):
        return numeric[-len(names) :]
    try:
        return [table.find(name, "the regressors") for name in names]
    except InputError:
        if by_name:
            raise
        raise InputError(
            f"Its numeric columns are {listing(numeric)}. Give it one for each of the "
            f"{len(names)} regressors, in their order, after any column of times."
        ) from None
