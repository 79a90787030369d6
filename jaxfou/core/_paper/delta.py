"""Finite-sample delta-method covariances of the plug-in and Whittle estimators.

Both estimators are smooth functions of quadratic forms in a Gaussian series. The covariance of
those forms under the fitted model is carried through the Jacobian that autodiff gives.
"""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._paper.filters import (
    Filter,
    Taps,
    apply_filter,
    filter_taps,
    lag_products,
    least_length,
    moment_filters,
    moments,
)
from jaxfou.core._paper.periodogram import Frequencies
from jaxfou.core._paper.plugin import from_moments, plugin_status
from jaxfou.core._paper.whittle import Recipe, Weight, from_statistics, statistics
from jaxfou.core._process import (
    FOU,
    Estimate,
    Order,
    Status,
    as_float,
    as_vector,
    chirp_transform,
    estimate_or_nan,
    rates_of,
    sampled_autocovariance,
)


@shares_arguments(OF_THE_CORE)
def plugin_with_covariance(
    x: ArrayLike,
    dt: ArrayLike,
    p: Order = 1,
    *,
    filter: Filter = "daubechies",
    hurst: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    length: ArrayLike | None = None,
    demeaned: bool = False,
    standardized: bool = False,
) -> tuple[Estimate, Array]:
    """`plugin`'s estimate, and the covariance of (Ĥ, log σ̂, log λ̂), shape (3, 3).

    Args:
        p: How often the one rate is applied. It is static.

    Returns:
        The pair (estimate, covariance).
    """
    taps = filter_taps(filter)
    x = as_vector(x, least_length(taps))
    n = x.size if length is None else length
    observed = moments(x, taps, length)

    def estimator(log_moments: Array) -> tuple[Array, FOU]:
        rescaled = jnp.exp(log_moments) * _rescaling(log_moments, standardized)
        model = from_moments(rescaled, dt, p, taps, hurst, sigma)
        return working_scale(model), model

    jacobian, model = jax.jacfwd(estimator, has_aux=True)(jnp.log(observed))
    gamma = sampled_autocovariance(model, x.size, dt)
    covariance = jacobian @ _log_moment_covariance(gamma, n, taps, demeaned) @ jacobian.T
    status = plugin_status(observed, model, taps)
    return estimate_or_nan(model, status), jnp.where(status == Status.OK, covariance, jnp.nan)


@shares_arguments(OF_THE_CORE)
def whittle_with_covariance(
    x: ArrayLike,
    dt: ArrayLike,
    p: Order = 1,
    *,
    filter: Filter = "daubechies",
    hurst: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    frequencies: str = "fourier",
    weight: Weight = None,
    length: ArrayLike | None = None,
    demeaned: bool = False,
    standardized: bool = False,
) -> tuple[Estimate, Array]:
    """`whittle`'s estimate, and the covariance of (Ĥ, log σ̂, log λ̂_1, ..., log λ̂_q).

    It includes the noise that Ĥ and σ̂ pass on to the rates.

    Returns:
        The pair (estimate, covariance), the second of shape (q + 2, q + 2) for q distinct rates.
    """
    recipe = Recipe(as_float(dt), p, filter_taps(filter), hurst, sigma, frequencies, weight)
    observed, grid, ordinates = statistics(x, recipe, length)
    size = jnp.size(x)
    n = size if length is None else length

    def estimator(log_moments: Array, ordinates: Array) -> tuple[Array, tuple[FOU, Array]]:
        factor = _rescaling(log_moments, standardized)
        rescaled = factor * jnp.exp(log_moments)
        model, status = from_statistics(rescaled, grid, factor * ordinates, recipe)
        return working_scale(model), (model, status)

    (by_moment, by_ordinate), (model, status) = jax.jacrev(estimator, (0, 1), has_aux=True)(
        jnp.log(observed), ordinates
    )
    gamma = sampled_autocovariance(model, size, dt)
    # The first two rows, H and σ, don't depend on the periodogram.
    spectral = _spectral_kernels(by_ordinate[2:], gamma, n, grid, recipe.dt)
    spectral = jnp.pad(spectral, ((2, 0), (0, 0)))
    filtered = [_cross_covariance(gamma, a, a)[size - 1 :] for a in moment_filters(recipe.taps)]
    temporal = by_moment @ jnp.stack([kernel / kernel[0] for kernel in filtered])

    # Two quadratic forms with kernels k and l have covariance 2/n² Σ_d (n − |d|) k(d) l(d).
    pairs = 2 * _lag_weights(size, n) / n
    cross = (spectral * pairs[None, :]) @ temporal.T
    covariance = (
        by_moment @ _log_moment_covariance(gamma, n, recipe.taps, demeaned) @ by_moment.T
        + (spectral * pairs[None, :]) @ spectral.T
        + cross
        + cross.T
    )
    return estimate_or_nan(model, status), jnp.where(status == Status.OK, covariance, jnp.nan)


