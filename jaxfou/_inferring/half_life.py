"""The half-life at many values of the parameters at once."""

from functools import cache, partial

import jax
import numpy as np
from jax import Array

from jaxfou._inferring.interpolation import logit
from jaxfou._inferring.table import hurst_axis
from jaxfou._runtime import compiled
from jaxfou.core._process import from_rates, log_half_life
from jaxfou.core._search import HURST_RANGE

_AT_ONCE = 32


def log_half_lives(
    hursts: np.ndarray, log_rates: np.ndarray, counts: tuple[int, ...]
) -> np.ndarray:
    """`log_rates` has a column for each rate. With one, the half-life is c(H) / λ."""
    distinct, which = np.unique(hursts, return_inverse=True)
    if len(counts) > 1 or distinct[0] < HURST_RANGE[0] or distinct[-1] > HURST_RANGE[1]:
        return _bisected(hursts, log_rates, counts)
    scaled = hurst_axis().rows(logit(distinct)) @ _at_a_rate_of_one(counts)
    return (scaled / (distinct * (1 - distinct)))[which] - log_rates[:, 0]


@cache
def _at_a_rate_of_one(counts: tuple[int, ...]) -> np.ndarray:
    """log c(H) at the nodes of the axis, times the H (1 − H) that cancels its poles."""
    hursts = 1 / (1 + np.exp(-hurst_axis().nodes))
    return _bisected(hursts, np.zeros((len(hursts), 1)), counts) * hursts * (1 - hursts)


def _bisected(hursts: np.ndarray, log_rates: np.ndarray, counts: tuple[int, ...]) -> np.ndarray:
    rows = np.resize(np.arange(len(hursts)), (-(-len(hursts) // _AT_ONCE), _AT_ONCE))
    found = [_bisect(hursts[some], np.exp(log_rates[some]), counts) for some in rows]
    return np.concatenate(found)[: len(hursts)]


@partial(compiled, static="counts")
def _bisect(hursts: Array, rates: Array, counts: tuple[int, ...]) -> Array:
    return jax.vmap(lambda hurst, row: log_half_life(from_rates(row, 1.0, hurst, counts)))(
        hursts, rates
    )
