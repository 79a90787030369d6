"""Find the columns of a user's table that an argument names, or that it gives itself."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._runtime import plain
from jaxfou._series.containers import has_labels, to_pandas, with_time_index
from jaxfou._series.order import DATED, as_dates
from jaxfou._series.timeline import Timeline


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
    cells = with_time_index(given, table.index.names)
    if given is None or np.isscalar(given):
        return given
    if not isinstance(cells, pd.Series | pd.DataFrame):
        is_table = np.ndim(cells) > 1  # type: ignore[arg-type]
        cells = as_frame(cells) if is_table else pd.Series(cells)
    if has_labels(given, cells) and cells.index.is_unique:
        rows = Timeline(index=table.index).found_in(cells.index)
        if rows.min(initial=0) >= 0:
            return cells.iloc[rows].set_axis(table.index)
    if len(cells) != len(table):
        raise InputError(f"{argument} has {len(cells):,} rows, and the table has {len(table):,}.")
    return cells


def as_frame(data: object, what: str = "The data", item: str = "series") -> pd.DataFrame:
    data = to_pandas(data)
    if isinstance(data, pd.DataFrame):
        return data
    is_array = hasattr(data, "__array__") and not isinstance(data, pd.Series)
    try:
        return pd.DataFrame(np.asanyarray(data) if is_array else data)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{what} must be a table with one {item} in each column: {error}."
        ) from None


def listing(names: pd.DataFrame | list[object] | list[Hashable]) -> str:
    return ", ".join(f"'{plain(name)}'" for name in list(names)[:12])
