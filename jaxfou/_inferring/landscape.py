"""The likelihood on a grid of H and λ, for its picture."""

import numpy as np

from jaxfou._inferring.likelihood import Likelihood

# The grid is finer around the peak, at these multiples of a rough standard error.
_NEAR = np.array([-8, -4, -2.5, -1.5, -0.7, 0, 0.7, 1.5, 2.5, 4, 8])
_SLOWEST, _FASTEST = 0.1, 30.0  # λT and λΔ, past which the picture hardly changes
_SHORT_SPAN = 16.0  # a λT below which λ's standard error grows no further


def likelihood_grid(
    likelihood: Likelihood, peak: np.ndarray, points: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values of the first rate and of H, and the height with a row for each H.

    Distinct rates move together. Any noise keeps its share, and with known errors the signal keeps
    its variance, as they are at the `peak`. A process with no rates has one column, at a rate of 0.
    """
    record, family = likelihood.record, likelihood.family
    top = family.unpack(peak)
    hursts = np.union1d(
        np.linspace(0.01, 0.99, points), top.hurst + _NEAR * 0.5 / np.sqrt(record.nobs)
    )
    hursts, moves, rates = hursts[(hursts >= 0.01) & (hursts <= 0.99)], np.zeros(1), np.zeros(1)
    if family.counts:
        first = top.log_rates[0]
        slowest = min(np.log(_SLOWEST / record.length) - first, 0.0)
        fastest = max(np.log(_FASTEST / record.short_step) - first, 0.0)
        near = _NEAR / np.sqrt(max(np.exp(first) * record.length, _SHORT_SPAN))
        moves = np.union1d(np.linspace(slowest, fastest, points), near)
        rates = np.exp(first + moves) / record.dt

    every = np.repeat(hursts, len(moves))
    log_rates = top.log_rates + np.tile(moves, len(hursts))[:, None]
    positions = family.replace(peak, hurst=every, log_rates=log_rates)
    if family.searches_sigma and not likelihood.is_held("sigma"):
        found = likelihood.statistics(np.vstack([peak, positions]))
        wanted, *sizes = found.variance if family.kind.is_stationary else found.step_variance
        positions = family.replace(positions, log_sigma=top.log_sigma + np.log(wanted / sizes) / 2)
    heights = likelihood.objective(False).height(every, likelihood.statistics(positions).terms)
    return rates, hursts, np.nan_to_num(heights, nan=-np.inf).reshape(len(hursts), -1)
