"""Take logarithms, and say which value has none."""

import warnings
from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxfou._checks import FitWarning, InputError
from jaxfou._runtime import plain
from jaxfou._series.steps import show_label


def take_log(data: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """The natural logarithm of a Series, or of each column of a DataFrame.

    Zero and negative values are refused, unless the data was read with 0 as a mark of missing:
    then the negative ones become missing too, with a warning. In a DataFrame a refused column
    comes back empty, with a warning, and `prepare` gives its reason.
    """
    is_series = isinstance(data, pd.Series)
    names = [data.name] if is_series else list(data.columns)
    values = data.to_numpy(dtype=np.float64, na_value=np.nan, copy=True).reshape(-1, len(names))
    problems = {}
    for column in np.flatnonzero((values <= 0).any(axis=0)):
        rows = np.flatnonzero(values[:, column] <= 0)
        found = _no_logarithm(names[column], values[rows[0], column], rows, data.index)
        if data.attrs.get("zero_is_missing"):
            values[rows, column] = np.nan
            message = f"{found} Such values are treated as missing, as zeros are."
            warnings.warn(message, FitWarning, stacklevel=2)
        else:
            values[:, column] = np.nan
            problems[names[column]] = (
                f"{found} Pass --missing=0 to treat zero and negative values as missing, "
                "or leave out --log."
            )
    if len(problems) == len(names):
        raise InputError(next(iter(problems.values())))
    for problem in problems.values():
        warnings.warn(f"{problem} The column was left empty.", FitWarning, stacklevel=2)
    if is_series:
        logs = pd.Series(np.log(values[:, 0]), index=data.index, name=data.name)
    else:
        logs = pd.DataFrame(np.log(values), index=data.index, columns=data.columns)
    logs.attrs = dict(data.attrs)
    if problems:
        logs.attrs["problems"] = data.attrs.get("problems", {}) | problems
    return logs


def _no_logarithm(name: Hashable, value: float, rows: np.ndarray, index: pd.Index) -> str:
    owner = "The series" if name is None else f"Column '{plain(name)}'"
    label = "" if isinstance(index, pd.RangeIndex) else f" ({show_label(index[rows[0]])})"
    total = f", the first of {len(rows):,} such values" if len(rows) > 1 else ""
    return (
        f"{owner} has {value:g} in row {rows[0] + 1}{label}{total}, "
        "and only positive numbers have a logarithm."
    )
