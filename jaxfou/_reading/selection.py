"""Choose the columns to read, and line their values up with the times."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import Kind
from jaxfou._reading.lining import line_up
from jaxfou._reading.splitting import check_one_run, check_one_series
from jaxfou._reading.stamps import year_first_layout
from jaxfou._reading.table import (
    COLUMN_OPTION,
    TIME_OPTION,
    Column,
    Options,
    Remarks,
    Table,
    Times,
    listing,
)
from jaxfou._reading.times import TimeFinder
from jaxfou._reading.values import to_values
from jaxfou._series import is_identifier


@dataclass(frozen=True)
class Beside:
    """A further column to read with the series, and the option that asked for it."""

    choice: str | int
    option: str


def one_column(
    table: Table, wanted: str | int | None, beside: list[Beside], options: Options, remarks: Remarks
) -> pd.DataFrame:
    """The series, and then the columns beside it."""
    column = None if wanted is None else table.find(wanted, COLUMN_OPTION)
    further = [table.find(each.choice, each.option) for each in beside]
    finder = TimeFinder(table, options, remarks, column, further)
    times = finder.find()
    if column is None:
        column = _only_series(finder, times)
    elif (times and column in times.columns) or column.kind in (Kind.DATE, Kind.CLOCK):
        others = [c for c in table.columns if c.kind is Kind.NUMBER and c is not column]
        raise InputError(
            f"The {column.title} is the time, and not a series. "
            + (f"Give {COLUMN_OPTION} one of: {listing(others)}. " if others else "")
            + "If it really is the series, pass time_column='none' (--time-column=none)."
        )
    if column in further:
        option = beside[further.index(column)].option
        raise InputError(f"The {column.title} is the series itself. Give {option} another.")
    columns = [column, *further]
    series = to_values(table, column, options, remarks)
    more = [to_values(table, each, options, remarks, ~np.isnan(series)) for each in further]
    values = np.stack([series, *more]).T
    if np.isnan(values[:, 0]).all():
        raise InputError(f"The {column.title} is empty: all of its values are missing.")
    if not options.by:
        check_one_series(table, values[:, 0], times, columns, options, remarks)
    if times and not options.by:
        check_one_run(table, series, times, remarks)
    choices = [wanted, *(each.choice for each in beside)]
    labels = [each.called(choice) for each, choice in zip(columns, choices, strict=True)]
    return line_up(table, values, labels, times, options, remarks)


def all_columns(
    table: Table, beside: list[Beside], options: Options, remarks: Remarks
) -> pd.DataFrame:
    """A column that can't be read is left empty, with its reason in `attrs["problems"]`."""
    further = [table.find(each.choice, each.option) for each in beside]
    finder = TimeFinder(table, options, remarks, None, further)
    times = finder.find()
    columns = candidates(finder, times, keep_empty=True)
    tally = Counter(column.label for column in columns)
    labels = [
        column.label if tally[column.label] == 1 else f"{column.label} (column {column.number})"
        for column in columns
    ]
    values = np.full((len(columns[0].cells), len(columns)), np.nan, order="F")
    problems = {}
    for position, column in enumerate(columns):
        try:
            values[:, position] = to_values(table, column, options, remarks)
        except InputError as error:
            problems[labels[position]] = str(error)
    if len(problems) == len(columns):
        raise InputError(next(iter(problems.values())))
    remarks.warnings += [f"{problem} The column was left empty." for problem in problems.values()]
    # Among series that are counts, only repeated times show that a column of them is a name.
    may_be_names = times is not None and times.index.has_duplicates
    series = [column for column in columns if not (may_be_names and column.is_small)]
    check_one_series(table, values[:, 0], times, series + further, options, remarks)
    if times:
        check_one_run(table, values[:, 0], times, remarks)
    if further:
        values = np.column_stack(
            [values, *(to_values(table, c, options, remarks) for c in further)]
        )
        labels += [column.label for column in further]
    if text := [column for column in table.columns if column.kind is Kind.TEXT]:
        remarks.notes.append(f"Columns of text were left out: {listing(text)}.")
    frame = line_up(table, values, labels, times, options, remarks)
    frame.attrs["problems"] = problems
    return frame


def candidates(finder: TimeFinder, times: Times | None, keep_empty: bool = False) -> list[Column]:
    """The columns that may hold a series."""
    used = [*finder.table.labels, *finder.beside, *(times.columns if times else ())]
    others = [column for column in finder.table.columns if column not in used]
    numeric = [column for column in others if column.kind is Kind.NUMBER]
    if len(numeric) > 1 or times:
        undated = [c for c in numeric if not (c.role and year_first_layout(c.probe))]
        numeric = [
            column for column in numeric if not finder.is_bookkeeping(column, times)
        ] or undated
    if numeric:
        empty = [c for c in others if keep_empty and c.name and c.kind is Kind.EMPTY]
        return sorted(numeric + empty, key=lambda column: column.number)
    for column in others:
        # A column with more bad cells than numbers counts as text.
        is_text = column.kind is Kind.TEXT and not is_identifier(column.name)
        if (
            is_text
            and np.isfinite(to_values(finder.table, column, finder.options, Remarks())).any()
        ):
            return [column]
    found = f"only the time, in {times.columns[0].title}" if times else "no numbers"
    named = [column for column in others if column.name and column.kind is Kind.EMPTY]
    raise InputError(
        f"The file has no series: it holds {found}"
        + (f", and no values in {named[0].title}." if named else ".")
        + (" If that is the series, pass time_column='none' (--time-column=none)." if times else "")
    )


def _only_series(finder: TimeFinder, times: Times | None) -> Column:
    found = candidates(finder, times)
    varying = [column for column in found if not _is_constant(column)] or found
    if len(varying) > 1:
        raise InputError(
            f"The file has several numeric columns: {listing(varying)}. "
            f"Choose one by name or number with {COLUMN_OPTION}."
            + ("" if times else f" If one is the time, name it with {TIME_OPTION}.")
        )
    return varying[0]


def _is_constant(column: Column) -> bool:
    """Such as a station's number or its latitude, repeated on every row."""
    cells = column.cells[pd.notna(column.cells)]
    return len(cells) > 2 and bool((cells == cells[0]).all())
