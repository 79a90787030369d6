"""Forecasts from a short, unbroken record, for all the members of an ensemble at once.

At these lengths Levinson's recursion beats conjugate gradients, the members can share the
exponentials of the contour, and nothing is compiled for each length.
"""

from functools import cache

import numpy as np
from jax import Array
from numpy.lib.stride_tricks import sliding_window_view

from jaxfou._predicting.ensemble import Ensemble
from jaxfou._runtime import compiled
from jaxfou.core import FOU, variance
from jaxfou.core._gaussian import Engine, Grid
from jaxfou.core._process import contour_nodes, contour_weights

_LONGEST, _MOST_STEPS = 640, 128
_LOW, _HIGH = 1e-9, 1e10  # of the contour
_FASTEST = 1e3


def is_short(engine: Engine, members: Ensemble, steps: int) -> bool:
    if not isinstance(engine, Grid) or engine.missing.size:
        return False
    in_range = members.rates.min() >= _LOW and members.rates.max() <= _FASTEST
    return bool(in_range and steps <= _MOST_STEPS and engine.length + steps <= _LONGEST)


def short_future(
    columns: np.ndarray, steps: int, members: Ensemble
) -> tuple[np.ndarray, np.ndarray]:
    """For each member, the mean of each column at the next steps, and the process's variance."""
    size = len(columns) + steps
    filters = _filters(members, size) if members.filters is None else members.filters(size)
    # Gohberg and Semencul's rows of Σ⁻¹ for the future, which comes first in reversed time.
    generators = np.zeros((2, len(members), steps - 1 + size))
    generators[0, :, steps - 1 :], generators[1, :, steps:] = filters, filters[:, :0:-1]
    shifted = np.ascontiguousarray(sliding_window_view(generators, size, axis=2)[:, :, ::-1])
    corner = shifted[..., :steps].swapaxes(2, 3)
    own, pulls = corner @ shifted[..., :steps], corner @ (shifted[..., steps:] @ columns[::-1])
    covariance = np.linalg.inv(own[0] - own[1])
    means, variances = covariance @ (pulls[1] - pulls[0]), covariance.diagonal(axis1=1, axis2=2)
    variances = np.where(variances > 0, variances - members.noises[:, None], np.nan)
    return means[:, ::-1], variances[:, ::-1]


def _filters(members: Ensemble, size: int) -> np.ndarray:
    from scipy.linalg import solve_toeplitz

    found = (map(np.asarray, _weights(members.model(i))) for i in range(len(members)))
    weights, beyond, total = map(np.array, zip(*found, strict=True))
    falls = weights.view(float) @ _kernels(sum(members.counts))[: size - 1].T
    gammas = np.column_stack([total + members.noises, (total - beyond)[:, None] - falls])
    first = np.array(
        [solve_toeplitz(row, np.eye(1, size)[0], check_finite=False) for row in gammas]
    )
    return first / np.sqrt(np.where(first[:, :1] > 0, first[:, :1], np.nan))


@compiled
def _weights(model: FOU) -> tuple[Array, Array, Array]:
    return *contour_weights(model, _LOW, _HIGH), variance(model)


@cache
def _kernels(order: int) -> np.ndarray:
    """1 − exp(izt), with a row for each lag from 1, laid out to meet the weights' two parts."""
    values = -np.expm1(1j * np.outer(np.arange(1, _LONGEST), contour_nodes(order, _LOW, _HIGH)))
    return values.conj().view(float)
