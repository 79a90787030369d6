"""The variance, autocovariance and spectrum of the values that are taken of a process."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._process.arrays import Leaf, Split, as_float, namespace
from jaxfou.core._process.contour import SPENT, Contour, Decays, decays
from jaxfou.core._process.fractional import FGN, FOU, unit_variance
from jaxfou.core._process.model import Process, in_steps, is_valid, rates_of
from jaxfou.core._process.windows import Window

# The range of lags and of 1 / rates, as a logarithm, that `autocovariance` has full accuracy on.
_SPAN = 51.0
_SLOWEST = 1e-6  # the least λT at full accuracy on a grid
_LAGS_AT_ONCE = 512
# `log_half_life` halves a bracket that reaches e^±45 around 1 / λ, down to 5e-12.
_HALVINGS, _LOG_REACH = 44, 45.0


class Spacings(NamedTuple):
    """The distances between neighbouring values, in steps, and the share of pairs at each."""

    steps: Leaf
    shares: Leaf

    @classmethod
    def equal(cls) -> "Spacings":
        return cls(np.ones(1), np.ones(1))


@shares_arguments(OF_THE_CORE)
def variance(model: Process, *, exposure: ArrayLike = 0.0) -> Array:
    """The variance γ(0) of a stationary process.

    Args:
        model: An `FOU` or `FGN`.

    Returns:
        A scalar.

    Examples:
        >>> round(float(jaxfou.core.variance(jaxfou.FOU(2.0, 1.0, 0.5))), 6)  # σ² / 2λ
        0.25
    """
    rates, counts = rates_of(model)
    if isinstance(model, FOU) and len(counts) == 1 and _is_instant(exposure):
        hurst = as_float(model.hurst)
        closed_form = model.sigma**2 * unit_variance(hurst, counts[0]) / rates[0] ** (2 * hurst)
        return jnp.where(is_valid(model), closed_form, jnp.nan)
    return autocovariance(model, 0.0, exposure=exposure)


@shares_arguments(OF_THE_CORE)
def autocovariance(model: Process, lags: ArrayLike, *, exposure: ArrayLike = 0.0) -> Array:
    """The autocovariance γ(t) of a stationary process. For `FGN` the step is 1.

    Args:
        model: An `FOU` or `FGN`.
        lags: Any real lags, in units of time.

    Returns:
        An array shaped as `lags`.
    """
    if not model.is_stationary:
        raise ValueError("FBM has no autocovariance. That of its changes is FGN's.")
    if isinstance(model, FGN):
        scale = jnp.where(is_valid(model), model.sigma**2, jnp.nan) * model.window(exposure).length
        return scale * _correlation_of_fgn(as_float(model.hurst), jnp.abs(as_float(lags)))
    falls, total = semivariogram_at(model, lags, model.window(exposure))
    return jnp.where(jnp.isinf(as_float(lags)), 0.0, total - falls)


def _correlation_of_fgn(hurst: Array, lags: Array) -> Array:
    """½ (|t + 1|^2H − 2 t^2H + |t − 1|^2H), in a form that does not cancel at long lags."""
    is_far = lags > 2
    near, far = jnp.where(is_far, 2.0, lags), jnp.where(is_far & ~jnp.isinf(lags), lags, 3.0)
    spans = jnp.abs(jnp.stack([near + 1, near - 1, near]))
    powers = jnp.where(spans == 0, 0.0, jnp.where(spans == 0, 1.0, spans) ** (2 * hurst))
    even, odd = hurst * jnp.log1p(-(far**-2)), 2 * hurst * jnp.arctanh(1 / far)
    tail = far ** (2 * hurst) * (jnp.expm1(even) * jnp.cosh(odd) + 2 * jnp.sinh(odd / 2) ** 2)
    return jnp.where(is_far, tail * ~jnp.isinf(lags), (powers[0] + powers[1]) / 2 - powers[2])


def semivariogram_at(model: Process, lags: ArrayLike, window: Window) -> tuple[Array, Array]:
    """γ(0) − γ(t) at any finite lags, and γ(0)."""
    lags = jnp.abs(as_float(lags))
    lags = jnp.where(jnp.isinf(lags), 0.0, lags)
    scales = jnp.concatenate([lags.ravel(), 1 / rates_of(model)[0], jnp.ravel(window.length)])
    longest = scales.max(initial=1e-300) + window.length
    contour = Contour.around(model, scales.min(where=scales > 0, initial=longest), longest, _SPAN)
    found, nodes = decays(model, contour, contour.response(window)), contour.nodes

    def fall(lag: Array) -> Array:
        past = jnp.maximum(lag - window.length, 0.0)
        apart = found.offset - jnp.real(found.weights @ jnp.expm1(nodes * past))
        if _is_instant(window.length):
            return apart
        near = contour.weights(model)[0] @ window.near(nodes, jnp.minimum(lag, window.length))
        return jnp.where(lag < window.length, near.real, apart)

    falls = jax.lax.map(jax.checkpoint(fall), lags.ravel(), batch_size=_LAGS_AT_ONCE)
    return falls.reshape(lags.shape), jnp.where(window.length >= 0, found.variance, jnp.nan)


def sampled_autocovariance(
    model: Process, n: int, dt: ArrayLike, exposure: ArrayLike = 0.0
) -> Array:
    """γ(0), γ(Δ), ..., γ((n − 1)Δ), shape (n,). Far faster than `autocovariance`.

    The exposure is at most Δ. A process that is not stationary gives that of its changes.
    With the lag written in four digits, the sum over the nodes is one matrix product: of the two
    high digits' exponentials with the two low digits'.
    """
    model, window = in_steps(model, dt), model.window(as_steps(exposure, dt))
    contour = Contour.around(model, 1.0, n + 1.0, math.log(SPENT * n / _SLOWEST))
    found, nodes = decays(model, contour, contour.response(window)), contour.nodes
    # From lag 1 on, γ(t) = level + Re Σ weights · e^(u(t − 1)).
    ahead = nodes * (1 - window.length)
    weights, total = found.weights * jnp.exp(ahead), found.variance
    level = total - found.offset - found.weights.real.sum()
    if not model.is_stationary:
        step_fall = found.offset - jnp.real(found.weights @ jnp.expm1(ahead))
        second_fall = step_fall - jnp.real(weights @ jnp.expm1(nodes))
        head = jnp.stack([2 * step_fall, second_fall - 2 * step_fall])
        return jnp.append(head, _at_whole_lags(-weights * jnp.expm1(nodes) ** 2, nodes, n))[:n]
    return jnp.append(total, level + _at_whole_lags(weights, nodes, n))[:n]


def as_steps(exposure: ArrayLike, dt: ArrayLike) -> ArrayLike:
    """The exposure in steps, or NaN if it is not between 0 and one step."""
    if _is_instant(exposure):
        return 0.0
    # Windows that overlap have no place on a grid. The slack is for rounding.
    steps = as_float(exposure) / dt
    return jnp.where((steps >= 0) & (steps <= 1 + 1e-9), steps - _excess(steps), jnp.nan)


def aliased_terms(nodes: Leaf, delay: Leaf, spacings: Spacings, bends: Array) -> Split:
    """What each node's weight adds to the spectrum Σ_k γ_k exp(−iωk): shape (nodes, ω).

    γ_k is the covariance of values k places apart, when the steps between them are drawn
    independently from `spacings`. `bends` is 4 sin²(ω/2). The offset adds itself.
    """
    # ρ is a term's decay over a step, and r its value at the first lag. Both may be close to 1.
    xp = namespace(nodes, delay, *spacings)
    falls = -xp.expm1(xp.outer(nodes, spacings.steps))
    early = -xp.expm1(xp.outer(nodes, xp.maximum(spacings.steps - delay, 0.0)))
    gap, early_gap = falls @ spacings.shares, early @ spacings.shares
    above = Split.line(gap**2 + 2 * (1 - early_gap) * gap, early_gap - gap, bends)
    return above.times(Split.line(gap**2, 1 - gap, bends).reciprocal())


def sampled_spectra(
    contour: Contour, window: Window, omega: Array, spacings: Spacings
) -> Callable[[Process], Array]:
    """A function from a process, in steps, to the spectrum of its values with its aliases."""
    response, bends = contour.response(window), 4 * jnp.sin(omega / 2) ** 2
    terms = aliased_terms(contour.nodes, window.length, spacings, bends)

    def spectrum(model: Process) -> Array:
        weights, offset, _ = decays(model, contour, response)
        return offset + weights.real @ terms.real - weights.imag @ terms.imag

    return spectrum


def log_half_life(model: Process) -> Array:
    """The logarithm of the lag at which the autocorrelation has fallen to ½, by bisection."""
    centre = -jnp.log(rates_of(model)[0]).mean()
    shortest, longest = jnp.exp(centre - _LOG_REACH), jnp.exp(centre + _LOG_REACH)
    contour = Contour.around(model, shortest, longest, 2 * _LOG_REACH + 7)
    found: Decays = decays(model, contour, contour.response(model.window(0.0)))

    def halve(guess: Array, width: Array) -> tuple[Array, None]:
        fall = -jnp.real(found.weights @ jnp.expm1(contour.nodes * jnp.exp(guess)))
        return guess + jnp.where(fall < found.variance / 2, width, -width), None

    return jax.lax.scan(halve, centre, _LOG_REACH * 0.5 ** jnp.arange(1.0, _HALVINGS))[0]


def _excess(steps: Array) -> Array:
    return jax.lax.stop_gradient(jnp.maximum(steps - 1, 0.0))


def _is_instant(exposure: ArrayLike) -> bool:
    return isinstance(exposure, int | float) and exposure == 0


def _at_whole_lags(weights: Array, nodes: Array, n: int) -> Array:
    """Re Σ weights · e^(ut) for t = 0, 1, ..., n − 1, and perhaps a few more."""
    base = math.isqrt(math.isqrt(n - 1)) + 1
    lags = np.outer(float(base) ** np.arange(4), np.arange(base))
    digits = jnp.exp(nodes[None, None, :] * lags[:, :, None])
    highest = digits[3, : -(-n // base**3)] * weights[None, :]
    return (_products(highest, digits[2]) @ _products(digits[1].conj(), digits[0].conj()).T).ravel()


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
