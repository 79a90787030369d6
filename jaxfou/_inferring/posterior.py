"""The posterior as weighted nodes, with the coefficients and the scale integrated out.

The prior is `Family.log_prior`, over the box of the search, and is flat in the coefficients. Where
only H and λ vary, that is just `Family.log_rate_prior`, which the quadrature calls directly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxfou._inferring.likelihood import Likelihood
from jaxfou._predicting import Ensemble
from jaxfou._runtime import cached_property
from jaxfou.core._search import Statistics

# The posteriors of log σ and log noise_sd are convolutions on a grid of _SCALE_CELLS cells, refined
# up to _FINEST times to give _CELLS_PER_SD cells per sd of the log scale at one node. The grid
# extends at least _REACH of those sds past the outermost nodes.
_SCALE_CELLS, _FINEST, _CELLS_PER_SD, _REACH = 512, 16, 5, 7
_NEGLIGIBLE = 1e-9
# `Posterior.pieces` divides an interval into _BINS bins. If a bin has at most _VALLEY times the
# mass of the lower of the peaks on its two sides, the interval is split there, by a gap that holds
# a probability of _CUT × alpha.
_BINS, _VALLEY, _CUT = 24, 0.25, 0.1

_Marginal = tuple[np.ndarray, np.ndarray]  # probabilities, and the quantiles at them


@dataclass(frozen=True, eq=False)
class Posterior:
    """Its parameters are hurst, sigma, each rate, and noise_sd if that is estimated.

    Attributes:
        positions, weights: The nodes.
        log_q, step_variances: Their statistics that the scale and the noise need.
        representatives: Makes a few weighted nodes, with their statistics, that stand for them all.
        sample: Draws so many nodes with their statistics.
    """

    likelihood: Likelihood
    positions: np.ndarray
    weights: np.ndarray
    log_q: np.ndarray
    step_variances: np.ndarray
    representatives: Callable[[], tuple[np.ndarray, np.ndarray, Statistics]]
    sample: Callable[[int, np.random.Generator], tuple[np.ndarray, Statistics]]

    @cached_property
    def ensemble(self) -> Ensemble:
        """The models that forecasts average over."""
        return ensemble_of(self.likelihood, *self.representatives())

    def draw(self, count: int, random: np.random.Generator) -> Ensemble:
        positions, statistics = self.sample(count, random)
        return ensemble_of(self.likelihood, positions, np.ones(count), statistics)

    def quantiles(self, levels: np.ndarray) -> dict[str, np.ndarray]:
        """Of each parameter, by name."""
        return {
            name: self._values(name, np.interp(levels, *marginal))
            for name, marginal in self._marginals.items()
        }

    def pieces(self, name: str, alpha: float) -> np.ndarray:
        """The interval with equal tails, cut in two if it spans a deep valley.

        Each row has the limits of a piece, and the probability of that side of the valley.
        """
        levels, quantiles = self._marginals[name]
        lower, upper = np.interp([alpha / 2, 1 - alpha / 2], levels, quantiles)
        edges = np.linspace(lower, upper, _BINS + 1)
        below = np.interp(edges, quantiles, levels)
        masses = np.diff(below)
        peaks = np.minimum(np.maximum.accumulate(masses), np.maximum.accumulate(masses[::-1])[::-1])
        depths = np.divide(masses, peaks, out=np.ones(_BINS), where=peaks > 0)
        if depths[bottom := depths.argmin()] > _VALLEY:
            return np.array([[*self._values(name, edges[[0, -1]]), 1.0]])
        share = below[bottom : bottom + 2].mean()
        inner = np.interp(share + _CUT * alpha * np.array([-0.5, 0.5]), levels, quantiles)
        ends = self._values(name, np.sort([edges[0], *np.clip(inner, *edges[[0, -1]]), edges[-1]]))
        return np.column_stack([ends.reshape(2, 2), [share, 1 - share]])

    def covariance(self, names: Sequence[str]) -> np.ndarray:
        """Of these parameters."""
        likelihood = self.likelihood
        freedom, mean, spread = freedom_of(likelihood), 1.0, 0.0
        if freedom < np.inf:
            from scipy.special import poch

            # Given a node, the scale is √(q / χ²). These are the moments of √(freedom / χ²).
            mean = np.sqrt(freedom / 2) * poch(freedom / 2, -0.5)
            spread = freedom / (freedom - 2) - mean**2 if freedom > 2 else np.inf
        log_scale, centres, scaled = log_scales(likelihood, self.positions, self.log_q), [], []
        for name in names:
            if name in self._log_factors:
                scaled.append(np.exp(self._log_factors[name] + log_scale))
                centres.append(mean * scaled[-1])
            else:
                centres.append(self._values(name, self.positions[:, likelihood.family.place(name)]))
                scaled.append(np.zeros(len(self.weights)))
        apart, rows = centres - (np.array(centres) @ self.weights)[:, None], np.array(scaled)
        return (apart * self.weights) @ apart.T + spread * (rows * self.weights) @ rows.T

    def quantile_of(self, values: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Of any quantity that has one of `values` at each node."""
        return np.interp(levels, *self._marginal(values))

    def _values(self, name: str, coordinates: np.ndarray) -> np.ndarray:
        likelihood = self.likelihood
        if name == "noise_sd":
            return np.exp(coordinates)
        inside = np.clip(coordinates, *likelihood.box[likelihood.family.place(name)])
        return likelihood.family.value(name, inside, likelihood.record.dt)

    @cached_property
    def _marginals(self) -> dict[str, _Marginal]:
        """Of H, and of the logarithms of the others."""
        return {
            name: self._with_scale(self._log_factors[name])
            if name in self._log_factors
            else self._marginal(self.positions[:, place])
            for place, name in enumerate(self.likelihood.family.names)
        }

    def _marginal(self, values: np.ndarray) -> _Marginal:
        """Each distinct value's weight is spread over the gap to its neighbours."""
        distinct, which = np.unique(values, return_inverse=True)
        if len(distinct) == 1:
            return np.ones(1), distinct
        middles = (distinct[1:] + distinct[:-1]) / 2
        edges = np.r_[2 * distinct[0] - middles[0], middles, 2 * distinct[-1] - middles[-1]]
        return np.append(0.0, np.bincount(which, self.weights).cumsum()), edges

    @cached_property
    def _log_factors(self) -> dict[str, np.ndarray]:
        """What multiplies the scale per step to give σ, and the noise's sd."""
        family, at = self.likelihood.family, self.likelihood.family.unpack(self.positions)
        of_sigma = -at.hurst * np.log(self.likelihood.record.dt)
        factors = {"sigma": at.log_sigma if family.searches_sigma else of_sigma}
        if family.noise:
            factors["noise_sd"] = np.log(at.noise_share * self.step_variances) / 2
        return factors

    def _with_scale(self, log_factors: np.ndarray) -> _Marginal:
        """Given a node, the log scale is a shifted −½ log χ². So its law is a convolution."""
        from scipy.special import chdtrc

        centres = log_factors + log_scales(self.likelihood, self.positions, self.log_q)
        if (freedom := freedom_of(self.likelihood)) == np.inf:
            return self._marginal(centres)
        matters = self.weights > _NEGLIGIBLE
        centres, weights = centres[matters], self.weights[matters]
        below, above = (
            _REACH / np.sqrt(2 * freedom),
            _REACH / np.sqrt(2 * freedom) + 2 * _REACH / freedom,
        )
        cell = (np.ptp(centres) + below + above) / _SCALE_CELLS
        cell = max(min(cell, below / _REACH / _CELLS_PER_SD), cell / _FINEST)
        places = (centres - centres.min()) / cell
        whole = places.astype(int)
        masses = np.bincount(whole, weights * (whole + 1 - places), whole.max() + 2)
        masses += np.bincount(whole + 1, weights * (places - whole))
        edges = cell * (np.arange(-np.ceil(below / cell), np.ceil(above / cell) + 1) - 0.5)
        law = np.convolve(masses, np.diff(chdtrc(freedom, freedom * np.exp(-2 * edges)))).cumsum()
        ends = centres.min() + edges[1] + cell * np.arange(len(law))
        return law / law[-1], ends


