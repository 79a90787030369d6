"""Split any panel, wide or long, into its series."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfou._checks import InputError, check_columns
from jaxfou._runtime import plain
from jaxfou._series.clocks import as_clock, own_clock
from jaxfou._series.columns import as_frame, beside, listing, names_in, pick
from jaxfou._series.containers import with_time_index
from jaxfou._series.levels import identifying_levels
from jaxfou._series.members import Member, Rows
from jaxfou._series.names import is_identifier, tells_time
from jaxfou._series.order import DATED, as_dates


@dataclass(frozen=True, eq=False)
class Panel(Mapping[Hashable, Member]):
    """Series by name. A wide table may repeat a name, and `members` still has each series."""

    names: pd.Index
    members: list[Member]
    is_aligned: bool = True

    @cached_property
    def end(self) -> pd.Index | None:
        """The last label at which any series has a value, if the series share their times."""
        ends = [as_dates(m.data.dropna().index) for m in self.members if m.data.notna().any()]
        last = [each[[each.argmax()]] for each in ends]
        return max(last, key=lambda each: each[0], default=None) if self.is_aligned else None

    def __getitem__(self, name: Hashable) -> Member:
        position = self.names.get_loc(name)
        if not isinstance(position, int):
            position = np.arange(len(self))[position][0]
        return self.members[position]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.members)


def split_panel(
    data: object,
    *,
    by: object = None,
    column: Hashable = None,
    time_column: Hashable = None,
    times: object = None,
    errors: object = None,
    exog: object = None,
) -> Panel:
    """The series of a wide table, of a long one, or of a Series indexed by (id, date).

    A wide table keeps the order of its columns. A long one has `by`, the names of the columns
    that tell its series apart, and these come sorted. `times`, `errors` and `exog` each name
    columns or have an entry for each row; `times=True` takes the table's own times as irregular.
    Beside a wide table, `errors` may also be a table with a column for each series.
    """
    is_plain = by is None and time_column is None and not names_in(times)
    # In a dict, as in a table from pandas, a column of numbers is a series whatever its name.
    clocks = () if isinstance(data, Mapping) else None
    table = as_frame(with_time_index(data, clocks) if is_plain else data)
    # The reader says which levels it was told to split by, whatever they look like.
    stated = table.attrs.get("series_levels", 0)
    if by is None and 0 < stated < table.index.nlevels:
        by = list(table.index.names[:stated])
    if by is None and not identifying_levels(table.index):
        return _wide(table, column, time_column, times, errors, exog)
    return _long(table, by, column, time_column, times, errors, exog)


def _wide(
    table: pd.DataFrame,
    column: Hashable,
    time_column: Hashable,
    times: object,
    errors: object,
    exog: object,
) -> Panel:
    taken = [time_column, *names_in(times), *names_in(errors), *names_in(exog)]
    if column is not None:
        values = pick(table, column, "column").to_frame()
    else:
        values = table.drop(columns=[name for name in taken if name in table and name is not None])
    if values.shape[1] == 0:
        raise InputError("The table has no columns to fit.")
    check_columns(values.shape[1])
    if times is None:
        _refuse_long(
            table, table.index if time_column is None else pick(table, time_column, "time_column")
        )
    each_errors = _errors_by_column(table, values, errors)
    if names_in(times):
        times = pd.Index(beside(table, times, "times"))
    exog = beside(table, exog, "exog") if names_in(exog) else exog
    if time_column is None:
        times = table.index if times is True else times
        members = [
            Member(values.iloc[:, i], times, each, exog) for i, each in enumerate(each_errors)
        ]
    else:
        clock = as_clock(pick(table, time_column, "time_column"))
        times = clock if times is True else beside(table, times, "times")
        rows = Rows(clock, times, beside(table, exog, "exog"))
        members = [
            rows.member(values.iloc[:, i], np.arange(len(table)), beside(table, each, "errors"))
            for i, each in enumerate(each_errors)
        ]
    return Panel(_titled(values.columns), members)


def _refuse_long(table: pd.DataFrame, clock: pd.Index | pd.Series) -> None:
    clock = as_dates(pd.Index(clock))
    if (isinstance(clock, DATED) or tells_time(clock.name)) and clock.has_duplicates:
        for name, cells in table.iloc[:, :40].items():
            is_name = cells.dtype.kind == "O" or is_identifier(name)
            if is_name and pd.MultiIndex.from_arrays([cells, clock]).is_unique:
                raise InputError(
                    f"The table is long: its times repeat for each value of '{plain(name)}'. "
                    f"Pass by={name!r}."
                )


def _titled(names: pd.Index) -> pd.Index:
    return names if isinstance(names, pd.MultiIndex) else names.rename("series")


def _errors_by_column(table: pd.DataFrame, values: pd.DataFrame, errors: object) -> list[object]:
    errors = beside(table, errors, "errors") if isinstance(errors, str) else errors
    errors = with_time_index(errors)
    if isinstance(errors, pd.DataFrame) and errors.shape[1] > 1:
        return [beside(table, pick(errors, name, "errors"), "errors") for name in values]
    if np.shape(errors) == values.shape:  # type: ignore[call-overload]
        return list(np.asarray(errors).T)
    return [errors] * values.shape[1]


def _long(
    table: pd.DataFrame,
    by: object,
    column: Hashable,
    time_column: Hashable,
    times: object,
    errors: object,
    exog: object,
) -> Panel:
    names = list(by) if isinstance(by, list | tuple) else [] if by is None else [by]
    if names:
        keys = [pick(table, name, "by") for name in names]
        levels = [i for i, name in enumerate(table.index.names) if name in names]
    else:
        levels = identifying_levels(table.index)
        keys = [table.index.get_level_values(i) for i in levels]
    if not keys:
        raise InputError("by= needs the name of a column.")
    taken = [*names, *names_in(errors), *names_in(exog), column]
    if time_column is None and names_in(times):
        time_column = names_in(times)[0]
    rest = table.drop(columns=[name for name in taken if name in table and name is not None])
    if time_column is None:
        is_left = len(levels) < table.index.nlevels
        clock = own_clock(rest, table.index.droplevel(levels) if is_left else None)
    else:
        clock = as_clock(pick(table, time_column, "time_column"))
    if column is None:
        column = _only_series(rest, [*names_in(times), None if clock is None else clock.name])
    if times is True or (isinstance(times, pd.MultiIndex) and times.equals(table.index)):
        if clock is None:
            raise InputError("The table has no times. Name their column with time_column=.")
        times = clock
    elif times is not None:
        times = pd.Index(beside(table, times, "times"))

    values, errors = pick(table, column, "column"), beside(table, errors, "errors")
    values.attrs = table.attrs
    rows = Rows(clock, times, beside(table, exog, "exog"))
    labels, groups = _groups(keys)
    members = [
        rows.member(values, group, errors, label)
        for label, group in zip(labels, groups, strict=True)
    ]
    return Panel(_titled(labels), members, clock is not None)


def _groups(keys: list[pd.Index | pd.Series]) -> tuple[pd.Index, list[np.ndarray]]:
    """The sorted names of the series, and the rows of each."""
    for key in keys:
        if key.hasnans:
            raise InputError(
                f"'{plain(key.name)}' is missing at position {np.argmax(key.isna())}, so that row "
                "belongs to no series. Fill it in, or drop the row."
            )
    if not len(keys[0]):
        raise InputError("The table has no rows to fit.")
    frame = pd.DataFrame({position: key.array for position, key in enumerate(keys)})
    codes = frame.groupby(list(frame), observed=True).ngroup().to_numpy()
    check_columns(codes.max() + 1)
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    firsts = [np.asarray(key.array[[group[0] for group in groups]]) for key in keys]
    labels = pd.MultiIndex.from_arrays(firsts, names=[key.name for key in keys])
    return (labels if len(keys) > 1 else labels.get_level_values(0)), groups


def _only_series(table: pd.DataFrame, taken: list[Hashable]) -> Hashable:
    others = [name for name in table if name is None or name not in taken]
    found = [name for name in others if table[name].dtype.kind in "iuf"] or others
    found = [name for name in found if not tells_time(name)] or found
    if len(found) != 1:
        choice = f": one of {listing(found)}" if found else ""
        raise InputError(f"Name the column of values with column={choice}.")
    return found[0]
