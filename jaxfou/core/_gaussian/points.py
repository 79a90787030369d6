"""A set of jointly Gaussian values, and the two things that the block engine does to one.

Their covariance is γ(0) + `excess`. γ(0) is kept apart, because it cancels from every difference
of values, and on a smooth process would otherwise take the digits with it.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._gaussian.skeleton import BLOCK, interpolation
from jaxfou.core._gaussian.triangular import cholesky, solve_lower
from jaxfou.core._process import picked, semivariogram, stored

# Windows this close, as a share of their length, are apart only by the rounding of their times.
TOUCHING = 1e-7
# They crowd towards 0, where the semivariogram is small and bends the most.
OVERLAP_SHARES = np.linspace(0, 1, 1025) ** 2


class Points(NamedTuple):
    """A place that is not `seen` has a row of the identity, and values of zero."""

    times: Array
    seen: Array
    excess: Array
    values: Array  # (points, K)

    @classmethod
    def none(cls, count: int, columns: int) -> "Points":
        zeros = jnp.zeros(count)
        return cls(zeros, zeros > 0, jnp.eye(count), jnp.zeros((count, columns)))


class Covariance(NamedTuple):
    """The covariance of the values, for lags up to twice `reach`.

    Attributes:
        kernel: As `Blocks.kernel` makes it.
        window: The length of time that each value is taken over.
        overlaps: The semivariogram at `OVERLAP_SHARES` of that length, if windows may overlap.
    """

    kernel: Array
    reach: Array
    window: Array
    overlaps: Array | None = None

    def fall(self, lags: Array) -> Array:
        """The semivariogram γ(0) − γ(t)."""
        lags = jnp.abs(lags)
        past = lags - self.window
        past = jnp.where(past > TOUCHING * self.window, past, 0.0)
        apart = self.kernel[1] + semivariogram(self.kernel[2:], past / self.reach)
        if self.overlaps is not None:
            near = jnp.interp(lags, self.window * OVERLAP_SHARES, self.overlaps)
            apart = jnp.where(lags < (1 - TOUCHING) * self.window, near, apart)
        return jnp.where(lags == 0, 0.0, apart)

    def excess(self, times: Array, seen: Array, points: Points) -> Array:
        """γ − γ(0) between the times and the points."""
        return stored(-self.fall(lags_between(times, seen, points.times, points.seen)))

    def extend(
        self, past: Points, times: Array, seen: Array, noise: Array, values: Array
    ) -> Points:
        """The points followed by new values."""
        count = past.seen.size
        every = jnp.append(past.times, times), jnp.append(past.seen, seen)
        is_own = np.eye(seen.size, count + seen.size, count, dtype=bool)
        falls = self.fall(lags_between(times, seen, *every))
        rows = stored(jnp.where(is_own, jnp.where(seen, noise, 1.0)[:, None], -falls))
        excess = jnp.vstack([jnp.hstack([past.excess, rows[:, :count].T]), rows])
        return Points(*every, excess, jnp.vstack([past.values, values]))

    def join(self, first: Points, second: Points) -> Points:
        cross = self.excess(second.times, second.seen, first)
        return Points(
            jnp.append(first.times, second.times),
            jnp.append(first.seen, second.seen),
            jnp.block([[first.excess, cross.T], [cross, second.excess]]),
            jnp.vstack([first.values, second.values]),
        )


def lags_between(times: Array, seen: Array, others: Array, others_seen: Array) -> Array:
    """With a row for each of `times`, and 0 wherever either was not seen."""
    return jnp.where(seen[:, None] & others_seen[None, :], times[:, None] - others[None, :], 0.0)


class Dropped(NamedTuple):
    """What is left of the BLOCK points that `compress` drops, less their interpolation."""

    root: Array  # the Cholesky factor of their covariance
    log_scales: Array  # of its diagonal, for a caller that keeps no factor
    loadings: Array  # the factor's inverse times their covariance with the kept points
    white: Array  # the factor's inverse times their values

    @classmethod
    def none(cls, width: int, columns: int) -> "Dropped":
        loadings, white = jnp.zeros((BLOCK, width)), jnp.zeros((BLOCK, columns))
        return cls(jnp.eye(BLOCK), jnp.zeros(BLOCK), loadings, white)


def compress(
    points: Points, order: Array, nodes: Array, weights: Array | None = None
) -> tuple[Points, Dropped]:
    """Drop the last BLOCK points of `order`. `weights` is their interpolation, if it is at hand.

    A dropped value less its interpolation from the kept ones is independent of the future. It
    leaves its term in the likelihood, and the kept ones are conditioned on it.
    """
    if weights is None:
        weights = interpolation_at(points.times, points.seen, order, nodes)
    width = order.size - BLOCK
    both = jnp.hstack([reordered(points.excess, order), picked(points.values, order)])
    left = both[width:] - weights @ both[:width]
    cross, own, residuals = jnp.split(left, [width, order.size], axis=1)
    root = cholesky(own - cross @ weights.T)
    white = solve_lower(root, jnp.hstack([cross, residuals]))
    explained = white[:, :width].T @ white
    kept = Points(
        picked(points.times, order[:width]),
        picked(points.seen, order[:width]),
        both[:width, :width] - explained[:, :width],
        both[:width, order.size :] - explained[:, width:],
    )
    return kept, Dropped(root, jnp.log(jnp.diag(root)), white[:, :width], white[:, width:])


def reordered(matrix: Array, order: Array) -> Array:
    """With its rows and its columns in this order."""
    return jnp.take(picked(stored(matrix), order), order, 1, mode="clip")


def interpolation_at(times: Array, seen: Array, order: Array, nodes: Array) -> Array:
    """The weights that give the points that `order` drops from those that it keeps."""
    times, seen = picked(times, order), picked(seen, order)
    return interpolation(jnp.where(seen, times[0] - times, 0.0), nodes) * seen[-BLOCK:, None]


class Factored(NamedTuple):
    """The Cholesky factor of the points, with the first seen one subtracted from the others."""

    points: Points
    anchor: Array
    others: Array
    root: Array
    white: Array

    @classmethod
    def of(cls, points: Points, variance: Array) -> "Factored":
        anchor = jnp.argmax(points.seen)
        is_anchor = jnp.arange(points.seen.size) == anchor
        others = (points.seen & ~is_anchor).astype(float)
        matrix = points.excess - jnp.outer(others, points.excess[anchor])
        matrix = matrix - jnp.outer(matrix[:, anchor], others)
        matrix = matrix + jnp.diag(jnp.where(is_anchor & points.seen, variance, 0.0))
        root = cholesky(matrix)
        differences = points.values - jnp.outer(others, points.values[anchor])
        return cls(points, anchor, others, root, solve_lower(root, differences))

    def whiten(self, values: Array) -> Array:
        return solve_lower(self.root, values - jnp.outer(self.others, values[self.anchor]))

    def predict(
        self, covariance: Covariance, times: Array, known: Array | None = None
    ) -> tuple[Array, Array]:
        """The mean of each column at the times, and the variance of the process there.

        `known` says from how many leading points each time is predicted; by default from all.
        """
        excess, anchor = self.points.excess, self.anchor
        cross = covariance.excess(times, jnp.ones(times.size, bool), self.points)
        prior = excess[anchor, anchor] - 2 * cross[:, anchor]
        cross = cross - excess[anchor][None, :]
        cross = cross - jnp.outer(cross[:, anchor], self.others)
        loadings = solve_lower(self.root, cross.T).T
        if known is not None:
            loadings = jnp.where(jnp.arange(len(excess))[None, :] < known[:, None], loadings, 0.0)
        mean = self.points.values[anchor][None, :] + loadings @ self.white
        return mean, prior - (loadings**2).sum(axis=1)

    def colour(self, white: Array) -> Array:
        """The values whose whitened form is `white`."""
        differences = self.root @ white
        return differences + jnp.outer(self.others, differences[self.anchor])
