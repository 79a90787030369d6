"""Exact maximum likelihood on one series: the estimate, its covariance and its warnings."""

from functools import partial

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting.options import Options
from jaxfou._fitting.profile import Profile
from jaxfou._fitting.sample import Sample
from jaxfou._fitting.solution import Solution, delta_limits, mean_limits
from jaxfou._fitting.standardizing import allow_for_standardizing
from jaxfou._fitting.surface import LikelihoodSurface, position
from jaxfou.core._search import LocalMaximum, Point

_RIVAL_DROP = 2.5
_LARGEST_STEP = 10.0
# However flat the likelihood, a coordinate varies no more than its range allows.
_LEAST_INFORMATION = 1e-3


def fit_by_likelihood(sample: Sample, options: Options) -> Solution:
    surface = LikelihoodSurface(sample, options)
    peaks = surface.peaks()
    if not peaks:
        raise EstimationError(
            "The likelihood could not be evaluated: the covariance matrix is singular to "
            "rounding. The series may be integrated or smoothed: try its differences."
        )
    point, q = peaks[0].point, len(options.counts)
    where = position(point)
    held = surface.box[:, 0] == surface.box[:, 1]
    on_bound = ~held & (np.abs(where[:, None] - surface.box).min(axis=1) < 1e-9)
    covariance = _covariance(surface, point, held, on_bound, sample.dt)
    profile = Profile(surface, peaks, covariance)
    if options.holds_standardized_sigma:
        covariance = allow_for_standardizing(surface, point, covariance)

    # The reported parameters, and their derivatives in (θ, log σ).
    noise_sd = np.sqrt(point.noise_variance)
    values = np.array([where[0], np.exp(where[-1]), *np.exp(where[1 : 1 + q]) / sample.dt])
    coordinates = [0, len(where) - 1, *range(1, 1 + q)]
    jacobian = np.eye(len(where))[coordinates] * np.append(1.0, values[1:])[:, None]
    noise_slope = point.noise_variance_slope / (2 * noise_sd if noise_sd else np.nan)
    jacobian[on_bound[coordinates]] = np.nan
    jacobian = np.vstack([jacobian, np.zeros(len(where)), *[noise_slope] * options.noise])
    natural = jacobian @ covariance @ jacobian.T
    if options.mean is None:
        natural[2 + q, 2 + q] = point.mean_variance

    limits = partial(_limits, profile, point, covariance, held, sample.dt, options)
    warnings = (
        *_search_warnings(peaks, sample, options),
        *_bound_warnings(where, on_bound, surface.short_step, profile, sample, options),
    )
    values = np.array([*values, point.mean, *[noise_sd] * options.noise])
    return Solution(values, natural, limits, float(point.value), warnings)


def _covariance(
    surface: LikelihoodSurface, point: Point, held: np.ndarray, on_bound: np.ndarray, dt: float
) -> np.ndarray:
    """The inverse of the observed information in (θ, log σ), by differences of the exact score.

    On a bound the score is not zero and the observed information need not be positive, so the
    average information, which always is, takes its place.
    """
    where, free = position(point), np.flatnonzero(~held)
    block = np.ix_(free, free)
    information = np.array(point.information)
    if not on_bound.any():
        observed = information.copy()
        for i in free[free < len(where) - 1]:
            nudge = np.eye(len(where))[i] * (1e-5 if i == 0 else 1e-4)
            # H moves at a fixed σΔ^H, so that the unit of time does not enter the differences.
            nudge[-1] = -nudge[0] * np.log(dt)
            change = point.gradient - surface.at(where + nudge).gradient
            observed[i] = (change - nudge[-1] * information[-1]) / nudge[i]
            # The σ entry is known exactly. Its error would reach H's, times log Δ.
            observed[i, 0] -= (observed[i, -1] - information[i, -1]) * np.log(dt)
            observed[i, -1] = information[i, -1]
        observed = (observed + observed.T) / 2
        if np.isfinite(observed).all() and np.linalg.eigvalsh(observed[block]).min() > 0:
            information = observed
    eigenvalues, axes = np.linalg.eigh(information[block])
    covariance = np.zeros_like(information)
    covariance[block] = axes / np.maximum(eigenvalues, _LEAST_INFORMATION) @ axes.T
    return covariance


