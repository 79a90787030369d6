"""Put later values, or another series, on the timeline of a series that is already laid out.

The old labels and the new are read together, by the rules that a fit of them all would use. So
holidays, nights and summer time come out the same wherever the series was cut.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, InputError, check_length, code_of
from jaxfou._runtime import plain
from jaxfou._series.calendar import JITTER, Spacing, spacing_of
from jaxfou._series.levels import of_one_series
from jaxfou._series.observed import Observed, as_times, lay_out, on_steps
from jaxfou._series.order import is_dated, is_numbered, labels_like, put_in_order, time_since
from jaxfou._series.steps import Fixed, show_label
from jaxfou._series.values import as_floats, check_variation

# Steps whose lengths differ by this factor are not the same step.
_OTHER_STEP = 1.25


def continued(
    old: Observed, series: pd.Series, is_labelled: bool, times: object, ties: bool
) -> Observed:
    """`old` and then `series`, without errors or regressors. The new `rows` count in `series`."""
    values, labels, size = as_floats(series), of_one_series(series.index), len(old.values)
    check_length(size + len(values))
    if times is not None:
        return _at_later_times(old, series, times, ties)
    if not is_labelled or (is_numbered(labels) and is_dated(old.index)):
        labels = old.future_index(len(values))
    elif old.stride is None:
        for label in labels[labels.isin(old.index)][:1]:
            raise _overlap(label, old)
    else:
        try:
            labels = labels_like(labels, old.index)
        except InputError as error:
            raise InputError(
                f"{error} Values with no labels are taken as the next steps."
            ) from None
    if old.stride is None:
        index, rows = old.index.append(labels), np.append(old.rows, np.arange(len(values)))
        index = index.set_names(old.index.names) if index.nlevels == old.index.nlevels else index
        return replace(old, values=np.append(old.values, values), index=index, rows=rows)
    rows = np.arange(len(values))[put_in_order(labels).rows]
    own = old.rows >= 0
    values = np.append(old.values[own], values[rows])
    labels = (
        (old.index if own.all() else old.index[own]).append(labels[rows]).rename(old.index.name)
    )
    spacing = _spacing_with(old, labels, values)
    whole = on_steps(values, labels, np.append(old.rows[own], rows), spacing)
    # What the whole says of its calendar replaces what the first part said.
    codes, stale = {"hole", *map(code_of, whole.warnings)}, _calendar_notes(old, whole)
    notes = dict.fromkeys((*(note for note in old.notes if note not in stale), *whole.notes))
    warnings = (*(each for each in old.warnings if code_of(each) not in codes), *whole.warnings)
    return replace(
        whole, name=old.name, first_place=old.first_place, notes=tuple(notes), warnings=warnings
    )


def placed(
    old: Observed, series: pd.Series, times: object, ties: bool, needs_place: bool
) -> Observed:
    """Another series, on the calendar of `old` if it fits there. With `needs_place` it must have
    a place on that timeline, even between its steps."""
    new, is_unsorted = None, times is None and _is_out_of_order(old, series.index)
    if is_unsorted and _lie_on_steps(old, series.index):
        series = series.copy()
        series.attrs["index_is_time"] = True
    with suppress(InputError):
        new = _within(old, series) if times is None else None
    if new is None:
        new = lay_out(series, times, ties)
        if times is None and is_dated(old.index) and is_dated(new.index) and len(new.index) > 1:
            own, other = (np.median(np.diff(time_since(t[:1], t))) for t in (old.index, new.index))
            if not 1 / _OTHER_STEP < other / own < _OTHER_STEP:
                raise InputError(
                    f"From {show_label(new.index[0])} the step is {new.step}, and the fit's is "
                    f"{old.step}. Pass refit=True to fit this series anew."
                )
        new = replace(new, first_place=_first_place(old, new)) if needs_place else new
    check_variation(new.values, new.times, series.dtype)
    is_said = "unsorted_index" in map(code_of, new.warnings)
    if is_unsorted and not (is_said or new.index.is_monotonic_increasing):
        message = (
            "The fit's labels increase and this series' do not, yet its values were taken in the "
            "order given. If the labels are times, sort the series by them first."
        )
        return replace(new, warnings=(*new.warnings, Doubt("unsorted_index", message)))
    return new


def _is_out_of_order(old: Observed, labels: pd.Index) -> bool:
    """Whether these are numbers that don't rise, where the fit's own numbers count time."""
    are_numbers = old.index.dtype.kind in "iuf" and labels.dtype.kind in "iuf"
    counts_time = old.stride is not None and not is_numbered(old.index)
    return are_numbers and counts_time and not labels.is_monotonic_increasing


def _lie_on_steps(old: Observed, labels: pd.Index) -> bool:
    """Whether such numbers are plainly times of the fit's, and no row numbers left by a sort."""
    first = old.index[0]
    may_be_rows = old.stride == Fixed(1) and (old.index.name is None or first <= 1)
    if may_be_rows or not labels.is_unique or labels.hasnans or labels.min() < first:
        return False
    places = old.at(labels).places - old.first_place
    return bool(np.abs(places - np.rint(places)).max() <= 2 * JITTER)