def working_scale(model: FOU) -> Array:
    """(H, log σ, log λ_1, ...), the scale on which the estimators are nearest to normal."""
    logs = jnp.log(jnp.concatenate([as_float(model.sigma)[None], rates_of(model)[0]]))
    return jnp.concatenate([as_float(model.hurst)[None], logs])


def expected_moments(gamma: Array, n: ArrayLike, taps: Taps, demeaned: bool) -> Array:
    """The means of (V_a, V_{a²}, μ̂₂)."""
    expected = [_cross_covariance(gamma[: len(a)], a, a)[len(a) - 1] for a in moment_filters(taps)]
    if demeaned:
        expected[2] = expected[2] - variance_of_mean(gamma, n)
    return jnp.stack(expected)


def expected_periodogram(gamma: Array, n: ArrayLike, grid: Frequencies, dt: Array) -> Array:
    tapered = _lag_weights(gamma.size, n) * gamma
    transform = chirp_transform(tapered, grid.spacing * dt, grid.used.size + 1)
    return dt / (2 * jnp.pi) * transform.real[1:]


def variance_of_mean(gamma: Array, n: ArrayLike) -> Array:
    return jnp.sum(_lag_weights(gamma.size, n) * gamma) / n


def _rescaling(log_moments: Array, standardized: bool) -> Array:
    """1, with the derivative of dividing the series by its standard deviation."""
    log_mu2 = log_moments[2] * standardized
    return jnp.exp(jax.lax.stop_gradient(log_mu2) - log_mu2)


def _lag_weights(size: int, n: ArrayLike) -> Array:
    """The pairs of points that are d apart in either order, divided by n."""
    lags = jnp.arange(size, dtype=float)
    return jnp.where(lags == 0, 1.0, 2 * jnp.maximum(1 - lags / n, 0.0))


def _cross_covariance(gamma: Array, first: Taps, second: Taps) -> Array:
    """r_ab(d) = Σ a_u b_v γ(d + v − u) for |d| < len(γ).

    Lags that two full windows can't be apart are wrong, and nothing uses them.
    """
    both_sides = jnp.concatenate([gamma[:0:-1], gamma])
    padded = jnp.pad(both_sides, (len(first) - 1, len(second) - 1), mode="edge")
    return apply_filter(lag_products(first, second), padded)


def _log_moment_covariance(gamma: Array, n: ArrayLike, taps: Taps, demeaned: bool) -> Array:
    """Cov(V_a, V_b) = 2 / (n_a n_b) Σ_d N_ab(d) r_ab(d)², over the product of their means."""
    lags = jnp.arange(1 - gamma.size, gamma.size)

    def covariance(first: Taps, second: Taps) -> Array:
        n_first, n_second = n - (len(first) - 1.0), n - (len(second) - 1.0)
        pairs = jnp.maximum(jnp.minimum(n_first, n_second - lags) - jnp.maximum(0, -lags), 0)
        total = jnp.sum(pairs * _cross_covariance(gamma, first, second) ** 2)
        return 2 * total / (n_first * n_second)

    filters = moment_filters(taps)
    upper = {(i, j): covariance(filters[i], filters[j]) for i in range(3) for j in range(i, 3)}
    if demeaned:
        # μ̂₂ loses the square of the sample mean, whose covariances come from Σ's row means.
        partial = jnp.cumsum(gamma)
        places = jnp.arange(gamma.size)
        row_means = (partial + partial[jnp.maximum(n - 1 - places, 0)] - gamma[0]) / n
        mean_square = jnp.mean(row_means**2, where=places < n)
        for i, a in enumerate(filters[:2]):
            squares = apply_filter(a, row_means) ** 2
            upper[i, 2] -= 2 * squares.mean(where=places[: squares.size] <= n - len(a))
        upper[2, 2] += 2 * variance_of_mean(gamma, n) ** 2 - 4 * mean_square
    matrix = jnp.array([[upper[min(i, j), max(i, j)] for j in range(3)] for i in range(3)])
    expected = expected_moments(gamma, n, taps, demeaned)
    return matrix / jnp.outer(expected, expected)


def _spectral_kernels(
    slopes: Array, gamma: Array, n: ArrayLike, grid: Frequencies, dt: Array
) -> Array:
    """k(d) = Σ_j slope_j E[I(ω_j)] cos(ω_j d Δ) for each row of `slopes`."""
    angle = grid.spacing * dt
    expected = expected_periodogram(gamma, n, grid, dt)

    def kernel(slope: Array) -> Array:
        return chirp_transform(jnp.pad(slope * expected, (1, 0)), angle, gamma.size).real

    return jax.vmap(kernel)(slopes)
