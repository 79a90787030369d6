"""The spikes and shifts that a fit allows for, and the labels by which users name them."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._events import Event, Events, Kind
from jaxfou._series import Observed, show_label

# What `outliers=` and `shifts=` hold: "auto", or labels of the series' index.
Choice = Literal["auto"] | tuple[Hashable, ...]


def check_choice(name: str, given: object) -> Choice:
    if isinstance(given, str) and given == "auto":
        return "auto"
    if given is None:
        return ()
    is_many = pd.api.types.is_list_like(given) and not isinstance(given, dict | pd.DataFrame)
    labels = tuple(given) if is_many else (given,)  # type: ignore[arg-type]
    for label in labels:
        if isinstance(label, bool | np.bool_) or not isinstance(label, Hashable):
            raise InputError(
                f'{name} must be "auto" or a list of labels of the series, and can\'t hold '
                f"{type(label).__name__} values. For a mask, pass series.index[mask]."
            )
    return labels


def named_events(data: Observed, outliers: Choice, shifts: Choice) -> Events:
    """The events at the labels that were given. An outlier's label takes every value it has."""
    spikes = np.zeros(len(data.values), bool)
    if len(rows := rows_named(data, "outliers", outliers)):
        spikes = data.index.isin(data.index[rows]) & ~np.isnan(data.values)
    return frozenset(
        [Event(row, Kind.SPIKE) for row in np.flatnonzero(spikes).tolist()]
        + [Event(row, Kind.SHIFT) for row in rows_named(data, "shifts", shifts).tolist()]
    )


def without_named_outliers(data: Observed, outliers: Choice, shifts: Choice) -> Observed:
    """The series with NaN at the outliers that were named. Every label is checked."""
    return Allowance(data, named_events(data, outliers, shifts)).without_outliers(data)


def labels_within(data: Observed, outliers: Choice, shifts: Choice) -> tuple[Choice, Choice]:
    """The labels that bear on this series, when they were given for a longer one or for several.

    A shift needs values on both sides. Of two with no value between them, the later one stands.
    """
    seen, rows = ~np.isnan(data.values), {}
    if outliers != "auto":
        rows = _rows_inside(data, outliers)
        outliers = tuple(rows.values())
        seen[list(rows)] = False
    if shifts != "auto":
        before = np.cumsum(seen) - seen
        by_count = {before[row]: label for row, label in sorted(_rows_inside(data, shifts).items())}
        shifts = tuple(label for count, label in by_count.items() if 0 < count < seen.sum())
    return outliers, shifts


@dataclass(frozen=True, eq=False)
class Allowance:
    """Events at rows of the series `fitted`, which still has its outliers."""

    fitted: Observed
    events: Events = frozenset()

    def rows(self, kind: Kind) -> list[int]:
        return sorted(event.place for event in self.events if event.kind == kind)

    @property
    def shifts(self) -> dict[str, float]:
        """Each shift's name as a regressor, and the place from which the new level holds."""
        rows, index = self.rows(Kind.SHIFT), self.fitted.index
        places = self.fitted.places if rows else np.zeros(0)
        # Halfway from the row before, so that no rounding of a time puts a value on the wrong side.
        return {f"shift {show_label(index[k])}": places[max(k - 1, 0) : k + 1].mean() for k in rows}

    def outliers_in(self, data: Observed) -> np.ndarray:
        """The rows at which a series has the label and the value of one of the outliers."""
        rows = np.array(self.rows(Kind.SPIKE), int)
        if data is self.fitted or not len(rows):
            return rows
        pairs = set(zip(self.fitted.index[rows], self.fitted.values[rows], strict=True))
        alike = np.flatnonzero(np.isin(data.values, self.fitted.values[rows]))
        return alike[[(data.index[row], data.values[row]) in pairs for row in alike]]

    def events_in(self, data: Observed) -> Events:
        """The events at the rows of a series that goes on from the fitted one, or overlaps it."""
        if data is self.fitted or not self.events:
            return self.events
        starts = np.searchsorted(data.places, list(self.shifts.values())).tolist()
        return frozenset(
            [Event(row, Kind.SPIKE) for row in self.outliers_in(data).tolist()]
            + [Event(row, Kind.SHIFT) for row in starts if 0 < row < len(data.values)]
        )

    def without_outliers(self, data: Observed) -> Observed:
        if not len(rows := self.outliers_in(data)):
            return data
        values = data.values.copy()
        values[rows] = np.nan
        return replace(data, values=values)


def rows_named(data: Observed, name: str, choice: Choice) -> np.ndarray:
    """The rows of the labels that the argument of this name holds."""
    if choice == "auto" or not choice:
        return np.zeros(0, int)
    try:
        return data.rows_of(list(choice))
    except InputError as error:
        raise InputError(f'{name} must be "auto" or labels of the series. {error}') from None


def _rows_inside(data: Observed, labels: tuple[Hashable, ...]) -> dict[int, Hashable]:
    rows = data.rows_of(list(labels), may_lack=True).tolist() if labels else []
    return {row: label for row, label in zip(rows, labels, strict=True) if row >= 0}
