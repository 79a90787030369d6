"""Check the user's series, and lay it out with one value or gap for each step."""

import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._checks import FitWarning, InputError, check_length
from jaxfou._runtime import plain
from jaxfou._series.calendar import DAY, date_spacing, number_spacing, time_unit
from jaxfou._series.steps import Step, count_of, show_label
from jaxfou._series.timeline import DATED, as_dates, open_gaps, put_in_order
from jaxfou._series.values import as_floats, as_series, check_variation

_WRITTEN_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}\b")
# An empty run this long is a hole in the record, and not the odd lost value.
_LONG_GAP = 30


@dataclass(frozen=True, eq=False)
class Observed:
    """A series that is ready to fit.

    Attributes:
        values: float64, with NaN at gaps and a number at both ends.
        index: A date, label or position for each value.
        name: The name of the series, safe to print.
        step: What one step is, such as "one trading day". With `times`, their unit.
        notes: Harmless changes that were made, for the summary.
        warnings: Doubts, for the caller to emit.
        times: The time of each value when the spacing is irregular. Dates become days
            since the first value.
        stride: How the index goes on, or None when its labels follow no rule.
    """

    values: np.ndarray
    index: pd.Index
    name: str | None = None
    step: str = "one observation"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    times: np.ndarray | None = None
    stride: Step | None = None

    def future_index(self, steps: int) -> pd.Index:
        """Labels for the steps after the last value; positions, if the labels follow no rule."""
        check_length(steps, "The forecast")
        if self.stride is None:
            return pd.RangeIndex(len(self.values), len(self.values) + steps)
        try:
            future = self.stride.advance(self.index[-1:].repeat(steps), np.arange(1, steps + 1))
        except (OverflowError, ValueError):
            future = None
        if future is None or not future.is_monotonic_increasing:
            raise InputError(f"{steps:,} steps run past the last possible date. Ask for fewer.")
        return future.rename(self.index.name)


def prepare(data: Any, *, times: Any = None) -> Observed:
    """Check `data`, and return it sorted and trimmed, with NaN wherever a step is absent.

    With `times`, one number or date for each value, no step is assumed and no gap is opened.
    """
    series = as_series(data)
    observed = lay_out(series, times)
    check_variation(observed.values, observed.times, series.dtype)
    return observed


def lay_out(series: pd.Series, times: Any = None) -> Observed:
    """All of `prepare` but its check that the values vary."""
    if series.empty:
        raise InputError("The series is empty: it has no values to fit.")
    values = as_floats(series)
    if np.isnan(values).all():
        raise InputError(
            series.attrs.get("problems", {}).get(series.name)
            or f"The series is empty: all of its {len(values):,} values are missing."
        )
    index = as_dates(series.index)
    if times is not None:
        observed = _at_times(values, _as_times(times, len(values)))
    elif isinstance(index, DATED):
        observed = _dated(values, index)
    else:
        observed = _labelled(values, index)
    return replace(
        observed,
        name=None if series.name is None else plain(series.name),
        notes=tuple(dict.fromkeys((*series.attrs.get("reading_notes", ()), *observed.notes))),
    )


def take_log(data: Any) -> Any:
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


def _no_logarithm(name: Any, value: float, rows: np.ndarray, index: pd.Index) -> str:
    owner = "The series" if name is None else f"Column '{plain(name)}'"
    label = "" if isinstance(index, pd.RangeIndex) else f" ({show_label(index[rows[0]])})"
    total = f", the first of {len(rows):,} such values" if len(rows) > 1 else ""
    return (
        f"{owner} has {value:g} in row {rows[0] + 1}{label}{total}, "
        "and only positive numbers have a logarithm."
    )


def _dated(values: np.ndarray, dates: pd.Index) -> Observed:
    order = put_in_order(dates)
    values, dates = values[order.rows], dates[order.rows]
    kept, trimmed = _trim(values)
    values, dates, notes = values[kept], dates[kept], order.notes + trimmed
    if len(values) == 1:
        return Observed(values, dates, notes=notes)
    spacing = date_spacing(dates, order.clock[kept], ~np.isnan(values))
    empty_run = _long_empty_run(values, dates)
    values, dates, holes = open_gaps(values, dates, spacing)
    return Observed(
        values,
        dates,
        step=spacing.phrase,
        notes=notes + spacing.notes,
        warnings=spacing.warnings + holes + empty_run,
        stride=spacing.step,
    )


