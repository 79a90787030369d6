"""Bring polars, pyarrow and xarray objects to pandas, with their dates and names.

Each is known by its module's name, so none of those packages is ever imported here.
"""

from typing import Any

import pandas as pd

from jaxfou._checks import InputError
from jaxfou._series.names import tells_time
from jaxfou._series.timeline import DATED, as_dates

# An object of a package that may not be installed.
Foreign = Any


def to_pandas(data: object) -> object:
    """A Series or a DataFrame in place of another library's object. Anything else is left alone."""
    convert = _CONVERTERS.get(type(data).__module__.partition(".")[0])
    return data if convert is None else convert(data)


def with_time_index(data: object) -> object:
    """As `to_pandas`, and a table's one column of times becomes its index."""
    table = to_pandas(data)
    if not isinstance(table, pd.DataFrame) or table.shape[1] < 2 or _is_indexed(table):
        return table
    found = dated_columns(table)
    # A table from pandas could have had an index, so there a column of numbers is a series.
    if not found and table is not data:
        found = [name for name in table if tells_time(name) and _is_ordered(table[name])]
        table = table.sort_values(found[0]) if len(found) == 1 else table
    return table.set_index(found[0]) if len(found) == 1 else table


def dated_columns(table: pd.DataFrame) -> list[object]:
    """The names of the columns that hold dates, periods or durations."""
    return [
        name
        for position, (name, dtype) in enumerate(table.dtypes.items())
        if dtype.kind in "OMm" and isinstance(as_dates(pd.Index(table.iloc[:, position])), DATED)
    ]


def _is_indexed(table: pd.DataFrame) -> bool:
    return table.index.dtype.kind != "i" or table.index.name is not None


def _is_ordered(column: pd.Series) -> bool:
    is_monotonic = column.is_monotonic_increasing or column.is_monotonic_decreasing
    return column.dtype.kind in "iuf" and is_monotonic and column.is_unique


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
    data = data.squeeze([name for name, size in data.sizes.items() if size == 1], drop=True)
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
