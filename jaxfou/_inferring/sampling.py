"""The posterior by adaptive importance sampling, where `plane.is_plane` rules out quadrature.

That is when the noise, a searched σ or one of several distinct rates is free. The points are
Sobol's, so the rule is deterministic. Each round fits a proposal (a `_Law`, a mixture of Student
distributions) to the weighted nodes so far. Every node is weighed against all the proposals.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._inferring.likelihood import Likelihood, run_jobs
from jaxfou._inferring.peaks import RELEVANT_DROP
from jaxfou._inferring.posterior import Posterior
from jaxfou.core._search import Ascent, Job, Statistics

_FREEDOM = 8.0  # of each Student law: tails heavy enough to keep the weights bounded
_COMPONENTS, _EM_STEPS = 5, 15
_PER_ROUND, _ROUNDS = 256, 20
# Effective nodes that suffice: fewer when the weights are nearly equal, as Sobol's points then
# integrate far better than random ones.
_ENOUGH, _ENOUGH_IF_EVEN, _EVEN = 1000, 450, 0.58
_REPRESENTATIVES = 96
_LEAST_EFFECTIVE = 100
# The first proposal has two components at each peak. The second is _WIDENING times as wide as the
# first, and has _WIDE_SHARE of the peak's weight.
_WIDE_SHARE, _WIDENING = 0.25, 3.0
_RIDGE_TOLERANCE = 0.3
_TEMPERING = 4.0  # a peak this much lower gets 1 / e as many of the first points
# A proposal's centre is kept one standard error from each bound, or this share of the range if
# that is less.
_FURTHEST_INSIDE = 0.15
_GUARD_SHARE = 0.1  # the weight that the first proposal keeps in every refitted one
# Effective sample sizes per dimension: refitting the proposal needs _PER_REFIT, and each of its
# components needs _PER_COMPONENT. The weights are raised to the power _FLATTENING until the refit
# has enough, or until the effective size is a quarter of the points.
_PER_REFIT, _PER_COMPONENT, _FLATTENING = 15, 12, 0.7


class _Law(NamedTuple):
    """A mixture over the unbounded coordinates."""

    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray

    def component_densities(self, points: np.ndarray) -> np.ndarray:
        """Their logarithms, with the shares, less a constant: shape (components, points)."""
        white = np.linalg.inv(self.roots) @ _less(points, self.centres)
        levels = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        power = (_FREEDOM + points.shape[1]) / 2
        return levels[:, None] - power * np.log1p((white**2).sum(axis=1) / _FREEDOM)

    def points(self, uniform: np.ndarray) -> np.ndarray:
        from scipy.special import chdtri, ndtri

        chosen = np.cumsum(self.shares)[:-1].searchsorted(uniform[:, 0])
        white = ndtri(uniform[:, 1:-1]) * np.sqrt(_FREEDOM / chdtri(_FREEDOM, uniform[:, -1:]))
        return self.centres[chosen] + (self.roots[chosen] @ white[..., None])[..., 0]


def by_importance(likelihood: Likelihood, maxima: list[Ascent]) -> Posterior:
    """`maxima` are those of the restricted likelihood, highest first."""
    from scipy.stats import qmc

    free = _free(likelihood)
    sobol = qmc.Sobol(int(free.sum()) + 2, seed=0)
    laws, rounds = [_around_peaks(likelihood, maxima + _along_the_ridge(likelihood))], []
    for _ in range(_ROUNDS):
        rounds.append(_evaluated(likelihood, laws[-1].points(sobol.random(_PER_ROUND))))
        points, positions, targets, *statistics = map(np.concatenate, zip(*rounds, strict=True))
        proposed = _log_sum(np.vstack([law.component_densities(points) for law in laws]))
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
        positions,
        weights,
        2 * np.log(found.root[:, -1, -1]),
        found.step_variance,
        partial(_representatives, positions, weights, found),
        partial(_sample, positions, weights, found),
    )


def _free(likelihood: Likelihood) -> np.ndarray:
    """The coordinates to average over. A σ that only scales Σ is integrated in closed form."""
    family = likelihood.family
    return ~likelihood.held & (family.searches_sigma | ~family.mask("sigma"))


def _along_the_ridge(likelihood: Likelihood) -> list[Ascent]:
    """The highest position at each of a few values of H.

    The posterior often has a long, curved arm towards H = 1, which no law around a peak reaches.
    """
    jobs, starts = [], likelihood.starts
    for start in starts.ridge[starts.on_ridge & (not likelihood.is_held("hurst"))]:
        box = np.where(likelihood.family.mask("hurst")[:, None], start[:, None], likelihood.box)
        jobs.append(Job.climb(start, box, _RIDGE_TOLERANCE, restricted=True))
    return [outcome.ascent for outcome in run_jobs([(likelihood, jobs)])[0]]


def _evaluated(likelihood: Likelihood, points: np.ndarray) -> tuple[np.ndarray, ...]:
    """The points that have a density, with their positions, its logarithm and their statistics."""
    free, (low, high) = _free(likelihood), likelihood.box.T
    positions = np.tile(low, (len(points), 1))
    positions[:, free] += (high - low)[free] * np.exp(-np.logaddexp(0.0, -points))
    # Rates of equal multiplicity are named in rising order, so the rest of the space is a copy.
    kept = np.flatnonzero((likelihood.family.in_order(positions) == positions).all(axis=1))
    points, positions = points[kept], positions[kept]
    statistics = likelihood.statistics(positions)
    with np.errstate(all="ignore"):
        hursts, record = likelihood.family.unpack(positions).hurst, likelihood.record
        has_errors = record.errors is not None and not likelihood.is_held("sigma")
        variances = statistics.variance, statistics.step_variance
        targets = likelihood.objective(restricted=True).height(hursts, statistics.terms)
        targets += likelihood.family.log_prior(positions, record.short_step, *variances, has_errors)
    targets -= (np.logaddexp(0.0, points) + np.logaddexp(0.0, -points)).sum(axis=1)
    return tuple(part[np.isfinite(targets)] for part in (points, positions, targets, *statistics))


def _around_peaks(likelihood: Likelihood, maxima: list[Ascent]) -> _Law:
    """A law at each peak, from its information, and a wider one."""
    free, (low, high) = _free(likelihood), likelihood.box.T
    shares, centres, roots = [], [], []
    for maximum in maxima:
        if (drop := max(maxima[0].height - maximum.height, 0.0)) > RELEVANT_DROP:
            continue
        point, spans = maximum.point, (high - low)[free]
        information = point.curvature[np.ix_(free, free)] * np.outer(spans, spans)
        # A peak on a bound has its mass about a standard error inside.
        margin = np.minimum(np.maximum(np.diag(information), 1e-12) ** -0.5, _FURTHEST_INSIDE)
        share = np.clip((point.position - low)[free] / spans, margin, 1 - margin)
        stretch = share * (1 - share)
        covariance = np.linalg.inv(information * np.outer(stretch, stretch) + np.eye(len(spans)))
        root = np.linalg.cholesky((covariance + covariance.T) / 2)
        shares += [part * np.exp(-drop / _TEMPERING) for part in (1 - _WIDE_SHARE, _WIDE_SHARE)]
        centres += [np.log(share / (1 - share))] * 2
        roots += [root, _WIDENING * root]
    return _Law(np.array(shares) / sum(shares), np.array(centres), np.array(roots))


def _refitted(first: _Law, points: np.ndarray, log_weights: np.ndarray) -> _Law:
    """By EM, from slices along the longest axis. A part of the first law stays, as a guard."""
    size = points.shape[1]
    while _effective(log_weights) < min(_PER_REFIT * size, len(points) / 4):
        log_weights = _FLATTENING * log_weights
    weights = _normalised(log_weights)
    overall = np.atleast_2d(np.cov(points.T, aweights=weights, bias=True))
    count = int(np.clip(_effective(log_weights) / (_PER_COMPONENT * size), 1, _COMPONENTS))
    order = np.argsort(points @ np.linalg.eigh(overall)[1][:, -1])
    slices = (count * (np.cumsum(weights[order]) - weights[order] / 2)).astype(int)
    members = np.empty((count, len(points)))
    members[:, order] = np.minimum(slices, count - 1) == np.arange(count)[:, None]
    for _ in range(_EM_STEPS):
        masses = members * weights + 1e-3 * weights
        shares = masses.sum(axis=1)
        centres = masses @ points / shares[:, None]
        apart = _less(points, centres)
        covariances = (apart * masses[:, None]) @ apart.swapaxes(1, 2) / shares[:, None, None]
        law = _Law(shares / shares.sum(), centres, np.linalg.cholesky(covariances + 0.01 * overall))
        densities = law.component_densities(points)
        members = _normalised(densities)
    law, first = (
        law._replace(shares=(1 - _GUARD_SHARE) * law.shares),
        first._replace(shares=_GUARD_SHARE * first.shares),
    )
    return _Law(*map(np.concatenate, zip(law, first, strict=True)))


def _representatives(
    positions: np.ndarray, weights: np.ndarray, statistics: Statistics
) -> tuple[np.ndarray, np.ndarray, Statistics]:
    """At most `_REPRESENTATIVES` weighted nodes that stand for the posterior in forecasts.

    The nodes are sorted by the sd of the first regression coefficient (usually the mean) given the
    others, or by the process's sd if there are no regressors. They are cut into slices of equal
    probability, and the middle node of each slice is kept.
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
    return (
        positions[chosen],
        counts / counts.sum(),
        Statistics(*(part[chosen] for part in statistics)),
    )


def _sample(
    positions: np.ndarray,
    weights: np.ndarray,
    statistics: Statistics,
    count: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, Statistics]:
    chosen = random.choice(len(weights), count, p=weights)
    return positions[chosen], Statistics(*(part[chosen] for part in statistics))


def _less(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """With the shape (centres, dimensions, points), since NumPy is fast along a long last axis."""
    return np.ascontiguousarray(points.T) - centres[:, :, None]


def _log_sum(logarithms: np.ndarray) -> np.ndarray:
    top = logarithms.max(axis=0)
    return top + np.log(np.exp(logarithms - top).sum(axis=0))


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    """Along the first axis."""
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)


def _effective(log_weights: np.ndarray) -> float:
    return float(1 / np.sum(_normalised(log_weights) ** 2)) if len(log_weights) else 0.0
