"""Read a table with a row for each year and a column for each month as one monthly series."""

import numpy as np
import pandas as pd

from jaxfou._reading.cells import MONTHS, Kind, key_of
from jaxfou._reading.dates import assemble
from jaxfou._reading.names import role_of
from jaxfou._reading.table import Column, Options, Remarks, Table
from jaxfou._reading.values import to_numbers

_MONTH_NUMBERS = {
    spelling: month
    for month in range(1, 13)
    for spelling in (f"{month}", f"{month:02}", f"m{month:02}")
}


def unfold_grid(table: Table, options: Options, remarks: Remarks) -> Table | None:
    """A table of months and values, if this one is such a grid."""
    months = _month_columns(table.columns)
    if months is None:
        return None
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    before = [column for column in numeric if column.number < months[0].number]
    year_column = next((column for column in numeric if role_of(column.name) == "year"), None)
    is_named = key_of(months[0].name) in MONTHS
    if year_column is None and (not before or (months[0].name and not is_named)):
        return None
    years = to_numbers(table, year_column or before[-1], options, remarks)
    known = years[~np.isnan(years)]
    if year_column is None and not np.isin(known, np.arange(1000, 2200)).all():
        return None

    if not months[0].name:
        if len(np.unique(known)) < len(known):
            return None
        remarks.warnings.append(
            "The twelve unnamed columns after the year were read as the months of one series. "
            "If they are separate series, choose one with column= (--column)."
        )
    remarks.notes.append("The grid of years and months was read as one monthly series.")
    dates = assemble(np.repeat(years, 12), np.tile(np.arange(1, 13), len(years)), np.ones(1))
    is_numeric = all(column.cells.dtype.kind != "O" for column in months)
    cells = np.stack(
        [column.cells for column in months], axis=1, dtype=None if is_numeric else object
    )
    # Within a year the months run forward, even when the years run newest first.
    order = np.argsort(dates, kind="stable")
    if (np.diff(known) < 0).any():
        remarks.notes.append("The years were out of order, and were sorted.")
    return Table(
        [
            Column(1, dates[order], "month"),
            Column(2, cells.ravel()[order], "value", (), options.missing_words),
        ],
        lambda row: table.place(int(order[row]) // 12),
        table.decimal,
        table.delimiter,
    )


def trim_grid(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the cells that only pad the first and the last year."""
    return frame.loc[frame.first_valid_index() : frame.last_valid_index()]


def _month_columns(columns: list[Column]) -> list[Column] | None:
    if len(columns) == 13 and not any(column.name for column in columns):
        return columns[1:]
    keys = [key_of(column.name) for column in columns]
    for spellings in (MONTHS, _MONTH_NUMBERS):
        months = [spellings.get(key) for key in keys]
        found = [column for column, month in zip(columns, months, strict=True) if month]
        # In any other order, such as October to September, a row spans two years.
        for direction in (1, -1):
            if list(filter(None, months))[::direction] == list(range(1, 13)) and "13" not in keys:
                return found[::direction]
    return None