def _within(old: Observed, series: pd.Series) -> Observed | None:
    """The series as it would be if it were appended to the rows of `old` that come before it."""
    labels = labels_like(of_one_series(series.index), old.index)
    is_time = is_dated(labels) or series.attrs.get("index_is_time") or labels.name is not None
    seen = series.notna().to_numpy()
    if old.stride is None or not seen.any() or not (is_time or labels.is_monotonic_increasing):
        return None
    inside = np.flatnonzero((labels >= labels[seen].min()) & (labels <= labels[seen].max()))
    earlier = np.flatnonzero((old.index < labels[seen].min()) & (old.rows >= 0))
    if not len(earlier):
        return None
    whole = continued(old[: earlier[-1] + 1], series.iloc[inside], True, None, False)
    new = whole[earlier[-1] + 1 :]
    new = new[int((new.rows >= 0).argmax()) :]
    given = np.flatnonzero(new.rows >= 0)
    assert new.stride is not None
    # Laid out once more, so that it warns of its own holes alone.
    spacing = Spacing(new.stride, new.step, np.diff(given))
    own = on_steps(new.values[given], new.index[given], inside[new.rows[given]], spacing)
    name = None if series.name is None else plain(series.name)
    return replace(own, first_place=new.first_place, name=name)


def _first_place(old: Observed, new: Observed) -> float:
    try:
        if new.times is not None:
            return old.at(new.index[:1]).places[0] - new.times[0]
        if new.stride and labels_like(new.index, old.index)[0] < old.index[0]:
            # Only the earlier series knows the holidays between the two starts.
            return old.first_place - round(new.at(old.index[:1]).places[0])
        return round(old.at(labels_like(new.index[:1], old.index)).places[0])
    except InputError as error:
        raise InputError(f"The series can't be placed in the trend or season: {error}") from None


def _spacing_with(old: Observed, labels: pd.Index, values: np.ndarray) -> Spacing:
    """The spacing of the labels that `old` was given, followed by later ones."""
    assert old.stride is not None
    own = np.diff(np.flatnonzero(old.rows >= 0))
    later, spacing = labels[len(own) + 1 :], None
    with suppress(InputError):
        order, seen = put_in_order(labels), ~np.isnan(values)
        if isinstance(order.rows, slice) and order.rows == slice(None):
            spacing = spacing_of(labels, order.clock, seen)
    # The fitted values must stay where they are. If the whole would move them, the stride decides.
    is_other = spacing is not None and not len(own) and spacing.phrase != old.step
    if spacing is None or is_other or (spacing.counts[: len(own)] != own).any():
        if not later[0] > old.index[-1]:
            raise _overlap(later[0], old)
        places = old.at(later).places - old.first_place
        counts = np.diff(np.rint(places), prepend=len(old.index) - 1).astype(np.int64)
        for label in later[(np.abs(places - np.rint(places)) > 2 * JITTER) | (counts < 1)][:1]:
            raise _off_step(label, old)
        spacing = Spacing(old.stride, old.step, np.append(own, counts))
    # Weekly or monthly rows fall on the steps of a daily series, and still are another series.
    gaps = spacing.counts[len(own) + 1 :]
    if len(gaps) > 2 and gaps.min() > 1 and np.ptp(gaps) <= 3:
        raise _off_step(later[1], old)
    return spacing


def _calendar_notes(old: Observed, whole: Observed) -> tuple[str, ...]:
    """Those of the old notes that came from its spacing, if the whole has its own."""
    given = old.rows >= 0
    with suppress(InputError):
        if whole.notes and old.notes:
            labels, seen = old.index[given], ~np.isnan(old.values[given])
            return spacing_of(labels, put_in_order(labels).clock, seen).notes
    return ()


def _at_later_times(old: Observed, series: pd.Series, times: object, ties: bool) -> Observed:
    labels, values = labels_like(as_times(times), old.index), as_floats(series)
    if len(labels) != len(values):
        raise InputError(
            f"times has {len(labels):,} entries, and the series has {len(values):,} values."
        )
    rows = np.arange(len(values))[put_in_order(labels, ties).rows]
    rows = rows[~np.isnan(values[rows])]
    if not len(rows):
        raise InputError(f"The series is empty: all of its {len(values):,} values are missing.")
    labels, since = labels[rows], time_since(old.index[-1:], labels[rows])
    if since[0] < 0 or (since[0] == 0 and not ties):
        raise _overlap(labels[0], old)
    assert old.times is not None
    return replace(
        old,
        values=np.append(old.values, values[rows]),
        index=old.index.append(labels).rename(old.index.name),
        times=np.append(old.times, old.times[-1] + since),
        rows=np.append(old.rows, rows),
    )


def _overlap(label: object, old: Observed) -> InputError:
    return InputError(
        f"The value at {show_label(label)} does not come after the series' last, at "
        f"{show_label(old.index[-1])}. Append only later values, or use apply for a series."
    )


def _off_step(label: object, old: Observed) -> InputError:
    return InputError(
        f"The value at {show_label(label)} does not follow the fit's step, which is {old.step}. "
        "Give a row for every step, with NaN for a missing value, or fit the whole series anew."
    )
