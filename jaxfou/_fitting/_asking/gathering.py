"""Bring a series together with what comes with each value: its time, error and regressors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, InputError, arguments
from jaxfou._runtime import plain
from jaxfou._series import (
    Layouts,
    Observed,
    Timeline,
    as_floats,
    as_frame,
    as_series,
    has_labels,
    is_numbered,
    prepare,
    show_label,
    take_rows,
    tells_time,
    to_pandas,
    with_time_index,
)

MAX_REGRESSORS = 200


@dataclass(frozen=True, eq=False)
class Given:
    """What a user passed for one series, from any container, before it is laid out in time.

    `series` holds logarithms if `log`. `is_indexed` says that its labels are a pandas index.
    """

    series: pd.Series
    is_labelled: bool
    is_indexed: bool
    log: bool
    warnings: tuple[str, ...]

    @staticmethod
    def of(data: object, log: bool = False) -> "Given":
        series = as_series(data)
        is_indexed = isinstance(data, pd.Series | pd.DataFrame) and data.index.equals(series.index)
        logs, doubts = take_log(series) if log else (series, ())
        return Given(logs, has_labels(data, series), is_indexed, log, doubts)

    def times(self, times: object) -> object:
        """In the series' order: by label if both have labels, as errors and regressors are."""
        if not (self.is_labelled and isinstance(times, pd.Series | Mapping)):
            return times
        column = as_series(times, "times")
        if column.index.equals(self.series.index):
            return column
        rows = Timeline(index=self.series.index).found_in(column.index)
        if rows.min() >= 0 and column.index.is_unique:
            return column.iloc[rows]
        if rows.max() < 0 or is_numbered(column.index):
            return column
        label = show_label(self.series.index[rows.argmin()])
        raise InputError(f"times has no single row for the label {label}. Give it the same index.")

    def attach(
        self, observed: Observed, errors: object, exog: object, names: tuple[str, ...] = ()
    ) -> Observed:
        """`observed` is this series laid out. `names` are the regressors that a fit already has."""
        seen = ~np.isnan(observed.values)
        observed = replace(observed, warnings=self.warnings + observed.warnings, common_error=None)
        if errors is not None:
            if isinstance(errors, int | float | np.number) or getattr(errors, "shape", 1) == ():
                observed = replace(observed, common_error=_common_error(errors))
                errors = np.full(len(self.series), observed.common_error)
            table = as_series(errors, "errors").to_frame()
            sds = self._aligned(table, has_labels(errors, table), "errors", observed)[:, 0]
            _check_rows(seen & ~(np.isfinite(sds) & (sds >= 0)), sds, "The error", observed)
            # To first order, the error of a logarithm is the error over the value.
            observed = replace(observed, errors=sds / np.exp(observed.values) if self.log else sds)
            check_ties(observed)
        if exog is not None:
            # Beside an index of row numbers, a column of the same name is a regressor.
            index = self.series.index
            own = Timeline(index=index, stride=observed.stride)
            clock = None if self.is_indexed and is_numbered(index) else _clock_in(exog, own, names)
            table, labelled = as_regressors(exog, clock, names)
            values = self._aligned(table, labelled, "exog", observed)
            for name, column in zip(table, values.T, strict=True):
                _check_rows(seen & ~np.isfinite(column), column, f"Regressor '{name}'", observed)
            observed = replace(observed, exog=values, exog_names=tuple(table))
        return observed

    def _aligned(
        self, table: pd.DataFrame, labelled: bool, what: str, observed: Observed
    ) -> np.ndarray:
        """The table's row for each of `observed`: by label if both have them, or else in order."""
        index, opened = self.series.index, observed.rows < 0
        in_order = not (labelled and self.is_labelled) or table.index.equals(index)
        if in_order or (is_numbered(table.index) and not self.is_indexed):
            if len(table) != len(index):
                raise InputError(
                    f"{what} has {len(table):,} rows, and the series has {len(index):,}."
                )
            rows = observed.rows
        elif not table.index.is_unique:
            raise InputError(f"{what} repeats a label, so its rows can't be matched to the series.")
        else:
            rows = Timeline(index=index, stride=observed.stride).found_in(table.index)
            if rows.max() < 0:
                raise InputError(
                    f"The index of {what} shares no label with the series. Give it the same index, "
                    "or pass its values alone to take them in order."
                )
            rows = rows[observed.rows]
            if opened.any():
                rows[opened] = observed.found_in(table.index)[opened]
        values = _numbers(table, rows, what)
        values[np.isinf(values) & np.isnan(observed.values)[:, None]] = np.nan
        return values


