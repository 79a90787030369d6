"""The posterior in three dimensions or more, by adaptive importance sampling.

Noise, known errors and distinct rates each add a dimension. The points are Sobol's, so the rule is
deterministic. Each round fits a mixture of Student laws to the weighted nodes so far, and every
node is weighed against all the rounds' laws together.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.posterior import Posterior, log_prior
from jaxfou._inferring.search import RELEVANT_DROP, Peak, heights, in_order, terms_of
from jaxfou.core._search import Statistics, point_at

_FREEDOM = 8.0
_COMPONENTS, _EM_STEPS = 5, 15
_PER_ROUND, _ROUNDS = 256, 20
# Effective nodes that suffice: fewer when the weights are nearly equal, as Sobol's points then
# integrate far better than random ones.
_ENOUGH, _ENOUGH_IF_EVEN, _EVEN = 1000, 450, 0.58
_REPRESENTATIVES = 96
_LEAST_EFFECTIVE = 100


class _Law(NamedTuple):
    """A mixture over the unbounded coordinates."""

    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    def component_densities(self, points: np.ndarray) -> np.ndarray:
        """Their logarithms, with the shares, less a constant: shape (components, points)."""
        white = np.linalg.solve(self.roots, (points[None] - self.centres[:, None]).swapaxes(1, 2))
        levels = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        power = (_FREEDOM + points.shape[1]) / 2
        return levels[:, None] - power * np.log1p((white**2).sum(axis=1) / _FREEDOM)

    def points(self, uniform: np.ndarray) -> np.ndarray:
        from scipy.special import chdtri, ndtri

        chosen = np.cumsum(self.shares)[:-1].searchsorted(uniform[:, 0])
        white = ndtri(uniform[:, 1:-1]) * np.sqrt(_FREEDOM / chdtri(_FREEDOM, uniform[:, -1:]))
        return self.centres[chosen] + (self.roots[chosen] @ white[..., None])[..., 0]


def by_importance(likelihood: Likelihood, peaks: list[Peak]) -> Posterior:
    from scipy.stats import qmc

    free = ~likelihood.held[:-1]
    sobol = qmc.Sobol(int(free.sum()) + 2, seed=0)
    laws, rounds = [_around_peaks(likelihood, peaks)], []
    for _ in range(_ROUNDS):
        rounds.append(_evaluated(likelihood, laws[-1].points(sobol.random(_PER_ROUND))))
        points, thetas, targets, *statistics = map(np.concatenate, zip(*rounds, strict=True))
        proposed = np.logaddexp.reduce(np.vstack([law.component_densities(points) for law in laws]))
        log_weights = targets - proposed
        effective = _effective(log_weights)
        even = effective > max(_EVEN * _PER_ROUND * len(rounds), _ENOUGH_IF_EVEN)
        if even or effective > _ENOUGH:
            break
        laws.append(_refitted(laws[0], points, log_weights))
    if not effective > _LEAST_EFFECTIVE:
        raise EstimationError(
            "The average over the parameters did not settle: the data leave too many of them "
            "undetermined. Hold hurst, use fewer rates, or pass known_parameters=True."
        )
    weights, found = _normalised(log_weights), Statistics(*statistics)
    return Posterior(
        likelihood,
        thetas,
        weights,
        2 * np.log(found.root[:, -1, -1]),
        found.step_variance,
        partial(_representatives, thetas, weights, found),
        partial(_sample, thetas, weights, found),
    )


def _evaluated(likelihood: Likelihood, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """The points that have a density, with their θ, its logarithm and their statistics."""
    free, (low, high) = ~likelihood.held[:-1], likelihood.box[:-1].T
    thetas = np.tile(low, (len(points), 1))
    thetas[:, free] += (high - low)[free] * np.exp(-np.logaddexp(0.0, -points))
    # Rates of equal multiplicity are named in rising order, so the rest of the space is a copy.
    kept = np.flatnonzero((in_order(likelihood, thetas) == thetas).all(axis=1))
    kept = kept[np.argsort(thetas[kept, 1])]
    points, thetas = points[kept], thetas[kept]
    statistics = likelihood.statistics(thetas)
    with np.errstate(all="ignore"):
        targets = heights(thetas[:, 0], terms_of(statistics), likelihood.objective(restricted=True))
        targets += log_prior(likelihood, thetas, statistics)
    targets -= (np.logaddexp(0.0, points) + np.logaddexp(0.0, -points)).sum(axis=1)
    return tuple(part[np.isfinite(targets)] for part in (points, thetas, targets, *statistics))


def _around_peaks(likelihood: Likelihood, peaks: list[Peak]) -> _Law:
    """A law at each peak, from its information, and one that is three times as wide."""
    free, (low, high) = ~likelihood.held[:-1], likelihood.box[:-1].T
    shares, centres, roots = [], [], []
    for peak in peaks:
        if (drop := peaks[0].value - peak.value) > RELEVANT_DROP:
            continue
        theta, spans = peak.position[:-1], (high - low)[free]
        point = point_at(theta, likelihood.evaluate(theta)[0].terms, likelihood.objective(False))
        information = point.curvature[np.ix_(free, free)] * np.outer(spans, spans)
        # A peak on a bound has its mass about a standard error inside.
        margin = np.minimum(np.maximum(np.diag(information), 1e-12) ** -0.5, 0.15)
        share = np.clip((theta - low)[free] / spans, margin, 1 - margin)
        stretch = share * (1 - share)
        covariance = np.linalg.inv(information * np.outer(stretch, stretch) + np.eye(len(spans)))
        root = np.linalg.cholesky((covariance + covariance.T) / 2)
        shares += [0.75 * np.exp(-drop / 4), 0.25 * np.exp(-drop / 4)]
        centres += [np.log(share / (1 - share))] * 2
        roots += [root, 3 * root]
    return _Law(np.array(shares) / sum(shares), np.array(centres), np.array(roots))


def _refitted(first: _Law, points: np.ndarray, log_weights: np.ndarray) -> _Law:
    """By EM, from slices along the longest axis. A tenth of the first law stays, as a guard."""
    size = points.shape[1]
    while _effective(log_weights) < min(15 * size, len(points) / 4):
        log_weights = 0.7 * log_weights
    weights = _normalised(log_weights)
    overall = np.atleast_2d(np.cov(points.T, aweights=weights, bias=True))
    count = int(np.clip(_effective(log_weights) / (12 * size), 1, _COMPONENTS))
    order = np.argsort(points @ np.linalg.eigh(overall)[1][:, -1])
    slices = (count * (np.cumsum(weights[order]) - weights[order] / 2)).astype(int)
    members = np.empty((count, len(points)))
    members[:, order] = np.minimum(slices, count - 1) == np.arange(count)[:, None]
    for _ in range(_EM_STEPS):
        masses = members * weights + 1e-3 * weights
        shares = masses.sum(axis=1)
        centres = masses @ points / shares[:, None]
        apart = points[None] - centres[:, None]
        covariances = (apart * masses[..., None]).swapaxes(1, 2) @ apart / shares[:, None, None]
        law = _Law(shares / shares.sum(), centres, np.linalg.cholesky(covariances + 0.01 * overall))
        densities = law.component_densities(points)
        members = np.exp(densities - np.logaddexp.reduce(densities))
    law, first = law._replace(shares=0.9 * law.shares), first._replace(shares=0.1 * first.shares)
    return _Law(*map(np.concatenate, zip(law, first, strict=True)))


def _representatives(
    thetas: np.ndarray, weights: np.ndarray, statistics: Statistics
) -> tuple[np.ndarray, np.ndarray, Statistics]:
    """One node from each equal slice of the mass, in order of how much it leaves uncertain.

    That is the variance of the mean given θ, or failing that the process's own.
    """
    root = statistics.root
    spread = root[:, -1, -1] * (
        1 / root[:, 0, 0] if root.shape[1] > 1 else statistics.variance**0.5
    )
    order = np.argsort(spread)
    middles = (np.arange(_REPRESENTATIVES) + 0.5) / _REPRESENTATIVES
    chosen, counts = np.unique(
        order[np.cumsum(weights[order]).searchsorted(middles)], return_counts=True
    )
    return thetas[chosen], counts / counts.sum(), Statistics(*(part[chosen] for part in statistics))


def _sample(
    thetas: np.ndarray,
    weights: np.ndarray,
    statistics: Statistics,
    count: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, Statistics]:
    chosen = random.choice(len(weights), count, p=weights)
    return thetas[chosen], Statistics(*(part[chosen] for part in statistics))


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    return np.exp(log_weights - np.logaddexp.reduce(log_weights))


def _effective(log_weights: np.ndarray) -> float:
    return float(1 / np.sum(_normalised(log_weights) ** 2)) if len(log_weights) else 0.0
