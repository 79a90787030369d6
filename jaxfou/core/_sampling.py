"""When a series was observed, and the linear algebra of its covariance matrix Σ.

Both kinds of sampling describe Σ by one vector `gamma`, in which Σ is linear and whose first
entry is the diagonal. The likelihood needs nothing else from them, so it is written once.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import cho_solve
from jax.typing import ArrayLike

from jaxfou.core import _toeplitz as toeplitz
from jaxfou.core._covariance import autocovariance, sampled_autocovariance
from jaxfou.core._determinant import log_determinant
from jaxfou.core._model import FOU, Leaf, as_float

_TABLE = 1024
_STENCIL = 6


class Factor(NamedTuple):
    """Σ, restricted to the observed points, in a form that solves."""

    solve: Callable[[Array], Array]  # v → Σ⁻¹v
    log_det: Array
    trace: Callable[[Array], Array]  # t → tr(Σ⁻¹ Σ(t))
    hint: Array  # speeds up factoring a nearby matrix


class Grid(NamedTuple):
    """Equal steps. Of the first `length` places, those in `missing` were not observed.

    Entries of `missing` from `length` up are padding.
    """

    dt: Leaf
    length: Leaf
    missing: Leaf

    @classmethod
    def of(cls, size: int, dt: ArrayLike, missing: ArrayLike | None) -> "Grid":
        places = jnp.asarray(() if missing is None else missing)
        if places.ndim != 1 or (places.size and not jnp.issubdtype(places.dtype, jnp.integer)):
            raise ValueError("missing must list positions, as np.flatnonzero(np.isnan(x)) does")
        return cls(as_float(dt), jnp.asarray(size), jnp.where(places < 0, size, places).astype(int))

    def observed(self, size: int) -> Array:
        return (jnp.arange(size) < self.length).at[self.missing].set(False, mode="drop")

    def autocovariance(self, model: FOU, size: int) -> Array:
        return sampled_autocovariance(model, size, self.dt)

    def step_variance(self, gamma: Array) -> Array:
        return 2 * (gamma[0] - gamma[1])

    def multiply(self, gamma: Array, v: Array) -> Array:
        return toeplitz.multiply(toeplitz.symbol(gamma), v, self.length)

    def evenly_spaced(self, x: Array) -> Array:
        """The series with its gaps bridged by straight lines."""
        if self.missing.size == 0:
            return x
        places, seen = jnp.arange(x.size), self.observed(x.size)
        before = jax.lax.cummax(jnp.where(seen, places, -1))
        after = jax.lax.cummin(jnp.where(seen, places, x.size), reverse=True)
        before, after = (
            jnp.where(before < 0, after, before),
            jnp.where(after == x.size, before, after),
        )
        share = (places - before) / jnp.maximum(after - before, 1)
        return x[before] + share * (x[after] - x[before])

    def gap_precision(self, column: Array, reach: int) -> Array:
        """(Σ⁻¹)_missing: the inverse covariance of the missing values given the others."""
        real = self.missing < self.length
        inverse = toeplitz.Inverse.from_column(column, self.length)
        block = inverse.block(jnp.where(real, self.missing, 0), reach)
        return jnp.where(real[:, None] & real[None, :], block, jnp.eye(real.size))

    def at_gaps(self, v: Array) -> Array:
        return v.at[self.missing].get(mode="fill", fill_value=0.0)

    def factor(self, gamma: Array, hint: Array | None = None) -> Factor:
        column = toeplitz.first_column_of_inverse(gamma, self.length, hint)
        inverse = toeplitz.Inverse.from_column(column, self.length)
        log_det, weights = log_determinant(column, self.length), inverse.trace_weights()
        if self.missing.size == 0:
            return Factor(inverse.solve, log_det, lambda t: weights @ t, column)

        # log det Σ_observed = log det Σ + log det (Σ⁻¹)_missing.
        block, pull_back = jax.vjp(lambda u: self.gap_precision(u, gamma.size), column)
        root = jnp.linalg.cholesky(block)
        gap_covariance = cho_solve((root, True), jnp.eye(len(block)))
        through_column = inverse.solve(pull_back(gap_covariance)[0])
        seen = self.observed(gamma.size)

        def solve(v: Array) -> Array:
            whole = inverse.solve(jnp.where(seen, v, 0.0))
            filling = gap_covariance @ self.at_gaps(whole)
            spread = jnp.zeros_like(v).at[self.missing].set(filling, mode="drop")
            return jnp.where(seen, whole - inverse.solve(spread), 0.0)

        def trace(t: Array) -> Array:
            return weights @ t - through_column @ self.multiply(t, column)

        return Factor(solve, log_det + 2 * jnp.log(jnp.diag(root)).sum(), trace, column)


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

    def observed(self, size: int) -> Array:
        return jnp.arange(size) < self.length

    def autocovariance(self, model: FOU, size: int) -> Array:
        first, spacing = self._table()
        return autocovariance(model, jnp.pad(jnp.exp(first + spacing * jnp.arange(_TABLE)), (1, 0)))

    def step_variance(self, gamma: Array) -> Array:
        return 2 * (gamma[0] - self._interpolate(gamma, self.dt))

    def matrix(self, gamma: Array) -> Array:
        seen = self.observed(self.times.size)
        both = seen[:, None] & seen[None, :]
        diagonal = jnp.eye(seen.size, dtype=bool)
        lags = jnp.abs(self.times[:, None] - self.times[None, :])
        apart = self._interpolate(gamma, jnp.where(both & ~diagonal, lags, self.dt))
        return jnp.where(both, jnp.where(diagonal, gamma[0], apart), 0.0)

    def multiply(self, gamma: Array, v: Array) -> Array:
        return self.matrix(gamma) @ v

    def evenly_spaced(self, x: Array) -> Array:
        places = jnp.arange(x.size)
        even = self.times[0] + self.dt * places
        return jnp.interp(even, jnp.where(places < self.length, self.times, even), x)

    def factor(self, gamma: Array, hint: Array | None = None) -> Factor:
        seen = self.observed(self.times.size)
        root = jnp.linalg.cholesky(self.matrix(gamma) + jnp.diag(1.0 - seen))
        precision = cho_solve((root, True), jnp.eye(seen.size))
        return Factor(
            lambda v: cho_solve((root, True), jnp.where(seen, v, 0.0)),
            2 * jnp.log(jnp.diag(root)).sum(),
            lambda t: jnp.sum(precision * self.matrix(t)),
            jnp.zeros_like(self.times),
        )

    def _table(self) -> tuple[Array, Array]:
        """The logarithm of the first tabulated lag, and the spacing."""
        real = self.observed(self.times.size)[1:]
        low = jnp.log(jnp.min(jnp.diff(self.times), where=real, initial=jnp.inf))
        high = jnp.log(self.dt * self.length)
        spacing = (high - low) / (_TABLE - 2 * _STENCIL)
        return jax.lax.stop_gradient((low - _STENCIL * spacing, spacing))

    def _interpolate(self, gamma: Array, lags: Array) -> Array:
        first, spacing = self._table()
        position = (jnp.log(lags) - first) / spacing
        start = jnp.floor(position).astype(jnp.int32) - (_STENCIL // 2 - 1)
        total = jnp.zeros_like(position)
        for j in range(_STENCIL):
            term = gamma.at[1 + start + j].get(mode="clip")
            for other in set(range(_STENCIL)) - {j}:
                term = term * (position - start - other) * (1 / (j - other))
            total = total + term
        return total


Sampling = Grid | Scattered


def sampling_of(
    size: int, dt: ArrayLike | None, missing: ArrayLike | None, times: ArrayLike | None
) -> Sampling:
    """The sampling that the public functions' arguments describe."""
    if (dt is None) == (times is None):
        raise ValueError("give either dt or times")
    if times is None:
        return Grid.of(size, as_float(dt), missing)
    if missing is not None:
        raise ValueError("with times, leave the missing values out of both x and times")
    if jnp.shape(as_float(times)) != (size,):
        raise ValueError(f"times must have the shape of x, ({size},)")
    return Scattered(as_float(times), jnp.asarray(size))


def with_noise(gamma: Array, noise_variance: ArrayLike) -> Array:
    return gamma + jnp.where(jnp.arange(gamma.size) == 0, noise_variance, 0.0)
