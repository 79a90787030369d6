"""Turn whatever holds the user's numbers into one float64 array."""

import os
from collections.abc import Iterator, Set

import numpy as np
import pandas as pd

from jaxfou._checks import InputError, check_length
from jaxfou._runtime import plain
from jaxfou._series.containers import to_pandas, with_time_index
from jaxfou._series.names import tells_time
from jaxfou._series.steps import show_label


def as_series(data: object, what: str = "The series") -> pd.Series:
    """One dimension of anything, with its labels and its own dtype."""
    if isinstance(data, str | bytes | os.PathLike):
        raise InputError(f"{what} must be numbers, not text. To load a file, use read_series.")
    table = to_pandas(data)
    is_pair = isinstance(table, pd.DataFrame) and table.shape[1] == 2
    data = with_time_index(table, list(filter(tells_time, table)) if is_pair else None)  # type: ignore[call-overload]
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise InputError(
                f"{what} must have one column, and this table has {data.shape[1]}. "
                "Choose one with frame[name], or fit them all with fit_many."
            )
        data = data.iloc[:, 0]
    if isinstance(data, pd.Index):
        data = pd.Series(data)
    series = data if isinstance(data, pd.Series) else _unlabelled(data, what)
    check_length(len(series), what)
    return series


def as_floats(series: pd.Series, what: str = "The series") -> np.ndarray:
    """A float64 copy, with NaN for every kind of missing value."""
    if series.dtype.kind in "cmM":
        kind = "complex numbers" if series.dtype.kind == "c" else "dates or durations"
        raise InputError(f"{what} holds {kind}, and real numbers are needed.")
    if series.dtype.kind in "fiub":
        values = series.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)
    else:
        values = _from_objects(series, what)
    infinite = np.isinf(values)
    if infinite.any():
        position = int(infinite.argmax())
        raise InputError(
            f"{what} has an infinite value at {place(series.index, position)}. "
            "Correct it, or replace it with NaN to mark it as missing."
        )
    return values


def check_variation(values: np.ndarray, times: np.ndarray | None, dtype: object) -> None:
    """Refuse a constant or a straight line, allowing for the rounding of `dtype`."""
    seen = ~np.isnan(values)
    observed = values[seen]
    if len(observed) < 2:
        return
    low, high = observed.min(), observed.max()
    size = max(abs(low), abs(high))
    if high / 2 - low / 2 <= np.finfo(np.float64).eps * size:
        raise InputError(
            f"The series is constant (every value is {low:g}), so there is no variation to measure."
        )
    if len(observed) < 3:
        return
    spacing = np.diff(np.flatnonzero(seen) if times is None else times[seen])
    rises, moves = np.diff(observed / size), spacing > 0
    if rises[~moves].any():
        return
    spacing = spacing[moves]
    slopes = rises[moves] / spacing
    # This bound keeps small noise on a high level from passing for rounding.
    if (unevenness := slopes.max() - slopes.min()) > 0.01 * abs(slopes[0]):
        return
    single = str(dtype).lower() == "float32"
    rounding = 8 * float(np.finfo(np.float32 if single else np.float64).eps) / spacing.min()
    if unevenness <= rounding:
        raise InputError(
            "The series is a straight line, so there is no variation to measure. "
            "Check that it holds the values, and not the times or the row numbers."
        )


def place(index: pd.Index, position: int) -> str:
    """Where a value is, by position and, when that says more, by label."""
    label = show_label(index[position])
    return f"position {position}" + ("" if label == str(position) else f" ({label})")


def _unlabelled(data: object, what: str) -> pd.Series:
    if isinstance(data, Set):
        raise InputError(f"{what} must be in order, and a set has none. Pass a list or an array.")
    if isinstance(data, Iterator):
        data = list(data)
    if isinstance(data, range):
        check_length(len(data), what)
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"{what} must be a flat list of numbers, not a nested one.") from None
    if array.ndim == 0 or array.dtype.kind == "V":
        raise InputError(
            f"{what} must be a list, an array or a Series of numbers, not {type(data).__name__}."
        )
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise InputError(
            f"{what} must be one-dimensional, and this array has shape {array.shape}. "
            "Choose one row or column, or fit every column with fit_many."
        )
    check_length(array.size, what)
    # pandas computes only in the machine's own byte order.
    series = pd.Series(array.ravel().astype(array.dtype.newbyteorder("="), copy=False))
    if isinstance(data, np.ma.MaskedArray):
        return series.mask(np.ma.getmaskarray(data).ravel())
    return series


def _from_objects(series: pd.Series, what: str) -> np.ndarray:
    cells = series.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = np.nan
    try:
        return cells.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        position = next(i for i, cell in enumerate(cells) if not _is_number(cell))
    raise InputError(
        f"{what} has '{plain(cells[position])[:40]}' at {place(series.index, position)}, which is "
        "not a number. Correct it, or replace it with NaN to mark it as missing."
    )


def _is_number(cell: object) -> bool:
    try:
        return np.ndim(cell) == 0 and isinstance(float(cell), float)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return False
