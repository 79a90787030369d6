"""The likelihood on a grid of H and λ, for its picture."""

import numpy as np

from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.search import find_peaks, heights, terms_of
from jaxfou._inferring.tasks import run

_NEAR = np.array([-8, -4, -2.5, -1.5, -0.7, 0, 0.7, 1.5, 2.5, 4, 8])


def likelihood_grid(
    likelihood: Likelihood, points: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values of the first rate and of H, and the height with a row for each H.

    Distinct rates move together. Any noise keeps its share, and with known errors the signal keeps
    its variance, as they are at the maximum.
    """
    record, top = likelihood.record, run(find_peaks(likelihood))[0].position[:-1]
    # A long series has a narrow peak, so the grid is finer around it.
    hursts = np.union1d(
        np.linspace(0.01, 0.99, points), top[0] + _NEAR * 0.5 / np.sqrt(record.nobs)
    )
    hursts = hursts[(hursts >= 0.01) & (hursts <= 0.99)]
    slowest = min(np.log(0.1 / record.length), top[1])
    fastest = max(np.log(30 / record.short_step), top[1])
    near = top[1] + _NEAR / np.sqrt(max(np.exp(top[1]) * record.length, 16))
    log_rates = np.union1d(np.linspace(slowest, fastest, points), near)

    thetas = np.tile(top, (len(hursts) * len(log_rates), 1))
    thetas[:, 0] = np.repeat(hursts, len(log_rates))
    thetas[:, likelihood.rate_places] += np.tile(log_rates - top[1], len(hursts))[:, None]
    if record.errors is not None and not likelihood.held[-2]:
        wanted = likelihood.statistics(top[None]).variance
        thetas[:, -1] += np.log(wanted / likelihood.statistics(thetas).variance) / 2
    found = heights(
        thetas[:, 0], terms_of(likelihood.statistics(thetas)), likelihood.objective(False)
    )
    return (
        np.exp(log_rates) / record.dt,
        hursts,
        np.nan_to_num(found, nan=-np.inf).reshape(len(hursts), -1),
    )
