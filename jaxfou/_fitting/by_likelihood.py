"""Exact maximum likelihood on one series: the estimate, its covariance and its limits."""

from functools import partial

import numpy as np

from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting.likelihood_warnings import likelihood_warnings
from jaxfou._fitting.options import Options
from jaxfou._fitting.sample import Sample
from jaxfou._fitting.solution import Solution, delta_limits
from jaxfou._fitting.standardizing import allow_for_standardizing
from jaxfou._inferring import (
    Analysis,
    Family,
    Likelihood,
    Peak,
    Task,
    analyse,
    find_peaks,
    mean_law,
    noise_variances,
    run,
)


def likelihood_of(sample: Sample, options: Options, shared: bool = False) -> Likelihood:
    log_sigma = None if options.sigma is None else float(np.log(options.sigma / sample.unit))
    return Likelihood(
        sample.record, Family(options.counts, options.noise, options.hurst, log_sigma, shared)
    )


def fit_by_likelihood(
    likelihood: Likelihood, options: Options, peaks: list[Peak] | None = None
) -> Task[Solution]:
    """Given the `peaks` of an earlier search, it runs none."""
    peaks = peaks or (yield from find_peaks(likelihood))
    analysis = yield from analyse(likelihood, peaks)
    covariance = analysis.covariance
    if options.holds_standardized_sigma:
        covariance = allow_for_standardizing(analysis)

    # The reported parameters, and their derivatives in the position.
    values, places = parameters_at(likelihood, analysis.position), places_of(likelihood)
    jacobian = np.eye(len(covariance))[places] * np.append(1.0, values[1:])[:, None]
    jacobian[analysis.on_bound[places]] = np.nan
    rows, coefficients = [jacobian, np.zeros(len(covariance))], analysis.best.coefficients[0]
    values = np.append(values, coefficients[0] if options.mean is None else 0.0)
    if options.noise:
        variance, slope = _noise(analysis)
        rows.append(slope / (2 * np.sqrt(variance) if variance else np.nan))
        values = np.append(values, np.sqrt(variance))
    jacobian = np.vstack(rows)
    natural = jacobian @ covariance @ jacobian.T
    if options.mean is None:
        spread = analysis.scale * analysis.best.spreads[0, 0]
        natural[len(places), len(places)] = spread @ spread

    warnings = yield from likelihood_warnings(analysis, options)
    limits = partial(_limits, analysis, covariance, options)
    return Solution(
        values, natural, limits, peaks[0].value, tuple(warnings), coefficients, analysis
    )


def places_of(likelihood: Likelihood) -> list[int]:
    """Where H, σ and the rates are in a position."""
    return [0, likelihood.sigma_place, *likelihood.rate_places]


def parameters_at(likelihood: Likelihood, position: np.ndarray) -> np.ndarray:
    return _natural(likelihood, position[places_of(likelihood)])


def profile_limits(analysis: Analysis, alpha: float) -> Task[np.ndarray]:
    """Of H, σ and the rates. The analysis keeps them, so a batch can find them ahead of use."""
    found = yield from analysis.profile.limits(
        places_of(analysis.likelihood), normal_quantile(alpha)
    )
    return _natural(analysis.likelihood, found)


def delta_limits_of(
    likelihood: Likelihood, values: np.ndarray, covariance: np.ndarray, alpha: float
) -> np.ndarray:
    errors = np.sqrt(np.diag(covariance))[places_of(likelihood)]
    return delta_limits(values, errors, 0 * errors, alpha)


def _natural(likelihood: Likelihood, rows: np.ndarray) -> np.ndarray:
    rates = np.exp(rows[2:]) / likelihood.record.dt
    return np.concatenate([np.minimum(np.maximum(rows[:1], 0.0), 1.0), np.exp(rows[1:2]), rates])


def _limits(
    analysis: Analysis, covariance: np.ndarray, options: Options, alpha: float
) -> np.ndarray:
    likelihood = analysis.likelihood
    if options.holds_standardized_sigma:
        values = parameters_at(likelihood, analysis.position)
        rows = [delta_limits_of(likelihood, values, covariance, alpha)]
    else:
        rows = [run(profile_limits(analysis, alpha))]
    rows.append(np.zeros(2))
    if options.mean is None:
        rows[-1] = np.concatenate(run(mean_law(analysis, covariance)).interval(alpha))
    if options.noise:
        variance, slope = _noise(analysis)
        reach = normal_quantile(alpha) * np.sqrt(slope @ covariance @ slope)
        rows.append(np.sqrt(np.maximum(variance + reach * np.array([-1.0, 1.0]), 0.0)))
    return np.vstack(rows)


def _noise(analysis: Analysis) -> tuple[float, np.ndarray]:
    """The variance of the noise, and its slope in the position."""
    likelihood, evaluation = analysis.likelihood, analysis.evaluation
    unit = noise_variances(likelihood, analysis.position[None], evaluation.statistics.step_variance)
    slope = np.append(evaluation.noise_slope, 0.0) + 2 * unit * analysis.log_scale_slope
    return float(analysis.scale**2 * unit[0]), analysis.scale**2 * slope
