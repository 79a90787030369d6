"""How a value is made from the path: at an instant, as a mean over some time, or as a change.

Users call a window's length the *exposure*. `Sample.record` turns that into a `Window` with time
counted in steps, and every engine applies it through `Contour.response` and `decays`.

The path's covariance is a sum of terms exp(ut). A window changes each such term in two ways:

- for values at least the window's `length` w apart, it becomes gain(u) · exp(u(t − w));
- for values t ≤ w apart, whose windows overlap, its share of γ(0) − γ(t) is near(u, t).
"""

import math
from dataclasses import dataclass

import numpy as np
from jax import Array

from jaxfou.core._process.arrays import Leaf, distinct_pytree, namespace

# Below this size of x, the closed form of `remainder` cancels, and so many terms of its series
# are exact to rounding.
_SERIES_BELOW, _SERIES_TERMS = 0.25, 11


def remainder(x: Array) -> Array:
    """(eˣ − 1 − x) / x² − ½, which is about x / 6 for small x."""
    xp = namespace(x)
    is_small = xp.abs(x) < _SERIES_BELOW
    small, large = xp.where(is_small, x, 0.0), xp.where(is_small, 1.0, x)
    terms = np.array([1 / math.factorial(k) for k in range(_SERIES_TERMS + 2, 2, -1)])
    series = small * xp.polyval(terms.astype(x.dtype), small)
    return xp.where(is_small, series, ((xp.exp(large) - 1) / large - 1) / large - 0.5)


def mean_of_exp(x: Array) -> Array:
    """(eˣ − 1) / x, the mean of exp over [0, x]."""
    xp, is_zero = namespace(x), x == 0
    return xp.where(is_zero, 1 + x / 2, xp.expm1(x) / xp.where(is_zero, 1.0, x))


@distinct_pytree
@dataclass(frozen=True)
class Mean:
    """Each value is the mean of the path over `length`. A length of 0 takes it at an instant."""

    length: Leaf

    def gain(self, u: Array) -> Array:
        return mean_of_exp(u * self.length) ** 2

    def near(self, u: Array, lag: Leaf) -> Array:
        xp = namespace(u, lag, self.length)
        share = lag / xp.where(self.length > 0, self.length, 1.0)
        spans = xp.stack([1 + share, 1 - share, share, xp.ones_like(share)])
        factors = np.array([-1.0, -1.0, 2.0, 2.0]) * spans**2
        return factors @ remainder(xp.outer(spans * self.length, u))


@distinct_pytree
@dataclass(frozen=True)
class Change:
    """Each value is the change of the path over `length`."""

    length: Leaf

    def gain(self, u: Array) -> Array:
        return -(namespace(u, self.length).expm1(u * self.length) ** 2)

    def near(self, u: Array, lag: Leaf) -> Array:
        xp = namespace(u, lag, self.length)
        spans = xp.stack([self.length + lag, self.length - lag, lag, self.length])
        return np.array([1.0, 1.0, -2.0, -2.0]) @ xp.expm1(xp.outer(spans, u))


Window = Mean | Change


def stretched(window: Window, factor: Leaf) -> Window:
    """The same window, in a unit of time that makes it `factor` times as long."""
    return type(window)(window.length * factor)
