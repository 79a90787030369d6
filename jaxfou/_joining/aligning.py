"""Several series laid on one calendar, with NaN wherever one of them has no value."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, InputError, code_of
from jaxfou._fitting import Given, take_log
from jaxfou._runtime import cached_property, plain
from jaxfou._series import (
    IRREGULAR_ADVICE,
    Observed,
    Panel,
    as_dates,
    as_floats,
    continued,
    is_dated,
    is_numbered,
    lay_out,
    show_label,
    split_panel,
    take_rows,
)

# The work of a rotation grows as the cube of the number of series.
MAX_SERIES = 500
EQUAL_STEPS = (
    "A joint fit needs equal steps, which all the series share. Put them on one calendar, with "
    "NaN where a series has no value, or fit each alone with fit_many(times=...)."
)


@dataclass(frozen=True, eq=False)
class Aligned:
    """A panel on its calendar.

    Attributes:
        values: A row for each step, and a column for each of `names`.
        calendar: A stand-in series, with a value at each step that any series has. It carries the
            labels, the rule that continues them, and the regressors.
    """

    names: pd.Index
    values: np.ndarray
    calendar: Observed

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> "Aligned":
        return Aligned(self.names, self.values[rows], self.calendar[rows])

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def nobs(self) -> int:
        return int(self.seen.sum())

    @cached_property
    def steps_since_seen(self) -> np.ndarray:
        """For each series, how many steps lie between its last value and the panel's end."""
        return self.seen[::-1].argmax(axis=0)

    @property
    def index(self) -> pd.Index:
        return self.calendar.index

    def only(self, series: np.ndarray) -> "Aligned":
        return Aligned(self.names[series], self.values[:, series], self.calendar)

    def quoted(self, series: int | np.integer) -> str:
        """A series' name, as messages show it."""
        return f"'{plain(self.names[series])}'"

    def series(self, values: np.ndarray, name: Hashable) -> Observed:
        """Any one series on this calendar, as a fit takes it."""
        return replace(
            self.calendar,
            values=values,
            name=plain(name),
            notes=(),
            warnings=(),
            exog=self._regressors,
        )

    @cached_property
    def _regressors(self) -> np.ndarray | None:
        """At a step that no series has, any value will do: it is integrated out with the cells."""
        exog = self.calendar.exog
        return None if exog is None else pd.DataFrame(exog).ffill().bfill().to_numpy()


def aligned(panel: Panel, log: bool) -> Aligned:
    """Every step that any series has. With `log`, the values are the logarithms."""
    if len(panel) < 2:
        raise InputError("A joint fit needs two or more series. fit takes one.")
    if len(panel) > MAX_SERIES:
        raise InputError(
            f"The panel has {len(panel):,} series, and a joint fit takes at most {MAX_SERIES}. Fit "
            "them in groups of related series, or each alone with fit_many."
        )
    if panel.names.has_duplicates:
        name = plain(panel.names[panel.names.duplicated()][0])
        raise InputError(f"Two series are both named '{name}'. Rename one, or leave it out.")
    rows = _side_by_side(panel, log)
    try:
        calendar = Given.of(rows.numbers).attach(lay_out(rows.numbers), None, rows.exog)
    except InputError as error:
        raise InputError(_for_a_joint_fit(str(error))) from None
    if calendar.index.dtype.kind == "f" and "uneven_index" in map(code_of, calendar.warnings):
        raise InputError(f"The index holds unevenly spaced times. {EQUAL_STEPS}")
    said = (Doubt(code_of(each), _for_a_joint_fit(each)) for each in calendar.warnings)
    calendar = replace(calendar, warnings=(*rows.warnings, *said))
    return Aligned(panel.names, rows.at(calendar.values), calendar)


def as_wide(panel: Panel) -> tuple[pd.DataFrame, Any]:
    """A column for each series with its rows as they were given, and the shared regressors."""
    rows = _side_by_side(panel, False)
    return pd.DataFrame(rows.values, rows.numbers.index, panel.names), rows.exog


def appended(old: Aligned, rows: object, layout: Mapping[str, object], log: bool) -> Aligned:
    """`old`, and then these rows. A series that they lack is missing in them.

    A row at a step that `old` has may bring the values that were missing there, and no others.
    `layout` has the arguments that `split_panel` needs for the rows.
    """
    table, has_labels = _as_table(rows, old.names)
    panel = split_panel(table, **layout)
    names = panel.names
    for name in [*names[names.duplicated()], *names[~names.isin(old.names)]][:1]:
        problem = "comes twice" if name in old.names else "is not among those of the fit"
        raise InputError(f"The series '{plain(name)}' {problem}. Leave it out, or fit anew.")
    new = _side_by_side(panel, log)
    if not len(new.values):
        raise InputError("There are no rows to append.")
    values = np.full((len(new.values), len(old.names)), np.nan)
    values[:, old.names.get_indexer(names)] = new.values
    new, calendar, numbers = new._replace(values=values), old.calendar, new.numbers
    if (new.exog is None) != (calendar.exog is None):
        had = "had regressors, so these rows need" if new.exog is None else "had none, so leave out"
        raise InputError(f"The fit {had} exog=.")
    is_bare = is_numbered(numbers.index) and (not has_labels or is_dated(old.index))
    if not is_bare:
        if numbers.index.has_duplicates:
            label = numbers.index[numbers.index.duplicated()][0]
            raise InputError(f"Two rows have the label {show_label(label)}. Keep one.")
        steps = calendar.found_in(numbers.index)
        old = _with_late_values(old, take_rows(values, steps))
        numbers = numbers.drop(numbers.index[steps[steps >= 0]])
    if numbers.empty:
        return old
    whole = continued(calendar, numbers, not is_bare, None, False)
    added = whole[len(old) :]
    if calendar.exog is not None:
        # The stand-in's rows count in `numbers`, and the regressors' in all the rows given.
        given = Given(new.numbers, not is_bare, has_labels, False, ())
        sources = np.append(new.numbers.index.get_indexer(numbers.index), -1)[added.rows]
        exog = given.attach(replace(added, rows=sources), None, new.exog, calendar.exog_names).exog
        assert exog is not None
        whole = replace(
            whole, exog=np.vstack([calendar.exog, exog]), exog_names=calendar.exog_names
        )
    whole = replace(whole, warnings=(*new.warnings, *whole.warnings))
    return Aligned(old.names, np.vstack([old.values, new.at(added.values)]), whole)


