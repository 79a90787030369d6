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

from jaxfou.core._gaussian import Engine
from jaxfou.core._process import Leaf, Spacings, from_rates, in_order, sampled_spectra
from jaxfou.core._search.surface import Problem, noise_share

STARTS = 5
_HURSTS = np.append(0.01, np.linspace(0.035, 0.985, 26))
_RATES_PER_AXIS = {1: 36, 2: 14, 3: 7}
_NOISE_COORDINATES = np.array([0.0, 0.4, 1.0, 1.8, 3.0, 5.0])
_BANDS, _SPACINGS, _SCORINGS = 64, 96, 6
_SLOWEST, _FASTEST = 0.3, 30.0  # λT and λΔ
# Starts are this far apart in H, or in a log rate, unless the second is a peak of its own.
_APART_IN_HURST, _APART_IN_RATE = 0.25, 1.0


class Spectra(NamedTuple):
    """The model's spectrum on the grid. It depends on the times, and not on the values."""

    hursts: Array
    log_rates: Array  # (cells, rates)
    values: Array  # (hursts, cells, bands)


def screening_spectra(
    engine: Engine, size: int, counts: tuple[int, ...], hurst_range: Leaf
) -> Spectra:
    q, per_axis = len(counts), _RATES_PER_AXIS.get(len(counts), 4)
    # Equal rates are a stationary point by symmetry, so the axes are staggered to miss them.
    cells = np.array(list(itertools.product(range(per_axis), repeat=q))) + np.arange(q) / q
    slowest = _SLOWEST / engine.length
    first, last = jnp.log(slowest), jnp.log(_FASTEST / engine.short_step)
    log_rates = first + (last - first) * cells / cells.max()
    omega, spacings = jnp.asarray(_bands(size)[1]), _spacings(engine, size)
    spectrum_of = sampled_spectra(sum(counts), omega, size, slowest, spacings)

    def spectrum(hurst: Array, log_rates: Array) -> Array:
        return spectrum_of(from_rates(jnp.exp(log_rates), 1.0, hurst, counts))

    hursts = jnp.clip(_HURSTS, hurst_range[0], hurst_range[1])
    values = jax.lax.map(lambda hurst: jax.vmap(spectrum, (None, 0))(hurst, log_rates), hursts)
    return Spectra(hursts, log_rates, values)


