"""The covariance matrix Σ of a series at equal steps, with or without gaps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import cho_solve
from jax.typing import ArrayLike

from jaxfou.core._gaussian import toeplitz
from jaxfou.core._gaussian.determinant import log_determinant
from jaxfou.core._gaussian.factor import Factor
from jaxfou.core._process import FOU, Leaf, Spacings, as_float, sampled_autocovariance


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

    @property
    def short_step(self) -> float:
        return 1.0

    def observed(self, size: int) -> Array:
        return (jnp.arange(size) < self.length).at[self.missing].set(False, mode="drop")

    def autocovariance(self, model: FOU, size: int) -> Array:
        return sampled_autocovariance(model, size, self.dt)

    def step_variance(self, gamma: Array) -> Array:
        return 2 * (gamma[0] - gamma[1])

    def multiply(self, gamma: Array, v: Array) -> Array:
        return toeplitz.multiply(toeplitz.symbol(gamma), v, self.length)

    def in_sequence(self, x: Array) -> tuple[Array, Spacings]:
        """The observed values with the gaps closed up, and the steps between them."""
        if self.missing.size == 0:
            return x, Spacings.equal()
        seen = self.observed(x.size)
        places = jnp.flatnonzero(seen, size=x.size)
        steps = jnp.append(jnp.diff(places), 0)
        long = steps[jnp.flatnonzero(steps > 1, size=self.missing.size, fill_value=-1)]
        shares = (long > 0) / (seen.sum() - 1.0)
        return x[places], Spacings(
            jnp.append(jnp.maximum(long, 1.0), 1.0), jnp.append(shares, 1 - shares.sum())
        )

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
