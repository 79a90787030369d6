"""The Bayesian fit: medians and equal tails of the posterior, with the maximum's criteria."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxfou._fitting.by_likelihood import delta_limits_of, places_of
from jaxfou._fitting.likelihood_warnings import posterior_warnings
from jaxfou._fitting.options import Options
from jaxfou._fitting.solution import Solution
from jaxfou._fitting.standardizing import allow_for_standardizing
from jaxfou._inferring import Analysis, Likelihood, Peak, Task, analyse, find_peaks
from jaxfou._predicting import Ensemble


def fit_by_posterior(
    likelihood: Likelihood, options: Options, peaks: list[Peak] | None = None
) -> Task[Solution]:
    """Given the `peaks` of an earlier search, it runs none."""
    peaks = peaks or (yield from find_peaks(likelihood))
    analysis = yield from analyse(likelihood, peaks)
    posterior, mean_place = analysis.posterior, 2 + len(options.counts)
    members = posterior.ensemble
    coefficients = members.combinations(np.eye(members.coefficients.shape[1])).quantile(0.5)
    values = posterior.quantiles(np.array([0.5]))[:, 0]
    values = np.insert(values, mean_place, coefficients[0] if options.mean is None else 0.0)
    warnings = yield from posterior_warnings(analysis, options)
    limits = partial(_limits, analysis, values, options)
    covariance = _covariance(analysis, options)
    return Solution(
        values, covariance, limits, peaks[0].value, tuple(warnings), coefficients, analysis
    )


def member_parameters(members: Ensemble, dt: float, noise: bool) -> np.ndarray:
    """A row for each member: H, σ, the rates and, with `noise`, its sd."""
    sigmas = members.scales * members.sigmas / dt**members.hursts
    noises = [members.scales * np.sqrt(members.noises)] * noise
    return np.column_stack([members.hursts, sigmas, members.rates / dt, *noises])


def draw_members(analysis: Analysis, count: int, random: np.random.Generator) -> Ensemble:
    """Joint draws, as members whose scales and coefficients are known."""
    members = analysis.posterior.draw(count, random)
    scales = members.scales
    if members.freedom < np.inf:
        scales = scales * np.sqrt(members.freedom / random.chisquare(members.freedom, count))
    shocks = members.spreads @ random.standard_normal((*members.coefficients.shape, 1))
    coefficients = members.coefficients + scales[:, None] * shocks[..., 0]
    return replace(members, scales=scales, coefficients=coefficients, freedom=np.inf)


def _covariance(analysis: Analysis, options: Options) -> np.ndarray:
    posterior, place = analysis.posterior, 2 + len(options.counts)
    covariance, members = posterior.covariance(), posterior.ensemble
    if options.holds_standardized_sigma:
        covariance[:place, :place] += _from_standardizing(
            analysis, posterior.quantiles(np.array([0.5]))[:place, 0]
        )
    with_mean, mean_variance = np.zeros(len(covariance)), 0.0
    if options.mean is None:
        law = members.combinations(np.eye(1, members.coefficients.shape[1]))
        others = member_parameters(members, analysis.likelihood.record.dt, options.noise)
        others = others - members.weights @ others
        with_mean = (members.weights * (law.centres[0] - law.mean())) @ others
        mean_variance = law.sd()[0] ** 2
    covariance = np.insert(covariance, place, with_mean, axis=0)
    covariance = np.insert(covariance, place, np.insert(with_mean, place, mean_variance), axis=1)
    free = np.array([name not in options.held for name in options.names])
    return np.where(np.outer(free, free), covariance, 0.0)


def _from_standardizing(analysis: Analysis, values: np.ndarray) -> np.ndarray:
    """What the error of the sample's sd adds to the covariance of H, σ and the rates."""
    places, slopes = places_of(analysis.likelihood), np.append(1.0, values[1:])
    added = allow_for_standardizing(analysis) - analysis.covariance
    eigenvalues, axes = np.linalg.eigh(added[np.ix_(places, places)])
    return (axes * np.maximum(eigenvalues, 0.0)) @ axes.T * np.outer(slopes, slopes)


def _limits(analysis: Analysis, values: np.ndarray, options: Options, alpha: float) -> np.ndarray:
    posterior, place = analysis.posterior, 2 + len(options.counts)
    rows, of_mean = posterior.quantiles(np.array([alpha / 2, 1 - alpha / 2])), np.zeros(2)
    if options.holds_standardized_sigma:
        covariance = allow_for_standardizing(analysis)
        wider = delta_limits_of(analysis.likelihood, values[:place], covariance, alpha)
        rows[:place] = np.sort(np.hstack([rows[:place], wider]))[:, [0, -1]]
    if options.mean is None:
        members = posterior.ensemble
        law = members.combinations(np.eye(1, members.coefficients.shape[1]))
        of_mean = np.concatenate(law.interval(alpha))
    return np.insert(rows, place, of_mean, axis=0)