def freedom_of(likelihood: Likelihood) -> float:
    """The degrees of freedom behind the scale; infinite if a node fixes it."""
    objective = likelihood.objective(restricted=True)
    return float(objective.count) if np.isnan(objective.log_sigma) else np.inf


def log_scales(likelihood: Likelihood, positions: np.ndarray, log_q: np.ndarray) -> np.ndarray:
    """Of the scale per step: the held one, or √(q / (n − k))."""
    hursts = likelihood.family.unpack(positions).hurst
    return likelihood.objective(restricted=True).log_scale(hursts, log_q)


def ensemble_of(
    likelihood: Likelihood, positions: np.ndarray, weights: np.ndarray, statistics: Statistics
) -> Ensemble:
    """The models at these positions, each with the law of its coefficients and its scale."""
    family, root = likelihood.family, statistics.root
    at, sigmas = family.unpack(positions), np.ones(len(positions))
    if family.searches_sigma:
        sigmas = np.exp(at.log_sigma + at.hurst * np.log(likelihood.record.dt))
    spreads = np.linalg.inv(root[:, :-1, :-1]).swapaxes(1, 2)
    return Ensemble(
        family.counts,
        weights=weights / weights.sum(),
        hursts=at.hurst,
        rates=np.exp(at.log_rates),
        sigmas=sigmas,
        noises=at.noise_share * statistics.step_variance,
        scales=np.exp(log_scales(likelihood, positions, 2 * np.log(root[:, -1, -1]))),
        coefficients=(spreads @ root[:, -1, :-1, None])[..., 0],
        spreads=spreads,
        freedom=freedom_of(likelihood),
        kind=family.kind,
    )
