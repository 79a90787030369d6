"""The error that standardising adds to a likelihood fit with σ held.

σ is then held at a multiple of the sample's own standard deviation, which is itself uncertain.
The likelihood takes it as exact, and its interval for H would cover a third of the time.
"""

import jax
import numpy as np

from jaxfou._inferring import Analysis
from jaxfou._predicting import Record
from jaxfou._runtime import compiled
from jaxfou.core._process import semivariogram_at

_NUDGE = 1e-5
_DISTANCES, _POOLS = 400, 510

_semivariogram_at = compiled(semivariogram_at)


def allow_for_standardizing(analysis: Analysis) -> np.ndarray:
    """The covariance of the position by the delta method, from that with σ known."""
    likelihood, covariance, where = analysis.likelihood, analysis.covariance, analysis.position
    record, family = likelihood.record, likelihood.family
    lags, shares = _pairs(record)
    errors = 0.0 if record.errors is None else np.mean(record.errors[record.seen] ** 2)

    def log_sd_and_its_variance(at: np.ndarray) -> tuple[float, float]:
        """Of the sample's sd, from the mean entry of Σ and the mean squared one."""
        own = family.unpack(at)
        per_step = np.exp(own.log_sigma) * record.dt**own.hurst
        model = family.kind.of(np.exp(own.log_rates), per_step, own.hurst, family.counts)
        falls, total = jax.device_get(
            _semivariogram_at(model, np.append(1.0, lags / record.dt), record.window)
        )
        gamma = total - falls[1:]
        total = total + errors + own.noise_share * 2 * falls[0]
        variance = total * (1 - 1 / record.nobs) - shares @ gamma
        return np.log(variance) / 2, (1 / record.nobs + shares @ (gamma / total) ** 2) / 2

    log_sd, variance = log_sd_and_its_variance(where)
    moved = [log_sd_and_its_variance(at)[0] for at in where + _NUDGE * np.eye(len(where))]
    # An efficient estimate's covariance with any statistic follows from that statistic's slope.
    slope = (np.array(moved) - log_sd) / _NUDGE
    together = covariance @ slope
    variance = max(variance, slope @ together)
    follows = -covariance @ analysis.point.information[:, family.place("sigma")]
    cross = np.outer(follows, together)
    return covariance + variance * np.outer(follows, follows) + cross + cross.T


def _pairs(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The lags between two different values, pooled, and the share of all pairs at each."""
    times = record.clock[record.seen]
    edges = np.unique(np.geomspace(1, len(times), _DISTANCES).round().astype(int))
    shortest, totals = record.dt * record.short_step / 100, np.zeros((2, _POOLS))
    for apart, count in zip((edges[1:] + edges[:-1] - 1) // 2, np.diff(edges), strict=True):
        lags = times[apart:] - times[:-apart]
        share = np.log1p(lags / shortest) / np.log1p(np.ptp(times) / shortest)
        pools = (share * (_POOLS - 1)).astype(int)
        totals += count * np.array([np.bincount(pools, v, _POOLS) for v in (None, lags)])
    return totals[1] / np.maximum(totals[0], 1), totals[0] / totals[0].sum() * (1 - 1 / len(times))
