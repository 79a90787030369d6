"""Filters that remove a local line, and the mean squares that they leave."""

import math
from collections.abc import Sequence
from numbers import Integral

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._process import joint_sums

Taps = tuple[float, ...]
Filter = str | int | Sequence[float]

_DAUBECHIES = (0.4829629131445341, -0.8365163037378077, 0.2241438680420134, 0.1294095225512603)
_MAX_TAPS = 101


def filter_taps(filter: Filter) -> Taps:
    """The coefficients of "daubechies", of the binomial filter a_k given k, or of the user's."""
    if isinstance(filter, str):
        if filter.lower() != "daubechies":
            raise ValueError(
                f'unknown filter {filter!r}: use "daubechies", the order of a binomial filter '
                "such as 26, or a sequence of coefficients"
            )
        return tuple(tap / math.sqrt(2) for tap in _DAUBECHIES)
    if isinstance(filter, Integral):
        k = int(filter)
        if not 2 <= k < _MAX_TAPS:
            raise ValueError(f"a binomial filter needs an order from 2 to {_MAX_TAPS - 1}, not {k}")
        return tuple(float((-1) ** (j + 1) * math.comb(k, j)) for j in range(k + 1))
    taps = np.asarray(filter, dtype=float)
    if taps.ndim != 1 or not 3 <= taps.size <= _MAX_TAPS or not np.isfinite(taps).all():
        raise ValueError(f"a filter needs from 3 to {_MAX_TAPS} finite coefficients in one row")
    if not taps.any():
        raise ValueError("every coefficient of the filter is zero")
    for name, terms in (("Σ a_j", taps), ("Σ j a_j", taps * np.arange(taps.size))):
        if abs(terms.sum()) > 1e-8 * np.abs(terms).sum():
            raise ValueError(
                f"the filter must have order 2 or more, but {name} = {terms.sum():.3g} is not 0 "
                "(rounded coefficients need 9 digits or more)"
            )
    return tuple(taps.tolist())


def dilate(taps: Taps) -> Taps:
    """The paper's a²: the filter with a zero between its entries."""
    return tuple(taps[j // 2] if j % 2 == 0 else 0.0 for j in range(2 * len(taps) - 1))


def moment_filters(taps: Taps) -> tuple[Taps, Taps, Taps]:
    """The filters whose mean squares are V_a, V_{a²} and μ̂₂."""
    return taps, dilate(taps), (1.0,)


def least_length(taps: Taps) -> int:
    """The shortest series with two windows of the dilated filter."""
    return 2 * len(taps)


def apply_filter(taps: Taps, x: Array) -> Array:
    """Σ_j a_j x_{i+j} for every full window."""
    windows = x.size - len(taps) + 1
    terms = [tap * x[j : j + windows] for j, tap in enumerate(taps) if tap]
    return sum(terms[1:], start=terms[0])


def moments(x: Array, taps: Taps, length: ArrayLike | None = None) -> Array:
    """(V_a, V_{a²}, μ̂₂) of the first `length` points."""
    filters = moment_filters(taps)
    n = x.size if length is None else jnp.asarray(length)
    squares = [apply_filter(a, x) ** 2 for a in filters]
    if length is not None:
        places = jnp.arange(x.size)
        squares = [
            jnp.where(places[: s.size] <= n - len(a), s, 0.0)
            for a, s in zip(filters, squares, strict=True)
        ]
    common = min(s.size for s in squares)
    sums = joint_sums([s[:common] for s in squares]) + jnp.stack(
        [s[common:].sum() for s in squares]
    )
    return sums / (n - np.array([len(a) - 1 for a in filters]))


def lag_products(first: Taps, second: Taps) -> Taps:
    """Σ_u a_u b_{u+m} for m from 1 − len(a) to len(b) − 1."""
    return tuple(np.correlate(second, first, "full").tolist())


def fractional_gain(taps: Taps, hurst: Array) -> Array:
    """−½ Σ a_i a_j |i − j|^(2H): the variance of filtered fractional Brownian motion."""
    # The diagonal is left out: it is zero, and 0^(2H) has no derivative.
    products = jnp.array(lag_products(taps, taps)[len(taps) :])
    return -jnp.sum(products * jnp.arange(1.0, len(taps)) ** (2 * hurst))
