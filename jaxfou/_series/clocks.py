"""Find the times of a user's long table."""

import pandas as pd

from jaxfou._checks import InputError
from jaxfou._runtime import plain
from jaxfou._series.columns import listing
from jaxfou._series.containers import dated_columns
from jaxfou._series.names import role_of, tells_time
from jaxfou._series.order import DATED, as_dates


def own_clock(table: pd.DataFrame, index: pd.Index | None) -> pd.Index | None:
    """The times that nobody named: dates or a name in the index, or else one column."""
    index = None if index is None else as_dates(index)
    if index is not None and (isinstance(index, (*DATED, pd.MultiIndex)) or tells_time(index.name)):
        if index.nlevels == 1:
            return as_clock(index)
        dates = _assembled(index.to_frame(index=False))
        return index if dates is None else dates
    found = dated_columns(table)
    if not found and (dates := _assembled(table)) is not None:
        return dates
    found = found or [name for name in table if tells_time(name) and table.shape[1] > 1]
    if len(found) > 1:
        raise InputError(f"Say which of {listing(found)} is the time, with time_column=.")
    if found:
        return as_clock(table[found[0]])
    is_level = index is not None and index.nlevels < table.index.nlevels
    return index if is_level and index is not None and index.dtype.kind in "iuf" else None


def _assembled(table: pd.DataFrame) -> pd.Index | None:
    """The dates in whole numbers for the year, the month and perhaps the day and the hour."""
    parts = {role_of(str(name)): cells for name, cells in table.items() if cells.dtype.kind == "i"}
    parts = {role: parts[role] for role in ("year", "month", "day", "hour") if role in parts}
    if not {"year", "month"} <= parts.keys():
        return None
    try:
        return pd.Index(pd.to_datetime(pd.DataFrame({"day": 1} | parts)), name="date")
    except ValueError as error:
        raise InputError(f"The years and months make no dates: {plain(error)[:80]}") from None


def as_clock(cells: pd.Series | pd.Index) -> pd.Index:
    clock = as_dates(pd.Index(cells))
    if not isinstance(clock, DATED) and clock.dtype.kind not in "iuf":
        raise InputError(
            f"'{plain(clock.name)}' holds neither numbers nor dates. Convert it with "
            "pandas.to_datetime, or load the file with read_series."
        )
    return clock
