"""A series with all that comes with each value: its time, its error and its regressors."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._runtime import plain
from jaxfou._series import Observed, as_floats, as_series, check_variation, prepare, show_label

MAX_REGRESSORS = 200


@dataclass(frozen=True, eq=False)
class Data:
    """`errors` and `exog` have a row for each of `observed.values`, and may be NaN at its gaps.

    `first_place` is added to each position or time, to continue the trend and season of a fit.
    """

    observed: Observed
    errors: np.ndarray | None = None
    exog: np.ndarray | None = None
    exog_names: tuple[str, ...] = ()
    first_place: float = 0.0

    def __getitem__(self, rows: slice) -> "Data":
        """A stretch, on the same clock."""
        whole = self.observed
        times, errors, exog = (
            v if v is None else v[rows] for v in (whole.times, self.errors, self.exog)
        )
        values, index = whole.values[rows], whole.index[rows]
        observed = replace(whole, values=values, index=index, times=times, rows=whole.rows[rows])
        skipped = rows.indices(len(whole.values))[0] if times is None else 0
        return Data(observed, errors, exog, self.exog_names, self.first_place + skipped)

    def trimmed(self) -> "Data":
        """Without the gaps at its ends, and checked as a series of its own."""
        seen = np.flatnonzero(~np.isnan(self.observed.values))
        if not len(seen):
            raise InputError("The series is empty: all of its values are missing.")
        kept = self[seen[0] : seen[-1] + 1]
        check_variation(kept.observed.values, kept.observed.times, kept.observed.values.dtype)
        return kept

    @property
    def places(self) -> np.ndarray:
        """The position of each value, or its time when the steps are not equal."""
        times = self.observed.times
        return self.first_place + (np.arange(len(self.observed.values)) if times is None else times)


def gather(data: object, times: object = None, errors: object = None, exog: object = None) -> Data:
    """Check the series, and lay its errors and regressors out as it is laid out."""
    if errors is None and exog is None:
        return Data(prepare(data, times=times))
    series = as_series(data)
    observed = prepare(series, times=times, ties=errors is not None)
    return attach(observed, series.index, has_labels(data), errors, exog)


def attach(
    observed: Observed, given: pd.Index, by_label: bool, errors: object, exog: object
) -> Data:
    """`given` is the index of the input. Without `by_label`, rows align by position."""
    found, seen = Data(observed), ~np.isnan(observed.values)
    if errors is not None:
        if isinstance(errors, int | float | np.number):
            errors = np.full(len(given), errors)
        column = as_series(errors, "errors")
        values = _aligned(column, "errors", observed, given, by_label and has_labels(errors))
        _check_rows(seen & ~(np.isfinite(values) & (values >= 0)), values, "The error", observed)
        check_ties(observed, values)
        found = replace(found, errors=values)
    if exog is not None:
        frame, labelled = as_regressors(exog), by_label and has_labels(exog)
        columns = []
        for name, column in frame.items():
            columns.append(_aligned(column, "exog", observed, given, labelled))
            _check_rows(
                seen & ~np.isfinite(columns[-1]), columns[-1], f"Regressor '{name}'", observed
            )
        found = replace(found, exog=np.column_stack(columns), exog_names=tuple(frame.columns))
    return found


def as_regressors(exog: object) -> pd.DataFrame:
    """With text for names: x1, x2, ... if they have none."""
    if hasattr(exog, "to_pandas"):
        exog = exog.to_pandas()
    try:
        frame = pd.DataFrame(np.asarray(exog) if _is_bare(exog) else exog)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"exog must be a table with a regressor in each column: {error}."
        ) from None
    if not 1 <= frame.shape[1] <= MAX_REGRESSORS:
        raise InputError(f"exog has {frame.shape[1]:,} columns, and needs 1 to {MAX_REGRESSORS}.")
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    names = [f"x{i + 1}" if unnamed else plain(name) for i, name in enumerate(frame.columns)]
    if len(set(names)) < len(names):
        raise InputError(f"Two regressors are both named '{max(names, key=names.count)}'.")
    return frame.set_axis(names, axis=1)


def regressors_at(names: tuple[str, ...], exog: object, index: pd.Index) -> np.ndarray | None:
    """A fit's regressors at further labels: by label if `exog` has them, or else in order."""
    if not names and exog is not None:
        raise InputError("The fit has no regressors, so leave out exog.")
    if not names:
        return None
    if exog is None:
        raise InputError(
            f"The fit has the regressors {', '.join(names)}, so it needs their values at these "
            f"{len(index):,} times: pass exog= (--future FILE)."
        )
    frame = as_regressors(exog)
    if list(frame.columns) == [f"x{i + 1}" for i in range(len(names))] != sorted(names):
        frame = frame.set_axis(names, axis=1)
    if absent := [name for name in names if name not in frame.columns]:
        raise InputError(f"exog has no column '{absent[0]}'. The fit used {', '.join(names)}.")
    if frame.index.is_unique and index.isin(frame.index).all():
        frame = frame.loc[index]
    elif not frame.index.equals(pd.RangeIndex(len(frame))):
        raise InputError(
            f"exog has no single row for {show_label(index[index.isin(frame.index).argmin()])}. "
            "Add it, or drop exog's index to take its rows in order."
        )
    elif len(frame) != len(index):
        raise InputError(f"exog has {len(frame):,} rows, and {len(index):,} are needed.")
    values = np.column_stack([as_floats(frame[name], f"Regressor '{name}'") for name in names])
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise InputError(f"Regressor '{names[column]}' is missing at {show_label(index[row])}.")
    return values