def gather(
    data: object,
    times: object = None,
    errors: object = None,
    exog: object = None,
    log: bool = False,
    layouts: Layouts | None = None,
) -> Observed:
    """Check the series, and lay its errors and regressors out as it is laid out.

    The series of a panel share their `layouts`.
    """
    given = Given.of(data, log)
    observed = prepare(
        given.series, times=given.times(times), ties=errors is not None, layouts=layouts
    )
    return given.attach(observed, errors, exog)


def take_log(series: pd.Series) -> tuple[pd.Series, tuple[str, ...]]:
    """The natural logarithms, and any warning.

    Zero and negative values are refused, unless the series was read with 0 as a mark of missing:
    then the negative ones become missing too.
    """
    values, doubts = as_floats(series), []
    if len(rows := np.flatnonzero(values <= 0)):
        owner = "The series" if series.name is None else f"Column '{plain(series.name)}'"
        label = "" if is_numbered(series.index) else f" ({show_label(series.index[rows[0]])})"
        total = f", the first of {len(rows):,} such values" if len(rows) > 1 else ""
        found = (
            f"{owner} has {values[rows[0]]:g} in row {rows[0] + 1}{label}{total}, "
            "and only positive numbers have a logarithm."
        )
        if not series.attrs.get("zero_is_missing"):
            raise InputError(
                f"{found} Mark such values as missing (--missing=0), or leave out log (--log)."
            )
        doubts.append(
            Doubt("no_logarithm", f"{found} Such values are treated as missing, as zeros are.")
        )
        values[rows] = np.nan
    name = series.name if np.isnan(values).all() else f"log {series.name or 'value'}"
    logs = pd.Series(np.log(values), series.index, name=name)
    logs.attrs = series.attrs
    return logs, tuple(doubts)


def as_regressors(
    exog: object, clock: object, names: tuple[str, ...] = ()
) -> tuple[pd.DataFrame, bool]:
    """A table of regressors, and whether its rows have labels.

    Columns with no names become x1, x2, ..., or a fit's `names`, which also choose the columns.
    A column of numbers holds the labels only if it is named `clock`, as the series' own times are.
    """
    if names and isinstance(exog, pd.Series | Mapping):
        # One row of a table, such as X.iloc[i], is labelled by the regressors' names.
        has_names = set(names) <= set(map(plain, exog.keys()))
        if has_names and not any(map(pd.api.types.is_list_like, dict(exog).values())):
            label = getattr(exog, "name", None)
            exog = pd.DataFrame([dict(exog)], None if label is None else [label])
    table = as_frame(with_time_index(exog, [] if clock in names else [clock]), "exog", "regressor")
    if not 1 <= table.shape[1] <= MAX_REGRESSORS:
        raise InputError(f"exog has {table.shape[1]:,} columns, and needs 1 to {MAX_REGRESSORS}.")
    numbered, own = [f"x{i + 1}" for i in range(table.shape[1])], list(map(plain, table))
    if is_numbered(table.columns) or own == numbered != sorted(names):
        own = list(names) if len(names) == len(own) else numbered
    if len(set(own)) < len(own):
        raise InputError(f"Two regressors are both named '{max(own, key=own.count)}'.")
    if absent := [name for name in names if name not in own]:
        raise InputError(f"exog has no column '{absent[0]}'. The fit used {', '.join(names)}.")
    return table.set_axis(own, axis=1)[list(names or own)], has_labels(exog, table)


