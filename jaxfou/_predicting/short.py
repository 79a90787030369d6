"""`Grid.future` for a short, unbroken record, on the host.

At these lengths Levinson's recursion beats conjugate gradients, and every model of an average can
share the exponentials of the contour.
"""

from functools import cache

import numpy as np
from jax import Array

from jaxfou._runtime import compiled
from jaxfou.core import FOU, variance
from jaxfou.core._gaussian import Engine, Grid
from jaxfou.core._process import contour_nodes, contour_weights, multiplicities

_LONGEST, _MOST_STEPS = 640, 128
_LOW, _HIGH = 1e-9, 1e10  # of the contour
_FASTEST = 1e3


def is_short(engine: Engine, model: FOU, steps: int) -> bool:
    if not isinstance(engine, Grid) or engine.missing.size:
        return False
    in_range = np.min(model.lam) >= _LOW and np.max(model.lam) <= _FASTEST
    return bool(in_range and steps <= _MOST_STEPS and engine.length + steps <= _LONGEST)


def short_future(columns: np.ndarray, steps: int, model: FOU, noise: float) -> list[np.ndarray]:
    """The mean of each column at the next steps, and the process's variance there."""
    from scipy.linalg import solve_toeplitz

    size = len(columns) + steps
    weights, beyond, total = map(np.asarray, _weights(model))
    falls = _kernels(sum(multiplicities(model.p)))[: size - 1] @ weights.view(float)
    gamma = np.append(total + noise, total - beyond - falls)
    first = solve_toeplitz(gamma, np.eye(1, size)[0], check_finite=False)
    # Gohberg and Semencul's rows of Σ⁻¹ for the future, which comes first in reversed time.
    lags = np.maximum(np.arange(1, size + 1)[:, None] - np.arange(steps), 0)
    a, b = np.append(0.0, first)[lags], np.append([0.0, 0.0], first[:0:-1])[lags]
    rows = (a[:steps] @ a.T - b[:steps] @ b.T) / first[0]
    covariance = np.linalg.inv(rows[:, :steps])
    means, variances = -covariance @ (rows[:, steps:] @ columns[::-1]), np.diag(covariance)
    return [means[::-1], np.where(variances > 0, variances - noise, np.nan)[::-1]]


@compiled
def _weights(model: FOU) -> tuple[Array, Array, Array]:
    return *contour_weights(model, _LOW, _HIGH), variance(model)


@cache
def _kernels(order: int) -> np.ndarray:
    """1 − exp(izt), with a row for each lag from 1, laid out to meet the weights' two parts."""
    values = -np.expm1(1j * np.outer(np.arange(1, _LONGEST), contour_nodes(order, _LOW, _HIGH)))
    return values.conj().view(float)
