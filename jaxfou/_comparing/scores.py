"""How good a set of predictions is."""

import numpy as np


def scores(
    observed: np.ndarray, mean: np.ndarray, limits: tuple[np.ndarray, np.ndarray], alpha: float
) -> dict[str, float]:
    seen = np.isfinite(observed)
    observed, mean, lower, upper = (v[seen] for v in (observed, mean, *limits))
    outside = np.maximum(lower - observed, 0.0) + np.maximum(observed - upper, 0.0)
    errors = np.abs(observed - mean)
    potential = np.abs(mean - observed.mean()) + np.abs(observed - observed.mean())
    with np.errstate(invalid="ignore"):
        return {
            "mae": errors.mean(),
            "rmse": np.sqrt(np.mean(errors**2)),
            "willmott1": 1 - errors.sum() / potential.sum(),
            "willmott2": 1 - np.sum(errors**2) / np.sum(potential**2),
            "coverage": np.mean(outside == 0),
            "interval_score": np.mean(upper - lower + 2 / alpha * outside),
        }


def qlike(observed: np.ndarray, mean: np.ndarray) -> float:
    """The mean of r − log r − 1, where r is the value over its forecast."""
    ratios = observed / mean
    return float(np.nanmean(ratios - np.log(ratios) - 1))


def diebold_mariano(errors: np.ndarray, rival_errors: np.ndarray, horizon: int) -> float:
    """The two-sided p-value for equal squared error, with Harvey, Leybourne and Newbold's
    correction for small samples."""
    from scipy.special import stdtr

    gain = errors**2 - rival_errors**2
    gain = gain[np.isfinite(gain)]
    m = len(gain)
    if m <= 2 * horizon or np.ptp(gain) == 0:
        return np.nan
    centred = gain - gain.mean()
    covariances = np.array([centred[k:] @ centred[: m - k] for k in range(horizon)]) / m
    long_run = 2 * covariances.sum() - covariances[0]
    if long_run <= 0:
        # Bartlett's weights are less exact, but never give a negative variance.
        long_run = 2 * covariances @ (1 - np.arange(horizon) / horizon) - covariances[0]
    correction = (m + 1 - 2 * horizon + horizon * (horizon - 1) / m) / m
    statistic = gain.mean() * np.sqrt(correction * m / long_run)
    return float(2 * stdtr(m - 1, -abs(statistic)))
