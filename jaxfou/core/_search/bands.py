"""A series and its steps pooled to a fixed size, so that one program screens every length.

It is written for NumPy and JAX alike. Arrays are padded, and their first `count` entries are real.
"""

from typing import NamedTuple

import numpy as np

from jaxfou.core._process import Leaf, Spacings

_BANDS, _SPACINGS = 63, 96


class Periodogram(NamedTuple):
    omega: Leaf
    ordinates: Leaf  # each band's mean
    weights: Leaf  # how many Fourier frequencies each band stands for


def band_frequencies(size: int) -> np.ndarray:
    edges = _edges(size)
    return np.pi * (edges[1:] + edges[:-1] - 1) / size


def pooled_periodogram(x: Leaf, count: Leaf) -> Periodogram:
    xp, size = x.__array_namespace__(), x.size
    inside = xp.arange(size) < count
    x = xp.where(inside, x - x.mean(where=inside), 0.0)
    # Without prewhitening, leakage from the slow movements would bury the fast ones.
    later = inside[1:]
    phi = xp.maximum(1 - xp.sum(xp.diff(x) ** 2, where=later) / (2 * x @ x), 0.0)
    white = x[1:] - phi * x[:-1]
    white = xp.where(later, white - white.mean(where=later), 0.0)
    power = xp.abs(xp.fft.rfft(white, size)[1:]) ** 2 / (count - 1)

    edges, omega = _edges(size), band_frequencies(size)
    # Summed from the top, where a smooth series has the least power.
    above = xp.cumsum(xp.append(power, 0.0)[::-1])[::-1]
    widths = np.diff(edges)
    pooled = -xp.diff(above[edges - 1]) / np.maximum(widths, 1)
    whitening = (1 - phi) ** 2 + 4 * phi * np.sin(omega / 2) ** 2
    return Periodogram(xp.asarray(omega), pooled / whitening, widths * count / size)


def pooled_steps(places: Leaf, count: Leaf, short_step: Leaf) -> Spacings:
    """The steps between neighbouring values, pooled by their logarithms."""
    xp = places.__array_namespace__()
    real = xp.arange(places.size - 1) < count - 1
    steps = xp.sort(xp.where(real, xp.maximum(xp.diff(places), 1e-3 * short_step), np.inf))
    longest = steps.max(where=real, initial=1.0) * (1 + 1e-9)
    tops = steps[0] * (longest / steps[0]) ** (np.arange(1, _SPACINGS + 1) / (_SPACINGS - 1))
    ends = xp.append(0, xp.searchsorted(steps, tops))
    counts, sums = xp.diff(ends), xp.diff(xp.append(0.0, xp.cumsum(steps))[ends])
    return Spacings(xp.where(counts > 0, sums / xp.maximum(counts, 1), 1.0), counts / (count - 1))


def _edges(size: int) -> np.ndarray:
    """As numbers of Fourier frequencies. Some bands at the start are empty."""
    return np.geomspace(1, size // 2 + 1, _BANDS + 1).round().astype(int)
