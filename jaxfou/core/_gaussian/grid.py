"""The engine for equal steps, with few gaps or none: Toeplitz algebra in O(n log n)."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._gaussian import toeplitz
from jaxfou.core._gaussian.determinant import log_determinant
from jaxfou.core._gaussian.engine import Gram, Slopes
from jaxfou.core._gaussian.triangular import cholesky, solve_factored
from jaxfou.core._process import FOU, Leaf, sampled_autocovariance


class _Factor(NamedTuple):
    solve: Callable[[Array], Array]  # v → Σ⁻¹v
    gram: Callable[[Array], Array]  # rows → rows Σ⁻¹ rowsᵀ
    log_det: Array
    trace: Callable[[Array], Array]  # t → tr(Σ⁻¹ Σ(t))
    column: Array  # the first of the inverse, gaps and all


class Grid(NamedTuple):
    """Of the first `length` places, those in `missing` were not observed. The noise is a scalar.

    Entries of `missing` from `length` up are padding.
    """

    dt: Leaf
    length: Leaf
    missing: Leaf

    @property
    def short_step(self) -> float:
        return 1.0

    def observed(self, size: int) -> Array:
        inside = jnp.arange(size) < self.length
        return inside.at[self.missing].set(False, mode="drop") if self.missing.size else inside

    def places(self, size: int) -> Array | None:
        return jnp.arange(size, dtype=float) if self.missing.size else None

    def kernel(self, model: FOU, size: int) -> Array:
        return sampled_autocovariance(model, size, 1.0)

    def step_variance(self, kernel: Array) -> Array:
        return 2 * (kernel[0] - kernel[1])

    def log_density(self, kernel: Array, noise: Array, x: Array) -> Array:
        return _log_density(self, _with_noise(kernel, noise), x)

    def gram(self, kernel: Array, noise: Array, columns: Array, hint: Array) -> Gram:
        factor = _factor(self, _with_noise(kernel, noise), hint, is_rough=True)
        return Gram(factor.log_det, factor.gram(columns.T), factor.column)

    def gram_with_slopes(
        self,
        kernel: Array,
        noise: Array,
        changes: tuple[Array, Array],
        columns: Array,
        hint: Array,
        is_rough: Leaf,
    ) -> tuple[Gram, Slopes]:
        factor = _factor(self, _with_noise(kernel, noise), hint, is_rough)
        solved, moves = jax.vmap(factor.solve)(columns.T), jax.vmap(_with_noise)(*changes)
        symbols = jax.vmap(toeplitz.symbol)(moves)

        def forms(combinations: Array) -> Array:
            return -symbols @ toeplitz.power(combinations.T @ solved).T

        def curvature(combination: Array) -> Array:
            # The average of the observed and the expected information needs no trace.
            residual = combination @ solved
            images = jax.vmap(toeplitz.multiply, (0, None, None))(symbols, residual, self.length)
            along = images @ residual
            return factor.gram(images) - jnp.outer(along, along)

        gram = Gram(factor.log_det, solved @ columns, factor.column)
        return gram, Slopes(jax.vmap(factor.trace)(moves), forms, curvature)

    def future(self, model: FOU, noise: Array, columns: Array, times: Array) -> tuple[Array, Array]:
        """The future is one more gap. Time is reversed to put it first, where it costs least."""
        steps = times.size
        size, length = len(columns) + steps, self.length + steps
        source = length - 1 - jnp.arange(size)
        backwards = columns.at[jnp.where(source < 0, size, source)].get(mode="fill", fill_value=0.0)
        gaps = jnp.where(self.missing < self.length, length - 1 - self.missing, size)
        whole = Grid(self.dt, length, jnp.concatenate([jnp.arange(steps)[::-1], gaps]))

        gamma = _with_noise(self.kernel(model, size), noise)
        column = toeplitz.first_column_of_inverse(gamma, length)
        root = cholesky(_gap_precision(whole, column, size if gaps.size else steps))
        inverse = toeplitz.Inverse.from_column(column, length)
        pulls = jax.vmap(lambda v: _at_gaps(whole, inverse.solve(v)))(backwards.T)
        covariance = solve_factored(root, jnp.eye(len(root), steps))
        return -(pulls @ covariance).T, jnp.diag(covariance) - noise


def _with_noise(gamma: Array, noise: Array) -> Array:
    return gamma + jnp.where(jnp.arange(gamma.size) == 0, noise, 0.0)


def _at_gaps(grid: Grid, v: Array) -> Array:
    return v.at[grid.missing].get(mode="fill", fill_value=0.0)


def _gap_precision(grid: Grid, column: Array, reach: int) -> Array:
    """(Σ⁻¹)_missing: the inverse covariance of the missing values given the others."""
    real = grid.missing < grid.length
    inverse = toeplitz.Inverse.from_column(column, grid.length)
    block = inverse.block(jnp.where(real, grid.missing, 0), reach)
    return jnp.where(real[:, None] & real[None, :], block, jnp.eye(real.size))


def _factor(grid: Grid, gamma: Array, hint: Array | None = None, is_rough: Leaf = False) -> _Factor:
    # Taking gaps out of the whole record's inverse needs all its digits.
    tolerance = jnp.where(is_rough & (grid.missing.size == 0), toeplitz.ROUGH, toeplitz.EXACT)
    column = toeplitz.first_column_of_inverse(gamma, grid.length, hint, tolerance)
    inverse = toeplitz.Inverse.from_column(column, grid.length)
    log_det, weights = log_determinant(column, grid.length), inverse.trace_weights()
    if grid.missing.size == 0:
        return _Factor(inverse.solve, inverse.gram, log_det, lambda t: weights @ t, column)

    # log det Σ_observed = log det Σ + log det (Σ⁻¹)_missing.
    block, pull_back = jax.vjp(lambda u: _gap_precision(grid, u, gamma.size), column)
    root = cholesky(block)
    gap_covariance = solve_factored(root, jnp.eye(len(block)))
    through_column = inverse.solve(pull_back(gap_covariance)[0])
    seen = grid.observed(gamma.size)

    def solve(v: Array) -> Array:
        whole = inverse.solve(jnp.where(seen, v, 0.0))
        filling = gap_covariance @ _at_gaps(grid, whole)
        spread = jnp.zeros_like(v).at[grid.missing].set(filling, mode="drop")
        return jnp.where(seen, whole - inverse.solve(spread), 0.0)

    def trace(t: Array) -> Array:
        image = toeplitz.multiply(toeplitz.symbol(t), column, grid.length)
        return weights @ t - through_column @ image

    log_det += 2 * jnp.log(jnp.diag(root)).sum()
    return _Factor(solve, lambda rows: jax.vmap(solve)(rows) @ rows.T, log_det, trace, column)


def _from_factor(grid: Grid, factor: _Factor, x: Array) -> tuple[Array, Array]:
    solved, count = factor.solve(x), grid.observed(x.size).sum()
    return -(count * jnp.log(2 * jnp.pi) + factor.log_det + x @ solved) / 2, solved


@jax.custom_jvp
def _log_density(grid: Grid, gamma: Array, x: Array) -> Array:
    return _from_factor(grid, _factor(grid, gamma), x)[0]


@_log_density.defjvp
def _log_density_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """dℓ = ½ x′Σ⁻¹ dΣ Σ⁻¹x − ½ tr(Σ⁻¹ dΣ) − x′Σ⁻¹ dx."""
    (grid, gamma, x), (_, gamma_dot, x_dot) = primals, tangents
    factor = _factor(grid, gamma)
    value, solved = _from_factor(grid, factor, x)
    change = toeplitz.symbol(gamma_dot) @ toeplitz.power(solved) - factor.trace(gamma_dot)
    return value, change / 2 - solved @ x_dot
