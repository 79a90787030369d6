"""Bring dicts and polars, pyarrow and xarray objects to pandas, with their dates and names.

Each is known by its module's name, so none of those packages is ever imported here.
"""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from jaxfou._checks import InputError
from jaxfou._series.names import role_of, tells_time
from jaxfou._series.order import as_dates, is_dated, is_numbered

# An object of a package that may not be installed.
Foreign = Any


def to_pandas(data: object) -> object:
    """A Series or a DataFrame in place of another library's object. Anything else is left alone."""
    if isinstance(data, Mapping) and not hasattr(data, "coords"):
        return pd.Series(data) if _is_keyed(data) else _from_columns(data)
    convert = _CONVERTERS.get(type(data).__module__.partition(".")[0])
    return data if convert is None else convert(data)


def with_time_index(data: object, clocks: Collection[object] | None = None) -> object:
    """As `to_pandas`, and a table's one column of times becomes its index.

    A column of numbers is the time if it is among `clocks`. By default it must be named like a
    time and be in order, in a table from a library that has no index.
    """
    table = to_pandas(data)
    if not isinstance(table, pd.DataFrame) or table.shape[1] < 2 or _is_indexed(table):
        return table
    found = dated_columns(table)
    if not found and clocks is not None:
        found = [name for name in table if name in clocks and name is not None]
    elif not found and table is not data:
        found = [name for name in table if tells_time(name) and _is_ordered(table[name])]
    if len(found) != 1:
        return table
    table = table.set_index(found[0])
    # Whole numbers called a date, such as 20240131, skip at the end of each month.
    is_count = table.index.dtype.kind in "iuf" and role_of(str(found[0])) != "date"
    table.attrs["index_is_time"] = is_count and table.index.is_unique
    return table


def has_labels(data: object, converted: pd.Series | pd.DataFrame) -> bool:
    """Whether the index of `converted` came from the user's `data`, and was not made up for it."""
    index = converted.index
    is_own = isinstance(data, pd.Series | pd.DataFrame) or _is_keyed(data)
    return is_own or tells_time(index.name) or not is_numbered(index)


def dated_columns(table: pd.DataFrame) -> list[object]:
    """The names of the columns that hold dates, periods or durations."""
    return [
        name
        for position, (name, dtype) in enumerate(table.dtypes.items())
        if dtype.kind in "OMm" and is_dated(as_dates(pd.Index(table.iloc[:, position])))
    ]


def _is_indexed(table: pd.DataFrame) -> bool:
    return table.index.dtype.kind != "i" or table.index.name is not None


def _is_ordered(column: pd.Series) -> bool:
    is_monotonic = column.is_monotonic_increasing or column.is_monotonic_decreasing
    return column.dtype.kind in "iuf" and is_monotonic and column.is_unique


def _is_keyed(data: object) -> bool:
    """Whether this is a dict with one value for each label, and not one of columns."""
    return isinstance(data, Mapping) and not any(map(pd.api.types.is_list_like, data.values()))


def _from_columns(data: Mapping[object, object]) -> pd.DataFrame:
    columns = {name: with_time_index(cells) for name, cells in data.items()}
    return pd.DataFrame(
        {
            name: cells.squeeze(axis=1) if isinstance(cells, pd.DataFrame) else pd.Series(cells)
            for name, cells in columns.items()
        }
    )


def _from_polars(data: Foreign) -> object:
    # polars' own `to_pandas` needs pyarrow.
    data = data.collect() if hasattr(data, "collect") else data
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if not hasattr(data, "to_numpy"):
        return data
    cells = data.to_numpy()
    series = pd.Series(cells if cells.ndim == 1 else list(cells), name=data.name or None)
    zone = getattr(data.dtype, "time_zone", None)
    return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series


def _from_arrow(data: Foreign) -> object:
    return data.to_pandas(date_as_object=False) if hasattr(data, "to_pandas") else data


def _is_series(variable: Foreign, time: object) -> bool:
    """The bounds of each interval are dates, and no series."""
    return time in variable.dims and variable.dtype.kind in "fiub"


def _from_xarray(data: Foreign) -> object:
    if not hasattr(data, "coords"):
        return data
    timed = [name for name, coord in data.coords.items() if coord.dtype.kind in "Mm"]
    timed += [name for name in data.coords if tells_time(name)]
    # A series of one value keeps its time. Any other dimension of length 1 is dropped.
    is_single = timed and max(data.sizes.values(), default=1) == 1
    data = data.squeeze(
        [name for name, size in data.sizes.items() if size == 1], drop=not is_single
    )
    data = data.expand_dims(timed[0]) if is_single else data
    along = {name: coord for name, coord in data.coords.items() if coord.ndim == 1}
    clocks = [name for name, coord in along.items() if coord.dtype.kind in "Mm"]
    clocks.sort(key=lambda name: name not in data.sizes)
    clocks += [name for name in (*along, *data.sizes) if tells_time(name)]
    if clocks and clocks[0] not in data.sizes:
        data = data.swap_dims({along[clocks[0]].dims[0]: clocks[0]})
    if not data.sizes:
        raise InputError("The xarray object holds a single value, and a series is needed.")
    time = clocks[0] if clocks else next(iter(data.sizes))
    others = [name for name in data.sizes if name != time]
    if hasattr(data, "data_vars"):
        series = data[[name for name in data.data_vars if _is_series(data[name], time)]]
        others = [name for name in series.sizes if name != time]
        return series.reset_coords(drop=True).to_dataframe([*others, time])
    if len(others) > 1:
        data = data.stack(series=others)
    return data.transpose(time, ...).to_pandas()


_CONVERTERS = {"polars": _from_polars, "pyarrow": _from_arrow, "xarray": _from_xarray}