def has_labels(data: object) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame) or hasattr(data, "coords")


def _is_bare(exog: object) -> bool:
    return hasattr(exog, "__array__") and not isinstance(exog, pd.Series | pd.DataFrame)


def _aligned(
    column: pd.Series, what: str, observed: Observed, given: pd.Index, by_label: bool
) -> np.ndarray:
    opened, at_gaps = observed.rows < 0, np.full(1, np.nan)
    if column.dtype.kind != "f":
        label = what if what == "errors" else f"Regressor '{column.name}'"
        column = pd.Series(as_floats(column, label), column.index)
    if by_label and not column.index.equals(given):
        if not column.index.is_unique:
            raise InputError(f"{what} repeats a label, so its rows can't be matched to the series.")
        if not given.isin(column.index).any():
            raise InputError(
                f"The index of {what} shares no label with the series. Give it the same index, "
                "or pass its values alone to take them in order."
            )
        at_gaps = column.reindex(observed.index[opened]).to_numpy(float, na_value=np.nan)
        column = column.reindex(given)
    if len(column) != len(given):
        raise InputError(f"{what} has {len(column):,} rows, and the series has {len(given):,}.")
    values = column.to_numpy(float, na_value=np.nan)[observed.rows]
    values[opened] = at_gaps
    values[np.isinf(values) & np.isnan(observed.values)] = np.nan
    return values


def _check_rows(bad: np.ndarray, values: np.ndarray, subject: str, observed: Observed) -> None:
    if not bad.any():
        return
    place = int(np.flatnonzero(bad)[observed.rows[bad].argmin()])
    value, row = values[place], observed.rows[place]
    problem = "missing" if np.isnan(value) else "infinite" if np.isinf(value) else "negative"
    others = f", the first of {bad.sum():,} such rows" if bad.sum() > 1 else ""
    raise InputError(
        f"{subject} is {problem} in row {row + 1} (position {row}, at "
        f"{show_label(observed.index[place])}){others}, where the series has a value. "
        "Correct it, or mark that value as missing."
    )


def check_ties(observed: Observed, errors: np.ndarray) -> None:
    if observed.times is None:
        return
    exact = np.flatnonzero(errors == 0)
    for place in exact[1:][np.diff(observed.times[exact]) == 0][:1]:
        raise InputError(
            f"Two values at {show_label(observed.index[place])} both have an error of 0. "
            "Values can share a time only if they have errors."
        )
