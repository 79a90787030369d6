"""Rough one-step errors of a series, for the looks that every fit takes at it.

The exact errors need a pass of an engine, and a program of their own to be compiled. These come
from a short autoregression of the changes. They ask nothing of the fitted process, so they serve
every process and method, and they take some tens of microseconds.
"""

from typing import NamedTuple

import numpy as np

from jaxfou._predicting import Record

# Past so many changes, what is left of the errors' correlation is too weak to show in their sizes.
_LAGS = 3
_REWEIGHTINGS = 4
LEAST_VALUES = 4 * (_LAGS + 2)


class RoughErrors(NamedTuple):
    """One-step errors, and how strongly white noise would act on an estimate of H.

    Attributes:
        values: The errors, in the order of the observed values, with a variance of about 1.
        pull_of_noise: The standard errors by which H moves for each unit of variance of a white
            noise that the fit does not know of.
    """

    values: np.ndarray
    pull_of_noise: float


def rough_errors(record: Record) -> RoughErrors:
    """Whiten a record of at least `LEAST_VALUES` values, whose regression has been taken out."""
    x = record.x[record.seen]
    changes = x[1:] - x[:-1]
    sizes = _sizes(record, changes)
    changes, count = changes / sizes, len(changes) - _LAGS
    # The last level is a regressor too, since the series reverts to its mean.
    past = [changes[_LAGS - lag : -lag] for lag in range(1, _LAGS + 1)]
    rows = np.array([*past, x[_LAGS:-1] - x.mean(), np.ones(count)])
    weights = _regress(rows, changes[_LAGS:])
    errors = changes[_LAGS:] - weights @ rows
    variance = max(errors @ errors / count, np.finfo(float).tiny ** 0.25)

    # Noise of variance v gives the errors the autocovariances v·c, where c are those of the filter.
    # H absorbs nearly all of them, and n errors measure each to variance / √n.
    taps = np.convolve([1.0, -1.0], np.append(1.0, -weights[:_LAGS]))
    taps[1] -= weights[_LAGS] * sizes.mean()
    c = np.correlate(taps, taps, "full")[len(taps) :]
    pull = np.sqrt(count * (c @ c)) * np.mean(sizes**-2) / variance
    return RoughErrors(errors / np.sqrt(variance), float(pull))


def has_like_steps(record: Record) -> bool:
    """Whether every change has the same variance under the model."""
    if record.times is not None or record.nobs < len(record.x):
        return False
    return record.errors is None or bool(np.ptp(record.errors) == 0)


def _sizes(record: Record, changes: np.ndarray) -> np.ndarray:
    """The relative size of each change, as a product of powers of its step and of its errors."""
    if has_like_steps(record):
        return np.ones(1)
    causes = [np.diff(record.clock[record.seen])]
    if record.errors is not None:
        variances = record.errors[record.seen] ** 2
        causes.append(variances[1:] + variances[:-1])
    logs = np.log([cause + (cause.mean() / 100 or 1.0) for cause in causes])
    logs -= logs.mean(axis=1, keepdims=True)
    rows, sizes = np.vstack([logs, np.ones(len(changes))]), np.ones(len(changes))
    for _ in range(_REWEIGHTINGS):
        ratios = np.abs(changes) / sizes
        sizes = sizes * np.exp(_regress(rows, ratios / (ratios.mean() or 1.0))[:-1] @ logs)
    return sizes


def _regress(rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares with a regressor in each row. A tiny ridge copes with a row of zeros."""
    gram = rows @ rows.T
    gram.flat[:: len(gram) + 1] += 1e-12 * gram.diagonal() + 1e-100
    return np.linalg.solve(gram, rows @ target)
