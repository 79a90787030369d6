"""Check the user's series, and lay it out with one value or gap for each step."""

import re
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, InputError
from jaxfou._runtime import plain
from jaxfou._series.calendar import IRREGULAR_ADVICE, Spacing, number_spacing, spacing_of, time_unit
from jaxfou._series.levels import of_one_series
from jaxfou._series.order import DATED, as_dates, is_dated, open_gaps, put_in_order, take_rows
from jaxfou._series.steps import DAY, Fixed, count_of, show_label
from jaxfou._series.timeline import Timeline
from jaxfou._series.values import as_floats, as_series, check_variation

_WRITTEN_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}\b")
# An empty run this long is a hole in the record, and not the odd lost value.
_LONG_GAP = 30
_MOST_LAYOUTS = 64  # that are remembered, so that a panel of unlike series fills no memory


@dataclass(frozen=True, eq=False)
class Observed(Timeline):
    """A timeline with what was observed at each row, in the data's units.

    Attributes:
        values: float64, with NaN at gaps.
        name: The name of the series, safe to print.
        notes: Harmless changes that were made, for the summary.
        warnings: Doubts, for the caller to emit.
        rows: The position of each value in the input, or -1 at a gap that was opened.
        errors, exog: Each value's known standard deviation and regressors. At gaps, NaN will do.
        common_error: The error as it was given, if it is one number, which later values then share.
    """

    values: np.ndarray
    name: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    rows: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    errors: np.ndarray | None = None
    exog: np.ndarray | None = None
    exog_names: tuple[str, ...] = ()
    common_error: float | None = None

    def __post_init__(self) -> None:
        if not len(self.rows):
            object.__setattr__(self, "rows", np.arange(len(self.values)))

    def __getitem__(self, rows: slice) -> "Observed":
        errors, exog = (part if part is None else part[rows] for part in (self.errors, self.exog))
        values, sources = self.values[rows], self.rows[rows]
        return replace(
            super().__getitem__(rows), values=values, rows=sources, errors=errors, exog=exog
        )

    def trimmed(self) -> "Observed":
        """Without the gaps at its ends, and checked as a series of its own."""
        if np.isnan(self.values).all():
            raise InputError("The series is empty: all of its values are missing.")
        kept = self[_trim(self.values)[0]]
        check_variation(kept.values, kept.times, kept.values.dtype)
        return kept


