"""Where to start: the peaks of a cheap stand-in for the likelihood, over the whole range.

The stand-in is Whittle's likelihood with the aliased spectrum, on a periodogram that is
prewhitened and pooled into bands. Unequal steps enter the spectrum, since interpolating the series
would make it look smooth. It only ranks starting points; no reported number comes from it.
"""

import itertools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process import SPENT, Contour, Leaf, Spacings, Window, in_order, sampled_spectra
from jaxfou.core._search.family import HURST_RANGE, Family, Parameters
from jaxfou.core._search.periodogram import (
    Periodogram,
    band_frequencies,
    pooled_periodogram,
    pooled_steps,
)

STARTS = 5  # at most: only those near the best in height are climbed
# The grid: H as a share of its range, rates by how many are distinct, and the noise's coordinate.
_HURSTS = (np.append(0.01, np.linspace(0.035, 0.985, 26)) - HURST_RANGE[0]) / np.ptp(HURST_RANGE)
_RIDGE_ROWS = np.array([2, 7, 13, 19, 23, 25, 26])
_RATES_PER_AXIS = {1: 36, 2: 14, 3: 7, 4: 4}
_NOISES = np.array([0.0, 0.4, 1.0, 1.8, 3.0, 5.0])
_SLOWEST, _FASTEST = 0.3, 30.0  # λT and λΔ, past which the stand-in hardly changes
_SCORINGS = 6  # steps towards the best σ when the errors are known
# A few digits of the spectrum suffice, so the contour has these nodes, kept and slow, per order.
_NODES, _SLOW_NODES, _MARGIN = 96, 16, 6.0
# A further start must differ from each earlier one by more than _APART_IN_HURST in H, or else be a
# local maximum of the grid and differ by more than _APART_IN_RATE in some log rate.
_APART_IN_HURST, _APART_IN_RATE = 0.25, 1.0
# A start is worth a climb when it is within a margin of the best. The grid's coarseness and the
# closing of gaps misjudge heights in proportion to the steps and to the gaps. These held every
# maximum in simulations over the whole range.
_LEAST_MARGIN, _MARGIN_PER_STEP, _MARGIN_PER_GAP = 8.0, 0.004, 0.05


class Spectra(NamedTuple):
    """The spectrum of each model of the grid. It depends on the times, and not on the values."""

    hursts: Leaf
    log_rates: Leaf  # (cells, rates)
    values: Leaf  # (hursts, cells, bands)


class Screening(NamedTuple):
    """What the stand-in is told of a series.

    Attributes:
        x, count: The observed values, of which so many come before the padding.
        places: Their times in steps; None if they are to be taken as one step apart.
        length, short_step: As in `Family.box`.
        error_variance: A typical one, or None.
    """

    x: Leaf
    count: Leaf
    places: Leaf
    length: Leaf
    short_step: Leaf
    dt: Leaf
    window: Window
    error_variance: Leaf
    box: Leaf


class Starts(NamedTuple):
    """Where to climb from.

    Attributes:
        peaks: The best few separate positions, best first.
        count: How many of those are worth a climb.
        ridge: The best position at each of a few rising values of H. The last is at the grid's
            highest H, just below the upper bound (0.985 over the default range).
        on_ridge: Whether each of those is within the margin of the best.
    """

    peaks: Leaf
    count: Leaf
    ridge: Leaf
    on_ridge: Leaf


def screening_box(family: Family, box: np.ndarray, size: int) -> np.ndarray:
    """The part of a box that the grid of equal steps covers. Series that share it share spectra."""
    rates = family.mask(*family.rate_names)[:, None]
    covered = np.clip([math.log(_SLOWEST / size), math.log(_FASTEST)], box[:, :1], box[:, 1:])
    return np.where(rates, covered, box * family.mask("hurst")[:, None])


def screening_spectra(
    family: Family,
    size: int,
    spacings: Spacings,
    length: Leaf,
    short_step: Leaf,
    window: Window,
    box: Leaf,
) -> Spectra:
    """For a series that is padded to `size`."""
    q, (low, high) = len(family.counts), (family.unpack(end) for end in box.T)
    # Equal rates are a stationary point by symmetry, so the axes are staggered to miss them.
    cells = np.array(list(itertools.product(range(_RATES_PER_AXIS.get(q, 1)), repeat=q)))
    cells = cells + np.arange(q) / max(q, 1)
    ends = jnp.log(_SLOWEST / length), jnp.log(_FASTEST / short_step)
    first, last = (jnp.clip(end, low.log_rates, high.log_rates)[None, :] for end in ends)
    log_rates = first + (last - first) * cells / cells.max(initial=1.0)
    hursts = low.hurst + (high.hurst - low.hurst) * _HURSTS

    slowest = jnp.log(_SLOWEST / jnp.maximum(length, size)) - 1
    fastest = jnp.log(SPENT / short_step) + _MARGIN
    density = math.ceil(math.sqrt(max(family.order, 1)))
    nodes = density * _NODES
    contour = Contour(slowest, (fastest - slowest) / nodes, nodes, density * _SLOW_NODES)
    spectrum_of = sampled_spectra(contour, window, jnp.asarray(band_frequencies(size)), spacings)

    def spectrum(hurst: Array, log_rates: Array) -> Array:
        return spectrum_of(family.kind.of(jnp.exp(log_rates), 1.0, hurst, family.counts))

    values = jax.vmap(jax.vmap(spectrum, (None, 0)), (0, None))(hursts, log_rates)
    return Spectra(hursts, log_rates, values)


