"""The Bayesian fit: medians and equal tails of the posterior, with the maximum's criteria."""

from dataclasses import replace
from functools import partial

import numpy as np

from jaxfou._fitting._asking import Options
from jaxfou._fitting._estimating.by_likelihood import delta_pieces
from jaxfou._fitting._estimating.likelihood_warnings import posterior_warnings
from jaxfou._fitting._estimating.solution import Pieces, Solution
from jaxfou._fitting._estimating.standardizing import allow_for_standardizing
from jaxfou._inferring import Analysis
from jaxfou._predicting import Ensemble, Mixture
from jaxfou.core._search import rate_names


def fit_by_posterior(analysis: Analysis, options: Options) -> Solution:
    members = analysis.posterior.ensemble
    coefficients = members.combinations(np.eye(members.coefficients.shape[1])).quantile(0.5)
    values = {name: at[0] for name, at in analysis.posterior.quantiles(np.array([0.5])).items()}
    values["mean"] = coefficients[0] if options.estimates_mean else 0.0
    return Solution(
        np.array([values[name] for name in options.names]),
        _covariance(analysis, values, options),
        partial(_pieces, analysis, values, options),
        analysis.peaks[0].value,
        tuple(posterior_warnings(analysis, options)),
        coefficients,
        analysis,
    )


def member_parameters(members: Ensemble, dt: float) -> dict[str, np.ndarray]:
    """Each member's H, σ, rates and sd of the noise, by name."""
    return {
        "hurst": members.hursts,
        "sigma": members.scales * members.sigmas / dt**members.hursts,
        **dict(zip(rate_names(len(members.counts)), members.rates.T / dt, strict=True)),
        "noise_sd": members.scales * np.sqrt(members.noises),
    }


def draw_members(analysis: Analysis, count: int, random: np.random.Generator) -> Ensemble:
    """Joint draws, as members whose scales and coefficients are known."""
    members = analysis.posterior.draw(count, random)
    scales = members.scales
    if members.freedom < np.inf:
        scales = scales * np.sqrt(members.freedom / random.chisquare(members.freedom, count))
    shocks = members.spreads @ random.standard_normal((*members.coefficients.shape, 1))
    coefficients = members.coefficients + scales[:, None] * shocks[..., 0]
    return replace(members, scales=scales, coefficients=coefficients, freedom=np.inf)


def _mean_law(members: Ensemble) -> Mixture:
    return members.combinations(np.eye(1, members.coefficients.shape[1]))


def _covariance(analysis: Analysis, values: dict[str, float], options: Options) -> np.ndarray:
    def block(names: list[str]) -> tuple[np.ndarray, ...]:
        return np.ix_(*[[options.names.index(name) for name in names]] * 2)

    free = [name for name in options.names if name not in ("mean", *options.held)]
    covariance, members = np.zeros((len(options.names),) * 2), analysis.posterior.ensemble
    if free:
        covariance[block(free)] = analysis.posterior.covariance(free)
    if options.holds_standardized_sigma:
        names = analysis.likelihood.family.of_process
        covariance[block(names)] += _from_standardizing(analysis, values)
    if options.estimates_mean:
        law, place = _mean_law(members), options.names.index("mean")
        others = member_parameters(members, analysis.likelihood.record.dt)
        for name in free:
            apart = (others[name] - members.weights @ others[name]) * (law.centres[0] - law.mean())
            other = options.names.index(name)
            covariance[place, other] = covariance[other, place] = members.weights @ apart
        covariance[place, place] = law.sd()[0] ** 2
    is_free = np.array([name not in options.held for name in options.names])
    return np.where(np.outer(is_free, is_free), covariance, 0.0)


def _from_standardizing(analysis: Analysis, values: dict[str, float]) -> np.ndarray:
    """What the error of the sample's sd adds to the covariance of H, σ and the rates."""
    family = analysis.likelihood.family
    places = [family.place(name) for name in family.of_process]
    slopes = [1.0 if name == "hurst" else values[name] for name in family.of_process]
    added = allow_for_standardizing(analysis) - analysis.covariance
    eigenvalues, axes = np.linalg.eigh(added[np.ix_(places, places)])
    return (axes * np.maximum(eigenvalues, 0.0)) @ axes.T * np.outer(slopes, slopes)


def _pieces(analysis: Analysis, values: dict[str, float], options: Options, alpha: float) -> Pieces:
    likelihood, posterior = analysis.likelihood, analysis.posterior
    found = {name: posterior.pieces(name, alpha)[:, :2] for name in likelihood.family.names}
    if options.holds_standardized_sigma:
        wider = delta_pieces(likelihood, values, allow_for_standardizing(analysis), alpha)
        for name, limits in wider.items():
            found[name] = np.sort(np.append(found[name], limits))[None, [0, -1]]
    found["mean"] = np.zeros((1, 2))
    if options.estimates_mean:
        found["mean"] = np.column_stack(_mean_law(posterior.ensemble).interval(alpha))
    return found
