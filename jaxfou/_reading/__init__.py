"""Read series from files as people save them.

The bytes are fetched (`source`), cut into a `Table` of raw columns (`text`, `binary`), and only
then interpreted as times and values (`selection`).
"""

import numbers
import os
import warnings
from collections.abc import Iterable
from typing import IO, Any

import pandas as pd

from jaxfou import datasets
from jaxfou._checks import FitWarning, InputError
from jaxfou._reading.binary import NPY_MAGIC, table_from_array, table_from_workbook
from jaxfou._reading.decoding import to_utf8
from jaxfou._reading.description import describe
from jaxfou._reading.grid import trim_grid, unfold_grid
from jaxfou._reading.selection import all_columns, one_column
from jaxfou._reading.source import fetch, is_workbook
from jaxfou._reading.table import Column, Options, Remarks, Table
from jaxfou._reading.text import table_from_text
from jaxfou._reading.values import parse_marks

__all__ = ["describe", "read_frame", "read_series"]

Source = str | os.PathLike[str] | IO[Any]
Marks = Iterable[str | float] | str | float | None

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
) -> pd.Series:
    """Read one series from delimited text, a workbook or a .npy file.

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

    Returns:
        float64 values with NaN where one is missing, indexed by the file's times in increasing
        order, or by position when it has none.

    Raises:
        InputError: The file can't be read, or can be read in more than one way.
    """
    _check_choice(column, "column")
    options = _options(sheet, missing, decimal, dayfirst, encoding, time_column, irregular)
    remarks = Remarks()
    table = _load(path, options, remarks)
    grid = unfold_grid(table, options, remarks) if column is None and time_column is None else None
    frame = one_column(grid or table, column, options, remarks)
    series = (trim_grid(frame) if grid else frame).iloc[:, 0]
    _report(series, options, remarks)
    return series


def read_frame(
    path: Source,
    *,
    sheet: str | int | None = None,
    missing: Marks = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    time_column: str | int | None = None,
    irregular: bool = False,
) -> pd.DataFrame:
    """Read every numeric column but the time. The arguments are those of `read_series`.

    A column with a bad cell comes back empty, with a warning; fitting it gives the reason again.
    """
    options = _options(sheet, missing, decimal, dayfirst, encoding, time_column, irregular)
    remarks = Remarks()
    table = _load(path, options, remarks)
    grid = unfold_grid(table, options, remarks) if time_column is None else None
    frame = all_columns(grid or table, options, remarks)
    frame = trim_grid(frame) if grid else frame
    _report(frame, options, remarks)
    return frame


def _options(
    sheet: str | int | None,
    missing: Marks,
    decimal: str | None,
    dayfirst: bool | None,
    encoding: str | None,
    time_column: str | int | None,
    irregular: bool,
) -> Options:
    _check_choice(sheet, "sheet")
    _check_choice(time_column, "time_column")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal= (--decimal) must be '.' or ',', not {decimal!r}.")
    if isinstance(missing, str) or not isinstance(missing, Iterable):
        missing = () if missing is None else [missing]
    words, codes = parse_marks(missing)
    return Options(sheet, words, codes, decimal, dayfirst, encoding, time_column, irregular)


def _check_choice(choice: object, name: str) -> None:
    if choice is not None and not isinstance(choice, str | numbers.Integral):
        raise InputError(f"{name} must be a name or a number counted from 1, not {choice!r}.")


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
    content = to_utf8(content, options.encoding, remarks)
    return table_from_text(content, options, remarks)


def _report(data: pd.Series | pd.DataFrame, options: Options, remarks: Remarks) -> None:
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
        warnings.warn(message, FitWarning, stacklevel=3)