def starting_points(family: Family, series: Screening, spectra: Spectra | None = None) -> Starts:
    """Screen the whole box. Series with equal steps can share their `spectra`."""
    if spectra is None:
        spacings = Spacings.equal()
        if series.places is not None:
            spacings = pooled_steps(series.places, series.count, series.short_step)
        where = (series.length, series.short_step, series.window, series.box)
        spectra = screening_spectra(family, series.x.size, spacings, *where)
    values, positions = _heights(family, series, spectra)
    q, at = len(family.counts), family.unpack(positions)
    grid = values.reshape(-1, *[_RATES_PER_AXIS.get(q, 1)] * q)
    around = jax.lax.reduce_window(
        grid, -np.inf, jax.lax.max, (3,) * grid.ndim, (1,) * grid.ndim, "SAME"
    )
    is_peak, rates = (grid >= around).ravel(), in_order(at.log_rates, family.counts)

    def take_best(values: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        best = jnp.argmax(values)
        rate_gap = jnp.abs(rates - rates[best][None, :]).max(axis=1, initial=0.0)
        apart = jnp.abs(at.hurst - at.hurst[best]) > _APART_IN_HURST
        apart |= is_peak & (rate_gap > _APART_IN_RATE)
        return jnp.where(apart, values, -np.inf), (positions[best], values[best])

    starts, heights = jax.lax.scan(take_best, values, length=STARTS)[1]
    gaps = jnp.clip(series.length - series.count, 0, series.count)
    margin = _LEAST_MARGIN + _MARGIN_PER_STEP * series.length + _MARGIN_PER_GAP * gaps
    by_hurst = values.reshape(len(_HURSTS), -1)[_RIDGE_ROWS]
    ridge = positions[_RIDGE_ROWS * by_hurst.shape[1] + by_hurst.argmax(axis=1)]
    lowest = heights[0] - margin
    return Starts(
        starts, jnp.maximum((heights > lowest).sum(), 1), ridge, by_hurst.max(axis=1) > lowest
    )


def _heights(family: Family, series: Screening, spectra: Spectra) -> tuple[Array, Array]:
    """The stand-in at each H and each row of rates, and the position with the best noise and σ."""
    bands = pooled_periodogram(series.x, series.count)
    shapes = spectra.values.reshape(-1, bands.omega.size)
    hursts = jnp.repeat(spectra.hursts, len(spectra.log_rates))
    log_rates = jnp.tile(spectra.log_rates, (len(spectra.hursts), 1))
    shifts, (low, high) = hursts * jnp.log(series.dt), family.unpack(series.box.T).log_sigma
    limits = jnp.exp(2 * (low + shifts)), jnp.exp(2 * (high + shifts))
    if family.noise:
        step_variances = (
            shapes @ (bands.weights * 4 * jnp.sin(bands.omega / 2) ** 2) / bands.weights.sum()
        )

        def with_noise(share: Array) -> tuple[Array, Array]:
            return _whittle(
                bands, shapes + share * step_variances[:, None], series.error_variance, limits
            )

        heights, scales = jax.lax.map(with_noise, Parameters(0, 0, _NOISES, 0).noise_share)
        best = heights.argmax(axis=0)
        heights, scales = heights.max(axis=0), jnp.take_along_axis(scales, best[None], 0)[0]
        noises = jnp.asarray(_NOISES)[best]
    else:
        (heights, scales), noises = (
            _whittle(bands, shapes, series.error_variance, limits),
            jnp.zeros(()),
        )
    return heights, family.pack(Parameters(hursts, log_rates, noises, jnp.log(scales) / 2 - shifts))


def _whittle(
    bands: Periodogram, shapes: Array, floor: Leaf, limits: tuple[Array, Array]
) -> tuple[Array, Array]:
    """The height of each row of `shapes` above known errors, at its best scale within `limits`."""
    ordinates, weights = bands.ordinates[None, :], bands.weights

    def score(_: int, scales: Array) -> Array:
        pull = (shapes / (scales[:, None] * shapes + floor)) ** 2
        scored = (pull * (ordinates - floor) / shapes) @ weights / (pull @ weights)
        return jnp.maximum(scored, scales / 4)

    scales = (ordinates / shapes) @ weights / weights.sum()
    if floor is not None:
        scales = jax.lax.fori_loop(0, _SCORINGS, score, scales)
    scales = jnp.clip(scales, *limits)
    spectra = scales[:, None] * shapes + (0.0 if floor is None else floor)
    heights = -(jnp.log(spectra) + ordinates / spectra) @ weights
    return jnp.where(jnp.isnan(heights), -np.inf, heights), scales