def regressors_at(names: tuple[str, ...], exog: object, where: Timeline) -> np.ndarray | None:
    """A fit's regressors at further times: by label if `exog` has them, or else in order."""
    index = where.index
    if not names and exog is not None:
        raise InputError("The fit has no regressors, so leave out exog.")
    if not names:
        return None
    if exog is None:
        raise InputError(
            f"The fit has the regressors {', '.join(names)}, so it needs their values at these "
            f"{len(index):,} times: pass exog= (--future FILE)."
        )
    table = as_regressors(exog, _clock_in(exog, where, names), names)[0]
    rows = where.found_in(table.index)
    if rows.min() < 0 or not table.index.is_unique:
        if not is_numbered(table.index):
            raise InputError(
                f"exog has no single row for {show_label(index[rows.argmin()])}. "
                "Add it, or drop exog's index to take its rows in order."
            )
        if len(table) != len(index):
            raise InputError(f"exog has {len(table):,} rows, and {len(index):,} are needed.")
        rows = np.arange(len(index))
    values = _numbers(table.iloc[rows], np.arange(len(index)), "exog")
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        problem = "missing" if np.isnan(values[row, column]) else "infinite"
        raise InputError(f"Regressor '{names[column]}' is {problem} at {show_label(index[row])}.")
    return values


def without_constant_regressors(data: Observed, trained: int) -> tuple[Observed, tuple[str, ...]]:
    """The series less the regressors that don't vary in its first `trained` rows; and their names.

    One window of a longer series may end before a dummy is switched on.
    """
    seen = ~np.isnan(data.values[:trained])
    if data.exog is None or not seen.any():
        return data, ()
    varies, names = np.ptp(data.exog[:trained][seen], axis=0) > 0, np.array(data.exog_names)
    exog, kept = data.exog[:, varies] if varies.any() else None, tuple(names[varies].tolist())
    return replace(data, exog=exog, exog_names=kept), tuple(names[~varies].tolist())


def check_ties(observed: Observed) -> None:
    if observed.times is None or observed.errors is None:
        return
    exact = np.flatnonzero(observed.errors == 0)
    for place in exact[1:][np.diff(observed.times[exact]) == 0][:1]:
        raise InputError(
            f"Two values at {show_label(observed.index[place])} both have an error of 0. "
            "Values can share a time only if they have errors."
        )


def _clock_in(exog: object, where: Timeline, names: tuple[str, ...]) -> object:
    """The name that a column of `exog` has if it holds these labels.

    Numbers with no name, such as a dict's keys, are looked for in the columns named like a time.
    To a new fit, a column that only repeats them row for row is a regressor.
    """
    index = where.index
    if index.name is not None or index.dtype.kind not in "iuf" or is_numbered(index):
        return index.name
    table = to_pandas(exog)
    if not (isinstance(table, pd.DataFrame) and is_numbered(table.index)):
        return None
    for name, cells in table.items():
        if tells_time(name) and name not in names and cells.dtype.kind in "iuf":
            rows = where.found_in(pd.Index(cells))
            if rows.min() >= 0 and (names or not np.array_equal(rows, np.arange(len(cells)))):
                return name
    return None


def _common_error(error: object) -> float:
    if (found := arguments.number("errors", np.asarray(error).item())) < 0:
        raise InputError(f"errors is a standard deviation, and {found:g} is negative.")
    return found


def _numbers(table: pd.DataFrame, rows: np.ndarray, what: str) -> np.ndarray:
    """These rows as floats, with NaN where a row is -1."""
    columns = [
        cells.to_numpy(float, na_value=np.nan)
        if cells.dtype.kind == "f"
        else as_floats(cells, what if what == "errors" else f"Regressor '{name}'")
        for name, cells in table.items()
    ]
    return take_rows(np.column_stack(columns), rows)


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
