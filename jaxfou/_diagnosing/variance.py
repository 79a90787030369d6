"""A test of whether large one-step errors come in runs, as they do when the variance changes.

It is Ljung and Box's test on the ranks of the errors' sizes. Ranks keep heavy tails and single
spikes from passing for a changing variance.
"""

from typing import NamedTuple

import numpy as np

_LAGS = 10
# The 95 % point of χ² with 10 degrees of freedom. The correlations must be positive as well, so
# at most about 1 in 100 records with a constant variance are flagged.
_LIMIT = 18.3
# Below this mean correlation the intervals are too narrow by a few percent at most, and a long
# record would warn of what does not matter.
_LEAST_CORRELATION = 0.03
LEAST_ERRORS = 4 * _LAGS
_CLEAR_Z = 3.0  # of the correlation between the errors' sizes and the level
_WORTHWHILE = 0.1  # what logarithms must take off that correlation


class Clustering(NamedTuple):
    """The test's statistic, and the mean correlation of the ranks over its lags."""

    statistic: float
    correlation: float

    @property
    def is_clear(self) -> bool:
        return self.statistic > _LIMIT and self.correlation > _LEAST_CORRELATION


def clustering(errors: np.ndarray) -> Clustering:
    n = len(errors)
    ranks = _ranks(np.abs(errors))
    sums = np.correlate(np.append(ranks, np.zeros(_LAGS)), ranks)
    correlations = sums[1:] / sums[0]
    statistic = n * (n + 2) * (correlations**2 @ (1 / (n - np.arange(1, _LAGS + 1))))
    return Clustering(float(statistic), float(correlations.mean()))


def spread_ratio(errors: np.ndarray) -> float:
    """The typical error of the roughest tenth of the record, over that of the calmest."""
    parts = np.array_split(np.abs(errors), min(10, len(errors) // 20))
    sizes = [part.mean() for part in parts]
    return float(max(sizes) / max(min(sizes), 1e-9))


def follow_level(errors: np.ndarray, errors_of_logs: np.ndarray, levels: np.ndarray) -> bool:
    """Whether the errors grow with the levels, and those of the logarithms depend on them less."""
    order = _ranks(levels)
    plain, of_logs = (
        _ranks(np.abs(each)) @ order / (order @ order) for each in (errors, errors_of_logs)
    )
    return bool(plain > max(_CLEAR_Z / np.sqrt(len(errors)), abs(of_logs) + _WORTHWHILE))


def _ranks(values: np.ndarray) -> np.ndarray:
    """Centred on 0."""
    ranks = np.empty(len(values))
    ranks[np.argsort(values)] = np.arange(len(values)) - (len(values) - 1) / 2
    return ranks
