"""Lay further values, or another series, on the calendar of a fit."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfou._checks import MAX_LENGTH, InputError, check_length
from jaxfou._fitting.data import Data, attach, check_ties, gather, has_labels
from jaxfou._fitting.sample import Sample
from jaxfou._predicting import places_of_times
from jaxfou._series import (
    DATED,
    Observed,
    as_dates,
    as_floats,
    as_series,
    lay_out,
    put_in_order,
    show_label,
    take_rows,
)

_OTHER_STEP = 1.25


def extended(old: Data, values: object, times: object, errors: object, exog: object) -> Data:
    """`old`, and then these values."""
    before, labelled = old.observed, has_labels(values)
    series = as_series([values] if isinstance(values, int | float | np.number) else values)
    if series.empty:
        raise InputError("There are no values to append.")
    _check_kind(old, times, errors, exog)
    if before.times is None:
        new = _on_grid(before, series, labelled)
    else:
        new = _at_times(before, series, times, errors is not None)
    added = _with_regressors_of(old, attach(new, series.index, labelled, errors, exog))
    check_length(len(before.values) + len(new.values), "The series")
    observed = replace(
        before,
        values=np.append(before.values, new.values),
        index=before.index.append(new.index).rename(before.index.names, level=None)
        if isinstance(before.index, pd.MultiIndex)
        else before.index.append(new.index).rename(before.index.name),
        times=_joined(before.times, new.times),
        rows=np.append(before.rows, np.where(new.rows < 0, -1, new.rows + before.rows.max() + 1)),
    )
    joined_errors, joined_exog = _joined(old.errors, added.errors), _joined(old.exog, added.exog)
    if joined_errors is not None:
        check_ties(observed, joined_errors)
    return replace(old, observed=observed, errors=joined_errors, exog=joined_exog)


def placed(sample: Sample, values: object, times: object, errors: object, exog: object) -> Data:
    """Another series. Its labels say where it lies in the fit's trend and season."""
    old = sample.data
    _check_kind(old, times, errors, exog)
    data = _with_regressors_of(old, gather(values, times, errors, exog))
    own, other = old.observed, data.observed
    if own.times is None and isinstance(own.index, DATED) and isinstance(other.index, DATED):
        ratio = _typical_step(other.index) / _typical_step(own.index)
        if not 1 / _OTHER_STEP < ratio < _OTHER_STEP:
            raise InputError(
                f"From {show_label(other.index[0])} the step is {other.step}, and the fit's is "
                f"{own.step}. Pass refit=True to fit this series anew."
            )
    if sample.baseline.count == len(old.exog_names):
        return data
    try:
        first = old.first_place + places_of_times(own, other.index[:1])[1][0]
    except InputError as error:
        raise InputError(f"The series can't be placed in the trend or season: {error}") from None
    return replace(
        data, first_place=round(first) if other.times is None else first - other.times[0]
    )


def _check_kind(old: Data, times: object, errors: object, exog: object) -> None:
    pairs = {"times": (old.observed.times, times), "errors": (old.errors, errors)}
    for name, (had, given) in (pairs | {"exog": (old.exog, exog)}).items():
        if had is None and given is not None:
            raise InputError(f"The fit had no {name}, so leave out {name}=.")
        if had is not None and given is None:
            raise InputError(f"The fit had {name}, so these values need {name}= too.")


def _with_regressors_of(old: Data, new: Data) -> Data:
    if new.exog is None:
        return new
    names = new.exog_names
    if (
        names
        == tuple(f"x{i + 1}" for i in range(len(old.exog_names)))
        != tuple(sorted(old.exog_names))
    ):
        names = old.exog_names
    if absent := [name for name in old.exog_names if name not in names]:
        raise InputError(
            f"exog has no column '{absent[0]}'. The fit used {', '.join(old.exog_names)}."
        )
    columns = [names.index(name) for name in old.exog_names]
    return replace(new, exog=new.exog[:, columns], exog_names=old.exog_names)


