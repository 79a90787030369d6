"""Put the values that were read in the order of their times."""

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.splitting import series_names
from jaxfou._reading.table import (
    BY_OPTION,
    TIME_OPTION,
    WHERE_OPTION,
    Options,
    Remarks,
    Table,
    Times,
)
from jaxfou._series import count_of, number_spacing, open_gaps, put_in_order, take_rows

_NO_TIME = "time_column='none' (--time-column=none)"


def line_up(
    table: Table,
    values: np.ndarray,
    labels: list[str],
    times: Times | None,
    options: Options,
    remarks: Remarks,
) -> pd.DataFrame:
    """A frame of the values by time; with `by`, by the series' name and then time."""
    if times is None and options.irregular:
        raise InputError(f"No column of times was found. Name it with {TIME_OPTION}.")
    has_value = ~np.isnan(values).all(axis=1)
    rows, index = dated_rows(table, times, has_value)
    if times is not None and (totals := int(np.sum(times.totals))):
        remarks.notes.append(f"Left out {count_of(totals, 'row')} for a whole year.")
    if options.by:
        if times is not None and set(times.columns) <= set(table.labels[: len(options.by)]):
            raise InputError(
                f"The {times.columns[0].title} is the time. Give {BY_OPTION} the column that "
                "names the series."
            )
        keys = [series_names(table, key, has_value) for key in table.labels[: len(options.by)]]
        return _by_series(values, labels, keys, rows, None if times is None else index, has_value)
    if times is None:
        return pd.DataFrame(values, columns=labels, copy=False)
    try:
        order = put_in_order(index, ties=options.irregular)
    except InputError as error:
        raise InputError(
            f"{error} If a column tells several series apart, choose one with {WHERE_OPTION}. "
            f"To take the rows as they come, pass {_NO_TIME}."
        ) from None
    index, values = index[order.rows], values[rows][order.rows]
    remarks.notes += order.notes
    # Dates keep their holes until a fit opens them; plain numbers would pass for labels there.
    if index.dtype.kind in "if" and len(index) > 1 and not options.irregular:
        try:
            spacing = number_spacing(index)
            sources, index, holes = open_gaps(index, spacing)
        except InputError as error:
            raise InputError(
                f"{error} In Python, read the file with irregular=True. "
                f"If {times.columns[0].title} is not the time, pass {_NO_TIME}."
            ) from None
        values = take_rows(values, sources)
        remarks.notes += spacing.notes
        remarks.warnings += holes
    return pd.DataFrame(values, index=index, columns=labels, copy=False)


def dated_rows(
    table: Table, times: Times | None, has_value: np.ndarray
) -> tuple[np.ndarray | slice, pd.Index]:
    """The rows that have a time, and their times. A value without a time is refused."""
    rows: np.ndarray | slice = slice(None)
    if times is None:
        return rows, pd.RangeIndex(len(has_value))
    index = times.index
    if index.hasnans:
        rows = index.notna()
        if (stranded := index.isna() & has_value & np.logical_not(times.totals)).any():
            problem = "but the row has a value. Fill in its time, or delete the row."
            raise table.refuse(times.columns[0], int(stranded.argmax()), problem)
        index = index[rows]
    if index.dtype.kind == "f" and (index == np.rint(index)).all():
        index = index.astype(np.int64)
    return rows, index


def _by_series(
    values: np.ndarray,
    labels: list[str],
    keys: list[pd.Index],
    rows: np.ndarray | slice,
    times: pd.Index | None,
    has_value: np.ndarray,
) -> pd.DataFrame:
    names = pd.DataFrame({position: key[rows] for position, key in enumerate(keys)})
    groups = names.groupby(list(names))
    clock = pd.Index(groups.cumcount(), name="step") if times is None else times
    clock = clock.rename("time") if clock.name in [key.name for key in keys] else clock
    index = pd.MultiIndex.from_arrays([*(key[rows] for key in keys), clock])
    frame = pd.DataFrame(values[rows], index=index, columns=labels)
    # An empty row with no name belongs to no series.
    frame = frame[(names != "").all(axis=1).to_numpy() | has_value[rows]]
    frame = frame.iloc[np.lexsort(frame.index.codes[::-1])]
    frame.attrs["series_levels"] = len(keys)
    return frame
