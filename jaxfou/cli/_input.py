"""Read a command's data, and say what was read."""

import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING

from jaxfou._checks import InputError
from jaxfou.cli._options import Reading
from jaxfou.cli._report import say

if TYPE_CHECKING:
    import pandas as pd


def read_data(
    source: str, reading: Reading, irregular: bool = False, all_columns: bool = False
) -> tuple["pd.Series | pd.DataFrame", list[str]]:
    """The Series, or with --all-columns the DataFrame, and the warnings from reading it."""
    from jaxfou._reading import describe, read_frame, read_series
    from jaxfou._series import take_log

    options = asdict(reading)
    options.update(missing=reading.missing or (), irregular=irregular)
    column, log = options.pop("column"), options.pop("log")
    if all_columns and column is not None:
        raise InputError("Give --column or --all-columns, not both.")
    with warnings.catch_warnings(record=True) as caught:
        if all_columns:
            data = read_frame(source, **options)
        else:
            data = read_series(source, column, **options)
        say(describe(data))
        if log:
            data = take_log(data)
            if data.ndim == 1:
                data.name = f"log {data.name or 'value'}"
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return data, [str(warning.message) for warning in caught]
