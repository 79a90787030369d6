"""Kalemkerian's plug-in estimator, and its limiting variance."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._paper.filters import (
    Filter,
    Taps,
    filter_taps,
    fractional_gain,
    least_length,
    moments,
)
from jaxfou.core._process import (
    FOU,
    Estimate,
    Order,
    Status,
    as_float,
    as_vector,
    estimate_or_nan,
    first_failure,
    multiplicities,
    rates_of,
    spectral_level,
    unit_variance,
    variance,
)

# Filtering a constant or a straight line leaves rounding error of about this relative size.
_ROUNDING = 1e-14


def plugin_lambda(sigma: ArrayLike, hurst: ArrayLike, mu2: ArrayLike, p: Order) -> Array:
    """The paper's map G(σ, H, μ₂) = (σ² H Γ(2H) Π_{i<p}(i − H) / ((p − 1)! μ₂))^(1/2H).

    Args:
        sigma: The scale σ.
        hurst: The Hurst exponent H.
        mu2: The second moment μ₂ of the process.
        p: How often the one rate is applied. It is static.

    Returns:
        The rate λ at which the process has that second moment.

    Examples:
        >>> round(float(jaxfou.core.plugin_lambda(1.0, 0.5, 0.25, 1)), 6)  # λ = σ² / 2μ₂
        2.0
    """
    sigma, hurst, mu2 = as_float(sigma), as_float(hurst), as_float(mu2)
    return (sigma**2 * unit_variance(hurst, _one_rate(p)) / mu2) ** (1 / (2 * hurst))


@shares_arguments(OF_THE_CORE)
def plugin(
    x: ArrayLike,
    dt: ArrayLike,
    p: Order = 1,
    *,
    filter: Filter = "daubechies",
    hurst: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    length: ArrayLike | None = None,
) -> Estimate:
    """Estimate H and σ from quadratic variations, then λ = G(σ̂, Ĥ, μ̂₂).

    Args:
        p: How often the one rate is applied. It is static.

    Returns:
        An `Estimate` with the fitted `model` and a `status`.

    Examples:
        >>> model = jaxfou.FOU(lam=0.8, sigma=1.0, hurst=0.7, p=2)
        >>> x = jaxfou.core.simulate(jax.random.key(0), model, 1000, 0.05)
        >>> estimate = jaxfou.core.plugin(x, 0.05, 2)
        >>> bool(abs(estimate.model.hurst - 0.7) < 0.1), int(estimate.status)
        (True, 0)
    """
    taps = filter_taps(filter)
    observed = moments(as_vector(x, least_length(taps)), taps, length)
    model = from_moments(observed, dt, p, taps, hurst, sigma)
    return estimate_or_nan(model, plugin_status(observed, model, taps))


def from_moments(
    observed: Array,
    dt: ArrayLike,
    p: Order,
    taps: Taps,
    hurst: ArrayLike | None,
    sigma: ArrayLike | None,
) -> FOU:
    """The model that (V_a, V_{a²}, μ̂₂) point to, whether or not it is a valid one."""
    variation, dilated_variation, mu2 = observed
    if hurst is None:
        hurst = jnp.log2(dilated_variation / variation) / 2
    hurst = as_float(hurst)
    if sigma is None:
        sigma = jnp.sqrt(variation / fractional_gain(taps, hurst)) / as_float(dt) ** hurst
    return FOU(plugin_lambda(sigma, hurst, mu2, p), as_float(sigma), hurst, p)


def plugin_status(observed: Array, model: FOU, taps: Taps) -> Array:
    variation, _, mu2 = observed
    rounding = (_ROUNDING * sum(map(abs, taps))) ** 2 * mu2
    return first_failure(
        (~(jnp.isfinite(observed).all() & (variation > rounding)), Status.BAD_DATA),
        (~(model.hurst > 0), Status.HURST_TOO_LOW),
        (model.hurst >= 1, Status.HURST_TOO_HIGH),
        (~(model.sigma > 0), Status.BAD_DATA),
        (~(jnp.isfinite(model.lam) & (model.lam > 0)), Status.RATE_OUT_OF_RANGE),
    )


def asymptotic_variance(model: FOU) -> Array:
    """The paper's α = (∂G/∂μ₂)² · 4π ∫ f(ω)² dω, the limit of T · Var(λ̂).

    It is infinite when p = 1 and H ≥ 3/4. It leaves out the noise in Ĥ and σ̂, and so is too
    small at real sample sizes: `plugin_with_covariance` includes that noise.

    Args:
        model: An `FOU` with one rate.

    Returns:
        The scalar α.
    """
    rates, counts = rates_of(model)
    p, hurst = _one_rate(counts), as_float(model.hurst)
    slope = jax.grad(plugin_lambda, argnums=2)(model.sigma, hurst, variance(model), p)
    # ∫ f² is a beta integral.
    low, high = 2 * p - 0.5 - 2 * hurst, 0.5 + 2 * hurst
    beta = jnp.exp(gammaln(low) + gammaln(high) - gammaln(low + high))
    squared_density = spectral_level(model) ** 2 * rates[0] ** (-1 - 4 * hurst) * beta
    return jnp.where(low <= 0, jnp.inf, slope**2 * 4 * jnp.pi * squared_density)


def _one_rate(p: Order) -> int:
    counts = multiplicities(p)
    if len(counts) > 1:
        raise ValueError(
            f"the plug-in formula has one rate, but p={p} asks for {len(counts)}: "
            "the methods whittle and mle fit distinct rates"
        )
    return counts[0]
