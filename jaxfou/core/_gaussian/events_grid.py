"""The precision matrix Σ⁻¹ = WᵀW of a record with equal steps, in O(n log n).

The search for events asks for products with Σ⁻¹, with the whitening matrix W and with Wᵀ, for the
entries of Σ⁻¹ near its diagonal, and for its sums over corners. Gohberg and Semencul's formula
gives all that concerns Σ⁻¹ exactly. W has no such formula, so its first rows come from Durbin and
Levinson's recursion, and the last of those serves as the filter for every later value.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._gaussian import toeplitz

# A value is whitened by at most so many before it. The recursion costs the square of this.
LONGEST_FILTER = 1024


class GridPrecision(NamedTuple):
    """Vectors have a padded size, and are zero past the record's length."""

    inverse: toeplitz.Inverse
    first_rows: Array  # of W, in its top left corner
    filter_spectrum: Array

    @classmethod
    def of(cls, gamma: Array, length: Array) -> "GridPrecision":
        """From the autocovariance at the lags 0, 1, ..., with any noise included."""
        column = toeplitz.first_column_of_inverse(gamma, length)
        rows = _whitening_rows(gamma[:LONGEST_FILTER])
        taps = jnp.pad(rows[-1, ::-1], (0, gamma.size - len(rows)))
        return cls(toeplitz.Inverse.from_column(column, length), rows, toeplitz.transform(taps))

    def solve(self, column: Array) -> Array:
        return self.inverse.solve(column)

    def whiten(self, column: Array) -> Array:
        size, first = column.size, len(self.first_rows)
        white = self.first_rows @ column[:first]
        if first < size:
            later = toeplitz.invert(self.filter_spectrum * toeplitz.transform(column), size)
            white = jnp.append(white, later[first:])
        return jnp.where(jnp.arange(size) < self.inverse.length, white, 0.0)

    def whitening_row(self, place: Array) -> Array:
        """The weights that turn the values into the standardised innovation at this place."""
        size, first = self.inverse.generators.shape[1], len(self.first_rows)
        row = jnp.minimum(place, first - 1)
        return jax.lax.dynamic_update_slice(jnp.zeros(size), self.first_rows[row], (place - row,))

    def band_and_corners(self, width: int) -> tuple[Array, Array]:
        """Σ⁻¹[k, k + j] at [j, k] for j < width; and at k the sum of Σ⁻¹[k:, k:].

        Down a diagonal of A Aᵀ − B Bᵀ each entry adds one product of the generators. The matrix
        is the same when time is reversed, so a lower corner sums to what an upper one does.
        """
        generators, length = self.inverse.generators, self.inverse.length
        places = jnp.arange(generators.shape[1])
        padded = jnp.pad(generators, ((0, 0), (0, width)))
        later = jnp.stack([padded[:, lag : lag + places.size] for lag in range(width)], axis=1)
        products = jnp.concatenate(
            [generators[:, None] * later, _running_sum(generators)[:, None] ** 2], axis=1
        )
        sums = _running_sum(products[0] - products[1])
        return sums[:-1], sums[-1, jnp.maximum(length - 1 - places, 0)]


class ChangesPrecision(NamedTuple):
    """The same for a process with no level, from the precision Q of its changes: Σ⁻¹ = Dᵀ Q D.

    Change k leads from value k to the next. The first value has no innovation.
    """

    changes: GridPrecision

    def solve(self, column: Array) -> Array:
        return _spread(self.changes.solve(self._differences(column)))

    def whiten(self, column: Array) -> Array:
        return _delayed(self.changes.whiten(self._differences(column)))

    def whitening_row(self, place: Array) -> Array:
        return _spread(self.changes.whitening_row(jnp.maximum(place - 1, 0))) * (place > 0)

    def band_and_corners(self, width: int) -> tuple[Array, Array]:
        """A spike is two opposite changes in a row, and a shift is one."""
        band, _ = self.changes.band_and_corners(width + 1)
        ends = jnp.arange(width + 1)[:, None] + jnp.arange(band.shape[1])[None, :]
        band = jnp.where(ends < self.changes.inverse.length, band, 0.0)
        before = _delayed(band)
        inner = jnp.vstack([before[1], band[:-2]])
        return band[:-1] + before[:-1] - before[1:] - inner, before[0]

    def _differences(self, column: Array) -> Array:
        inside = jnp.arange(column.size) < self.changes.inverse.length
        return jnp.where(inside, jnp.diff(column, append=0.0), 0.0)


def _delayed(rows: Array) -> Array:
    return jnp.concatenate([jnp.zeros_like(rows[..., :1]), rows[..., :-1]], axis=-1)


def _spread(weights: Array) -> Array:
    """Weights on the changes, as weights on the values."""
    return _delayed(weights) - weights


def _running_sum(rows: Array) -> Array:
    """`cumsum` along the last axis, as a loop, which XLA compiles and runs faster on a CPU."""
    start = jnp.zeros(rows.shape[:-1])
    return jax.lax.scan(lambda total, row: (total + row,) * 2, start, rows.T)[1].T


def _whitening_rows(gamma: Array) -> Array:
    """The lower triangular W with W Σ Wᵀ = I, by Durbin and Levinson's recursion."""

    def lengthen(state: tuple, _: None) -> tuple[tuple, Array]:
        # `backward` is the filter `forward` in reverse, which is how a row of W holds it.
        forward, backward, variance = state
        delayed = _delayed(backward)
        reflection = -(delayed @ gamma) / variance
        longer = (forward + reflection * delayed, delayed + reflection * forward)
        return (*longer, variance * (1 - reflection**2)), backward / jnp.sqrt(variance)

    unit = (jnp.arange(gamma.size) == 0).astype(float)
    return jax.lax.scan(lengthen, (unit, unit, gamma[0]), length=gamma.size)[1]
