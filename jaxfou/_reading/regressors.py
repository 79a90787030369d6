"""Read the values that regressors will take in the future."""

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import Kind
from jaxfou._reading.lining import dated_rows
from jaxfou._reading.table import Column, Options, Remarks, Table, listing
from jaxfou._reading.times import TimeFinder
from jaxfou._reading.values import to_values
from jaxfou._series import put_in_order


def future_columns(
    table: Table, names: list[str], options: Options, remarks: Remarks
) -> pd.DataFrame:
    """The named columns, in the order of their times. No value may be missing."""
    columns = _find(table, names)
    times = TimeFinder(table, options, remarks, None, columns).find()
    values = np.stack([to_values(table, column, options, Remarks()) for column in columns]).T
    has_value = ~np.isnan(values).all(axis=1)
    rows, index = dated_rows(table, times, has_value)
    for position, column in enumerate(columns):
        if (absent := np.isnan(values[rows, position])).any():
            row = int(np.arange(len(values))[rows][absent.argmax()])
            raise table.refuse(column, row, "but a forecast needs every future value.")
    order = put_in_order(index).rows
    return pd.DataFrame(values[rows][order], index=index[order], columns=names)


def _find(table: Table, names: list[str]) -> list[Column]:
    is_named = any(column.name for column in table.columns)
    if is_named and not any(name.startswith("column ") for name in names):
        return [table.find(name, "the regressors") for name in names]
    # With no names to go by, the file has the data's own layout, or the regressors come last.
    numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
    if len(numeric) - len(names) in (0, 1):
        return numeric[-len(names) :]
    try:
        return [table.find(name, "the regressors") for name in names]
    except InputError:
        raise InputError(
            f"Its numeric columns are {listing(numeric)}. Give it one for each of the "
            f"{len(names)} regressors, in their order, after any column of times."
        ) from None
