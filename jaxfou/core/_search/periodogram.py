"""A series' periodogram and its steps, pooled to a fixed size for the screening.

Arrays are padded, and their first `count` entries are real.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxfou.core._process import Leaf, Spacings

_BANDS, _SPACINGS = 63, 96
_LISTED = 2**16  # up to this size, each frequency's band is a constant of the compiled program


class Periodogram(NamedTuple):
    """Bands of equal width in log ω."""

    omega: Leaf
    ordinates: Leaf  # each band's mean
    weights: Leaf  # how many Fourier frequencies each band stands for


def band_frequencies(size: int) -> np.ndarray:
    edges = _edges(size)
    return np.pi * (edges[1:] + edges[:-1] - 1) / size


def pooled_periodogram(x: Leaf, count: Leaf) -> Periodogram:
    size = x.size
    inside = jnp.arange(size) < count
    x = jnp.where(inside, x - x.mean(where=inside), 0.0)
    # Without prewhitening, leakage from the slow movements would bury the fast ones.
    later = inside[1:]
    phi = jnp.maximum(1 - jnp.sum(jnp.diff(x) ** 2, where=later) / (2 * x @ x), 0.0)
    white = x[1:] - phi * x[:-1]
    white = jnp.where(later, white - white.mean(where=later), 0.0)
    power = jnp.abs(jnp.fft.rfft(white, size)[1:]) ** 2 / (count - 1)

    edges, omega = _edges(size), band_frequencies(size)
    widths = np.diff(edges)
    bands = (
        np.repeat(np.arange(_BANDS), widths)
        if size <= _LISTED
        else jnp.searchsorted(edges, jnp.arange(1, edges[-1]), "right") - 1
    )
    pooled = jax.ops.segment_sum(power, bands, _BANDS, indices_are_sorted=True) / np.maximum(
        widths, 1
    )
    whitening = (1 - phi) ** 2 + 4 * phi * np.sin(omega / 2) ** 2
    return Periodogram(jnp.asarray(omega), pooled / whitening, widths * count / size)


def pooled_steps(places: Leaf, count: Leaf, short_step: Leaf) -> Spacings:
    """The steps between neighbouring values, pooled by their logarithms."""
    real = jnp.arange(places.size - 1) < count - 1
    steps = jnp.sort(jnp.where(real, jnp.maximum(jnp.diff(places), 1e-3 * short_step), np.inf))
    longest = steps.max(where=real, initial=1.0) * (1 + 1e-9)
    tops = steps[0] * (longest / steps[0]) ** (np.arange(1, _SPACINGS + 1) / (_SPACINGS - 1))
    ends = jnp.append(0, jnp.searchsorted(steps, tops))
    counts, sums = jnp.diff(ends), jnp.diff(jnp.append(0.0, jnp.cumsum(steps))[ends])
    return Spacings(jnp.where(counts > 0, sums / jnp.maximum(counts, 1), 1.0), counts / (count - 1))


def _edges(size: int) -> np.ndarray:
    """As numbers of Fourier frequencies. Some bands at the start are empty."""
    return np.geomspace(1, size // 2 + 1, _BANDS + 1).round().astype(int)
