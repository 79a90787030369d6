"""Choose the columns to read, and line their values up with the times."""

from collections import Counter

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import Kind
from jaxfou._reading.table import Column, Options, Remarks, Table, listing
from jaxfou._reading.times import TIME_OPTION, TimeFinder, Times
from jaxfou._reading.values import to_values
from jaxfou._series import number_spacing, open_gaps, put_in_order, take_rows

_COLUMN_OPTION = "column= (--column)"


def one_column(
    table: Table, wanted: str | int | None, options: Options, remarks: Remarks
) -> pd.DataFrame:
    finder = TimeFinder(table, options, remarks)
    column = None if wanted is None else table.find(wanted, _COLUMN_OPTION)
    times = finder.find()
    if column is None:
        candidates = _candidates(finder, times)
        varying = [column for column in candidates if not _is_constant(column)] or candidates
        if len(varying) > 1:
            raise InputError(
                f"The file has several numeric columns: {listing(varying)}. "
                f"Choose one by name or number with {_COLUMN_OPTION}."
                + ("" if times else f" If one is the time, name it with {TIME_OPTION}.")
            )
        [column] = varying
    elif (times and column in times.columns) or column.kind in (Kind.DATE, Kind.CLOCK):
        others = [c for c in table.columns if c.kind is Kind.NUMBER and c is not column]
        raise InputError(
            f"The {column.title} is the time, and not a series. "
            + (f"Give {_COLUMN_OPTION} one of: {listing(others)}. " if others else "")
            + "If it really is the series, pass time_column='none' (--time-column=none)."
        )
    values = to_values(table, column, options, remarks)
    if np.isnan(values).all():
        raise InputError(f"The {column.title} is empty: all of its values are missing.")
    return _line_up(table, values[:, None], [column.label], times, options, remarks)


def all_columns(table: Table, options: Options, remarks: Remarks) -> pd.DataFrame:
    """A column that can't be read is left empty, with its reason in `attrs["problems"]`."""
    finder = TimeFinder(table, options, remarks)
    times = finder.find()
    columns = _candidates(finder, times, keep_empty=True)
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
    if text := [column for column in table.columns if column.kind is Kind.TEXT]:
        remarks.notes.append(f"Columns of text were left out: {listing(text)}.")
    frame = _line_up(table, values, labels, times, options, remarks)
    frame.attrs["problems"] = problems
    return frame


def _candidates(finder: TimeFinder, times: Times | None, keep_empty: bool = False) -> list[Column]:
    others = [c for c in finder.table.columns if not times or c not in times.columns]
    numeric = [column for column in others if column.kind is Kind.NUMBER]
    if len(numeric) > 1 or times:
        numeric = [column for column in numeric if not finder.is_bookkeeping(column)] or numeric
    if numeric:
        empty = [c for c in others if keep_empty and c.name and c.kind is Kind.EMPTY]
        return sorted(numeric + empty, key=lambda column: column.number)
    for column in others:
        if column.kind is Kind.TEXT:
            to_values(finder.table, column, finder.options, finder.remarks)
    found = f"only the time, in {times.columns[0].title}" if times else "no numbers"
    named = [column for column in others if column.name]
    raise InputError(
        f"The file has no series: it holds {found}"
        + (f", and no values in {named[0].title}." if named else ".")
        + (" If that is the series, pass time_column='none' (--time-column=none)." if times else "")
    )


def _is_constant(column: Column) -> bool:
    """Such as a station's number or its latitude, repeated on every row."""
    cells = column.cells[pd.notna(column.cells)]
    return len(cells) > 2 and bool((cells == cells[0]).all())


def _line_up(
    table: Table,
    values: np.ndarray,
    labels: list[str],
    times: Times | None,
    options: Options,
    remarks: Remarks,
) -> pd.DataFrame:
    if times is None:
        if options.irregular:
            raise InputError(f"No column of times was found. Name it with {TIME_OPTION}.")
        return pd.DataFrame(values, columns=labels, copy=False)
    index = times.index
    if index.hasnans:
        undated = index.isna()
        if (stranded := undated & ~np.isnan(values).all(axis=1)).any():
            problem = "but the row has a value. Fill in its time, or delete the row."
            raise table.refuse(times.columns[0], int(stranded.argmax()), problem)
        index, values = index[~undated], values[~undated]
    if index.dtype.kind == "f" and (index == np.rint(index)).all():
        index = index.astype(np.int64)
    try:
        order = put_in_order(index)
    except InputError as error:
        raise InputError(
            f"{error} Several series need a column each. To take the rows as they come, "
            "pass time_column='none' (--time-column=none)."
        ) from None
    index, values = index[order.rows], values[order.rows]
    remarks.notes += order.notes
    # Dates keep their holes until a fit opens them; plain numbers would pass for labels there.
    if index.dtype.kind in "if" and len(index) > 1 and not options.irregular:
        try:
            spacing = number_spacing(index)
            rows, index, holes = open_gaps(index, spacing)
        except InputError as error:
            raise InputError(
                f"{error} In Python, read the file with irregular=True. "
                f"If {times.columns[0].title} is not the time, "
                "pass time_column='none' (--time-column=none)."
            ) from None
        values = take_rows(values, rows)
        remarks.notes += spacing.notes
        remarks.warnings += holes
    return pd.DataFrame(values, index=index, columns=labels, copy=False)
