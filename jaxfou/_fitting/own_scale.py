"""The error that standardising adds to a likelihood fit with σ held.

σ is then held at a multiple of the sample's own standard deviation, which is itself uncertain.
The likelihood takes it as exact, and its interval for H would cover a third of the time.
"""

from dataclasses import replace

import numpy as np

from jaxfou._compiling import compiled
from jaxfou._fitting.terrain import Terrain
from jaxfou.core._sampling import Grid
from jaxfou.core._surface import Point, unit_autocovariance

_unit_autocovariance = compiled(unit_autocovariance)
_NUDGE = 1e-5


def allow_for_own_scale(terrain: Terrain, point: Point, covariance: np.ndarray) -> np.ndarray:
    """The covariance in (θ, log σ) by the delta method, from that with σ known."""
    sampling = terrain.problem.sampling
    n = int(sampling.length)
    # Gaps and uneven steps change the error of a standard deviation very little.
    even = replace(terrain.problem, sampling=Grid(float(sampling.dt), n, np.zeros(0, int)))
    pairs = np.append(1.0, 2 - 2 * np.arange(1, n) / n) / n

    def gamma(theta: np.ndarray) -> np.ndarray:
        return np.asarray(_unit_autocovariance(even, theta)[0])[:n]

    def log_sd(theta: np.ndarray) -> float:
        values = gamma(theta)
        return np.log(values[0] - pairs @ values) / 2

    theta = np.asarray(point.theta)
    fitted = gamma(theta)
    variance = pairs @ (fitted / fitted[0]) ** 2 / 2
    nudged = theta + _NUDGE * np.eye(len(theta))
    slope = (np.array([log_sd(each) for each in nudged]) - log_sd(theta)) / _NUDGE
    # An efficient estimate's covariance with any statistic follows from that statistic's slope.
    together = covariance[:, :-1] @ slope
    variance = max(variance, slope @ together[:-1])
    follows = -covariance @ point.information[:, -1]
    cross = np.outer(follows, together)
    return covariance + variance * np.outer(follows, follows) + cross + cross.T