def _joined(first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray | None:
    return None if first is None or second is None else np.concatenate([first, second])


def _typical_step(index: pd.Index) -> pd.Timedelta:
    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return (dates[1:] - dates[:-1]).median()


def _overlap(label: object, before: Observed) -> InputError:
    return InputError(
        f"The value at {show_label(label)} does not come after the series' last, at "
        f"{show_label(before.index[-1])}. Append only later values, or use apply for a series."
    )


def _at_times(before: Observed, series: pd.Series, times: object, ties: bool) -> Observed:
    new = lay_out(series, times if np.ndim(np.asarray(times)) else [times], ties)
    index, places = places_of_times(before, new.index)
    last = places_of_times(before, before.index[-1:])[1][0]
    if places[0] < last or (places[0] == last and not ties):
        raise _overlap(index[0], before)
    assert before.times is not None
    return replace(new, index=_like(index, before.index), times=before.times[-1] + (places - last))


def _like(labels: pd.Index, own: pd.Index) -> pd.Index:
    """The labels as the fit has them: in its time zone, or as its periods."""
    if isinstance(own, pd.PeriodIndex) and isinstance(labels, pd.DatetimeIndex):
        return labels.to_period(own.freq)
    if isinstance(own, pd.DatetimeIndex) and isinstance(labels, pd.DatetimeIndex):
        if (own.tz is None) != (labels.tz is None):
            raise InputError(
                f"The date {show_label(labels[0])} has the time zone {labels.tz}, and the fit's "
                f"dates have {own.tz}. Use tz_localize to make them alike."
            )
        return labels if own.tz is None else labels.tz_convert(own.tz)
    is_number = labels.dtype.kind in "iuf" and own.dtype.kind in "iuf"
    if not is_number and (
        type(labels) is not type(own)
        or labels.dtype.kind != own.dtype.kind
        or (isinstance(own, pd.PeriodIndex) and labels.freq != own.freq)
    ):
        raise InputError(
            f"The label {show_label(labels[0])} is not of the kind of the fit's, such as "
            f"{show_label(own[-1])}. Pass the values alone to take them as the next steps."
        )
    return labels


def _on_grid(before: Observed, series: pd.Series, labelled: bool) -> Observed:
    values, labels = as_floats(series), as_dates(series.index)
    is_bare = labels.equals(pd.RangeIndex(len(labels))) and isinstance(before.index, DATED)
    if not labelled or is_bare:
        return Observed(values, before.future_index(len(values)))
    if before.stride is None:
        for label in labels[labels.isin(before.index)][:1]:
            raise _overlap(label, before)
        return Observed(values, labels)
    labels = _like(labels, before.index)
    order = np.arange(len(labels))[put_in_order(labels).rows]
    values, labels = values[order], labels[order]
    if not labels[0] > before.index[-1]:
        raise _overlap(labels[0], before)
    steps, places = _steps_through(before, labels, values)
    if len(places) > 3 and (gaps := np.unique(np.diff(places))).min() > 1 and np.ptp(gaps) <= 3:
        raise _off_step(labels[1], before)
    rows = np.full(len(steps), -1)
    rows[places] = np.arange(len(places))
    return Observed(take_rows(values, rows), steps, rows=np.where(rows < 0, -1, order[rows]))


def _steps_through(
    before: Observed, labels: pd.Index, values: np.ndarray
) -> tuple[pd.Index, np.ndarray]:
    """Every step up to the last label, and the place of each label among them."""
    steps = before.future_index(len(labels))
    while steps[-1] < labels[-1] and len(steps) < MAX_LENGTH:
        steps = before.future_index(min(4 * len(steps), MAX_LENGTH))
    if steps.dtype.kind == "f":
        near = 1e-6 * (steps[0] - before.index[-1])
        places = steps.get_indexer(labels, "nearest", tolerance=near)
    else:
        places = steps.get_indexer(labels)
    is_whole = (places == np.arange(len(places))).all()
    # Holidays and a clock's jitter are told from gaps as a fit of the whole series would tell them.
    if not is_whole and isinstance(labels, DATED) and (places.min() >= 0 or before.notes):
        with suppress(InputError):
            size, marked = len(before.values), np.append(values[:-1], 0.0)
            whole = lay_out(
                pd.Series(np.append(before.values, marked), before.index.append(labels))
            )
            found = whole.index[size:].get_indexer(labels)
            is_same = places.min() >= 0 or whole.step == before.step
            if is_same and whole.index[:size].equals(before.index) and found.min() >= 0:
                return whole.index[size:], found
    if places.min() < 0:
        raise _off_step(labels[int(places.argmin())], before)
    return steps[: places[-1] + 1], places


def _off_step(label: object, before: Observed) -> InputError:
    return InputError(
        f"The value at {show_label(label)} does not follow the fit's step, which is {before.step}. "
        "Give a row for every step, with NaN for a missing value, or fit the whole series anew."
    )
