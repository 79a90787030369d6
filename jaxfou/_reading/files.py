"""The ways to read a file: one series, several columns, or the future of regressors."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import IO

import pandas as pd

from jaxfou import datasets
from jaxfou._checks import Doubt, FitWarning, InputError
from jaxfou._reading.binary import NPY_MAGIC, table_from_array, table_from_workbook
from jaxfou._reading.columnar import is_columnar, table_from_columnar
from jaxfou._reading.decoding import to_utf8
from jaxfou._reading.grid import trim_grid, unfold_grid
from jaxfou._reading.options import Marks, check_choice, check_options
from jaxfou._reading.regressors import future_columns
from jaxfou._reading.selection import Beside, all_columns, one_column
from jaxfou._reading.source import fetch, is_workbook
from jaxfou._reading.splitting import keep_rows
from jaxfou._reading.table import Column, Options, Remarks, Table
from jaxfou._reading.text import table_from_text
from jaxfou._series import key_of

Source = str | os.PathLike[str] | IO[str] | IO[bytes]

_DATASET = "dataset:"
_MOST_WARNINGS = 10


def read_series(
    path: Source,
    column: str | int | None = None,
    *,
    sheet: str | int | None = None,
    missing: Marks = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    time_column: str | int | None = None,
    irregular: bool = False,
    time_format: str | None = None,
    where: Mapping[str, object] | Mapping[int, object] | None = None,
    by: str | int | Sequence[str | int] | None = None,
) -> pd.Series:
    """Read one series from delimited text, a workbook, or a Parquet, Feather or .npy file.

    The layout is worked out from the content. Where it is ambiguous, the error names the
    argument that settles it.

    Args:
        path: A path, an open file, "-" for standard input, or "dataset:NAME".
        column: A name, in any case, or a number counted from 1. Needed when several columns
            hold series.
        sheet: The name of a workbook's sheet, or its number counted from 1.
        missing: Further marks of a missing value, such as -200.
        decimal: "." or ",".
        dayfirst: Whether 01/02/2024 is the first of February.
        encoding: The encoding of a text file, such as "cp1250".
        time_column: The column that tells the time, or "none" to take the rows in order.
        irregular: Expect no regular step, and open no gaps. Pass the index to `fit` as `times`.
        time_format: How the times are spelled, in the codes of `strptime`, such as "%Y%m%d%H".
        where: Keeps the rows that have these values, as in `{"particle": 0}`. A list allows
            any of its values.
        by: The column, or columns, that tell the series of a long table apart.

    Returns:
        float64 values with NaN where one is missing, indexed by the file's times in increasing
        order, or by position when it has none. With `by`, the index is (series, time), which
        `fit_many` takes.

    Raises:
        InputError: The file can't be read, or can be read in more than one way.
    """
    options = check_options(
        sheet=sheet,
        missing=missing,
        decimal=decimal,
        dayfirst=dayfirst,
        encoding=encoding,
        time_column=time_column,
        irregular=irregular,
        time_format=time_format,
        where=where,
        by=by,
    )
    return read_columns(path, column, [], options, stacklevel=4).iloc[:, 0]


def read_columns(
    path: Source,
    column: str | int | None,
    beside: list[Beside],
    options: Options,
    stacklevel: int = 3,
) -> pd.DataFrame:
    """The series in the first column, and after it those of `beside`, on the same rows."""
    check_choice(column, "column")
    remarks = Remarks()
    table = keep_rows(_load(path, options, remarks), options)
    is_free = column is None and not beside and options.time_column is None
    if grid := unfold_grid(table, options, remarks) if is_free else None:
        frame = _from_grid(grid, options, remarks)
    else:
        frame = one_column(table, column, beside, options, remarks)
    _report(frame, options, remarks, stacklevel)
    return frame


def read_frame(
    path: Source, options: Options | None = None, beside: Sequence[Beside] = ()
) -> pd.DataFrame:
    """Read every numeric column but the time. Those of `beside` come last.

    A column with a bad cell comes back empty, with a warning; fitting it gives the reason again.
    """
    options, remarks = options or Options(), Remarks()
    table = keep_rows(_load(path, options, remarks), options)
    grid = (
        unfold_grid(table, options, remarks) if options.time_column is None and not beside else None
    )
    frame = (
        _from_grid(grid, options, remarks)
        if grid
        else all_columns(table, list(beside), options, remarks)
    )
    _report(frame, options, remarks, 3)
    return frame


def read_regressors(path: Source, names: list[str], options: Options) -> pd.DataFrame:
    """The regressors of these names, from a file that is spelled as `options` say the data is."""
    remarks = Remarks()
    options = replace(options, sheet=None, by=(), irregular=False)
    table = _load(path, replace(options, where=()), remarks)

    def is_there(choice: str | int) -> bool:
        return any(key_of(column.name) == key_of(str(choice)) for column in table.columns)

    where = tuple(condition for condition in options.where if is_there(condition[0]))
    time_column = options.time_column
    if time_column is not None and key_of(str(time_column)) != "none" and not is_there(time_column):
        time_column = None
    has_times = len(table.columns) > len(names)
    time_format = options.time_format if has_times else None
    options = replace(options, where=where, time_column=time_column, time_format=time_format)
    frame = future_columns(keep_rows(table, options), names, options, remarks)
    _report(frame, options, remarks, 3)
    return frame


def _from_grid(grid: Table, options: Options, remarks: Remarks) -> pd.DataFrame:
    return trim_grid(one_column(grid, 2, [], replace(options, time_format=None), remarks))


def _load(path: Source, options: Options, remarks: Remarks) -> Table:
    if isinstance(path, str) and path.startswith(_DATASET):
        series = datasets.load(path.removeprefix(_DATASET))
        years = Column(1, series.index.to_numpy(), "year")
        return Table([years, Column(2, series.to_numpy(), series.name)], lambda i: f"row {i + 1}")
    content = fetch(path)
    if is_workbook(content):
        return table_from_workbook(content, options, remarks)
    if options.sheet is not None:
        raise InputError("The file is not a workbook, so leave out sheet= (--sheet).")
    if content.startswith(NPY_MAGIC):
        return table_from_array(content, options)
    if is_columnar(content):
        return table_from_columnar(content, options)
    content = to_utf8(content, options.encoding, remarks)
    return table_from_text(content, options, remarks)


def _report(data: pd.DataFrame, options: Options, remarks: Remarks, stacklevel: int) -> None:
    """Warn of the doubts, and leave in `attrs` what later steps need to know."""
    facts = {
        "reading_notes": tuple(dict.fromkeys(remarks.notes)),
        "irregular": options.irregular,
        "zero_is_missing": 0 in options.missing_numbers,
    }
    data.attrs = {name: fact for name, fact in (data.attrs | facts).items() if fact}
    messages = list(dict.fromkeys(remarks.warnings))
    if len(messages) > _MOST_WARNINGS:
        messages[_MOST_WARNINGS:] = [
            f"The file gave {len(messages) - _MOST_WARNINGS:,} more warnings."
        ]
    for message in messages:
        warnings.warn(Doubt("reading", message), FitWarning, stacklevel=stacklevel)
