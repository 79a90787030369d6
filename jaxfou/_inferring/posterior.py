"""The posterior of θ as weighted nodes, with the coefficients and the scale integrated out.

The prior is flat in H and in the coefficients, 1/σ in σ, and √(λΔ) / (1 + λΔ) in each log λ, all
over the range of the search. Estimated noise has a flat share of the variance. Known errors leave
the likelihood level as σ → 0, so the process's sd then has a half-Cauchy law.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.table import filters_at
from jaxfou._predicting import Ensemble
from jaxfou._runtime import cached_property
from jaxfou.core._search import NOISE_KNEE, Statistics, noise_share

_SCALE_CELLS = 512
_NEGLIGIBLE = 1e-9

_Marginal = tuple[np.ndarray, np.ndarray]  # probabilities, and the quantiles at them


@dataclass(frozen=True, eq=False)
class Posterior:
    """Attributes:
    thetas, weights: The nodes.
    log_q, step_variances: Their statistics that the scale and the noise need.
    representatives: Makes a few weighted nodes, with their statistics, that stand for them all.
    sample: Draws so many nodes with their statistics.
    """

    likelihood: Likelihood
    thetas: np.ndarray
    weights: np.ndarray
    log_q: np.ndarray
    step_variances: np.ndarray
    representatives: Callable[[], tuple[np.ndarray, np.ndarray, Statistics]]
    sample: Callable[[int, np.random.Generator], tuple[np.ndarray, Statistics]]

    @cached_property
    def ensemble(self) -> Ensemble:
        likelihood, (thetas, weights, statistics) = self.likelihood, self.representatives()
        members = ensemble_of(likelihood, thetas, weights, statistics)
        # The table of a further length pays only if many forecasts will share it.
        if likelihood.table is None or not likelihood.family.shared:
            return members
        return replace(members, filters=partial(filters_at, likelihood.family.counts[0], thetas))

    def draw(self, count: int, random: np.random.Generator) -> Ensemble:
        thetas, statistics = self.sample(count, random)
        return ensemble_of(self.likelihood, thetas, np.ones(count), statistics)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """A row for each of H, σ, the rates and, if it is estimated, the noise's sd."""
        likelihood, count = self.likelihood, len(self.likelihood.rate_places)
        found = [np.interp(levels, *marginal) for marginal in self._marginals]
        hurst, *rates = found[: 1 + count]
        log_sigma, *log_noise = found[1 + count :]
        ends = likelihood.box[: 1 + len(rates)]
        hurst, *rates = np.clip([hurst, *rates], ends[:, :1], ends[:, 1:])
        rates = np.exp(rates) / likelihood.record.dt
        return np.array([hurst, np.exp(log_sigma), *rates, *np.exp(log_noise)])

    def covariance(self) -> np.ndarray:
        """Of the same parameters."""
        likelihood, factors = self.likelihood, self._log_factors()
        freedom, mean, spread = freedom_of(likelihood), 1.0, 0.0
        if freedom < np.inf:
            from scipy.special import poch

            # Given θ, the scale is √(q / χ²). These are the moments of √(freedom / χ²).
            mean = np.sqrt(freedom / 2) * poch(freedom / 2, -0.5)
            spread = freedom / (freedom - 2) - mean**2 if freedom > 2 else np.inf
        sigma, *noise = np.exp(factors + log_scales(likelihood, self.thetas, self.log_q))
        rates = np.exp(self.thetas[:, likelihood.rate_places].T) / likelihood.record.dt
        scaled = np.array([0 * sigma, sigma, *(0 * rates), *noise])
        centres = mean * scaled + np.array(
            [self.thetas[:, 0], 0 * sigma, *rates, *(0 * v for v in noise)]
        )
        centres -= (centres @ self.weights)[:, None]
        return (centres * self.weights) @ centres.T + spread * (scaled * self.weights) @ scaled.T

    def quantile_of(self, values: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return np.interp(levels, *self._marginal(values))

    @cached_property
    def _marginals(self) -> list[_Marginal]:
        """Of H, the log rates, log σ and, if it is estimated, the noise's log sd."""
        own = [self._marginal(self.thetas[:, i]) for i in (0, *self.likelihood.rate_places)]
        return own + [self._with_scale(logs) for logs in self._log_factors()]

    def _marginal(self, values: np.ndarray) -> _Marginal:
        """Each distinct value's weight is spread over the gap to its neighbours."""
        distinct, which = np.unique(values, return_inverse=True)
        if len(distinct) == 1:
            return np.ones(1), distinct
        middles = (distinct[1:] + distinct[:-1]) / 2
        edges = np.r_[2 * distinct[0] - middles[0], middles, 2 * distinct[-1] - middles[-1]]
        return np.append(0.0, np.bincount(which, self.weights).cumsum()), edges

    def _log_factors(self) -> np.ndarray:
        """What multiplies the scale per step to give σ, and the noise's sd."""
        likelihood, thetas = self.likelihood, self.thetas
        rows = [-thetas[:, 0] * likelihood.log_dt]
        if likelihood.record.errors is not None:
            rows = [thetas[:, -1]]
        if likelihood.family.noise:
            rows.append(np.log(noise_variances(likelihood, thetas, self.step_variances)) / 2)
        return np.array(rows)

    def _with_scale(self, log_factors: np.ndarray) -> _Marginal:
        """Given θ, the log scale is a shifted −½ log χ². So its law is a convolution."""
        from scipy.special import chdtrc

        centres = log_factors + log_scales(self.likelihood, self.thetas, self.log_q)
        if (freedom := freedom_of(self.likelihood)) == np.inf:
            return self._marginal(centres)
        matters = self.weights > _NEGLIGIBLE
        centres, weights = centres[matters], self.weights[matters]
        below, above = 7 / np.sqrt(2 * freedom), 7 / np.sqrt(2 * freedom) + 14 / freedom
        cell = (np.ptp(centres) + below + above) / _SCALE_CELLS
        cell = max(min(cell, below / 35), cell / 16)
        places = (centres - centres.min()) / cell
        whole = places.astype(int)
        masses = np.bincount(whole, weights * (whole + 1 - places), whole.max() + 2)
        masses += np.bincount(whole + 1, weights * (places - whole))
        edges = cell * (np.arange(-np.ceil(below / cell), np.ceil(above / cell) + 1) - 0.5)
        law = np.convolve(masses, np.diff(chdtrc(freedom, freedom * np.exp(-2 * edges)))).cumsum()
        ends = centres.min() + edges[1] + cell * np.arange(len(law))
        return law / law[-1], ends


def log_rate_prior(likelihood: Likelihood, log_rates: np.ndarray) -> np.ndarray:
    log_steps = log_rates + np.log(likelihood.record.short_step)
    return log_steps / 2 - np.logaddexp(0.0, log_steps)


def log_prior(likelihood: Likelihood, thetas: np.ndarray, statistics: Statistics) -> np.ndarray:
    """The density in θ."""
    density = log_rate_prior(likelihood, thetas[:, likelihood.rate_places]).sum(axis=1)
    if likelihood.family.noise:
        noises = noise_variances(likelihood, thetas, statistics.step_variance)
        growth = noises + NOISE_KNEE * statistics.step_variance
        density += np.log(growth * statistics.variance / (noises + statistics.variance) ** 2)
    if likelihood.record.errors is not None and likelihood.family.log_sigma is None:
        # The record is scaled to a standard deviation of 1.
        density += np.log(statistics.variance) / 2 - np.log1p(statistics.variance)
    return density


def freedom_of(likelihood: Likelihood) -> float:
    record = likelihood.record
    return np.inf if likelihood.held[-1] else float(record.nobs - record.regressors.shape[1])


def log_scales(likelihood: Likelihood, thetas: np.ndarray, log_q: np.ndarray) -> np.ndarray:
    """Of the scale per step: the held one, or √(q / (n − k))."""
    if likelihood.held[-1]:
        return likelihood.box[-1, 0] + thetas[:, 0] * likelihood.log_dt
    return (log_q - np.log(freedom_of(likelihood))) / 2


def noise_variances(
    likelihood: Likelihood, thetas: np.ndarray, step_variances: np.ndarray
) -> np.ndarray:
    if not likelihood.family.noise:
        return np.zeros(len(thetas))
    return noise_share(thetas[:, 1 + len(likelihood.rate_places)]) * step_variances


def ensemble_of(
    likelihood: Likelihood, thetas: np.ndarray, weights: np.ndarray, statistics: Statistics
) -> Ensemble:
    root, sigmas = statistics.root, np.ones(len(thetas))
    if likelihood.record.errors is not None:
        sigmas = np.exp(thetas[:, -1] + thetas[:, 0] * np.log(likelihood.record.dt))
    spreads = np.linalg.inv(root[:, :-1, :-1]).swapaxes(1, 2)
    return Ensemble(
        likelihood.family.counts,
        weights=weights / weights.sum(),
        hursts=thetas[:, 0],
        rates=np.exp(thetas[:, likelihood.rate_places]),
        sigmas=sigmas,
        noises=noise_variances(likelihood, thetas, statistics.step_variance),
        scales=np.exp(log_scales(likelihood, thetas, 2 * np.log(root[:, -1, -1]))),
        coefficients=(spreads @ root[:, -1, :-1, None])[..., 0],
        spreads=spreads,
        freedom=freedom_of(likelihood),
    )
