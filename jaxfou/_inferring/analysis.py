"""All that follows from the peaks of one series' likelihood."""

from dataclasses import dataclass

import numpy as np

from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.posterior import Posterior, ensemble_of
from jaxfou._inferring.profile import Profile
from jaxfou._inferring.quadrature import by_quadrature
from jaxfou._inferring.sampling import by_importance
from jaxfou._inferring.search import Peak
from jaxfou._inferring.tasks import Request, Task
from jaxfou._predicting import Ensemble, Mixture
from jaxfou._runtime import cached_property
from jaxfou.core._search import Evaluation, Point, Statistics, point_at

# However flat the likelihood, a coordinate varies no more than its range allows.
_LEAST_INFORMATION = 1e-3


@dataclass(frozen=True, eq=False)
class Analysis:
    """`point` and `evaluation` are exact, at the highest peak. `covariance` is of its position."""

    likelihood: Likelihood
    peaks: list[Peak]
    point: Point
    evaluation: Evaluation
    on_bound: np.ndarray
    covariance: np.ndarray

    @property
    def position(self) -> np.ndarray:
        return self.peaks[0].position

    @property
    def scale(self) -> float:
        """Per step, as the maximum has it."""
        return float(np.exp(self.point.log_scale + self.position[0] * self.likelihood.log_dt))

    @property
    def log_scale_slope(self) -> np.ndarray:
        return np.r_[self.likelihood.log_dt, np.zeros(len(self.position) - 2), 1.0]

    @cached_property
    def best(self) -> Ensemble:
        """The coefficients' law at the highest peak."""
        statistics = Statistics(*(part[None] for part in self.evaluation.statistics))
        return ensemble_of(self.likelihood, self.position[None, :-1], np.ones(1), statistics)

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.likelihood, self.peaks, self.covariance)

    @cached_property
    def posterior(self) -> Posterior:
        return average(self.likelihood, self.peaks)


def average(likelihood: Likelihood, peaks: list[Peak]) -> Posterior:
    """The posterior. With a table, the peaks are not needed."""
    return (by_quadrature if likelihood.is_plain else by_importance)(likelihood, peaks)


def analyse(likelihood: Likelihood, peaks: list[Peak]) -> Task[Analysis]:
    """It runs no search, and the same peaks give the same analysis to the last bit."""
    where, held = peaks[0].position, likelihood.held
    evaluation = likelihood.settle_at(where[:-1])
    point = point_at(where[:-1], evaluation.terms, likelihood.objective(restricted=False))
    on_bound = ~held & (np.abs(where[:, None] - likelihood.box).min(axis=1) < 1e-9)
    # On a bound the score is not zero and the observed information need not be positive, so the
    # average information, which always is, takes its place.
    information, block = point.information, np.ix_(~held, ~held)
    if not on_bound.any():
        observed = yield from _observed_information(likelihood, where, point)
        if np.isfinite(observed).all() and np.linalg.eigvalsh(observed[block]).min() > 0:
            information = observed
    return Analysis(likelihood, peaks, point, evaluation, on_bound, _inverse(information, held))


def mean_law(analysis: Analysis, covariance: np.ndarray) -> Task[Mixture]:
    """Student's, with the degrees of freedom that the error of its own variance implies.

    The variance is that at the restricted maximum.
    """
    likelihood = analysis.likelihood
    maximum = (yield from analysis.profile.maxima())[0]
    where = maximum.position
    if likelihood.table is None:
        root = (maximum.statistics or analysis.evaluation.statistics).root
    else:
        root = likelihood.table.statistics(where[None, :-1]).root[0]
    spread = np.linalg.norm(np.linalg.inv(root[:-1, :-1])[:, 0])
    scale = spread * np.exp(where[-1] + where[0] * likelihood.log_dt)
    slope = (
        np.append(analysis.evaluation.log_mean_variance_slope, 0.0) + 2 * analysis.log_scale_slope
    )
    freedom = max(2 / max(float(slope @ covariance @ slope), 1e-12), 1.0)
    return Mixture(analysis.best.coefficients[:, :1], np.array([[scale]]), np.ones(1), freedom)


def _inverse(information: np.ndarray, held: np.ndarray) -> np.ndarray:
    block, covariance = np.ix_(~held, ~held), np.zeros_like(information)
    eigenvalues, axes = np.linalg.eigh(information[block])
    covariance[block] = axes / np.maximum(eigenvalues, _LEAST_INFORMATION) @ axes.T
    return covariance


def _observed_information(
    likelihood: Likelihood, where: np.ndarray, point: Point
) -> Task[np.ndarray]:
    """From the table's second derivatives, or else by differences of the exact score."""
    if likelihood.table is not None:
        (end,) = yield [Request(likelihood, where, likelihood.box, np.inf)]
        return end.information
    # H moves at a fixed σΔ^H, so that the unit of time does not enter the differences.
    moves, sigma = np.eye(len(where)), likelihood.sigma_place
    moves[0, sigma] = -np.log(likelihood.record.dt)
    # σ's row is known exactly unless σ is in θ.
    places = [i for i in range(len(where) - 1) if not likelihood.held[i] or i == sigma]
    sizes = np.where(np.array(places) == 0, 1e-5, 1e-4)
    nudged = where + sizes[:, None] * moves[places]
    ends = yield [Request(likelihood, at, np.column_stack([at, at]), np.inf) for at in nudged]
    changes = point.gradient - np.array([end.gradient for end in ends])
    along = moves @ point.information @ moves.T
    differences = changes @ moves.T / sizes[:, None]
    along[np.ix_(places, places)] = (differences[:, places] + differences[:, places].T) / 2
    back = np.linalg.inv(moves)
    return back @ along @ back.T
