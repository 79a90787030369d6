"""The one clock of a series: where any label lies, and which labels come next."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from jaxfou._checks import MAX_LENGTH, InputError, check_length
from jaxfou._series.calendar import JITTER
from jaxfou._series.order import as_dates, labels_like, time_since
from jaxfou._series.steps import Fixed, Step, show_label


@dataclass(frozen=True, eq=False, kw_only=True)
class Timeline:
    """A label for each row, and the place of that row in time.

    A place counts steps, or units of time when the spacing is irregular. Trends and seasons are
    functions of the place.

    Attributes:
        index: A date, number or other label for each row.
        step: What one step is, such as "one trading day". With `times`, their unit.
        stride: How the index goes on, or None when its labels follow no rule.
        times: The time of each row when the rows are not consecutive steps. Dates become days.
        first_place: Added to each row's number or time, to go on with another timeline's places.
    """

    index: pd.Index
    step: str = "one observation"
    stride: Step | None = None
    times: np.ndarray | None = None
    first_place: float = 0.0

    @property
    def places(self) -> np.ndarray:
        return self.first_place + (np.arange(len(self.index)) if self.times is None else self.times)

    def __getitem__(self, rows: slice) -> Self:
        """A stretch, whose rows keep their places."""
        if self.times is not None:
            return replace(self, index=self.index[rows], times=self.times[rows])
        skipped = rows.indices(len(self.index))[0]
        return replace(self, index=self.index[rows], first_place=self.first_place + skipped)

    def rows_of(self, labels: object, may_lack: bool = False) -> np.ndarray:
        """The row of each label, which may be written as text. Of tied rows, the first.

        A label that is absent is refused, or with `may_lack` has the row -1.
        """
        wanted = self._parsed(labels)
        rows = self._match(self.index, wanted)
        for label in wanted[(rows < 0) & (not may_lack)][:1]:
            raise InputError(
                f"The series has no row at {show_label(label)}. Its labels run from "
                f"{show_label(self.index[0])} to {show_label(self.index[-1])}."
            )
        return rows

    def found_in(self, labels: pd.Index) -> np.ndarray:
        """For each row, the position of its label among another table's; or -1."""
        try:
            return self._match(labels_like(labels, self.index), self.index)
        except InputError:
            return np.full(len(self.index), -1)

    def at(self, labels: object) -> "Timeline":
        """Any labels on this clock. They may fall between its steps, or outside it."""
        index = self._parsed(labels)
        since = time_since(self.index[:1], index)
        if not np.isfinite(since).all():
            raise InputError(f"The time at position {np.isfinite(since).argmin()} is missing.")
        times = self._steps_to(index, since) if self.times is None else self.times[0] + since
        return self._with(index, times)

    def ahead(self, steps: int) -> "Timeline":
        """The next steps. An irregular series goes on by its median spacing."""
        if self.times is None:
            return self._with(self.future_index(steps), len(self.index) + np.arange(steps))
        distinct = self.index.unique()
        clock = distinct.asi8 if isinstance(distinct, pd.PeriodIndex) else distinct
        spacings = np.sort(pd.Index(clock[1:] - clock[:-1]).infer_objects().to_numpy())
        usual = Fixed(spacings[(len(spacings) - 1) // 2])
        return self.at(
            replace(self._with(self.index, self.times), stride=usual).future_index(steps)
        )

    def future_index(self, steps: int) -> pd.Index:
        """Labels for the steps after the last row; positions, if the labels follow no rule."""
        check_length(steps, "The forecast")
        if self.stride is None:
            return pd.RangeIndex(len(self.index), len(self.index) + steps)
        return self._stepped(self.index[-1:], np.arange(1, steps + 1))

    def _with(self, index: pd.Index, times: np.ndarray) -> "Timeline":
        step, stride, first = self.step, self.stride, self.first_place
        return Timeline(index=index, step=step, stride=stride, times=times, first_place=first)

    def _stepped(self, start: pd.Index, counts: np.ndarray) -> pd.Index:
        assert self.stride is not None
        with suppress(OverflowError, ValueError):
            labels = self.stride.advance(start.repeat(len(counts)), counts)
            if labels.is_monotonic_increasing:
                return labels.rename(start.name)
        raise InputError(f"{len(counts):,} steps run past the last possible date. Ask for fewer.")

    def _steps_to(self, labels: pd.Index, since: np.ndarray) -> np.ndarray:
        """The steps from the first row to each label. Beyond the ends, the stride counts them."""
        origin, before, after = self.index[:1], self.index[:0], self.index[:0]
        with suppress(InputError):
            while self.stride and len(after) < MAX_LENGTH / 4:
                if labels.max() <= (after if len(after) else self.index)[-1]:
                    break
                after = self.future_index(4 * len(after) + 16)
            while self.stride and len(before) < MAX_LENGTH / 4:
                if labels.min() >= (before if len(before) else self.index)[0]:
                    break
                before = self._stepped(origin, np.arange(-4 * len(before) - 16, 0))
        known = np.concatenate([time_since(origin, part) for part in (before, self.index, after)])
        if not (np.diff(known) > 0).all():
            raise InputError("The series' labels don't rise, so no time can be placed among them.")
        outside = (since - since.clip(known[0], known[-1])) * (len(known) - 1) / np.ptp(known)
        return np.interp(since, known, np.arange(len(known)) - len(before)) + outside

    def _parsed(self, labels: object) -> pd.Index:
        """Labels as a user types them: text is read as a time, in the series' own time zone."""
        own, is_many = self.index, pd.api.types.is_list_like(labels)
        index = as_dates(pd.Index(labels if is_many else [labels]))
        with suppress(TypeError, ValueError):
            if index.inferred_type == "string" and isinstance(own, pd.PeriodIndex):
                index = pd.PeriodIndex(index, freq=own.freq)
            elif index.inferred_type == "string" and own.dtype.kind in "iufMm":
                index = pd.to_numeric(index) if own.dtype.kind in "iuf" else type(own)(index)
            if getattr(own, "tz", None) and isinstance(index, pd.DatetimeIndex) and not index.tz:
                index = index.tz_localize(own.tz)
        return labels_like(index, own).set_names(own.names)

    def _match(self, among: pd.Index, wanted: pd.Index) -> np.ndarray:
        """Decimal times are rounded, so each matches whichever is within a fraction of a step."""
        firsts = np.flatnonzero(~among.duplicated() & ~pd.isna(among.to_flat_index()))
        is_decimal = "f" in (among.dtype.kind, wanted.dtype.kind)
        if is_decimal and isinstance(self.stride, Fixed):
            firsts = firsts[among[firsts].argsort()]
            near = 2 * JITTER * self.stride.size
            found = among[firsts].astype(float).get_indexer(wanted, "nearest", tolerance=near)
        else:
            found = among[firsts].get_indexer(as_dates(wanted))
        return np.append(firsts, -1)[found]
