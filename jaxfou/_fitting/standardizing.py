"""The error that standardising adds to a likelihood fit with σ held.

σ is then held at a multiple of the sample's own standard deviation, which is itself uncertain.
The likelihood takes it as exact, and its interval for H would cover a third of the time.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou._fitting.surface import LikelihoodSurface
from jaxfou._runtime import compiled
from jaxfou.core._search import Point, Problem, unit_autocovariance

_NUDGE = 1e-5


@compiled
def _log_sd_and_its_variance(problem: Problem, theta: Array) -> tuple[Array, Array]:
    """Of the sample's standard deviation, from the mean entry of Σ and the mean squared one."""
    gamma, _ = unit_autocovariance(problem, theta)
    seen = problem.sampling.observed(problem.x.size)
    shares = seen / seen.sum()

    def over_pairs(values: Array) -> Array:
        return shares @ problem.sampling.multiply(values, shares)

    return jnp.log(gamma[0] - over_pairs(gamma)) / 2, over_pairs((gamma / gamma[0]) ** 2) / 2


def allow_for_standardizing(
    surface: LikelihoodSurface, point: Point, covariance: np.ndarray
) -> np.ndarray:
    """The covariance in (θ, log σ) by the delta method, from that with σ known."""
    theta = np.asarray(point.theta)
    log_sd, variance = map(float, _log_sd_and_its_variance(surface.problem, theta))
    nudged = theta + _NUDGE * np.eye(len(theta))
    moved = np.array([_log_sd_and_its_variance(surface.problem, each)[0] for each in nudged])
    slope = (moved - log_sd) / _NUDGE
    # An efficient estimate's covariance with any statistic follows from that statistic's slope.
    together = covariance[:, :-1] @ slope
    variance = max(variance, slope @ together[:-1])
    follows = -covariance @ point.information[:, -1]
    cross = np.outer(follows, together)
    return covariance + variance * np.outer(follows, follows) + cross + cross.T
