"""Likelihood estimates of many simulated paths, with nothing that a study does not keep."""

import numpy as np
import pandas as pd

from jaxfou._fitting.by_likelihood import likelihood_of, parameters_at, profile_limits
from jaxfou._fitting.estimation import in_batches
from jaxfou._fitting.options import Options
from jaxfou._fitting.sample import make_sample
from jaxfou._inferring import Task, analyse, average, find_peaks
from jaxfou._series import Observed
from jaxfou.core import Status


def estimate_paths(
    paths: np.ndarray, options: Options, alpha: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's status; and H, σ and the rates, as estimate, lower and upper on the last axis."""
    index = pd.RangeIndex(paths.shape[1])

    def estimate(x: np.ndarray) -> Task[np.ndarray | None]:
        sample = make_sample(Observed(x, index=index), options)
        likelihood = likelihood_of(sample, options, shared=True)
        found = np.full((2 + len(options.counts), 3), np.nan)
        if options.method == "bayes":
            peaks = [] if likelihood.table is not None else (yield from find_peaks(likelihood))
            levels = np.array([0.5] if alpha is None else [0.5, alpha / 2, 1 - alpha / 2])
            found[:, : len(levels)] = average(likelihood, peaks).quantiles(levels)
        else:
            peaks = yield from find_peaks(likelihood)
            if not peaks[0].converged:
                return None
            found[:, 0] = parameters_at(likelihood, peaks[0].position)
            if alpha is not None:
                found[:, 1:] = yield from profile_limits(
                    (yield from analyse(likelihood, peaks)), alpha
                )
        found[1] = sample.unit * found[1] if options.sigma is None else options.sigma
        return found

    statuses = np.full(len(paths), Status.NOT_CONVERGED)
    estimates = np.full((len(paths), 2 + len(options.counts), 3), np.nan)
    for row, found in enumerate(in_batches(estimate, list(paths), paths.shape[1])):
        if isinstance(found, np.ndarray):
            statuses[row], estimates[row] = Status.OK, found
    return statuses, estimates
