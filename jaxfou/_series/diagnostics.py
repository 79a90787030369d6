"""Tests of the residuals. They are a line each, and importing statsmodels takes a second."""

import numpy as np


def autocorrelation(x: np.ndarray, lags: int) -> np.ndarray:
    """The sample autocorrelation at lags 0 to `lags`, from the pairs with no NaN in them."""
    seen = np.isfinite(x)
    centred = np.where(seen, x - np.nanmean(x), 0.0)
    n, places = len(x), range(lags + 1)
    sums = np.array([centred[k:] @ centred[: n - k] for k in places])
    share_seen = np.array([np.mean(seen[k:] & seen[: n - k]) for k in places])
    covariance = sums / np.where(share_seen > 0, share_seen, np.nan)
    return covariance / covariance[0]


def ljung_box(residuals: np.ndarray, lags: int, fitted: int) -> tuple[float, float]:
    """The statistic and its p-value, for a model whose dependence has `fitted` parameters."""
    from scipy.special import chdtrc

    n = len(residuals)
    squares = autocorrelation(residuals, lags)[1:] ** 2
    statistic = n * (n + 2) * np.sum(squares / (n - np.arange(1, lags + 1)))
    return float(statistic), float(chdtrc(lags - fitted, statistic))


def jarque_bera(residuals: np.ndarray) -> tuple[float, float]:
    z = (residuals - residuals.mean()) / residuals.std()
    statistic = len(z) / 6 * (np.mean(z**3) ** 2 + (np.mean(z**4) - 3) ** 2 / 4)
    return float(statistic), float(np.exp(-statistic / 2))
