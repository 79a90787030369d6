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
from numpy.polynomial import chebyshev

from jaxfou.core._process.arrays import picked, stored
from jaxfou.core._process.contour import MARGIN, SPENT, STAND_INS, Contour, node_step

OCTAVES = 53  # all that float64 can tell apart
_PANEL_BITS, _TERMS = 3, 8
_SERIES_TERMS = 20  # make one series exact to rounding over a whole octave
_POWERS = np.arange(1, 11)  # of t, which give a stand-in's term to rounding
_FACTORIALS = _POWERS.cumprod()
_MANTISSA_BITS, _EXPONENT_OF_TWO = 52, 1024


def shortest_lag(octaves: int = OCTAVES) -> float:
    """Of a table, as a share of the record's span."""
    return 2.0 ** (1 - octaves)


@cache
def table_contour(order: int) -> Contour:
    """For lags from `shortest_lag()` to 2, and rates down to about 1e-9."""
    return Contour.fixed(2.0, 2 * SPENT / shortest_lag(), node_step(order), 2 * MARGIN)


def semivariogram_table(weights: Array, order: int, octaves: int = OCTAVES) -> Array:
    """The coefficients of Re Σ weights · (1 − e^(ut)) over the nodes of `table_contour`.

    They cover the lags from `shortest_lag(octaves)` to 2.
    """
    of_powers, of_kept = _series(order, octaves)
    shift = round(math.log(2) / node_step(order))
    live, kept = len(of_kept) // 2, weights[STAND_INS:]
    pairs = jnp.stack([kept[:live].real, kept[:live].imag], 1).ravel()
    pairs, starts = (
        stored(jnp.pad(pairs, (2 * shift * octaves, 0))),
        2 * shift * np.arange(octaves, 0, -1),
    )
    shifted = jax.vmap(lambda start: jax.lax.dynamic_slice(pairs, [start], [2 * live]))(starts)
    # The nodes that an octave shifts off the end are spent there, and each adds just its weight.
    is_spent = np.arange(kept.size) >= live - shift * np.arange(octaves)[:, None]
    spent = is_spent.astype(float) @ kept.real[:, None]
    # The stand-ins' weights are large and cancel. Summed into a polynomial first, they leave a
    # rounding error that is smooth in t, which a likelihood hardly feels.
    slow = table_contour(order).nodes[:STAND_INS].real
    polynomial = weights[:STAND_INS].real @ (-(slow[:, None] ** _POWERS) / _FACTORIALS)
    series = shifted @ of_kept + (polynomial @ of_powers).reshape(octaves, -1)
    return ((series + spent * np.eye(1, _SERIES_TERMS)) @ _to_panels()).ravel()


def semivariogram(table: Array, lags: Array) -> Array:
    """The table's value at each lag. NaN for a lag between 0 and its shortest."""
    lags, dropped = jnp.abs(lags), _MANTISSA_BITS - _PANEL_BITS
    # A float's leading bits name its panel, which spares a logarithm.
    bits = jax.lax.bitcast_convert_type(jax.lax.stop_gradient(lags), jnp.int64) >> dropped
    low, high = (jax.lax.bitcast_convert_type(b << dropped, jnp.float64) for b in (bits, bits + 1))
    panels = table.size // _TERMS
    panel = (bits - ((_EXPONENT_OF_TWO << _PANEL_BITS) - panels)).astype(jnp.int32)
    within = 2 * (lags - low) / jnp.where(panel < 0, 1.0, high - low) - 1
    row, within = stored(jnp.clip(panel, 0, panels - 1)), stored(within)
    # Whole rows are fetched three times as fast as their entries one by one.
    terms = picked(table.reshape(panels, _TERMS), row)
    total = terms[..., -1]
    for power in reversed(range(_TERMS - 1)):
        total = total * within + terms[..., power]
    return jnp.where(lags == 0, 0.0, jnp.where(panel < 0, jnp.nan, total))


@cache
def _series(order: int, octaves: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev's series: of `_POWERS` on each octave, and of each 1 − e^(ut) on the lowest.

    The second has a pair of rows for each node, to meet the two parts of its weight. It ends
    with the last node that outlives the shortest lag.
    """
    contour, points = table_contour(order), chebyshev.chebpts1(_SERIES_TERMS)
    lags = shortest_lag(octaves) * (3 + points) / 2
    to_series = np.linalg.inv(chebyshev.chebvander(points, points.size - 1)).T

    def fitted(values: np.ndarray) -> np.ndarray:
        centre = values.mean(axis=-1, keepdims=True)
        return (values - centre) @ to_series + centre * np.eye(1, _SERIES_TERMS)

    powers = fitted(np.outer(2.0 ** np.arange(octaves), lags) ** _POWERS[:, None, None])
    count = contour.count - round(math.log(2) / contour.step) * (OCTAVES - octaves)
    nodes = contour.nodes[STAND_INS] * np.exp(contour.step * np.arange(count))
    kept = fitted(-np.expm1(np.outer(nodes, lags)))
    pairs = np.stack([kept.real, -kept.imag], axis=1).reshape(2 * count, -1)
    return powers.reshape(_POWERS.size, -1), pairs


@cache
def _to_panels() -> np.ndarray:
    """From the series on an octave to the polynomial on each of its panels."""
    panels, points = 2**_PANEL_BITS, chebyshev.chebpts1(_TERMS)
    places = (2 * np.arange(panels)[:, None] + points + 1) / panels - 1
    values = chebyshev.chebvander(places, _SERIES_TERMS - 1).transpose(2, 0, 1)
    centre = values.mean(axis=2, keepdims=True)
    terms = (values - centre) @ np.linalg.inv(np.vander(points, increasing=True)).T
    return (terms + centre * np.eye(1, _TERMS)).reshape(_SERIES_TERMS, -1)
