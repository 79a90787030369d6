"""The semivariogram γ(0) − γ(t), which keeps its digits where γ(t) is close to γ(0).

It is the contour integral of `covariance` with the kernel 1 − exp(izt). For lookups at any lags it
is tabulated as polynomials, eight to each octave of t. Doubling t moves the kernel along by a whole
number of nodes, so the kernel is one constant matrix and the table is one product with it.
"""

import math
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process.covariance import contour, low_margin, variance
from jaxfou.core._process.model import FOU, as_float, rates_of

_OCTAVES = 53
SHORTEST_LAG = 2.0 ** (1 - _OCTAVES)  # as a share of the longest
_PANEL_BITS, _TERMS = 3, 8
_LOWEST, _HIGHEST = 1e-6, 110 / SHORTEST_LAG
_MANTISSA_BITS, _EXPONENT_OF_TWO = 52, 1024
_HALVINGS, _LOG_REACH = 44, 45.0


def contour_nodes(order: int, low: float, high: float) -> np.ndarray:
    """Nodes that serve every model of this order with rates above `low` and far below `high`."""
    step, first = math.log(2) / _per_octave(order), math.log(low) - low_margin(order)
    count = math.ceil((math.log(high) - first) / step) + 1
    return np.exp(first + step * np.arange(count)) * (1 + 1j) / math.sqrt(2)


def contour_weights(model: FOU, low: float, high: float) -> tuple[Array, Array]:
    """w and c with γ(0) − γ(t) = c + Re Σ w (1 − exp(izt)) over `contour_nodes`, for t > 0."""
    nodes = contour_nodes(sum(rates_of(model)[1]), low, high)
    _, weights, step = contour(model, low, abs(nodes[-1]), nodes.size)
    # Beyond the last node the kernel is 1, and the weights are a geometric series.
    return weights, weights[-1].real / jnp.expm1(2 * as_float(model.hurst) * step)


def semivariogram_table(model: FOU) -> Array:
    """The coefficients that `semivariogram` reads, for lags from SHORTEST_LAG to 2."""
    order = sum(rates_of(model)[1])
    weights, beyond = contour_weights(model, _LOWEST, _HIGHEST)
    shift = _per_octave(order)
    pairs = jnp.pad(jnp.stack([weights.real, weights.imag], 1), ((0, shift * _OCTAVES), (0, 0)))
    # Rows cut a little short from copies laid end to end each start that much later.
    width = len(pairs) - shift
    shifted = jnp.tile(pairs, (_OCTAVES, 1))[: _OCTAVES * width].reshape(_OCTAVES, 2 * width)
    table = (shifted @ _kernel(order)).reshape(-1, _TERMS)
    return (table + beyond * np.eye(1, _TERMS)).ravel()


def semivariogram(table: Array, lags: Array) -> Array:
    """γ(0) − γ(t), shaped as `lags`. NaN for a lag between 0 and SHORTEST_LAG."""
    lags, dropped = jnp.abs(lags), _MANTISSA_BITS - _PANEL_BITS
    # A float's leading bits name its panel, which spares a logarithm.
    bits = jax.lax.bitcast_convert_type(jax.lax.stop_gradient(lags), jnp.int64) >> dropped
    low, high = (jax.lax.bitcast_convert_type(b << dropped, jnp.float64) for b in (bits, bits + 1))
    panel = (bits - ((_EXPONENT_OF_TWO - _OCTAVES) << _PANEL_BITS)).astype(jnp.int32)
    within = 2 * (lags - low) / jnp.where(panel < 0, 1.0, high - low) - 1
    first = _TERMS * jnp.clip(panel, 0, table.size // _TERMS - 1)
    total = jnp.zeros_like(within)
    for power in reversed(range(_TERMS)):
        term = table.at[first + power].get(mode="promise_in_bounds", wrap_negative_indices=False)
        total = total * within + term
    return jnp.where(lags == 0, 0.0, jnp.where(panel < 0, jnp.nan, total))


def log_half_life(model: FOU) -> Array:
    """The logarithm of the lag at which the autocorrelation has fallen to ½, by bisection."""
    rates, _ = rates_of(model)
    centre = -jnp.log(rates).mean()
    reach = _LOG_REACH + jnp.ptp(jnp.log(rates))
    count = math.ceil(3 * _LOG_REACH * _per_octave(sum(rates_of(model)[1])) / math.log(2))
    nodes, weights, _ = contour(
        model, jnp.exp(-centre - reach), 55 * jnp.exp(reach - centre), count
    )
    half = variance(model) / 2

    def halve(guess: Array, width: Array) -> tuple[Array, None]:
        above = jnp.real(weights @ jnp.exp(1j * nodes * jnp.exp(guess))) > half
        return guess + jnp.where(above, width, -width), None

    return jax.lax.scan(halve, centre, _LOG_REACH * 0.5 ** jnp.arange(1.0, _HALVINGS))[0]


def _per_octave(order: int) -> int:
    """Poles of higher order sit as near the contour and need a finer rule."""
    return 6 if order <= 4 else 9 if order <= 10 else 14


@cache
def _kernel(order: int) -> np.ndarray:
    """1 − exp(izt) as polynomials on the lowest octave: a pair of rows for each node z."""
    panels, shift = 2**_PANEL_BITS, _per_octave(order)
    nodes = contour_nodes(order, _LOWEST, _HIGHEST)
    nodes = nodes[0] * 2.0 ** (np.arange(nodes.size + shift * (_OCTAVES - 1)) / shift)
    points = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    lags = SHORTEST_LAG * (1 + (np.arange(panels)[:, None] + (points + 1) / 2) / panels)
    values = -np.expm1(1j * nodes[:, None, None] * lags)
    centre = values.mean(axis=-1, keepdims=True)
    terms = (values - centre) @ np.linalg.inv(np.vander(points, increasing=True)).T
    terms[..., :1] += centre
    return np.stack([terms.real, -terms.imag], axis=1).reshape(2 * len(nodes), -1)
