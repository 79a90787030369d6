"""Put the values that were read in the order of their times."""

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading._selecting.long_tables import series_names
from jaxfou._reading.options import BY_OPTION, NO_TIME_OPTION, TIME_OPTION, WHERE_OPTION
from jaxfou._reading.table import Table, Times
from jaxfou._series import count_of, number_spacing, open_gaps, put_in_order, take_rows


def line_up(
    table: Table, values: np.ndarray, labels: list[str], times: Times | None
) -> pd.DataFrame:
    """A frame of the values by time; with `by`, by the series' name and then time."""
    if times is None and table.options.irregular:
        raise InputError(f"No column of times was found. Name it with {TIME_OPTION}.")
    has_value = ~np.isnan(values).all(axis=1)
    rows, index = dated_rows(table, times, has_value)
    if times is not None and (totals := int(np.sum(times.totals))):
        table.note(f"Left out {count_of(totals, 'row')} for a whole year.")
    if table.options.by:
        by = table.labels[: len(table.options.by)]
        if times is not None and set(times.columns) <= set(by):
            raise InputError(
                f"The {times.columns[0].title} is the time. Give {BY_OPTION} the column that "
                "names the series."
            )
        keys = [series_names(table, key, has_value) for key in by]
        frame = pd.DataFrame(values[rows], index, labels)
        return _by_series(frame, [key[rows] for key in keys], times is not None)
    if times is None:
        return pd.DataFrame(values, columns=labels, copy=False)
    try:
        order = put_in_order(index, ties=table.options.irregular)
    except InputError as error:
        raise InputError(
            f"{error} If a column tells several series apart, choose one with {WHERE_OPTION}. "
            f"To take the rows as they come, pass {NO_TIME_OPTION}."
        ) from None
    index, values = index[order.rows], values[rows][order.rows]
    table.remarks.notes += order.notes
    # Dates keep their holes until a fit opens them; plain numbers would pass for labels there.
    if index.dtype.kind in "if" and len(index) > 1 and not table.options.irregular:
        try:
            spacing = number_spacing(index)
            sources, index, holes = open_gaps(index, spacing)
        except InputError as error:
            raise InputError(
                f"{error} In Python, read the file with irregular=True. "
                f"If {times.columns[0].title} is not the time, pass {NO_TIME_OPTION}."
            ) from None
        values = take_rows(values, sources)
        table.remarks.notes += spacing.notes
        table.remarks.warnings += holes
    return pd.DataFrame(values, index=index, columns=labels, copy=False)


def dated_rows(
    table: Table, times: Times | None, has_value: np.ndarray
) -> tuple[np.ndarray | slice, pd.Index]:
    """The rows that have a time, and their times. A value without a time is refused."""
    if times is None:
        return slice(None), pd.RangeIndex(len(has_value))
    is_stranded = times.index.isna() & has_value & np.logical_not(times.totals)
    problem = "but the row has a value. Fill in its time, or delete the row."
    table.check(times.columns[0], is_stranded, problem)
    rows = times.index.notna() if times.index.hasnans else slice(None)
    index = times.index[rows]
    if index.dtype.kind == "f" and (index == np.rint(index)).all():
        index = index.astype(np.int64)
    return rows, index


def _by_series(frame: pd.DataFrame, keys: list[pd.Index], is_timed: bool) -> pd.DataFrame:
    """The frame indexed by each row's series and then its time, or its step if it has no time."""
    names = pd.DataFrame(dict(enumerate(keys)))
    steps = names.groupby(list(names)).cumcount()
    clock = frame.index if is_timed else pd.Index(steps, name="step")
    clock = clock.rename("time") if clock.name in [key.name for key in keys] else clock
    frame.index = pd.MultiIndex.from_arrays([*keys, clock])
    # An empty row with no name belongs to no series.
    frame = frame[(names != "").all(axis=1).to_numpy() | frame.notna().any(axis=1).to_numpy()]
    frame = frame.iloc[np.lexsort(frame.index.codes[::-1])]
    frame.attrs["series_levels"] = len(keys)
    return frame
