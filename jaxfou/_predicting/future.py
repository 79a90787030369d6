"""Where the values to forecast lie: their labels, and their places on the series' clock."""

import numpy as np
import pandas as pd

from jaxfou._checks import MAX_LENGTH, InputError, arguments
from jaxfou._series import Observed

MAX_STEPS = 5_000


def future_places(observed: Observed, steps: object, times: object) -> tuple[pd.Index, np.ndarray]:
    """An irregular series steps on by its median spacing."""
    if (steps is None) == (times is None):
        raise InputError("Give the number of steps or, for an irregular series, the times.")
    if times is None:
        steps = arguments.count("steps", steps, 1, MAX_STEPS)
        if observed.times is None:
            return observed.future_index(steps), len(observed.values) + np.arange(steps)
        index = _typical_steps(observed.index, steps)
    elif observed.times is None:
        raise InputError("This series has equal steps: give the number of steps, not times.")
    else:
        index = pd.Index(arguments.several(times), name=observed.index.name)
        arguments.count("The number of times", len(index), 1, MAX_STEPS)
    try:
        ahead = _time_since(observed.index[-1], index)
    except (TypeError, ValueError):
        raise InputError(f"times must be of the same kind as {observed.index[-1]!r}.") from None
    if not (np.isfinite(ahead).all() and (np.diff(ahead, prepend=0.0) > 0).all()):
        raise InputError(f"times must rise, and come after the last one, {observed.index[-1]}.")
    return index, observed.times[-1] + ahead


def places_of_times(observed: Observed, times: object) -> tuple[pd.Index, np.ndarray]:
    """Any labels of the index's kind. On a grid they may fall between steps, or outside it."""
    own = observed.index
    given = (
        times if isinstance(times, pd.Index | pd.Series | np.ndarray) else arguments.several(times)
    )
    index = pd.Index(given, name=own.name)
    arguments.count("The number of times", len(index), 1, MAX_LENGTH)
    try:
        since = _time_since(own[0], index)
        known = None if observed.times is not None else _time_since(own[0], own)
    except (TypeError, ValueError):
        raise InputError(f"times must be of the same kind as {own[0]!r}.") from None
    if not np.isfinite(since).all():
        raise InputError(f"The time at position {np.isfinite(since).argmin()} is missing.")
    if observed.times is not None:
        return index, observed.times[0] + since
    if known is None or not (np.diff(known) > 0).all():
        raise InputError(
            "The series' labels don't rise, so other times can't be placed among them."
        )
    outside = np.minimum(since, 0.0) + np.maximum(since - known[-1], 0.0)
    return index, np.interp(since, known, np.arange(len(own))) + outside * (len(own) - 1) / known[
        -1
    ]


def _typical_steps(index: pd.Index, steps: int) -> pd.Index:
    clock = index.asi8 if isinstance(index, pd.PeriodIndex) else index
    spacings = pd.Series(clock).drop_duplicates().diff().dropna().sort_values()
    spacing = spacings.iloc[(len(spacings) - 1) // 2]
    spacing = int(spacing) if clock.dtype.kind in "iu" else spacing
    try:
        return pd.Index([index[-1] + k * spacing for k in range(1, steps + 1)], name=index.name)
    except (OverflowError, ValueError):
        raise InputError(f"{steps:,} steps run past the last possible date.") from None


def _time_since(
    last: float | pd.Period | pd.Timestamp | pd.Timedelta, index: pd.Index
) -> np.ndarray:
    if isinstance(last, pd.Period):
        last, index = last.start_time, pd.PeriodIndex(index, freq=last.freq).start_time
    if isinstance(last, pd.Timestamp | pd.Timedelta):
        if index.dtype.kind in "iuf":
            raise TypeError
        kind = pd.DatetimeIndex if isinstance(last, pd.Timestamp) else pd.TimedeltaIndex
        return np.asarray((kind(index) - last) / pd.Timedelta(days=1), dtype=float)
    return np.asarray(index - last, dtype=float)
