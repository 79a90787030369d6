"""Say in one line what was read."""

from contextlib import suppress

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._runtime import plain
from jaxfou._series import lay_out, show_label


def describe(data: pd.Series | pd.DataFrame) -> str:
    """The column, the count of values, how many are missing, the span and the step."""
    if isinstance(data.index, pd.MultiIndex):
        return _describe_long(data)
    if isinstance(data, pd.DataFrame):
        rows = pd.Series(np.where(data.notna().any(axis=1), 0.0, np.nan), index=data.index)
        subject = f"{data.shape[1]:,} column{'s' * (data.shape[1] != 1)}"
    else:
        rows, subject = data, "the series" if data.name is None else f"'{plain(data.name)}'"
    index, step = rows.index[rows.notna()], "irregular"
    missing = int(rows.isna().sum()) - _missing_at_ends(rows)
    with suppress(InputError):  # the fit says why the times have no step
        if not data.attrs.get("irregular"):
            observed = lay_out(rows)
            index, step, missing = observed.index, observed.step, np.isnan(observed.values).sum()
    count = int(data.notna().to_numpy().sum())
    missing = data.size - count if isinstance(data, pd.DataFrame) else missing
    counts = f"Read {subject}: {count:,} values, {missing:,} missing"
    if isinstance(data, pd.Series) and (trimmed := _missing_at_ends(data)):
        counts += f" ({trimmed:,} more trimmed from the ends)"
    return f"{counts}, {_span(index, step)}, step: {step}." if len(index) else f"{counts}."


def _describe_long(data: pd.Series) -> str:
    names, times = data.index.droplevel(-1), data.index.get_level_values(-1)
    return (
        f"Read '{plain(data.name)}': {len(names.unique()):,} series, {data.count():,} values, "
        f"{data.isna().sum():,} missing, {show_label(times.min())} to {show_label(times.max())}."
    )


def _missing_at_ends(series: pd.Series) -> int:
    seen = series.notna().to_numpy()
    return int(seen.argmax() + seen[::-1].argmax()) if len(seen) else 0


def _span(index: pd.Index, step: str) -> str:
    first, last = index[0], index[-1]
    if isinstance(index, pd.DatetimeIndex) and "month" in step and first.day == last.day == 1:
        return f"{show_label(first)[:7]} to {show_label(last)[:7]}"
    if index.dtype.kind == "i" and index.name is None and step == "one observation":
        return f"index {first} to {last}"
    return f"{show_label(first)} to {show_label(last)}"