class Layouts:
    """Lays series out on their own index, once for all those with the same labels and gaps."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Observed] = {}

    def of(self, values: np.ndarray, index: pd.Index, is_time: bool) -> Observed:
        key = (labels := _content(index)), is_time, np.isnan(values).tobytes()
        if (known := self._known.get(key)) is not None:
            return replace(known, values=take_rows(values, known.rows))
        found = _timed(values, index) if is_time else _labelled(values, index)
        if labels is not None:
            if len(self._known) >= _MOST_LAYOUTS:
                self._known.clear()
            self._known[key] = found
        return found


def _content(index: pd.Index) -> Hashable:
    """All that tells an index from another; or None, if it holds objects or several levels."""
    if isinstance(index, pd.RangeIndex):
        return index.start, index.stop, index.step, index.name
    if isinstance(index, DATED):
        return index.dtype, index.freq, index.name, index.asi8.tobytes()
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        return index.dtype, index.name, index.to_numpy().tobytes()
    return None


def prepare(
    data: object, *, times: object = None, ties: bool = False, layouts: Layouts | None = None
) -> Observed:
    """Check `data`, and return it sorted and trimmed, with NaN wherever a step is absent.

    With `times`, one number or date for each value, no step is assumed and no gap is opened.
    `ties` then lets values share a time; those keep the order in which they were given.
    """
    series = as_series(data)
    observed = lay_out(series, times, ties, layouts)
    check_variation(observed.values, observed.times, series.dtype)
    return observed


def lay_out(
    series: pd.Series, times: object = None, ties: bool = False, layouts: Layouts | None = None
) -> Observed:
    """All of `prepare` but its check that the values vary."""
    if series.empty:
        raise InputError("The series is empty: it has no values to fit.")
    values = as_floats(series)
    if np.isnan(values).all():
        raise InputError(
            series.attrs.get("problems", {}).get(series.name)
            or f"The series is empty: all of its {len(values):,} values are missing."
        )
    index = as_dates(of_one_series(series.index))
    if times is not None:
        observed = _at_times(values, as_times(times), ties)
    else:
        is_time = is_dated(index) or bool(series.attrs.get("index_is_time"))
        observed = (layouts or Layouts()).of(values, index, is_time)
    return replace(
        observed,
        name=None if series.name is None else plain(series.name),
        notes=tuple(dict.fromkeys((*series.attrs.get("reading_notes", ()), *observed.notes))),
    )


def on_steps(values: np.ndarray, times: pd.Index, rows: np.ndarray, spacing: Spacing) -> Observed:
    """Sorted values with their times and their rows in the input, and a gap at each absent step."""
    sources, index, holes = open_gaps(times, spacing)
    return Observed(
        take_rows(values, sources),
        index=index,
        step=spacing.phrase,
        stride=spacing.step,
        notes=spacing.notes,
        warnings=spacing.warnings + holes + _long_empty_run(values, times),
        rows=np.where(sources < 0, -1, rows[sources]),
    )


def _timed(values: np.ndarray, times: pd.Index) -> Observed:
    order = put_in_order(times)
    kept, trimmed = _trim(values[order.rows])
    rows = np.arange(len(values))[order.rows][kept]
    values, times = values[rows], times[order.rows][kept]
    if len(values) == 1:
        return Observed(values, index=times, notes=order.notes + trimmed, rows=rows)
    try:
        spacing = spacing_of(times, order.clock[kept], ~np.isnan(values))
        observed = on_steps(values, times, rows, spacing)
    except InputError:
        if is_dated(times):
            raise
        observed = replace(_labelled(values, times), rows=rows)
    return replace(observed, notes=order.notes + trimmed + observed.notes)


def _labelled(values: np.ndarray, labels: pd.Index) -> Observed:
    """The values in the order given: an index that holds no dates never moves them."""
    kept, notes = _trim(values)
    values, labels = values[kept], labels[kept]
    rows, empty_run = np.arange(kept.start, kept.stop), _long_empty_run(values, labels)
    observed = Observed(values, index=labels, notes=notes, warnings=empty_run, rows=rows)
    if isinstance(labels, pd.RangeIndex) and labels.step == 1 and labels.name is None:
        return replace(observed, stride=Fixed(1))
    message = None
    if len(labels) > 1 and labels.dtype.kind in "iuf" and not labels.hasnans:
        numbers = labels.to_numpy(dtype=np.float64 if labels.dtype.kind == "f" else np.int64)
        if np.isfinite(numbers).all() and (numbers[1:] > numbers[:-1]).all():
            index = pd.Index(numbers, name=labels.name)
            with suppress(InputError):
                if (spacing := number_spacing(index)).counts.max() == 1:
                    return replace(observed, index=index, step=spacing.phrase, stride=spacing.step)
            message = Doubt(
                "uneven_index",
                "The index has holes or uneven steps, yet the values were taken as consecutive. "
                f"If it is time, keep the missing values as NaN. {IRREGULAR_ADVICE}",
            )
        elif time_unit(labels.name):
            message = Doubt(
                "unsorted_index",
                f"The index '{plain(labels.name)}' does not increase, yet the values were taken "
                "in the order given. If it is time, call sort_index() first.",
            )
    elif isinstance(labels[0], str) and _WRITTEN_DATE.match(labels[0]):
        message = Doubt(
            "dates_as_text",
            "The index holds dates as text, so their order and spacing were not checked. "
            "Convert it with pandas.to_datetime, or load the file with read_series.",
        )
    return replace(observed, warnings=(*observed.warnings, message)) if message else observed


def as_times(times: object) -> pd.Index:
    """Irregular times as dates or as numbers."""
    given = as_series(of_one_series(times) if isinstance(times, pd.Index) else times, "times")
    index = as_dates(pd.Index(given))
    if is_dated(index):
        return index
    if given.dtype.kind not in "iu" or given.hasnans:
        given = pd.Series(as_floats(given.reset_index(drop=True), "times"))
    return pd.Index(given.to_numpy(), name=index.name)


def _at_times(values: np.ndarray, times: pd.Index, ties: bool) -> Observed:
    if len(times) != len(values):
        raise InputError(
            f"times has {len(times):,} entries, and the series has {len(values):,} values."
        )
    order = put_in_order(times, ties, "If each value has a known error, give errors= (--errors).")
    rows = np.arange(len(values))[order.rows]
    values, times, notes = values[rows], times[order.rows], order.notes
    seen = ~np.isnan(values)
    if not seen.all():
        notes += (f"Left out {count_of(int((~seen).sum()), 'row')} with a missing value.",)
    clock = order.clock[seen]
    moves = clock[1:] > clock[:-1]
    if len(moves) and not moves.any():
        raise InputError(f"Every value has the same time, {show_label(times[seen][0])}.")
    if is_dated(times):
        clock, step = (clock - clock[0]) / DAY, "one day"
    else:
        step = count_of(1, time_unit(times.name) or "unit of time")
    clock = clock.astype(np.float64)
    if not (np.diff(clock)[moves] > 0).all():
        raise InputError("The times are too close to tell apart. Count them from the first one.")
    return Observed(
        values[seen], index=times[seen], step=step, notes=notes, times=clock, rows=rows[seen]
    )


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
        Doubt(
            "hole",
            f"The series has a hole between {before} and {after}: "
            f"a gap of {runs[longest]:,} missing values in a row.",
        ),
    )
