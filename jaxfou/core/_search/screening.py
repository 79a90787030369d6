"""Where to start: the peaks of a cheap stand-in for the likelihood, over the whole range.

The stand-in is Whittle's likelihood with the aliased spectrum, on a periodogram that is
prewhitened and pooled into bands. Unequal steps enter the spectrum, since interpolating the series
would make it look smooth. It only ranks starting points; no reported number comes from it.
"""

import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process import Leaf, Spacings, from_rates, sampled_spectra
from jaxfou.core._search.bands import Periodogram
from jaxfou.core._search.surface import noise_share

STARTS = 5
_HURSTS = np.append(0.01, np.linspace(0.035, 0.985, 26))
_RATES_PER_AXIS = {1: 36, 2: 14, 3: 7}
_NOISE_COORDINATES = np.array([0.0, 0.4, 1.0, 1.8, 3.0, 5.0])
_SCORINGS = 6
_SLOWEST, _FASTEST = 0.3, 30.0  # λT and λΔ
_CONTOUR_LENGTH = 2**16  # its nodes spread out to serve a longer series
# Starts are this far apart in H, or in a log rate, unless the second is a peak of its own.
_APART_IN_HURST, _APART_IN_RATE = 0.25, 1.0


class Spectra(NamedTuple):
    """The model's spectrum on the grid. It depends on the times, and not on the values."""

    hursts: Leaf
    log_rates: Leaf  # (cells, rates)
    values: Leaf  # (hursts, cells, bands)


class Screening(NamedTuple):
    """What the stand-in knows of a series, and of the models to try."""

    periodogram: Periodogram
    length: Leaf
    observations: Leaf
    log_dt: Leaf
    log_sigma: Leaf  # NaN unless it is held
    error_variance: Leaf  # a typical one, or None
    counts: tuple[int, ...]
    noise: bool


def screening_spectra(
    omega: Leaf,
    spacings: Spacings,
    length: Leaf,
    short_step: Leaf,
    counts: tuple[int, ...],
    hurst_range: Leaf,
) -> Spectra:
    q, per_axis = len(counts), _RATES_PER_AXIS.get(len(counts), 4)
    # Equal rates are a stationary point by symmetry, so the axes are staggered to miss them.
    cells = np.array(list(itertools.product(range(per_axis), repeat=q))) + np.arange(q) / q
    slowest = _SLOWEST / length
    first, last = jnp.log(slowest), jnp.log(_FASTEST / short_step)
    log_rates = first + (last - first) * cells / cells.max()
    spectrum_of = sampled_spectra(sum(counts), omega, _CONTOUR_LENGTH, slowest, spacings)

    def spectrum(hurst: Array, log_rates: Array) -> Array:
        return spectrum_of(from_rates(jnp.exp(log_rates), 1.0, hurst, counts))

    hursts = jnp.clip(_HURSTS, hurst_range[0], hurst_range[1])
    values = jax.lax.map(lambda hurst: jax.vmap(spectrum, (None, 0))(hurst, log_rates), hursts)
    return Spectra(hursts, log_rates, values)


def starting_points(screening: Screening, spectra: Spectra) -> tuple[Leaf, Leaf]:
    """The best few separate values of θ, shape (STARTS, d), and which are worth an ascent.

    It runs in NumPy or JAX, as `spectra` is.
    """
    xp, counts = spectra.values.__array_namespace__(), np.array(screening.counts)
    values, noises, log_sigmas = _heights(screening, spectra)
    hursts = xp.repeat(spectra.hursts, len(spectra.log_rates))
    log_rates = xp.tile(spectra.log_rates, (len(spectra.hursts), 1))
    thetas = xp.column_stack(
        [hursts, log_rates]
        + [noises] * screening.noise
        + [log_sigmas] * (screening.error_variance is not None)
    )
    grid = values.reshape(-1, *[_RATES_PER_AXIS.get(len(counts), 4)] * len(counts))
    is_peak = (grid >= highest_around(grid)).ravel()
    # The model can't tell rates of equal multiplicity apart.
    rates = xp.hstack([xp.sort(log_rates[:, counts == k]) for k in set(screening.counts)])

    starts, heights = [], []
    for _ in range(STARTS):
        best = xp.argmax(values)
        starts.append(thetas[best])
        heights.append(values[best])
        rate_gap = xp.abs(rates - rates[best][None, :]).max(axis=1)
        apart = xp.abs(hursts - hursts[best]) > _APART_IN_HURST
        values = xp.where(apart | (is_peak & (rate_gap > _APART_IN_RATE)), values, -np.inf)
    # The grid's coarseness, and any closing of gaps, misjudge heights in proportion to n.
    n, seen = screening.length, screening.observations
    margin = 8 + 0.004 * n + 0.05 * xp.clip(n - seen, 0, seen)
    return xp.stack(starts), xp.stack(heights) >= heights[0] - margin


def highest_around(grid: Leaf) -> Leaf:
    """The greatest of each entry and its neighbours, the diagonal ones too."""
    xp = grid.__array_namespace__()
    for axis, size in enumerate(grid.shape):
        before, after = (np.clip(np.arange(size) + step, 0, size - 1) for step in (-1, 1))
        grid = xp.maximum(grid, xp.maximum(xp.take(grid, before, axis), xp.take(grid, after, axis)))
    return grid


def _heights(screening: Screening, spectra: Spectra) -> tuple[Leaf, Leaf, Leaf]:
    """The stand-in at each H and each row of rates, with the best noise coordinate and log σ."""
    xp, (omega, _, weights) = spectra.values.__array_namespace__(), screening.periodogram
    shapes = spectra.values.reshape(-1, len(omega))
    shifts = xp.repeat(spectra.hursts * screening.log_dt, len(spectra.log_rates))
    step_variances = shapes @ (weights * 4 * xp.sin(omega / 2) ** 2)[:, None] / weights.sum()
    held, found = xp.exp(2 * (screening.log_sigma + shifts)), []
    coordinates = _NOISE_COORDINATES[: None if screening.noise else 1]
    for coordinate, share in zip(coordinates, noise_share(coordinates), strict=True):
        heights, scales = _whittle(screening, shapes + share * step_variances, held)
        heights = xp.where(xp.isnan(heights), -np.inf, heights)
        found.append([heights, xp.full_like(heights, coordinate), xp.log(scales) / 2 - shifts])
    stacked = xp.asarray(found)
    best = xp.take_along_axis(stacked, stacked[:, :1].argmax(axis=0)[None], axis=0)[0]
    return best[0], best[1], best[2]


def _whittle(screening: Screening, shapes: Leaf, held: Leaf) -> tuple[Leaf, Leaf]:
    """The height of each row of `shapes` and its scale: the best one, where `held` is NaN."""
    xp, (_, ordinates, weights) = shapes.__array_namespace__(), screening.periodogram
    ordinates, floor = ordinates[None, :], screening.error_variance
    scales = (ordinates / shapes) @ weights / weights.sum()
    for _ in range(_SCORINGS * (floor is not None)):
        pull = (shapes / (scales[:, None] * shapes + floor)) ** 2
        scored = (pull * (ordinates - floor) / shapes) @ weights / (pull @ weights)
        scales = xp.maximum(scored, scales / 4)
    scales = xp.where(xp.isnan(held), scales, held)
    spectra = scales[:, None] * shapes + (0.0 if floor is None else floor)
    return -(xp.log(spectra) + ordinates / spectra) @ weights, scales
