"""Find the columns of a user's table that an argument names, or that it gives itself."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._runtime import plain
from jaxfou._series.containers import to_pandas, with_time_index
from jaxfou._series.timeline import DATED, as_dates


def names_in(given: object) -> list[str]:
    """The columns that an argument names: none, if it holds the data itself."""
    items = given if isinstance(given, list | tuple) else [given]
    names = [item for item in items if isinstance(item, str)]
    is_data = len(names) < len(items) or isinstance(as_dates(pd.Index(names)), DATED)
    return [] if is_data else names


def pick(table: pd.DataFrame, name: Hashable, argument: str) -> pd.Series:
    """A column, or a level of the index."""
    if not pd.api.types.is_hashable(name):
        raise InputError(f"{argument}= takes the name of a column, not a {type(name).__name__}.")
    if name in table:
        if table[name].ndim > 1:
            raise InputError(f"Several columns are called '{plain(name)}'. Rename one.")
        return table[name]
    if name in table.index.names:
        return table.index.get_level_values(name).to_series(table.index)
    raise InputError(
        f"There is no column '{plain(name)}' for {argument}=. The table has {listing(table)}."
    )


def beside(table: pd.DataFrame, given: object, argument: str) -> object:
    """The columns that `given` names, or its own entries, checked to match the table's rows."""
    if names := names_in(given):
        columns = [pick(table, name, argument) for name in names]
        return pd.concat(columns, axis=1) if argument == "exog" else columns[0]
    is_labelled = isinstance(given, pd.Series | pd.DataFrame)
    cells = to_pandas(given)
    if given is None or np.isscalar(given):
        return given
    if not isinstance(cells, pd.Series | pd.DataFrame):
        is_table = isinstance(cells, Mapping) or np.ndim(cells) > 1  # type: ignore[arg-type]
        cells = as_frame(cells) if is_table else pd.Series(cells)
    if is_labelled and cells.index.is_unique and table.index.isin(cells.index).all():
        return cells.reindex(table.index)
    if len(cells) != len(table):
        raise InputError(f"{argument} has {len(cells):,} rows, and the table has {len(table):,}.")
    return cells


def as_frame(data: object) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, Mapping):
        columns = {name: with_time_index(values) for name, values in data.items()}
        data = {
            name: values.squeeze(axis=1) if isinstance(values, pd.DataFrame) else pd.Series(values)
            for name, values in columns.items()
        }
    elif hasattr(data, "__array__"):
        data = np.asanyarray(data)
    try:
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"Give a table with one series in each column: {error}.") from None


def listing(names: pd.DataFrame | list[object] | list[Hashable]) -> str:
    return ", ".join(f"'{plain(name)}'" for name in list(names)[:12])