def _labelled(values: np.ndarray, labels: pd.Index) -> Observed:
    """The values in the order given: labels that aren't dates never move them."""
    kept, notes = _trim(values)
    values, labels = values[kept], labels[kept]
    observed = Observed(values, labels, notes=notes, warnings=_long_empty_run(values, labels))
    message = None
    if len(labels) > 1 and labels.dtype.kind in "iuf" and not labels.hasnans:
        numbers = labels.to_numpy(dtype=np.float64 if labels.dtype.kind == "f" else np.int64)
        if np.isfinite(numbers).all() and (numbers[1:] > numbers[:-1]).all():
            try:
                spacing = number_spacing(pd.Index(numbers, name=labels.name))
            except InputError:
                spacing = None
            if spacing and spacing.counts.max() == 1:
                index = pd.Index(numbers, name=labels.name)
                return replace(observed, index=index, step=spacing.phrase, stride=spacing.step)
            message = (
                "The index has holes or uneven steps, yet the values were taken as consecutive. "
                "If it is time, keep the missing values as NaN, or pass times=series.index."
            )
        elif time_unit(labels.name):
            message = (
                f"The index '{plain(labels.name)}' does not increase, yet the values were taken "
                "in the order given. If it is time, call sort_index() first."
            )
    elif isinstance(labels[0], str) and _WRITTEN_DATE.match(labels[0]):
        message = (
            "The index holds dates as text, so their order and spacing were not checked. "
            "Convert it with pandas.to_datetime, or load the file with read_series."
        )
    return replace(observed, warnings=(*observed.warnings, message)) if message else observed


def _as_times(times: Any, length: int) -> pd.Index:
    given = as_series(times, "times")
    if len(given) != length:
        raise InputError(f"times has {len(given):,} entries, and the series has {length:,} values.")
    index = as_dates(pd.Index(given))
    if isinstance(index, DATED):
        return index
    if given.dtype.kind not in "iu" or given.hasnans:
        given = pd.Series(as_floats(given.reset_index(drop=True), "times"))
    return pd.Index(given.to_numpy(), name=index.name)


def _at_times(values: np.ndarray, times: pd.Index) -> Observed:
    order = put_in_order(times)
    values, times, notes = values[order.rows], times[order.rows], order.notes
    seen = ~np.isnan(values)
    if not seen.all():
        notes += (f"Left out {count_of(int((~seen).sum()), 'row')} with a missing value.",)
    clock = order.clock[seen]
    if isinstance(times, DATED):
        clock, step = (clock - clock[0]) / DAY, "one day"
    else:
        step = count_of(1, time_unit(times.name) or "unit of time")
    clock = clock.astype(np.float64)
    if not (np.diff(clock) > 0).all():
        raise InputError("The times are too close to tell apart. Count them from the first one.")
    return Observed(values[seen], times[seen], step=step, notes=notes, times=clock)


def _trim(values: np.ndarray) -> tuple[slice, tuple[str, ...]]:
    seen = ~np.isnan(values)
    leading, trailing = int(seen.argmax()), int(seen[::-1].argmax())
    ends = [
        f"{count_of(count, 'missing value')} at the {end}"
        for count, end in ((leading, "start"), (trailing, "end"))
        if count
    ]
    notes = (f"Trimmed {' and '.join(ends)}.",) if ends else ()
    return slice(leading, len(values) - trailing), notes


def _long_empty_run(values: np.ndarray, labels: pd.Index) -> tuple[str, ...]:
    seen = np.flatnonzero(~np.isnan(values))
    runs = np.diff(seen) - 1
    if runs.max(initial=0) < _LONG_GAP:
        return ()
    longest = int(runs.argmax())
    before, after = (show_label(labels[row]) for row in seen[longest : longest + 2])
    return (
        f"The series has a hole between {before} and {after}: "
        f"a gap of {runs[longest]:,} missing values in a row.",
    )
