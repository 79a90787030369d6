"""What every method hands back, and the intervals that follow from a covariance."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jaxfou._checks.arguments import normal_quantile
from jaxfou._inferring import Analysis

_TIE = 0.02  # in log λ

# For each parameter by name, its separate intervals in rising order: shape (pieces, 2).
Pieces = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Solution:
    """Estimates for `Sample.x`, in the order of `Options.names`.

    Attributes:
        values: hurst, sigma, the rates, the mean if there is one, and noise_sd if asked for.
        covariance: Their covariance. NaN for an estimate on a bound.
        pieces: From alpha to the values that the data leave possible at that level.
        llf: The log-likelihood, if the method found it on the way.
        warnings: Reasons to distrust the answer.
        coefficients: Of the record's regressors, if the method estimates them.
        analysis: The likelihood and its posterior, if the method uses them.
        stretches: With robust intervals, what the variance of each parameter, and then of each
            term of the regression, has been multiplied by.
    """

    values: np.ndarray
    covariance: np.ndarray
    pieces: Callable[[float], Pieces]
    llf: float | None
    warnings: tuple[str, ...]
    coefficients: np.ndarray | None = None
    analysis: Analysis | None = None
    stretches: np.ndarray | None = None


def ties(rates: np.ndarray) -> np.ndarray:
    """Which pairs of the distinct rates on the last axis have come out equal."""
    apart = np.abs(np.log(rates[..., :, None] / rates[..., None, :]))
    return (apart < _TIE) & ~np.eye(rates.shape[-1], dtype=bool)


def delta_limits(
    values: np.ndarray, errors: np.ndarray, bias: np.ndarray, alpha: float
) -> np.ndarray:
    """Limits of (H, σ, rates...) on the last axis, from standard errors of (H, log σ, log λ...).

    They are symmetric in logit H, log σ and √λ, so they stay inside each range. The variance of
    λ̂ grows in proportion to λ, which the root evens out; on the log scale short records miss.
    A rate's interval also holds the one around the estimate less `bias`, in log λ.
    """
    reach = normal_quantile(alpha) * errors[..., None] * np.array([-1.0, 1.0])
    hurst = values[..., :1, None]
    with np.errstate(over="ignore"):
        odds_against = (1 - hurst) / hurst * np.exp(-reach[..., :1, :] / (hurst * (1 - hurst)))
        sigma = values[..., 1:2, None] * np.exp(reach[..., 1:2, :])
    rates = values[..., 2:, None] * np.maximum(1 + reach[..., 2:, :] / 2, 0.0) ** 2
    corrected = np.exp(-np.nan_to_num(bias[..., 2:]).clip(-50, 50))
    rates = rates * np.stack([np.minimum(corrected, 1), np.maximum(corrected, 1)], axis=-1)
    # At a tie the standard error is that of a common rate, and says nothing of how they part.
    tied = ties(values[..., 2:])
    rates[..., 0] = np.where(np.triu(tied).any(axis=-1), 0.0, rates[..., 0])
    rates[..., 1] = np.where(np.tril(tied).any(axis=-1), np.inf, rates[..., 1])
    return np.concatenate([1 / (1 + odds_against), sigma, rates], axis=-2)


def mean_limits(
    mean: float, variance: float, log_variance_error: float, alpha: float
) -> np.ndarray:
    """Student's interval, with the degrees of freedom that the variance's own error implies."""
    from scipy.special import stdtrit

    freedom = np.clip(2 / max(log_variance_error, 1e-6) ** 2, 1.0, None)
    return mean + np.sqrt(variance) * stdtrit(freedom, alpha / 2) * np.array([1.0, -1.0])
