"""Any process's covariance, as observed, in the form of a sum of decaying exponentials.

The covariance is the Fourier integral γ(t) = 2 Re ∫ f(z) exp(izt) dz over z > 0. Along the ray
z = r · exp(iπ/4) the integrand decays and no longer oscillates, so the trapezoid rule in log r
converges geometrically. It serves equal and distinct rates alike, and is smooth in every
parameter, whereas the closed forms cancel badly for long lags and for close rates.

Each node z gives a term exp(ut), with u = iz. The nodes run on without end in both directions:

- Those too slow to decay within the longest lag matter only through the first few powers of u.
  A few real exponentials with the same powers stand in for all of them.
- Those too fast to outlive the shortest lag are one term, since they sum as a geometric series.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process.arrays import Leaf, namespace
from jaxfou.core._process.model import Process, Ray, rates_of
from jaxfou.core._process.windows import Window, mean_of_exp

SLOW = 0.1  # |u| t below which a node is left to the stand-ins
SPENT = 55.0  # |u| t above which |exp(ut)| is below 1e-16
# The nodes go this far, in log r, past every rate. From there on f is a power of z to rounding.
MARGIN = 17.0
# The variance given to the level of a process that has none. So vague a level leaves exactly the
# likelihood of the changes, and the engines keep it apart, so it costs no digits.
DIFFUSE = 1e100

STAND_INS = 6
_POWERS = np.arange(STAND_INS + 1)
# Chebyshev's points on [−1, 0), in units of the slowest node that is kept.
_STAND_INS_AT = (np.cos(np.pi * _POWERS[1:] / STAND_INS) - 1) / 2
_FROM_POWERS = np.linalg.inv(_STAND_INS_AT ** _POWERS[1:, None])
_TURN = np.exp(0.75j * np.pi)  # u / r
_FAR = 1e15  # how much faster than the last node the sum of all the later ones is put


class Decays(NamedTuple):
    """For t at least the window's length w, γ(0) − γ(t) = offset + Re Σ weights · (1 − e^(u(t−w))).

    That difference is the semivariogram. It keeps its digits where γ(t) is close to γ(0).
    """

    weights: Array
    offset: Array
    variance: Array


class Response(NamedTuple):
    """What a window does to each node's term. It does not depend on the parameters."""

    gain: Array
    offset: Array
    level_gain: Array  # that of u = 0


@dataclass(frozen=True, eq=False)
class Contour:
    """`count` nodes from the radius exp(`first`) up, `step` apart in log r, and `slow` below."""

    first: Leaf
    step: Leaf
    count: int
    slow: int

    @classmethod
    def fixed(cls, longest: float, highest: float, step: float, depth: float) -> "Contour":
        """For lags up to `longest`, with nodes from e^−depth of the slowest kept to `highest`."""
        first = math.log(SLOW / longest)
        count = math.ceil((math.log(highest) - first) / step) + 1
        return cls(first, step, count, math.ceil(depth / step))

    @classmethod
    def around(cls, model: Process, shortest: Leaf, longest: Leaf, span: float) -> "Contour":
        """For lags in this range and any rates. Over more than e^span the nodes spread out."""
        rates, counts = rates_of(model)
        low = jnp.log(jnp.minimum(rates.min(initial=jnp.inf), SLOW / longest))
        high = jnp.log(jnp.maximum(rates.max(initial=0.0), SPENT / shortest)) + MARGIN
        low, high = jax.lax.stop_gradient((low, high))
        step = node_step(sum(counts))
        count = math.ceil((span + MARGIN) / step)
        spread = jnp.maximum((high - low) / (count - 1), step)
        return cls(low, spread, count, math.ceil(MARGIN / step))

    @property
    def nodes(self) -> Leaf:
        """The u of each term: the stand-ins, the nodes that are kept, and the sum of the rest."""
        xp = namespace(self.first, self.step)
        radii = xp.exp(self.first + self.step * np.arange(self.count))
        return xp.concatenate([radii[0] * _STAND_INS_AT, radii * _TURN, -_FAR * radii[-1:]])

    def response(self, window: Window) -> Response:
        gains = window.gain(namespace(self.nodes).append(0.0, self.nodes))
        return Response(gains[1:], window.near(self.nodes, window.length), gains[0].real)

    def weights(self, model: Process) -> tuple[Array, Array]:
        """The weight of each of `nodes` in the path's own covariance, and that of u = 0."""
        # With no rates f is one power all the way down, and its series needs no node to start from.
        slow = self.slow * model.has_rates
        places = self.step * np.arange(-slow, self.count)
        ray, (low_power, high_power) = Ray(self.first + places), model.powers()
        weights = 2 * self.step * ray.power(1.0) * model.density(ray)

        # Re Σ weight · u^k over the slow nodes, with u in units of the slowest that is kept.
        xp = namespace(self.step)
        scales = xp.exp(_POWERS[:, None] * places[None, : slow + 1])
        turned = scales[:, :slow] * _TURN ** _POWERS[:, None]
        sums = (turned * weights[None, :slow]).real.sum(axis=1)
        lowest = (weights[0] * jnp.exp(-0.25j * jnp.pi * low_power)).real
        sums += lowest * scales[:, 0] * _lower_series(low_power, self.step)
        stand_ins = _FROM_POWERS @ sums[1:]
        fast = weights[-1:].real / jnp.expm1(-high_power * self.step)
        return jnp.concatenate([stand_ins, weights[slow:], fast]), sums[0] - stand_ins.sum()


def decays(model: Process, contour: Contour, response: Response) -> Decays:
    """The covariance of the values that a window takes of a process."""
    path, level = contour.weights(model)
    weights, offset = path * response.gain, (path * response.offset).real.sum()
    variance = offset + weights.real.sum() + level * response.level_gain
    return Decays(weights, offset, variance if model.is_stationary else 0 * offset + DIFFUSE)


def node_step(order: int) -> float:
    """A whole number of steps makes an octave. Poles of a higher order need a finer rule."""
    return math.log(2) / (6 if order <= 4 else 9 if order <= 10 else 14)


def _lower_series(low_power: Leaf, step: Leaf) -> Array:
    """Re Σ z^low_power u^k over all the nodes below one of radius 1, for each power k.

    Where the series diverges, as for fractional Brownian motion, its formula is still the right
    value: it is what turning the contour about 0 leaves. For odd k the formula is 0 / 0 at an
    exponent of 0, so that case is written without the division.
    """
    exponents = low_power + _POWERS
    signs, is_odd = (-1.0) ** ((_POWERS + 1) // 2), _POWERS % 2 == 1
    odd = jnp.pi / (4 * step) * jnp.sinc(exponents / 4)
    even = jnp.cos(jnp.pi * exponents / 4) / (step * jnp.where(is_odd, 1.0, exponents))
    return signs * jnp.where(is_odd, odd, even) / mean_of_exp(exponents * step)
