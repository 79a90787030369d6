"""Read a command's data, and say what was read."""

import warnings
from typing import Any

from jaxfou._checks import InputError
from jaxfou.cli._report import say

_READING = ("sheet", "decimal", "dayfirst", "encoding", "time_column")


def read_data(given: dict[str, Any]) -> tuple[Any, list[str]]:
    """The Series, or with --all-columns the DataFrame, and the doubts that reading it raised."""
    from jaxfou._reading import describe, read_frame, read_series
    from jaxfou._series import take_log

    options = {name: given[name] for name in _READING}
    options |= {"missing": given["missing"] or (), "irregular": given.get("times", False)}
    if given.get("all_columns") and given["column"] is not None:
        raise InputError("Give --column or --all-columns, not both.")
    with warnings.catch_warnings(record=True) as caught:
        if given.get("all_columns"):
            data: Any = read_frame(given["data"], **options)
        else:
            data = read_series(given["data"], given["column"], **options)
        say(describe(data))
        if given["log"]:
            data = take_log(data)
            if data.ndim == 1:
                data.name = f"log {data.name or 'value'}"
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return data, [str(warning.message) for warning in caught]
