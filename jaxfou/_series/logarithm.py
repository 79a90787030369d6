"""Take logarithms, and say which value has none."""

import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, FitWarning, InputError
from jaxfou._runtime import plain
from jaxfou._series.steps import show_label


def take_log(data: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """The natural logarithm of a Series, or of each column of a DataFrame.

    Zero and negative values are refused, unless the data was read with 0 as a mark of missing:
    then the negative ones become missing too, with a warning. In a panel a refused series
    comes back empty, with a warning, and `prepare` gives its reason.
    """
    is_series = isinstance(data, pd.Series)
    values = data.to_numpy(dtype=np.float64, na_value=np.nan, copy=True).reshape(len(data), -1)
    parts, problems = _each_series(data), {}
    for name, own, column in parts:
        rows = np.flatnonzero(values[own, column] <= 0)
        if not len(rows):
            continue
        labels = data.index[own]
        labels = labels.get_level_values(-1) if "series_levels" in data.attrs else labels
        found = _no_logarithm(name, values[own, column][rows[0]], rows, labels)
        if data.attrs.get("zero_is_missing"):
            values[np.arange(len(data))[own][rows], column] = np.nan
            message = Doubt(
                "no_logarithm", f"{found} Such values are treated as missing, as zeros are."
            )
            warnings.warn(message, FitWarning, stacklevel=2)
        else:
            values[own, column] = np.nan
            problems[name] = (
                f"{found} Pass --missing=0 to treat zero and negative values as missing, "
                "or leave out --log."
            )
    if len(problems) == len(parts):
        raise InputError(next(iter(problems.values())))
    for problem in problems.values():
        warnings.warn(
            Doubt("no_logarithm", f"{problem} The column was left empty."), FitWarning, stacklevel=2
        )
    if is_series:
        logs = pd.Series(np.log(values[:, 0]), index=data.index, name=data.name)
    else:
        logs = pd.DataFrame(np.log(values), index=data.index, columns=data.columns)
    logs.attrs = dict(data.attrs)
    if problems:
        logs.attrs["problems"] = data.attrs.get("problems", {}) | problems
    return logs


def _each_series(data: pd.Series | pd.DataFrame) -> list[tuple[Hashable, np.ndarray | slice, int]]:
    """The name, the rows and the column of each series in the data."""
    if isinstance(data, pd.DataFrame):
        return [(name, slice(None), column) for column, name in enumerate(data.columns)]
    if levels := data.attrs.get("series_levels"):
        groups = data.groupby(level=list(range(levels)) if levels > 1 else 0).indices
        return [(name, rows, 0) for name, rows in groups.items()]
    return [(data.name, slice(None), 0)]


def _no_logarithm(name: Hashable, value: float, rows: np.ndarray, index: pd.Index) -> str:
    owner = "The series" if name is None else f"Column '{plain(name)}'"
    label = "" if isinstance(index, pd.RangeIndex) else f" ({show_label(index[rows[0]])})"
    total = f", the first of {len(rows):,} such values" if len(rows) > 1 else ""
    return (
        f"{owner} has {value:g} in row {rows[0] + 1}{label}{total}, "
        "and only positive numbers have a logarithm."
    )
