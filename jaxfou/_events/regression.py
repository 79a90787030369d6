"""Generalised least squares on a changing set of events, with the gain of every other one.

An event is one more regressor s. With r the residual, and every regressor so far projected out of
both, it takes (sᵀΣ⁻¹r)² / sᵀΣ⁻¹s from the sum of squares q = rᵀΣ⁻¹r. Those two inner products are
kept for all events at once, and adding or dropping a regressor changes them by one outer product.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from jaxfou._events.kinds import LONGEST_RUN, Event, Kind, Trial
from jaxfou._events.precision import Precision

# A regressor with less than this share of its norm left is one that the others already give.
_COLLINEAR = 1e-7
# A value further out than this, in standard deviations, would take the digits of the sums with it.
_FARTHEST = 1e4
# Memory that is never written costs nothing, and moving a long record's products is slow.
_FIRST_ROOM = 48  # regressors
_ROUNDING = 1e-13  # of a sum of squares, as a share of the first one


class Regression:
    """The record's regression at a trial's estimates. Places count the engine's points.

    Attributes:
        pulls, norms: sᵀΣ⁻¹r and sᵀΣ⁻¹s of every event, with a row for each kind.
        squares: q.
        limits: What an event of each kind must gain.
        seen: Which points have a value.
        is_tied: Which points share the time of the one before, so that no shift can start there.
    """

    def __init__(self, trial: Trial) -> None:
        self.precision = precision = Precision(trial)
        self.limits = trial.limits
        record, places = trial.record, precision.places
        self.seen = record.seen[places]
        self.is_tied = np.diff(record.clock[places], prepend=-np.inf) == 0
        whole = np.where(self.seen, record.x[places], 0.0)
        x = whole.clip(-_FARTHEST, _FARTHEST)
        self._beyond = whole - x
        x = x if trial.steps is None else x + trial.steps[places]
        self.pulls, self.norms = precision.products(x), precision.norms.copy()
        self.squares = float(self.pulls[Kind.SPIKE] @ x)
        self._rounding = _ROUNDING * self.squares

        # For each regressor so far: its inner products with every event, and its coefficient.
        self._products = np.empty((_FIRST_ROOM, *self.pulls.shape))
        self._sizes, self._inverse_gram = np.zeros(0), np.zeros((0, 0))
        self._rows: dict[Event, int] = {}
        for gap in np.flatnonzero(~self.seen).tolist():
            self.add(Event(gap, Kind.SPIKE))
        self._rows.clear()
        self._count = record.nobs - (not trial.model.is_stationary)
        for column in record.regressors[places].T:
            self._count -= self._include(precision.products(column), partial(_with_column, column))

    @property
    def events(self) -> list[Event]:
        return list(self._rows)

    @property
    def usable(self) -> np.ndarray:
        """Which points have a value that is not taken as a spike."""
        usable = self.seen.copy()
        usable[[place for place, kind in self._rows if kind == Kind.SPIKE]] = False
        return usable

    @property
    def freedom(self) -> int:
        """The values less the regressors."""
        return self._count - len(self._rows)

    @property
    def is_exact(self) -> bool:
        """Whether the regressors leave nothing but rounding error."""
        return self.squares <= self._rounding

    def add(self, event: Event) -> None:
        """One that the regressors already give is left out."""
        place, kind = event
        if self._include(self.precision.products_of(event), lambda each: each[..., kind, place]):
            self._rows[event] = len(self._sizes) - 1

    def drop(self, event: Event) -> None:
        row = self._rows.pop(event)
        weights = self._inverse_gram[row] / np.sqrt(self._inverse_gram[row, row])
        pull, direction = self._sizes[row] / weights[row], self._combined(weights)
        self.pulls += pull * direction
        self.norms += direction**2
        self.squares += pull**2
        self._sizes -= pull * weights
        self._inverse_gram -= np.outer(weights, weights)

    def savings(self) -> np.ndarray:
        """What each further event would take from q; 0 for one that is already given."""
        is_new = self.norms > _COLLINEAR * self.precision.norms
        return np.divide(self.pulls**2, self.norms, out=np.zeros_like(self.norms), where=is_new)

    def savings_of_spikes(self, sets: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
        """The same for sets of nearby spikes: with a size each, and with one size for all.

        Each row of `sets` marks some of the points from `first` on, within the length of a run.
        """
        points = first + np.arange(sets.shape[1])
        apart = np.abs(points[:, None] - points).clip(max=LONGEST_RUN - 1)
        known = self._products[: len(self._sizes), Kind.SPIKE, points]
        gram = self.precision.band[apart, np.minimum.outer(points, points)]
        ridge = np.diag(_COLLINEAR**2 * np.diag(gram))
        gram = (
            (gram + ridge - known.T @ self._inverse_gram @ known) * sets[:, None] * sets[..., None]
        )
        pulls = self.pulls[Kind.SPIKE, points] * sets
        sizes = np.linalg.solve(gram + np.eye(len(points)) * ~sets[:, None], pulls[..., None])
        return (sizes[..., 0] * pulls).sum(axis=1), pulls.sum(axis=1) ** 2 / gram.sum(axis=(1, 2))

    def gain(self, saving: np.ndarray | float) -> np.ndarray:
        """What taking so much from q adds to twice the log-likelihood, with the scale free."""
        left = np.maximum(self.squares - saving, self._rounding)
        return self.freedom * np.log(max(self.squares, self._rounding) / left)

    def gain_of(self, *events: Event) -> float:
        """What events that are among the regressors add together, given all the others."""
        rows = [self._rows[event] for event in events]
        sizes = self._sizes[rows]
        saving = sizes @ np.linalg.solve(self._inverse_gram[np.ix_(rows, rows)], sizes)
        return float((self.freedom + 1) * np.log1p(saving / max(self.squares, self._rounding)))

    def size_of(self, event: Event) -> float:
        """In the record's units. A shock's is that of the innovation."""
        size = self._sizes[self._rows[event]]
        if event.kind == Kind.SHOCK:
            return float(size / self.precision.products_of(event)[Kind.SPIKE, event.place])
        return float(size + (event.kind == Kind.SPIKE) * self._beyond[event.place])

    def _include(self, products: np.ndarray, inner: Callable[[np.ndarray], np.ndarray]) -> bool:
        """Add a regressor, if it is a new one. `inner` reads its entry from inner products."""
        count = len(self._sizes)
        cross = inner(self._products[:count])
        shares = self._inverse_gram @ cross
        if not (left := inner(products) - cross @ shares) > _COLLINEAR * inner(products):
            return False
        if count == len(self._products):
            room = np.empty((2 * count, *products.shape))
            room[:count] = self._products
            self._products = room
        self._products[count] = products
        weights = np.append(-shares, 1.0) / np.sqrt(left)
        pull, direction = inner(self.pulls) / np.sqrt(left), self._combined(weights)
        self.pulls -= pull * direction
        self.norms -= np.square(direction, out=direction)
        self.squares -= pull**2
        self._sizes = np.append(self._sizes, 0.0) + pull * weights
        self._inverse_gram = np.pad(self._inverse_gram, (0, 1)) + np.outer(weights, weights)
        return True

    def _combined(self, weights: np.ndarray) -> np.ndarray:
        return np.tensordot(weights, self._products[: len(weights)], 1)


def _with_column(column: np.ndarray, products: np.ndarray) -> np.ndarray:
    """The inner product with any column, from those with every spike."""
    return products[..., Kind.SPIKE, :] @ column
