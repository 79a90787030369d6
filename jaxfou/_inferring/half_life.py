"""The half-life at many values of the parameters at once."""

from functools import cache, partial

import jax
import numpy as np
from jax import Array

from jaxfou._inferring.interpolation import Polynomial, expit, logit
from jaxfou._runtime import compiled
from jaxfou.core._process import Process, log_half_life
from jaxfou.core._search import HURST_RANGE

_AT_ONCE = 32
_LOGITS = logit(np.array(HURST_RANGE))
_AXIS = Polynomial(_LOGITS[0], _LOGITS[1], 2 * _AT_ONCE)


def log_half_lives(
    kind: type[Process], counts: tuple[int, ...], hursts: np.ndarray, log_rates: np.ndarray
) -> np.ndarray:
    """`log_rates` has a column for each rate. With one, the half-life is c(H) / λ."""
    distinct, which = np.unique(hursts, return_inverse=True)
    if len(counts) > 1 or distinct[0] < HURST_RANGE[0] or distinct[-1] > HURST_RANGE[1]:
        return _bisected(kind, counts, hursts, log_rates)
    scaled = _AXIS.rows(logit(distinct)) @ _at_a_rate_of_one(kind, counts)  # type: ignore[arg-type]
    return (scaled / (distinct * (1 - distinct)))[which] - log_rates[:, 0]


@cache
def _at_a_rate_of_one(kind: type[Process], counts: tuple[int, ...]) -> np.ndarray:
    """log c(H) at the nodes of the axis, times the H (1 − H) that cancels its poles."""
    hursts = expit(_AXIS.nodes)
    return _bisected(kind, counts, hursts, np.zeros((len(hursts), 1))) * hursts * (1 - hursts)


def _bisected(
    kind: type[Process], counts: tuple[int, ...], hursts: np.ndarray, log_rates: np.ndarray
) -> np.ndarray:
    rows = np.resize(np.arange(len(hursts)), (-(-len(hursts) // _AT_ONCE), _AT_ONCE))
    found = [_bisect(kind, counts, hursts[some], np.exp(log_rates[some])) for some in rows]
    return np.concatenate(found)[: len(hursts)]


@partial(compiled, static=("kind", "counts"))
def _bisect(kind: type[Process], counts: tuple[int, ...], hursts: Array, rates: Array) -> Array:
    return jax.vmap(lambda hurst, row: log_half_life(kind.of(row, 1.0, hurst, counts)))(
        hursts, rates
    )
