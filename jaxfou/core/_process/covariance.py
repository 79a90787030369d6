"""Spectral density, variance and autocovariance.

The autocovariance is the Fourier integral of the spectral density, taken along the ray
z = exp(u + iπ/4), where the integrand decays and no longer oscillates. The trapezoid rule in u
then converges geometrically, serves equal and distinct rates alike, and is smooth in every
parameter. The closed forms cancel badly for long lags and for close rates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jaxfou.core._process.model import FOU, Leaf, as_float, in_steps, is_valid, rates_of

_DIGITS = 34.0  # terms below exp(-34) of the variance are left to the tails
_LAST_PHASE = 55.0  # |exp(izt)| is below 1e-16 once |z| t passes this
_SLOWEST = 1e-6  # the least λT at full accuracy; below it the nodes spread out
_SHORTEST = 1e-6  # a spacing below this many steps would spread them out too
_LAGS_AT_ONCE = 512


class Spacings(NamedTuple):
    """The distances between neighbouring values, in steps, and the share of pairs at each."""

    steps: Leaf
    shares: Leaf

    @classmethod
    def equal(cls) -> "Spacings":
        return cls(jnp.ones(1), jnp.ones(1))


def spectral_level(model: FOU) -> Array:
    """σ² Γ(2H+1) sin(πH) / 2π, the constant of the spectral density."""
    sigma, hurst = as_float(model.sigma), as_float(model.hurst)
    level = sigma**2 * jnp.exp(gammaln(2 * hurst + 1)) * jnp.sin(jnp.pi * hurst) / (2 * jnp.pi)
    return jnp.where(is_valid(model), level, jnp.nan)


def rate_gain(model: FOU, omega_squared: Array) -> Array:
    """Π ω² / (λ_i² + ω²): what the rates do to the spectrum of fractional Brownian motion."""
    rates, counts = rates_of(model)
    gain = jnp.ones_like(omega_squared)
    for rate, count in zip(rates, counts, strict=True):
        gain = gain * (omega_squared / (rate**2 + omega_squared)) ** count
    return gain


def spectral_density(model: FOU, omega: ArrayLike) -> Array:
    """f(ω) = σ² Γ(2H+1) sin(πH) / 2π · |ω|^(-1-2H) · Π ω² / (λ_i² + ω²), shaped as `omega`."""
    omega = jnp.abs(as_float(omega))
    rates, counts = rates_of(model)
    positive = jnp.where(omega == 0, 1.0, omega)
    shape = positive ** (-1 - 2 * model.hurst) * rate_gain(model, positive**2)
    power_at_zero = 2 * sum(counts) - 1 - 2 * model.hurst
    at_zero = jnp.where(power_at_zero == 0, rates[0] ** -2, 0.0)
    finite = spectral_level(model) * jnp.where(omega == 0, at_zero, shape)
    # The pole of long memory is added, not multiplied in, so that gradients stay finite.
    return finite + jnp.where((omega == 0) & (power_at_zero < 0), jnp.inf, 0.0)


def unit_variance(hurst: Array, p: int) -> Array:
    """H Γ(2H) Π_{i<p} (i − H) / (p − 1)!, the variance when λ = σ = 1."""
    product = math.prod([(i - hurst) / i for i in range(1, p)])
    return hurst * jnp.exp(gammaln(2 * hurst)) * product


def variance(model: FOU) -> Array:
    """γ(0), a scalar."""
    rates, counts = rates_of(model)
    hurst = as_float(model.hurst)
    if len(counts) == 1:
        closed_form = model.sigma**2 * unit_variance(hurst, counts[0]) / rates[0] ** (2 * hurst)
        return jnp.where(is_valid(model), closed_form, jnp.nan)
    count = _node_count(model, span=2 * _DIGITS)
    _, weights, step = contour(model, rates.min(), rates.max() * math.exp(_DIGITS / 2 + 1), count)
    # Far above every rate the terms are a geometric series too.
    return jnp.real(weights.sum() + weights[-1] / jnp.expm1(2 * hurst * step))


def autocovariance(model: FOU, lags: ArrayLike) -> Array:
    """γ(t) at any real lags, shaped as `lags`."""
    lags = jnp.abs(as_float(lags))
    usable = (lags > 0) & jnp.isfinite(lags)
    typical = 1 / rates_of(model)[0].min()
    shortest = jnp.min(lags, where=usable, initial=jnp.inf)
    longest = jnp.max(lags, where=usable, initial=0.0)
    nodes, weights, _ = contour(
        model,
        1 / jnp.maximum(longest, typical),
        _LAST_PHASE / jnp.minimum(shortest, typical),
        _node_count(model, span=2 * _DIGITS),
    )
    values = jax.lax.map(
        jax.checkpoint(lambda lag: jnp.real(weights @ jnp.exp(1j * nodes * lag))),
        jnp.where(jnp.isinf(lags), 0.0, lags).ravel(),
        batch_size=_LAGS_AT_ONCE,
    ).reshape(lags.shape)
    return jnp.where(lags == 0, variance(model), jnp.where(jnp.isinf(lags), 0.0, values))


def sampled_autocovariance(model: FOU, n: int, dt: ArrayLike) -> Array:
    """γ(0), γ(Δ), ..., γ((n − 1)Δ), shape (n,). Far faster than `autocovariance`.

    With the lag written in four digits, the sum over the nodes is one matrix product: of the two
    high digits' exponentials with the two low digits'.
    """
    model = in_steps(model, dt)
    nodes, weights = _grid_contour(model, n, rates_of(model)[0].min())
    base = math.isqrt(math.isqrt(n - 1)) + 1
    lags = np.outer(float(base) ** np.arange(4), np.arange(base))
    fixed = jax.lax.stop_gradient(nodes)
    digits = jnp.exp(1j * fixed[None, None, :] * lags[:, :, None])
    highest = digits[3, : -(-n // base**3)] * weights[None, :]
    table = _products(highest, digits[2]) @ _products(digits[1].conj(), digits[0].conj()).T
    # Only the lowest node moves with the parameters, and its exponential is a straight line.
    slope = jnp.real(1j * weights[0] * (nodes[0] - fixed[0]))
    return jnp.where(jnp.arange(n) == 0, variance(model), table.ravel()[:n] + slope * np.arange(n))


def _grid_contour(
    model: FOU, n: int, slowest: ArrayLike, shortest: ArrayLike = 1.0
) -> tuple[Array, Array]:
    """Nodes and weights with γ(t) = Re Σ weights · exp(i · nodes · t) for `shortest` ≤ t ≤ n."""
    count = _node_count(model, span=math.log(_LAST_PHASE * n / _SLOWEST))
    return contour(model, jnp.minimum(slowest, 1 / n), _LAST_PHASE / shortest, count)[:2]


def sampled_spectra(
    order: int, omega: Array, n: int, slowest: ArrayLike, spacings: Spacings
) -> Callable[[FOU], Array]:
    """model → Σ_k γ_k exp(−iωk) over all whole k, for 1/n ≤ ω ≤ π: the spectrum with its aliases.

    γ_k is the covariance of values k places apart, when the steps between them are drawn
    independently from `spacings`. The models have this order, and no rate below `slowest`.
    """
    shortest = jnp.maximum(spacings.steps.min(), _SHORTEST)
    # Only the lowest node depends on the parameters, and its sum is −1 wherever it lies.
    nodes, _ = _grid_contour(FOU(1.0, 1.0, 0.5, order), n, slowest, shortest)
    # Σ_{k≠0} q^|k| exp(−iωk), with q = E exp(iz · step), in a form that keeps its digits near 1.
    gap = -(jnp.expm1(1j * jnp.outer(nodes, spacings.steps)) @ spacings.shares)[:, None]
    bend = 2 * jnp.sin(omega / 2)[None, :] ** 2
    sums = 2 * (1 - gap) * (gap - bend) / (gap**2 + 2 * (1 - gap) * bend)

    def spectrum(model: FOU) -> Array:
        _, weights = _grid_contour(model, n, slowest, shortest)
        return variance(model) + weights.real @ sums.real - weights.imag @ sums.imag

    return spectrum


def low_margin(order: int) -> float:
    return _DIGITS / (2 * order) + 1


def _node_count(model: FOU, span: float) -> int:
    order = sum(rates_of(model)[1])
    # Poles of higher order sit as near the contour and need a finer rule.
    step = 0.12 if order <= 4 else 0.08 if order <= 10 else 0.05
    return math.ceil((span + low_margin(order)) / step)


def contour(model: FOU, low: ArrayLike, high: ArrayLike, count: int) -> tuple[Array, Array, Array]:
    """Nodes z, weights 2 h z f(z) and the step h, from well below `low` up to `high`."""
    order = sum(rates_of(model)[1])
    hurst = as_float(model.hurst)
    first = jax.lax.stop_gradient(jnp.log(low)) - low_margin(order)
    step = (jax.lax.stop_gradient(jnp.log(high)) - first) / (count - 1)
    u = first + step * jnp.arange(count)
    nodes = jnp.exp(u) * (1 + 1j) / math.sqrt(2)
    power = jnp.exp(-2 * hurst * u) * jnp.exp(-0.5j * jnp.pi * hurst)
    weights = 2 * step * spectral_level(model) * power * rate_gain(model, 1j * jnp.exp(2 * u))

    # Below the first node the weights are a geometric series. That node takes their sum and
    # moves to their centre of mass, which leaves an error of second order.
    decay = 2 * (order - hurst) * step
    is_first = jnp.arange(count) == 0
    weights = weights * jnp.where(is_first, -1 / jnp.expm1(-decay), 1.0)
    nodes = nodes * jnp.where(is_first, jnp.expm1(-decay) / jnp.expm1(-decay - step), 1.0)
    return nodes, weights, step


def _products(first: Array, second: Array) -> Array:
    """Each row of the first times each of the second: real parts, and then imaginary parts.

    XLA's own complex product is many times slower. Without the barrier it would fuse what made the
    rows into the product, and repeat it.
    """
    real, imaginary, kept, turned = jax.lax.optimization_barrier(
        (
            jnp.hstack([first.real, first.real]),
            jnp.hstack([first.imag, first.imag]),
            jnp.hstack([second.real, second.imag]),
            jnp.hstack([-second.imag, second.real]),
        )
    )
    products = real[:, None] * kept[None] + imaginary[:, None] * turned[None]
    return products.reshape(-1, products.shape[-1])
