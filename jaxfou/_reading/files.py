"""The ways to read a file: one series, several columns, or the future of regressors."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, FitWarning
from jaxfou._reading import _selecting
from jaxfou._reading._loading import Source, load_table
from jaxfou._reading._selecting import Beside
from jaxfou._reading.options import Marks, Options, check_choice, check_options
from jaxfou._reading.table import Table
from jaxfou._series import key_of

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

    Examples:
        >>> jaxfou.read_series("dataset:nile").shape
        (100,)
    """
    layout = {"sheet": sheet, "decimal": decimal, "encoding": encoding, "dayfirst": dayfirst}
    timing = {"time_column": time_column, "time_format": time_format, "irregular": irregular}
    options = check_options(missing, where, by, **layout, **timing)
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
    table = _selecting.keep_rows(load_table(path, options))
    grid = _from_grid(table) if column is None and not beside else None
    frame = _selecting.one_column(table, column, beside) if grid is None else grid
    return _report(frame, table, stacklevel)


def read_frame(
    path: Source, options: Options | None = None, beside: Sequence[Beside] = ()
) -> pd.DataFrame:
    """Read every numeric column but the time. Those of `beside` come last.

    A column with a bad cell comes back empty, with a warning; fitting it gives the reason again.
    """
    table = _selecting.keep_rows(load_table(path, options or Options()))
    grid = None if beside else _from_grid(table)
    return _report(_selecting.all_columns(table, list(beside)) if grid is None else grid, table)


def read_regressors(path: Source, names: list[str], options: Options) -> pd.DataFrame:
    """The regressors of these names, from a file that is spelled as `options` say the data is."""
    options = replace(options, sheet=None, by=(), irregular=False)
    table = load_table(path, replace(options, where=()))

    def is_there(choice: str | int) -> bool:
        return any(key_of(column.name) == key_of(str(choice)) for column in table.columns)

    where = tuple(condition for condition in options.where if is_there(condition[0]))
    time_column = options.time_column
    if time_column is not None and key_of(str(time_column)) != "none" and not is_there(time_column):
        time_column = None
    time_format = options.time_format if len(table.columns) > len(names) else None
    table.options = replace(options, where=where, time_column=time_column, time_format=time_format)
    return _report(_selecting.future_columns(_selecting.keep_rows(table), names), table)


def _from_grid(table: Table) -> pd.DataFrame | None:
    """The one series in a grid of years by months, less the cells that only pad its ends."""
    if table.options.time_column is not None or not (grid := _selecting.unfold_grid(table)):
        return None
    grid.options = replace(table.options, time_format=None)
    frame = _selecting.one_column(grid, 2, [])
    seen = np.flatnonzero(frame.notna().any(axis=1))
    return frame.iloc[seen[0] : seen[-1] + 1]


def _report(data: pd.DataFrame, table: Table, stacklevel: int = 3) -> pd.DataFrame:
    """Warn of the doubts, and leave in `attrs` what later steps need to know."""
    facts = {
        "reading_notes": tuple(dict.fromkeys(table.remarks.notes)),
        "irregular": table.options.irregular,
        "zero_is_missing": 0 in table.options.missing_numbers,
    }
    data.attrs = {name: fact for name, fact in (data.attrs | facts).items() if fact}
    messages = list(dict.fromkeys(table.remarks.warnings))
    if len(messages) > _MOST_WARNINGS:
        more = len(messages) - _MOST_WARNINGS
        messages[_MOST_WARNINGS:] = [f"The file gave {more:,} more warnings."]
    for message in messages:
        warnings.warn(Doubt("reading", message), FitWarning, stacklevel=stacklevel)
    return data
