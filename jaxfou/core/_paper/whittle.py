"""The Whittle contrast U_T, and the estimator of the rates that minimises it."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._paper.filters import Filter, Taps, filter_taps, least_length, moments
from jaxfou.core._paper.minimise import bisect, descend, polish
from jaxfou.core._paper.periodogram import Frequencies, periodogram
from jaxfou.core._paper.plugin import from_moments, plugin_status
from jaxfou.core._process import (
    FOU,
    Estimate,
    Order,
    Status,
    as_float,
    as_vector,
    estimate_or_nan,
    first_failure,
    in_order,
    multiplicities,
    rate_gain,
    spectral_level,
)

Weight = tuple[float, float] | None

# Rates are sought within a factor exp(_REACH) of the geometric middle of the frequency grid.
_REACH = 16.0
_GRID_POINTS = 600
_UNPOOLED, _POOL = 256, 16


class Recipe(NamedTuple):
    """Everything but the data that a Whittle estimate depends on."""

    dt: Array
    p: Order
    taps: Taps
    hurst: ArrayLike | None
    sigma: ArrayLike | None
    frequencies: str
    weight: Weight


class _Terms(NamedTuple):
    """The nodes of U_T's integral, the periodogram there, and w dω."""

    omega: Array
    ordinates: Array
    weights: Array

    def pooled(self) -> "_Terms":
        """Far fewer terms with nearly the same sum, for a rough first search."""
        bands = (self.omega.size - _UNPOOLED) // _POOL
        if bands < 1:
            return self
        kept = self.omega.size - bands * _POOL
        omega, ordinates, weights = (array[kept:].reshape(bands, _POOL) for array in self)
        total = weights.sum(axis=1)
        mean = (ordinates * weights).sum(axis=1) / jnp.where(total > 0, total, 1.0)
        pooled = (omega.mean(axis=1), mean, total)
        return _Terms(*(jnp.append(a[:kept], b) for a, b in zip(self, pooled, strict=True)))


@shares_arguments(OF_THE_CORE)
def whittle_contrast(
    model: FOU,
    x: ArrayLike,
    dt: ArrayLike,
    *,
    frequencies: str = "fourier",
    weight: Weight = None,
    filter: Filter = "daubechies",
) -> Array:
    """U_T = (1/4π) ∫ (log f + I_T / f) w dω, a scalar. `x` is taken as centred.

    On the Fourier frequencies the weight is 1 / (1 + (ω/λ̂)²), with λ̂ the plug-in estimate from
    `x`. `frequencies="paper"` takes ω_j = jΔ and w = ω^a / (1 + ω^b), with a = 2p and
    b = 2p + 3. `weight=(a, b)` sets that second form on either grid.

    Args:
        model: The `FOU` whose spectral density is f.

    Returns:
        The contrast, which `whittle` minimises over the rates.
    """
    recipe = Recipe(as_float(dt), model.p, filter_taps(filter), None, None, frequencies, weight)
    if model.p == 1 and isinstance(model.lam, tuple):
        recipe = recipe._replace(p=(1,) * len(model.lam))
    observed, grid, ordinates = statistics(x, recipe, None)
    weights = _weights(grid, _pilot(observed, recipe), recipe)
    terms = _Terms(grid.omega, ordinates, weights * grid.spacing)
    return _contrast_in_rates(model, terms)(model).sum()


@shares_arguments(OF_THE_CORE)
def whittle(
    x: ArrayLike,
    dt: ArrayLike,
    p: Order = 1,
    *,
    filter: Filter = "daubechies",
    hurst: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    frequencies: str = "fourier",
    weight: Weight = None,
    length: ArrayLike | None = None,
) -> Estimate:
    """Estimate H and σ as `plugin` does, then the rates by minimising `whittle_contrast`.

    `p=(1, 1)` asks for distinct rates. The result is differentiable in `x`.

    Returns:
        An `Estimate` with the fitted `model` and a `status`.
    """
    recipe = Recipe(as_float(dt), p, filter_taps(filter), hurst, sigma, frequencies, weight)
    return estimate_or_nan(*from_statistics(*statistics(x, recipe, length), recipe))