def _limits(
    profile: Profile,
    point: Point,
    covariance: np.ndarray,
    held: np.ndarray,
    dt: float,
    options: Options,
    alpha: float,
) -> np.ndarray:
    z, where = normal_quantile(alpha), position(point)

    def both(coordinate: int) -> np.ndarray:
        if held[coordinate]:
            return np.full(2, where[coordinate])
        return np.array([profile.limit(coordinate, side, z) for side in (-1, 1)])

    rates = list(range(1, 1 + len(options.counts)))
    if options.holds_standardized_sigma:
        values = np.array([where[0], np.exp(where[-1]), *np.exp(where[rates]) / dt])
        errors = np.sqrt(np.diag(covariance))[[0, -1, *rates]]
        rows = list(delta_limits(values, errors, 0 * errors, alpha))
    else:
        rows = [np.clip(both(0), 0.0, 1.0), np.exp(both(len(where) - 1))]
        rows += [np.exp(both(i)) / dt for i in rates]

    def error(slope: np.ndarray) -> float:
        return float(np.sqrt(slope @ covariance @ slope))

    mean_variance = profile.maxima[0].point.mean_variance if options.mean is None else 0.0
    log_variance_error = error(np.asarray(point.log_mean_variance_slope))
    rows.append(mean_limits(float(point.mean), float(mean_variance), log_variance_error, alpha))
    if options.noise:
        reach = z * error(np.asarray(point.noise_variance_slope)) * np.array([-1.0, 1.0])
        rows.append(np.sqrt(np.maximum(point.noise_variance + reach, 0.0)))
    return np.array(rows)


def _search_warnings(peaks: list[LocalMaximum], sample: Sample, options: Options) -> list[str]:
    warnings = []
    if not peaks[0].converged:
        warnings.append(
            "The search for the maximum did not converge, so the estimates may be off it. "
            "The series may be too smooth for this model: try its differences, or noise=True."
        )
    rivals = [peak for peak in peaks[1:] if peak.converged]
    if rivals and (drop := peaks[0].point.value - rivals[0].point.value) < _RIVAL_DROP:
        theta = rivals[0].point.theta
        rates = np.exp(theta[1 : 1 + len(options.counts)]) / sample.dt
        warnings.append(
            f"The likelihood has a second peak only {drop:.2f} lower, at H = {theta[0]:.3f} and "
            f"λ = {', '.join(f'{rate:.3g}' for rate in rates)}. The data can't tell the two "
            "apart. The standard errors describe the first; an interval spans both unless it can "
            "rule the second out. Hold hurst to choose one."
        )
    return warnings


def _bound_warnings(
    where: np.ndarray,
    on_bound: np.ndarray,
    short_step: float,
    profile: Profile,
    sample: Sample,
    options: Options,
) -> list[str]:
    warnings = []
    if on_bound[0]:
        cause = "noise" if where[0] < 0.5 else "a smoother or more persistent process"
        warnings.append(
            f"H is on the bound {where[0]:g} of the search, so it has no standard error. "
            f"The series behaves like {cause}; try another p, or "
            f"{'noise=True' if where[0] < 0.5 else 'its differences'}."
        )
    for i, name in enumerate(options.rate_names, start=1):
        step = np.exp(where[i])
        if on_bound[i]:
            warnings.append(f"{name} is on a bound of the search, so it has no standard error.")
        if step * short_step > _LARGEST_STEP:
            warnings.append(
                f"λΔ = {step:.3g} is too large for {name} to be identified: the process forgets "
                "its past well within one step. Sample it more finely."
            )
        elif step * len(sample.x) < 100 and profile.limit(i, -1, normal_quantile(0.05)) == -np.inf:
            warnings.append(
                f"{name} can't be told from 0 (λT = {step * len(sample.x):.3g} is too small): "
                "the series may not revert to a mean, and the interval for the mean is then too "
                "narrow."
            )
    if on_bound[: 1 + len(options.counts)].any() and options.sigma is not None:
        warnings.append(f"sigma is held at {options.sigma:g}, which may be what forces the bound.")
    if options.noise and on_bound[-2]:
        warnings.append(
            "noise_sd is on the bound 0: there is no sign of measurement noise."
            if where[-2] == 0
            else "The noise is on its upper bound: there is no sign of a signal under it."
        )
    return warnings