def starting_points(problem: Problem, spectra: Spectra, log_sigma: Leaf) -> tuple[Array, Array]:
    """The best few separate values of θ, shape (STARTS, d), and which are worth an ascent.

    `log_sigma` is NaN unless it is held.
    """
    (hursts, log_rates, _), q = spectra, len(problem.counts)
    values, noises, log_sigmas = _heights(problem, spectra, log_sigma)
    thetas = jnp.column_stack(
        [jnp.repeat(hursts, len(log_rates)), jnp.tile(log_rates, (len(hursts), 1))]
        + [noises.ravel()] * problem.noise
        + [log_sigmas.ravel()] * (problem.error_variances is not None)
    )
    values = jnp.nan_to_num(values, nan=-jnp.inf).reshape(-1, *[_RATES_PER_AXIS.get(q, 4)] * q)
    neighbours = jax.lax.reduce_window(
        values, -jnp.inf, jax.lax.max, (3,) * values.ndim, (1,) * values.ndim, "SAME"
    )
    is_peak = (values >= neighbours).ravel()
    rates = jax.vmap(lambda row: in_order(row, problem.counts))(thetas[:, 1 : 1 + q])

    def take_best(values: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        best = jnp.argmax(values)
        hurst_gap = jnp.abs(thetas[:, 0] - thetas[best, 0])
        rate_gap = jnp.abs(rates - rates[best][None, :]).max(axis=1)
        apart = (hurst_gap > _APART_IN_HURST) | (is_peak & (rate_gap > _APART_IN_RATE))
        return jnp.where(apart, values, -jnp.inf), (thetas[best], values[best])

    _, (starts, heights) = jax.lax.scan(take_best, values.ravel(), length=STARTS)
    # The grid's coarseness, and any closing of gaps, misjudge heights in proportion to n.
    n, seen = problem.engine.length, problem.engine.observed(len(problem.columns)).sum()
    margin = 8 + 0.004 * n + 0.05 * jnp.clip(n - seen, 0, seen)
    return starts, heights >= heights[0] - margin


def _heights(problem: Problem, spectra: Spectra, log_sigma: Leaf) -> tuple[Array, Array, Array]:
    """The stand-in at each H and each row of rates, with the best noise coordinate and log σ."""
    engine, x = problem.engine, problem.columns[:, -1]
    seen = engine.observed(x.size)
    if engine.places(x.size) is not None:
        x = x[jnp.flatnonzero(seen, size=x.size)]
    omega, ordinates, weights = _pooled_periodogram(x, seen.sum())
    coordinates = jnp.asarray(_NOISE_COORDINATES if problem.noise else _NOISE_COORDINATES[:1])
    total, floor = weights.sum(), jnp.zeros(())
    if problem.error_variances is not None:
        floor = jnp.nanmedian(jnp.where(seen, problem.error_variances, jnp.nan))

    def height(shape: Array, held: Array) -> tuple[Array, Array]:
        scale = weights @ (ordinates / shape) / total
        for _ in range(_SCORINGS * (problem.error_variances is not None)):
            pull = weights * (shape / (scale * shape + floor)) ** 2
            scale = jnp.maximum(pull @ ((ordinates - floor) / shape) / pull.sum(), scale / 4)
        scale = jnp.where(jnp.isnan(held), scale, jnp.exp(2 * held))
        spectrum = scale * shape + floor
        return -weights @ (jnp.log(spectrum) + ordinates / spectrum), jnp.log(scale) / 2

    def best_over_noise(spectrum: Array, hurst: Array) -> tuple[Array, Array, Array]:
        step_variance = weights @ (spectrum * 4 * jnp.sin(omega / 2) ** 2) / total
        noisy = spectrum[None, :] + step_variance * noise_share(coordinates)[:, None]
        shift = hurst * jnp.log(engine.dt)
        heights, log_scales = jax.vmap(height, (0, None))(noisy, log_sigma + shift)
        best = jnp.argmax(heights)
        return heights[best], coordinates[best], log_scales[best] - shift

    return jax.vmap(jax.vmap(best_over_noise, (0, None)))(spectra.values, spectra.hursts)


def _spacings(engine: Engine, size: int) -> Spacings:
    """The steps between neighbouring values, pooled by their logarithms."""
    places, seen = engine.places(size), engine.observed(size)
    if places is None:
        return Spacings.equal()
    steps = jnp.diff(places[jnp.flatnonzero(seen, size=size)])
    real = (jnp.arange(size - 1) < seen.sum() - 1).astype(float)
    steps = jnp.where(real > 0, jnp.maximum(steps, 1e-3 * engine.short_step), 1.0)
    logs = jnp.log(steps / steps.min())
    pool = (logs / (logs.max() + 1e-9) * (_SPACINGS - 1)).astype(int)
    counts, sums = (jax.ops.segment_sum(v, pool, _SPACINGS) for v in (real, real * steps))
    return Spacings(jnp.where(counts > 0, sums / jnp.maximum(counts, 1), 1.0), counts / real.sum())


def _bands(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The edges of the bands, as numbers of Fourier frequencies, and the middle of each."""
    edges = np.unique(np.geomspace(1, size // 2 + 1, _BANDS).round().astype(int))
    return edges, np.pi * (edges[1:] + edges[:-1] - 1) / size


def _pooled_periodogram(x: Array, n: Array) -> tuple[Array, Array, Array]:
    """Each band's frequency, its mean ordinate, and how many Fourier frequencies it stands for."""
    size = x.size
    inside = jnp.arange(size) < n
    x = jnp.where(inside, x - x.mean(where=inside), 0.0)
    # Without prewhitening, leakage from the slow movements would bury the fast ones.
    later = inside[1:]
    phi = jnp.maximum(1 - jnp.sum(jnp.diff(x) ** 2, where=later) / (2 * x @ x), 0.0)
    white = x[1:] - phi * x[:-1]
    white = jnp.where(later, white - white.mean(where=later), 0.0)
    power = jnp.abs(jnp.fft.rfft(white, size)[1:]) ** 2 / (n - 1)

    edges, omega = _bands(size)
    widths = np.diff(edges)
    band = jnp.searchsorted(edges[1:], jnp.arange(1, size // 2 + 1), "right", method="compare_all")
    pooled = jax.ops.segment_sum(power, band, len(widths), indices_are_sorted=True) / widths
    whitening = (1 - phi) ** 2 + 4 * phi * np.sin(omega / 2) ** 2
    return jnp.asarray(omega), pooled / whitening, widths * n / size
