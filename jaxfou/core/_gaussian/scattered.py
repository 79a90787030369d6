"""The covariance matrix Σ of a series at irregular times, by dense algebra."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import cho_solve

from jaxfou.core._gaussian.factor import Factor
from jaxfou.core._process import FOU, Leaf, Spacings, autocovariance

_TABLE = 1024
_STENCIL = 6
_ROWS_AT_ONCE = 16
_PANEL = 640


class Scattered(NamedTuple):
    """Rising `times`, of which the first `length` are real. O(n³) time and O(n²) memory.

    `gamma` holds γ(0) and a table of γ at lags equally spaced in their logarithm. Interpolating
    it gives each entry of Σ to about 1e-11 of its distance from γ(0).
    """

    times: Leaf
    length: Leaf

    @property
    def dt(self) -> Array:
        return (self.times[self.length - 1] - self.times[0]) / (self.length - 1)

    @property
    def short_step(self) -> Array:
        """The lower quartile of the steps, in units of `dt`. Bursts resolve faster rates."""
        steps = jnp.where(self.observed(self.times.size)[1:], jnp.diff(self.times), jnp.inf)
        return jnp.minimum(jnp.sort(steps)[(self.length - 1) // 4] / self.dt, 1.0)

    def observed(self, size: int) -> Array:
        return jnp.arange(size) < self.length

    def autocovariance(self, model: FOU, size: int) -> Array:
        first, spacing = self._table()
        return autocovariance(model, jnp.pad(jnp.exp(first + spacing * jnp.arange(_TABLE)), (1, 0)))

    def step_variance(self, gamma: Array) -> Array:
        return 2 * (gamma[0] - _interpolate(gamma, self.dt, *self._table()))

    def matrix(self, gamma: Array) -> Array:
        return self._each_row(gamma, lambda _, row: row)

    def multiply(self, gamma: Array, v: Array) -> Array:
        return self._each_row(gamma, lambda _, row: row @ v)

    def in_sequence(self, x: Array) -> tuple[Array, Spacings]:
        real = self.observed(x.size)[1:]
        steps = jnp.where(real, jnp.diff(self.times) / self.dt, 1.0)
        return x, Spacings(steps, real / (self.length - 1.0))

    def factor(self, gamma: Array, hint: Array | None = None) -> Factor:
        places = jnp.arange(self.times.size)
        seen = self.observed(places.size)
        padded = self._each_row(gamma, lambda i, row: row + ((places == i) & ~seen))
        # LAPACK reads by columns, so the transpose of this symmetric matrix needs no copy.
        root = jax.lax.linalg.cholesky(padded.T, symmetrize_input=False)

        def trace(t: Array) -> Array:
            weights = _folded_inverse(root)
            return self._each_row(t, lambda i, row: row @ weights[i]).sum()

        return Factor(
            lambda v: cho_solve((root, True), jnp.where(seen, v, 0.0)),
            2 * jnp.log(jnp.diag(root)).sum(),
            trace,
            jnp.zeros_like(self.times),
        )

    def _each_row(self, gamma: Array, use: Callable[[Array, Array], Array]) -> Array:
        """`use(i, row i of Σ)` for every i, a few at a time so that the work stays in cache."""
        times, places = jnp.asarray(self.times), jnp.arange(self.times.size)
        seen, table, dt = self.observed(places.size), self._table(), self.dt

        @jax.checkpoint
        def one(i: Array) -> Array:
            both, diagonal = seen & seen[i], places == i
            lags = jnp.where(both & ~diagonal, jnp.abs(times - times[i]), dt)
            row = jnp.where(diagonal, gamma[0], _interpolate(gamma, lags, *table))
            return use(i, jnp.where(both, row, 0.0))

        return jax.lax.map(one, places, batch_size=_ROWS_AT_ONCE)

    def _table(self) -> tuple[Array, Array]:
        """The logarithm of the first tabulated lag, and the spacing."""
        real = self.observed(self.times.size)[1:]
        low = jnp.log(jnp.min(jnp.diff(self.times), where=real, initial=jnp.inf))
        high = jnp.log(self.dt * self.length)
        spacing = (high - low) / (_TABLE - 2 * _STENCIL)
        return jax.lax.stop_gradient((low - _STENCIL * spacing, spacing))


def _interpolate(gamma: Array, lags: Array, first: Array, spacing: Array) -> Array:
    position = (jnp.log(lags) - first) / spacing
    start = jnp.floor(position).astype(jnp.int32) - (_STENCIL // 2 - 1)
    total = jnp.zeros_like(position)
    for j in range(_STENCIL):
        term = gamma.at[1 + start + j].get(mode="clip")
        for other in set(range(_STENCIL)) - {j}:
            term = term * (position - start - other) * (1 / (j - other))
        total = total + term
    return total


def _folded_inverse(root: Array) -> Array:
    """Σ⁻¹ with its lower blocks added to the upper ones, as a symmetric product allows.

    A trailing block of Σ⁻¹ needs only the same block of the factor, which saves 60 % of the work.
    """
    size, panels = len(root), []
    for start in range(0, size, _PANEL):
        width = min(_PANEL, size - start)
        columns = cho_solve((root[start:, start:], True), jnp.eye(size - start, width))
        folded = columns.T * jnp.where(jnp.arange(size - start) < width, 1.0, 2.0)[None, :]
        panels.append(jnp.pad(folded, ((0, 0), (start, 0))))
    return jnp.vstack(panels)
