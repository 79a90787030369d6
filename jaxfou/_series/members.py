"""One series of a panel, cut from a table's rows and laid out as a wide table would have it."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._series.calendar import number_spacing
from jaxfou._series.observed import as_times
from jaxfou._series.order import open_gaps, put_in_order
from jaxfou._series.steps import wall_clock


@dataclass(frozen=True, eq=False)
class Member:
    """One series, with the `times`, `errors` and `exog` that `fit` would take with it.

    A series that can't be laid out is all NaN, and `prepare` gives the reason.
    """

    data: pd.Series
    times: object = None
    errors: object = None
    exog: object = None


@dataclass(frozen=True, eq=False)
class Rows:
    """What all the series of a table share, with an entry for each row.

    `clock` has the table's own times, and `times` those of a fit with no regular step.
    """

    clock: pd.Index | None
    times: object
    exog: object

    def member(
        self, values: pd.Series, rows: np.ndarray, errors: object, name: Hashable = None
    ) -> Member:
        name = values.name if name is None else name
        try:
            rows, index = self._lay_out(rows)
        except InputError as error:
            failed = pd.Series(np.nan, range(len(rows)), name=name)
            failed.attrs["problems"] = {name: str(error)}
            return Member(failed)
        data = _take(values, rows, index).rename(name)
        errors, exog = (
            _take(cells, rows, index) if isinstance(cells, pd.Series | pd.DataFrame) else cells
            for cells in (errors, self.exog)
        )
        return Member(data, None if self.times is None else index, errors, exog)

    def _lay_out(self, rows: np.ndarray) -> tuple[np.ndarray, pd.Index]:
        """The table's row for each step, or -1; and the steps' labels."""
        if self.times is not None:
            times = self._irregular[rows]
            order = put_in_order(times, ties=True).rows
            return rows[order], times[order]
        if self.clock is None:
            return rows, pd.RangeIndex(len(rows))
        times = self.clock[rows]
        if isinstance(times, pd.MultiIndex):  # such as (year, month)
            is_numeric = all(level.dtype.kind != "O" for level in times.levels)
            order = times.argsort() if is_numeric else np.arange(len(rows))
            return rows[order], times[order]
        order = put_in_order(times).rows
        rows, times = rows[order], times[order]
        if len(rows) < 2:
            return rows, times
        if times.dtype.kind in "iuf":
            times = pd.Index(times.to_numpy(), name=times.name)
            sources, steps, _ = open_gaps(times, number_spacing(times))
        elif isinstance(times, pd.DatetimeIndex) and times.is_unique:
            steps = self._with_others_dates(times)
            sources = times.get_indexer(steps)
        else:
            return rows, times
        return np.where(sources < 0, -1, rows[sources]), steps

    @cached_property
    def _irregular(self) -> pd.Index:
        return as_times(self.times)

    @cached_property
    def _all_dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.clock).dropna().unique().sort_values()

    def _with_others_dates(self, own: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """A day on which only the other series trade is a gap in this one, and not a holiday."""
        dates = self._all_dates
        dates = dates[dates.searchsorted(own[0]) : dates.searchsorted(own[-1], "right")]
        if len(dates) == len(own):
            return own
        hours, own_hours = _time_of_day(dates), _time_of_day(own)
        dates = dates[(hours >= own_hours.min()) & (hours <= own_hours.max())]
        is_finer = (dates[1:] - dates[:-1]).min() < 0.75 * (own[1:] - own[:-1]).min()
        return own if is_finer else dates


def _time_of_day(dates: pd.Index) -> np.ndarray:
    wall = wall_clock(dates)
    return wall - wall.astype("M8[D]")


def _take(
    cells: pd.Series | pd.DataFrame, rows: np.ndarray, index: pd.Index
) -> pd.Series | pd.DataFrame:
    taken = cells.iloc[rows].set_axis(index)
    return taken if rows.min() >= 0 else taken.where(pd.Series(rows >= 0, index), axis=0)
