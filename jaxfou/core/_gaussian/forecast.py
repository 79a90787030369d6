"""Gaussian conditioning: the law of unobserved values, future or missing, given the rest."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import cho_solve
from jax.typing import ArrayLike

from jaxfou.core._gaussian import toeplitz
from jaxfou.core._gaussian.grid import Grid
from jaxfou.core._gaussian.sampling import with_noise
from jaxfou.core._process import FOU, as_float, as_series


def forecast(
    model: FOU,
    x: ArrayLike,
    dt: ArrayLike,
    steps: int,
    *,
    noise_sd: ArrayLike = 0.0,
    missing: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """The mean and variance of the next `steps` observations given all of `x`, each (steps,).

    `x` is taken as centred; `noise_sd` and `missing` are as in `log_likelihood`.
    """
    if steps < 1:
        raise ValueError(f"steps must be 1 or more, not {steps}")
    x = as_series(x)
    grid = Grid.of(x.size, dt, missing)
    mean, covariance = unobserved_law(model, x, grid, steps, noise_sd)
    return mean[:steps], jnp.diag(covariance)[:steps]


def unobserved_law(
    model: FOU, x: Array, grid: Grid, steps: int, noise_sd: ArrayLike
) -> tuple[Array, Array]:
    """The joint mean and covariance of the next `steps` values, then those at `grid.missing`.

    The future is one more gap. The process looks the same backwards, so time is reversed to put
    that gap first, where its block of Σ⁻¹ costs least.
    """
    size, length = x.size + steps, grid.length + steps
    source = length - 1 - jnp.arange(size)
    known = jnp.where(grid.observed(x.size), x, 0.0)
    backwards = known.at[jnp.where(source < 0, size, source)].get(mode="fill", fill_value=0.0)
    gaps = jnp.where(grid.missing < grid.length, length - 1 - grid.missing, size)
    whole = Grid(grid.dt, length, jnp.concatenate([jnp.arange(steps)[::-1], gaps]))

    gamma = with_noise(whole.autocovariance(model, size), as_float(noise_sd) ** 2)
    column = toeplitz.first_column_of_inverse(gamma, length)
    root = jnp.linalg.cholesky(whole.gap_precision(column, size if gaps.size else steps))
    pull = whole.at_gaps(toeplitz.Inverse.from_column(column, length).solve(backwards))
    covariance = cho_solve((root, True), jnp.eye(len(root)))
    return -covariance @ pull, covariance
