"""A quick fit of fractional Gaussian noise, to see whether it explains a series.

The cosine transform of fGn has nearly independent terms, whose exact variances are known. Taking
them as independent costs little likelihood, and needs no compiled program.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

_HURSTS = np.linspace(0.02, 0.98, 33)
_LONGEST = 4096  # a longer series is cut into stretches, each with a mean of its own
# In fGn of any H, the mean squared change over two steps is below this multiple of that over one.
_STEEPEST = 1.57


class NoiseFit(NamedTuple):
    hurst: float
    llf: float


def fit_fgn(x: np.ndarray) -> NoiseFit | None:
    """With the mean and σ at their best. None if the series is too persistent for any H."""
    one, two = x[1:] - x[:-1], x[2:] - x[:-2]
    if two @ two > _STEEPEST * (1 + 1 / np.sqrt(len(x))) * (one @ one):
        return None
    count = -(-len(x) // _LONGEST)
    n = len(x) // count
    stretches = x[: count * n].reshape(count, n)
    # The mirrored series has the cosine terms as its Fourier terms, but for their phase.
    terms = np.fft.rfft(np.hstack([stretches, stretches[:, ::-1]]))[:, 1:n]
    power = (terms.real**2 + terms.imag**2).mean(axis=0) / (2 * n)
    precisions, log_dets = _table(n)
    heights = -len(x) / 2 * (np.log(2 * np.pi * np.e * (precisions @ power) / n) + log_dets / n)
    if (best := int(heights.argmax())) == len(_HURSTS) - 1:
        return None
    if best == 0:
        return NoiseFit(_HURSTS[0], heights[0])
    below, top, above = heights[best - 1 : best + 2]
    move = (above - below) / (2 * (2 * top - below - above))  # to the vertex of their parabola
    return NoiseFit(
        _HURSTS[best] + move * (_HURSTS[1] - _HURSTS[0]), top + move * (above - below) / 4
    )


@lru_cache(maxsize=8)
def _table(n: int) -> tuple[np.ndarray, np.ndarray]:
    """For each H, 1 / the variance of each term but the mean's; and the sum of all their logs."""
    lags, angles = np.arange(n), np.pi * np.arange(1, n) / n
    gamma = np.diff(np.abs(np.arange(-1.0, n + 1)) ** (2 * _HURSTS[:, None]), 2) / 2
    cosines = np.fft.rfft(gamma * (1 - lags / n), 2 * n).real[:, :n]
    sines = -np.fft.rfft(gamma, 2 * n).imag[:, 1:n]
    variances = 2 * cosines - 1
    variances[:, 1:] -= 2 * sines / (n * np.sin(angles))
    return 1 / variances[:, 1:], np.log(variances).sum(axis=1)
