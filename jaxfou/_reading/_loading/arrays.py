"""Load the forms whose columns have types of their own: Parquet, Feather and .npy."""

import io

import numpy as np
import pandas as pd

from jaxfou._checks import InputError, check_columns, check_file_size, check_length
from jaxfou._reading._layout import name_columns
from jaxfou._reading.options import Options
from jaxfou._reading.table import Column, Table
from jaxfou._runtime import plain

_PARQUET = b"PAR1"
_STREAM = b"\xff\xff\xff\xff"
_FEATHER = (b"ARROW1", b"FEA1\0")
NPY_MAGIC = b"\x93NUMPY"


def is_columnar(content: bytes) -> bool:
    is_parquet = content.startswith(_PARQUET) and not content[4:5].isalnum() and b"\0" in content
    return is_parquet or content.startswith((*_FEATHER, _STREAM))


def table_from_columnar(content: bytes, options: Options) -> Table:
    frame = _load(content, "Parquet" if content.startswith(_PARQUET) else "Feather")
    if frame.empty:
        raise InputError("The file is empty: it has no values.")
    named = [(name, frame.iloc[:, position]) for position, name in enumerate(frame.columns)]
    index = frame.index
    # Unnamed whole numbers are what is left of row numbers after sorting or filtering.
    if any(index.names) or index.dtype.kind != "i":
        levels = map(index.get_level_values, range(index.nlevels))
        named = [(level.name, level.to_series()) for level in levels] + named
    columns = [
        _column(number, "" if name is None else str(name), cells, options)
        for number, (name, cells) in enumerate(named, 1)
    ]
    return Table(columns)


def _load(content: bytes, form: str) -> pd.DataFrame:
    try:
        import pyarrow as pa
        from pyarrow import feather, parquet
    except ImportError:
        raise InputError(
            f"Reading a {form} file needs the package pyarrow. Install it with: pip install pyarrow"
        ) from None
    try:
        if form == "Parquet":
            file = parquet.ParquetFile(pa.BufferReader(content))
            check_length(file.metadata.num_rows, "The file")
            check_columns(file.metadata.num_columns)
            # Repeated values pack into almost nothing.
            check_file_size(file.metadata.num_rows * file.metadata.num_columns)
            table = file.read()
        elif content.startswith(_STREAM):
            table = pa.ipc.open_stream(content).read_all()
        else:
            table = feather.read_table(pa.BufferReader(content))
        check_length(table.num_rows, "The file")
        check_columns(table.num_columns)
        return table.to_pandas(date_as_object=False)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The {form} file is damaged or incomplete ({plain(error)[:80]}). "
            "Download or save it again."
        ) from error


def _column(number: int, name: str, cells: pd.Series, options: Options) -> Column:
    zone = getattr(cells.dtype, "tz", None)
    if zone is not None:
        cells = cells.dt.tz_convert(None)
    elif isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.to_timestamp()
    elif isinstance(cells.dtype, pd.CategoricalDtype):
        cells = pd.Series(np.asarray(cells))
    if cells.dtype.kind == "m":
        array, name = cells.dt.total_seconds().to_numpy(), name or "seconds"
    elif isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "fiM":
        array = cells.to_numpy()
    elif cells.dtype.kind in "fiub":
        array = cells.to_numpy(np.float64, na_value=np.nan)
    else:
        array = cells.astype(object).map(str, na_action="ignore").to_numpy(object, na_value=np.nan)
    return Column(number, array, name, (), options.missing_words, zone=zone)


def table_from_array(content: bytes, options: Options) -> Table:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways, from syntax to memory
        raise InputError(
            "The .npy file is damaged, or holds Python objects. Save a numeric array."
        ) from error
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"The array has shape {array.shape}, and a column or a table is needed.")
    names = list(array.dtype.names or ())
    if names:
        columns = [array[name].ravel() for name in names]
    elif 1 in array.shape or array.ndim == 1:
        columns = [array.ravel()]
    else:
        check_columns(array.shape[1])
        columns = list(array.T)
    check_length(len(columns[0]), "The array")
    if any(cells.dtype.kind not in "fiubMUS" or len(cells) != len(columns[0]) for cells in columns):
        raise InputError(f"The array holds {array.dtype}, and real numbers are needed.")
    columns = [_as_cells(cells) for cells in columns]
    return Table(name_columns(columns, [names], options))


def _as_cells(cells: np.ndarray) -> np.ndarray:
    if cells.dtype.kind in "US":
        return cells.astype(str).astype(object)
    return cells.astype(cells.dtype.newbyteorder("=") if cells.dtype.kind in "fiM" else np.float64)