def statistics(
    x: ArrayLike, recipe: Recipe, length: ArrayLike | None
) -> tuple[Array, Frequencies, Array]:
    """The three moments, the frequency grid and the periodogram."""
    x = as_vector(x, least_length(recipe.taps))
    return moments(x, recipe.taps, length), *periodogram(x, recipe.dt, recipe.frequencies, length)


def from_statistics(
    observed: Array, grid: Frequencies, ordinates: Array, recipe: Recipe
) -> tuple[FOU, Array]:
    """The model that minimises the contrast, and its status."""
    pilot = _pilot(observed, recipe)
    counts = multiplicities(recipe.p)
    middle = jax.lax.stop_gradient(grid.spacing * jnp.sqrt(grid.used.sum(dtype=float)))

    terms = _Terms(grid.omega, ordinates, _weights(grid, pilot, recipe))

    def objective(pilot: FOU, terms: _Terms) -> Callable[[Array], Array]:
        contrast = _contrast_in_rates(pilot, terms)
        return lambda s: contrast(FOU.of(middle * jnp.exp(s), 1.0, 0.5, counts))

    frozen = jax.lax.stop_gradient((pilot, terms))
    rough = objective(frozen[0], frozen[1].pooled())
    # With one rate the contrast is convex in λ², so the one zero of its slope is the global
    # minimum. That rate also tells the search for distinct rates where to look.
    common = bisect(jax.grad(lambda s: rough(jnp.full(len(counts), s)).sum()), _REACH, halvings=14)
    start = common[None]
    if len(counts) > 1:
        # Weights that sum to one make the solver's tolerance free of units.
        shares = frozen[1]._replace(weights=frozen[1].weights / frozen[1].weights.sum())
        start = _search(objective(frozen[0], shares), common, len(counts))
    found, converged = polish(objective(pilot, terms), start, steps=2)

    status = plugin_status(observed, pilot, recipe.taps)
    status = first_failure(
        (status != Status.OK, status),
        (~(jnp.abs(start).max() < 0.99 * _REACH), Status.RATE_OUT_OF_RANGE),
        (~converged & (jnp.ptp(start) > 5), Status.RATE_OUT_OF_RANGE),
        (~converged, Status.NOT_CONVERGED),
    )
    rates = in_order(middle * jnp.exp(found), counts)
    return FOU.of(rates, pilot.sigma, pilot.hurst, recipe.p), status


def _pilot(observed: Array, recipe: Recipe) -> FOU:
    order = sum(multiplicities(recipe.p))
    return from_moments(observed, recipe.dt, order, recipe.taps, recipe.hurst, recipe.sigma)


def _weights(grid: Frequencies, pilot: FOU, recipe: Recipe) -> Array:
    if recipe.weight is None and recipe.frequencies == "fourier":
        weights = 1 / (1 + (grid.omega / pilot.lam) ** 2)
    else:
        order = sum(multiplicities(recipe.p))
        a, b = recipe.weight or (2 * order, 2 * order + 3)
        weights = 1 / (grid.omega ** (-a) + grid.omega ** (b - a))
    return jnp.where(grid.used, weights, 0.0)


def _contrast_in_rates(held: FOU, terms: _Terms) -> Callable[[FOU], Array]:
    """The terms of U_T given a model's rates, with the work that σ and H need done once."""
    omega, ordinates, weights = terms
    log_power_law = jnp.log(spectral_level(held)) - (1 + 2 * held.hurst) * jnp.log(omega)
    ratio = ordinates * jnp.exp(-log_power_law)

    def contrast(model: FOU) -> Array:
        gain = rate_gain(model, omega**2)
        return (log_power_law + jnp.log(gain) + ratio / gain) * weights / (2 * jnp.pi)

    return contrast


def _search(terms: Callable[[Array], Array], common: Array, count: int) -> Array:
    """Descend from the best point of a grid of log rates around their common value."""
    axis, gap = np.linspace(-4, 2, math.floor(_GRID_POINTS ** (1 / count)), retstep=True)
    # Equal rates are a stationary point by symmetry, so the axes are staggered to miss them.
    offsets = np.array(list(itertools.product(axis, repeat=count))) + np.arange(count) * gap / count
    points = common + jnp.asarray(offsets)

    def objective(point: Array) -> Array:
        return terms(point).sum()

    return descend(objective, points[jnp.argmin(jax.lax.map(objective, points))])
