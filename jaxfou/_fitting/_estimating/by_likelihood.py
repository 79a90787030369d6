"""Exact maximum likelihood on one series: the estimate, its covariance and its limits."""

from functools import partial

import numpy as np

from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting._asking import Options, Sample
from jaxfou._fitting._estimating.likelihood_warnings import likelihood_warnings
from jaxfou._fitting._estimating.solution import Pieces, Solution, delta_limits
from jaxfou._fitting._estimating.standardizing import allow_for_standardizing
from jaxfou._inferring import Analysis, Likelihood, Question
from jaxfou.core._search import Family


def question_of(sample: Sample, options: Options) -> Question:
    """What the options ask of the likelihood of the sample's record."""
    limits = options.limits
    if "sigma" in limits:
        limits["sigma"] = (limits["sigma"][0] / sample.unit, limits["sigma"][1] / sample.unit)
    # A bound on σ cuts its prior, which then has no integral in closed form.
    is_bounded = "sigma" in dict(options.bounds)
    searches_sigma = sample.record.errors is not None or is_bounded
    family = Family(options.kind, options.counts, options.noise, searches_sigma)
    return Question(sample.record, family, limits)


def fit_by_likelihood(analysis: Analysis, options: Options) -> Solution:
    likelihood, covariance = analysis.likelihood, analysis.covariance
    if options.holds_standardized_sigma:
        covariance = allow_for_standardizing(analysis)

    # Each reported parameter, and its derivatives in the position.
    values = parameters_at(likelihood, analysis.position)
    slopes = {
        name: likelihood.family.mask(name)
        * (np.nan if analysis.on_bound[name] else 1.0 if name == "hurst" else value)
        for name, value in values.items()
    }
    coefficients = analysis.best.coefficients[0]
    values["mean"] = coefficients[0] if options.estimates_mean else 0.0
    slopes["mean"] = np.zeros(len(covariance))
    if options.noise:
        variance, slope = _noise(analysis)
        values["noise_sd"] = np.sqrt(variance)
        slopes["noise_sd"] = slope / (2 * np.sqrt(variance) if variance else np.nan)
    jacobian = np.array([slopes[name] for name in options.names])
    natural = jacobian @ covariance @ jacobian.T
    if options.estimates_mean:
        spread, place = analysis.scale * analysis.best.spreads[0, 0], options.names.index("mean")
        natural[place, place] = spread @ spread

    return Solution(
        np.array([values[name] for name in options.names]),
        natural,
        partial(_pieces, analysis, covariance, options),
        analysis.peaks[0].value,
        tuple(likelihood_warnings(analysis, options)),
        coefficients,
        analysis,
    )


def parameters_at(likelihood: Likelihood, position: np.ndarray) -> dict[str, float]:
    """H, σ and the rates, by name."""
    family, dt = likelihood.family, likelihood.record.dt
    return {
        name: family.value(name, position[family.place(name)], dt) for name in family.of_process
    }


def profile_pieces(analysis: Analysis, alpha: float) -> Pieces:
    """Of H, σ and the rates."""
    family, dt = analysis.likelihood.family, analysis.likelihood.record.dt
    found = analysis.profile.pieces(normal_quantile(alpha))
    return {name: family.value(name, pieces, dt) for name, pieces in found.items()}


def delta_pieces(
    likelihood: Likelihood, values: dict[str, float], covariance: np.ndarray, alpha: float
) -> Pieces:
    """Of H, σ and the rates, from the covariance of the position."""
    family, dt = likelihood.family, likelihood.record.dt
    names = family.of_process
    errors = np.sqrt(np.diag(covariance))[[family.place(name) for name in names]]
    limits = delta_limits(np.array([values[name] for name in names]), errors, 0 * errors, alpha)
    found = dict(zip(names, limits[:, None], strict=True))
    for name in likelihood.limits:
        ends = family.value(name, likelihood.box[family.place(name)], dt)
        found[name] = np.clip(found[name], *ends)
    return found


def _pieces(analysis: Analysis, covariance: np.ndarray, options: Options, alpha: float) -> Pieces:
    likelihood = analysis.likelihood
    if options.holds_standardized_sigma:
        values = parameters_at(likelihood, analysis.position)
        found = delta_pieces(likelihood, values, covariance, alpha)
    else:
        found = profile_pieces(analysis, alpha)
    found["mean"] = np.zeros((1, 2))
    if options.estimates_mean:
        found["mean"] = np.column_stack(analysis.mean_law(covariance).interval(alpha))
    if options.noise:
        variance, slope = _noise(analysis)
        reach = normal_quantile(alpha) * np.sqrt(slope @ covariance @ slope)
        found["noise_sd"] = np.sqrt(np.maximum(variance + reach * np.array([[-1.0, 1.0]]), 0.0))
    return found


def _noise(analysis: Analysis) -> tuple[float, np.ndarray]:
    """The variance of the noise, and its slope in the position."""
    unit = float(analysis.best.noises[0])
    slope = analysis.point.noise_slope + 2 * unit * analysis.log_scale_slope
    return analysis.scale**2 * unit, analysis.scale**2 * slope
