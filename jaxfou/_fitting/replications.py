"""Likelihood estimates of many simulated paths, with nothing that a study does not keep."""

from contextlib import suppress

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError, InputError
from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting._asking import Options, make_sample
from jaxfou._fitting._estimating import parameters_at, profile_pieces, question_of
from jaxfou._fitting.batches import Shape, in_batches
from jaxfou._inferring import (
    Analysis,
    analyse,
    find_limits,
    find_maxima,
    find_peaks,
    likelihoods_of,
)
from jaxfou._series import Observed
from jaxfou.core import Status


def estimate_paths(
    paths: np.ndarray, options: Options, alpha: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's status; and H, σ and the rates, as estimate, lower and upper on the last axis."""
    index, names = pd.RangeIndex(paths.shape[1]), ["hurst", "sigma", *options.rate_names]
    estimates = np.full((len(paths), len(names), 3), np.nan)
    is_bayes = options.method == "bayes"

    def keep(row: int, unit: float, found: dict[str, np.ndarray]) -> None:
        found["sigma"] = (
            unit * found["sigma"] if options.sigma is None else 0 * found["sigma"] + options.sigma
        )
        estimates[row, :, : len(found["hurst"])] = [found[name] for name in names]

    def estimate(rows: list[int], size: int) -> list[None]:
        samples = {}
        for row in rows:
            with suppress(InputError):
                samples[row] = make_sample(Observed(paths[row], index=index), options)
        likelihoods = likelihoods_of([question_of(s, options) for s in samples.values()], size)
        usable = {
            row: (likelihood, peaks)
            for row, likelihood, peaks in zip(
                samples, likelihoods, find_peaks(likelihoods), strict=True
            )
            if peaks and (is_bayes or peaks[0].converged)
        }
        if alpha is None and not is_bayes:
            for row, (likelihood, peaks) in usable.items():
                found = parameters_at(likelihood, peaks[0].position)
                keep(row, samples[row].unit, {name: np.array([v]) for name, v in found.items()})
        elif usable:
            analyses = analyse(*zip(*usable.values(), strict=True))
            profiles = [analysis.profile for analysis in analyses]
            if alpha is None or is_bayes:
                find_maxima(profiles)
            else:
                find_limits(profiles, normal_quantile(alpha))
            for row, analysis in zip(usable, analyses, strict=True):
                with suppress(EstimationError):
                    keep(row, samples[row].unit, _with_limits(analysis, is_bayes, alpha))
        return [None] * len(rows)

    shape = Shape.of(Observed(paths[0], index=index))
    series = ((row, shape) for row in range(len(paths)))
    list(in_batches(estimate, series, len(paths), len(index), in_bulk=True))
    return np.where(np.isnan(estimates[:, 0, 0]), Status.NOT_CONVERGED, Status.OK), estimates


def _with_limits(analysis: Analysis, is_bayes: bool, alpha: float | None) -> dict[str, np.ndarray]:
    if alpha is None or is_bayes:
        levels = [0.5] if alpha is None else [0.5, alpha / 2, 1 - alpha / 2]
        return analysis.posterior.quantiles(np.array(levels))
    values = parameters_at(analysis.likelihood, analysis.position)
    pieces = profile_pieces(analysis, alpha)
    return {name: np.array([values[name], own.min(), own.max()]) for name, own in pieces.items()}
