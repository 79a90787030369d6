"""Where to start: the peaks of a cheap stand-in for the likelihood, over the whole range.

The stand-in is Whittle's likelihood with the aliased spectrum, on a periodogram that is
prewhitened and pooled into bands. Unequal steps enter the spectrum, since interpolating the series
would make it look smooth. It only ranks starting points; no reported number comes from it.
"""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process import from_rates, in_order, sampled_spectra
from jaxfou.core._search.surface import Problem, noise_share

STARTS = 5
_HURSTS = np.append(0.01, np.linspace(0.035, 0.985, 26))
_RATES_PER_AXIS = {1: 36, 2: 14, 3: 7}
_NOISE_COORDINATES = np.array([0.0, 0.4, 1.0, 1.8, 3.0, 5.0])
_BANDS = 64
_SLOWEST, _FASTEST = 0.3, 30.0  # λT and λΔ
# Starts are this far apart in H, or in a log rate, unless the second is a peak of its own.
_APART_IN_HURST, _APART_IN_RATE = 0.25, 1.0


def starting_points(problem: Problem, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The best few separate values of θ, shape (STARTS, d), and which are worth a climb."""
    n, q = problem.sampling.length, len(problem.counts)
    per_axis = _RATES_PER_AXIS.get(q, 4)
    # Equal rates are a stationary point by symmetry, so the axes are staggered to miss them.
    cells = np.array(list(itertools.product(range(per_axis), repeat=q))) + np.arange(q) / q
    first, last = jnp.log(_SLOWEST / n), jnp.log(_FASTEST / problem.sampling.short_step)
    log_rates = first + (last - first) * cells / cells.max()
    hursts = jnp.clip(_HURSTS, lower[0], upper[0])
    values, noises = _whittle_grid(problem, hursts, log_rates)

    thetas = jnp.column_stack(
        [jnp.repeat(hursts, len(cells)), jnp.tile(log_rates, (len(hursts), 1))]
        + [noises.ravel()] * problem.noise
    )
    values = jnp.nan_to_num(values, nan=-jnp.inf).reshape(-1, *[per_axis] * q)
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
    unseen = n - problem.sampling.observed(problem.x.size).sum()
    worthwhile = heights >= heights[0] - (8 + 0.004 * n + 0.05 * unseen)
    return jnp.clip(starts, lower[None, :], upper[None, :]), worthwhile


def _whittle_grid(problem: Problem, hursts: Array, log_rates: Array) -> tuple[Array, Array]:
    """The stand-in at each H and each row of rates, and the noise coordinate that is best there."""
    size, n = problem.x.size, problem.sampling.length
    sequence, spacings = problem.sampling.in_sequence(problem.x)
    count = problem.sampling.observed(size).sum()
    omega, ordinates, weights = _pooled_periodogram(sequence, count)
    spectrum_of = sampled_spectra(sum(problem.counts), omega, size, _SLOWEST / n, spacings)
    coordinates = jnp.asarray(_NOISE_COORDINATES if problem.noise else _NOISE_COORDINATES[:1])
    total = weights.sum()

    def height(spectrum: Array, hurst: Array) -> Array:
        ratio = weights @ (ordinates / spectrum) / total
        held = 2 * (problem.log_sigma + hurst * jnp.log(problem.sampling.dt))
        log_scale = jnp.where(jnp.isnan(held), jnp.log(ratio), held)
        return -(weights @ jnp.log(spectrum) + total * (log_scale + ratio / jnp.exp(log_scale)))

    def best_over_noise(hurst: Array, log_rates: Array) -> tuple[Array, Array]:
        model = from_rates(jnp.exp(log_rates), 1.0, hurst, problem.counts)
        spectrum = spectrum_of(model)
        step_variance = weights @ (spectrum * 4 * jnp.sin(omega / 2) ** 2) / total
        noisy = spectrum[None, :] + step_variance * noise_share(coordinates)[:, None]
        heights = jax.vmap(height, (0, None))(noisy, hurst)
        return heights.max(), coordinates[jnp.argmax(heights)]

    return jax.lax.map(lambda hurst: jax.vmap(best_over_noise, (None, 0))(hurst, log_rates), hursts)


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

    edges = np.unique(np.geomspace(1, size // 2 + 1, _BANDS).round().astype(int))
    widths = np.diff(edges)
    omega = jnp.asarray(np.pi * (edges[1:] + edges[:-1] - 1) / size)
    band = jnp.searchsorted(edges[1:], jnp.arange(1, size // 2 + 1), "right", method="compare_all")
    pooled = jax.ops.segment_sum(power, band, len(widths), indices_are_sorted=True) / widths
    whitening = (1 - phi) ** 2 + 4 * phi * jnp.sin(omega / 2) ** 2
    return omega, pooled / whitening, widths * n / size
