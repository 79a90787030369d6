"""All that follows from the peaks of one series' likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxfou._inferring.likelihood import Likelihood, run_jobs
from jaxfou._inferring.noise import noise_jobs, noise_score
from jaxfou._inferring.peaks import Peak
from jaxfou._inferring.plane import is_plane
from jaxfou._inferring.posterior import Posterior, ensemble_of
from jaxfou._inferring.profile import Profile
from jaxfou._inferring.quadrature import by_quadrature
from jaxfou._inferring.sampling import by_importance
from jaxfou._predicting import Ensemble, Mixture
from jaxfou._runtime import cached_property
from jaxfou.core._search import LEAST_INFORMATION, Job, Point, Statistics

_NUDGE = 1e-4  # in `Family.units`: the step of the differences that give the information


@dataclass(frozen=True, eq=False)
class Analysis:
    """`point` is the surface at the highest peak, and `covariance` is that of its position.

    `noise_score` is the test for noise that the fit lacks, or NaN if that was not made.
    """

    likelihood: Likelihood
    peaks: list[Peak]
    point: Point
    covariance: np.ndarray
    noise_score: float

    @property
    def position(self) -> np.ndarray:
        return self.peaks[0].position

    @cached_property
    def on_bound(self) -> dict[str, bool]:
        """By name, whether the estimate is at an end of its range."""
        found = self.likelihood.on_bound(self.position).tolist()
        return dict(zip(self.likelihood.family.names, found, strict=True))

    @cached_property
    def log_scale_slope(self) -> np.ndarray:
        """The vector s with s @ position = log(σΔ^H), the log of the scale per step.

        It is zero if σ is searched, since Σ then includes σ and the scale is 1.
        """
        family = self.likelihood.family
        slope = family.mask("sigma") + family.mask("hurst") * np.log(self.likelihood.record.dt)
        return slope * (not family.searches_sigma)

    @property
    def scale(self) -> float:
        """That factor at the maximum: σΔ^H, or 1 if σ is searched."""
        return float(np.exp(self.log_scale_slope @ self.position))

    @cached_property
    def best(self) -> Ensemble:
        """The coefficients' law at the highest peak."""
        statistics = Statistics(*(np.asarray(part)[None] for part in self.point.statistics))
        return ensemble_of(self.likelihood, self.position[None], np.ones(1), statistics)

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.likelihood, self.peaks, self.covariance)

    @cached_property
    def posterior(self) -> Posterior:
        method = by_quadrature if is_plane(self.likelihood) else by_importance
        return method(self.likelihood, sorted(self.profile.maxima, key=lambda end: -end.height))

    def mean_law(self, covariance: np.ndarray) -> Mixture:
        """The mean's law: Student's, with the degrees of freedom that its variance's error implies.

        The variance is that at the restricted maximum. `covariance` is that of the position.
        """
        maximum = self.profile.maxima[0].point
        root = self.likelihood.unpadded(maximum.statistics).root
        spread = np.linalg.norm(np.linalg.inv(root[:-1, :-1])[:, 0])
        scale = spread * np.exp(self.log_scale_slope @ maximum.position)
        slope = self.point.log_mean_variance_slope + 2 * self.log_scale_slope
        freedom = max(2 / max(float(slope @ covariance @ slope), 1e-12), 1.0)
        return Mixture(self.best.coefficients[:, :1], np.array([[scale]]), np.ones(1), freedom)


def analyse(
    likelihoods: Sequence[Likelihood], peaks: Sequence[list[Peak]], tests_noise: bool = False
) -> list[Analysis]:
    """It runs no search, and the same peaks give the same analysis to the last bit."""
    pairs = list(zip(likelihoods, peaks, strict=True))
    nudges = [_nudges(likelihood, own[0].position) for likelihood, own in pairs]
    work = []
    for (likelihood, own), moves in zip(pairs, nudges, strict=True):
        positions = own[0].position + np.vstack([np.zeros(likelihood.family.size), moves])
        jobs = [Job.climb(at, np.column_stack([at, at]), np.inf) for at in positions]
        if tests_noise and not likelihood.family.noise:
            jobs += noise_jobs(likelihood, own[0].position)
        work.append((likelihood, jobs))
    found = []
    for (likelihood, own), moves, outcomes in zip(pairs, nudges, run_jobs(work), strict=True):
        point, *others = (outcome.ascent.point for outcome in outcomes)
        point = point._replace(statistics=likelihood.unpadded(point.statistics))
        nudged, tilted = others[: len(moves)], others[len(moves) :]
        covariance = _covariance(likelihood, point, moves, nudged)
        score = noise_score(likelihood, point, *tilted) if tilted else np.nan
        found.append(Analysis(likelihood, own, point, covariance, score))
    return found


def _nudges(likelihood: Likelihood, position: np.ndarray) -> np.ndarray:
    """A small move for each free coordinate. There are none if the peak is on a bound.

    There the score is not zero and the observed information need not be positive, so the average
    information, which always is, takes its place.
    """
    family = likelihood.family
    moves = np.diag(_NUDGE * family.units)
    if not likelihood.is_held("sigma"):
        # H moves at a fixed σΔ^H, so that the unit of time does not enter the differences.
        of_hurst = family.place("hurst")
        moves[of_hurst, family.place("sigma")] = (
            -np.log(likelihood.record.dt) * moves[of_hurst, of_hurst]
        )
    return moves[~likelihood.held & (not likelihood.on_bound(position).any())]


def _covariance(
    likelihood: Likelihood, point: Point, moves: np.ndarray, nudged: list[Point]
) -> np.ndarray:
    free = ~likelihood.held
    block, covariance = np.ix_(free, free), np.zeros_like(point.information)
    eigenvalues, axes = np.linalg.eigh(point.information[block])
    if nudged:
        changes = (point.gradient - np.array([each.gradient for each in nudged]))[:, free]
        along, back = changes @ moves[:, free].T, np.linalg.inv(moves[:, free])
        observed = back @ (along + along.T) @ back.T / 2
        if np.isfinite(observed).all() and (found := np.linalg.eigh(observed))[0].min() > 0:
            eigenvalues, axes = found
    covariance[block] = axes / np.maximum(eigenvalues, LEAST_INFORMATION) @ axes.T
    return covariance