def _with_late_values(old: Aligned, late: np.ndarray) -> Aligned:
    for step, series in np.argwhere(old.seen & ~np.isnan(late))[:1]:
        raise InputError(
            f"Series {old.quoted(series)} already has a value at {show_label(old.index[step])}. "
            "Append only later rows, or values that were missing."
        )
    if (exog := old.calendar.exog) is not None:
        for step in np.flatnonzero(np.isnan(exog).any(axis=1) & ~np.isnan(late).all(axis=1))[:1]:
            raise InputError(
                f"The fit has no regressors at {show_label(old.index[step])}, so it can't take a "
                "late value there. Fit the whole panel anew."
            )
    return replace(old, values=np.where(old.seen, old.values, late))


def _as_table(rows: object, names: pd.Index) -> tuple[object, bool]:
    """One row, or bare numbers, as a table; and whether its index is the user's own."""
    if isinstance(rows, pd.Series) and not set(names).isdisjoint(rows.index):
        return rows.to_frame().T.infer_objects(), rows.name is not None
    if isinstance(rows, Mapping) and all(map(pd.api.types.is_scalar, rows.values())):
        return pd.DataFrame([rows]), False
    if not isinstance(rows, int | float | list | tuple | np.ndarray | jax.Array):
        return rows, isinstance(rows, pd.Series | pd.DataFrame)
    values = np.atleast_2d(np.array(rows, dtype=object))
    if values.ndim > 2 or values.shape[1] != len(names):
        raise InputError(
            f"Each row needs a value or NaN for each of the {len(names):,} series, and these "
            f"have the shape {values.shape}."
        )
    return pd.DataFrame(values, columns=names).infer_objects(), False


def _for_a_joint_fit(message: str) -> str:
    return message.replace(IRREGULAR_ADVICE, EQUAL_STEPS)


class _Rows(NamedTuple):
    """A panel's rows as they were given, with a column of `values` for each series.

    `numbers` is a series to lay out in the panel's place: the number of each row that has a value,
    under its label. Once it is sorted and its gaps are opened, it says where each row went.
    """

    numbers: pd.Series
    values: np.ndarray
    exog: object
    warnings: tuple[str, ...]

    def at(self, numbers: np.ndarray) -> np.ndarray:
        return take_rows(self.values, np.nan_to_num(numbers, nan=-1).astype(int))


def _side_by_side(panel: Panel, log: bool) -> _Rows:
    found = (_column(m.data, name, log) for name, m in zip(panel.names, panel.members, strict=True))
    columns, doubts = zip(*found, strict=True)
    labels, attrs = columns[0].index, panel.members[0].data.attrs
    if not all(column.index.equals(labels) for column in columns):
        labels, attrs = _every_label(columns, panel), attrs | {"index_is_time": True}
        columns = tuple(column.dropna().reindex(labels) for column in columns)
    values = np.column_stack(columns)
    numbers = pd.Series(np.arange(len(labels)), labels).where(~np.isnan(values).all(axis=1))
    numbers.attrs = attrs
    exogs = [member.exog for member in panel.members]
    exog = exogs[0] if all(each is exogs[0] for each in exogs) else _common_regressors(exogs)
    return _Rows(numbers, values, exog, sum(doubts, ()))


def _column(data: pd.Series, name: Hashable, log: bool) -> tuple[pd.Series, tuple[str, ...]]:
    if problem := data.attrs.get("problems", {}).get(data.name):
        raise InputError(f"Series '{plain(name)}' can't be used. {_for_a_joint_fit(problem)}")
    column = pd.Series(as_floats(data, f"Series '{plain(name)}'"), as_dates(data.index), name=name)
    column.attrs = {"zero_is_missing": data.attrs.get("zero_is_missing")}
    return take_log(column) if log else (column, ())


def _every_label(columns: Sequence[pd.Series], panel: Panel) -> pd.Index:
    if not panel.is_aligned:
        raise InputError(
            "The series differ in length and have no times, so their rows can't be matched. "
            "Name the column of times with time_column=."
        )
    own = [column.dropna().index for column in columns]
    for name, index in zip(panel.names, own, strict=True):
        for label in index[index.duplicated()][:1]:
            raise InputError(f"Series '{plain(name)}' has two values at {show_label(label)}.")
    return own[0].append(own[1:]).unique().sort_values()


def _common_regressors(exogs: Sequence[object]) -> pd.DataFrame:
    """A long table repeats the regressors for each series, and they must agree."""
    stacked = pd.concat([pd.DataFrame(exog) for exog in exogs])
    by_label = stacked.groupby(level=list(range(stacked.index.nlevels)))
    for name, counts in by_label.nunique().items():
        for label in counts.index[counts > 1][:1]:
            raise InputError(
                f"Regressor '{plain(name)}' differs between the series at {show_label(label)}. A "
                "joint fit takes only regressors that they all share; fit_many takes any."
            )
    return by_label.first()
