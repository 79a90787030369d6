"""The semivariogram γ(0) − γ(t) as a table, for fast lookups at any lags.

It is tabulated as polynomials, eight to each octave of t. Doubling t moves each term 1 − e^(ut)
along by a whole number of nodes, so the terms are one constant matrix, and the table is one product
with it.
"""

import math
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process.contour import MARGIN, SPENT, STAND_INS, Contour, node_step

_OCTAVES = 53
SHORTEST_LAG = 2.0 ** (1 - _OCTAVES)  # as a share of the longest
_PANEL_BITS, _TERMS = 3, 8
_MANTISSA_BITS, _EXPONENT_OF_TWO = 52, 1024


@cache
def table_contour(order: int) -> Contour:
    """For lags from SHORTEST_LAG to 2, and rates down to about 1e-9."""
    return Contour.fixed(2.0, 2 * SPENT / SHORTEST_LAG, node_step(order), 2 * MARGIN)


def semivariogram_table(weights: Array, order: int) -> Array:
    """The coefficients of Re Σ weights · (1 − e^(ut)) over the nodes of `table_contour`."""
    slow, kept, fast = weights[:STAND_INS].real, weights[STAND_INS:-1], weights[-1].real
    of_slow, of_kept = _polynomials(order)
    shift = round(math.log(2) / node_step(order))
    pairs = jnp.pad(jnp.stack([kept.real, kept.imag], 1), ((0, shift * _OCTAVES), (0, 0)))
    # Rows cut a little short from copies laid end to end each start that much later.
    width = len(pairs) - shift
    shifted = jnp.tile(pairs, (_OCTAVES, 1))[: _OCTAVES * width].reshape(_OCTAVES, 2 * width)
    table = (shifted @ of_kept).reshape(-1, _TERMS) + fast * np.eye(1, _TERMS)
    return table.ravel() + slow @ of_slow


def semivariogram(table: Array, lags: Array) -> Array:
    """The table's value at each lag. NaN for a lag between 0 and SHORTEST_LAG."""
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


@cache
def _polynomials(order: int) -> tuple[np.ndarray, np.ndarray]:
    """1 − e^(ut): for the stand-ins on every octave, and for the other nodes on the lowest.

    The second has a pair of rows for each node, to meet the two parts of its weight.
    """
    contour, panels = table_contour(order), 2**_PANEL_BITS
    points = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
    lags = SHORTEST_LAG * (1 + (np.arange(panels)[:, None] + (points + 1) / 2) / panels)

    def fitted(nodes: np.ndarray) -> np.ndarray:
        values = -np.expm1(nodes[:, None, None] * lags)
        centre = values.mean(axis=-1, keepdims=True)
        terms = (values - centre) @ np.linalg.inv(np.vander(points, increasing=True)).T
        terms[..., :1] += centre
        return terms.reshape(len(nodes), -1)

    slow = np.outer(contour.nodes[:STAND_INS].real, 2.0 ** np.arange(_OCTAVES)).ravel()
    count = contour.count + round(math.log(2) / contour.step) * (_OCTAVES - 1)
    kept = fitted(contour.nodes[STAND_INS] * np.exp(contour.step * np.arange(count)))
    pairs = np.stack([kept.real, -kept.imag], axis=1).reshape(2 * count, -1)
    return fitted(slow).reshape(STAND_INS, -1), pairs
