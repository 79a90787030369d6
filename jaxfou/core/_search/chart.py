"""The coordinates that an ascent steps in when σ is searched, in which the ridges run straight.

The data fix the size of a step's change far better than σ, and near H = 1 the two part company.
So a *place* has the logit of H, and a rough logarithm of that size where a position has log σ.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import expit, logit

from jaxfou.core._search.family import LOG_SIGMA_REACH, Family
from jaxfou.core._search.surface import Point

_LOGIT_UNIT = 0.25  # so that near H = ½ the coordinate moves as H does


class Chart(NamedTuple):
    """`box` is that of the positions."""

    family: Family
    box: Array
    log_dt: Array

    @property
    def ends(self) -> Array:
        """The box of the places."""
        is_hurst = self.family.mask("hurst")[:, None]
        return jnp.where(is_hurst, _LOGIT_UNIT * logit(self.box), self.box)

    def place(self, position: Array) -> Array:
        position = jnp.clip(position, *self.box.T)
        straight = _LOGIT_UNIT * logit(self.family.unpack(position).hurst)
        return jnp.where(self.family.mask("hurst"), straight, position + self._shift(position))

    def position(self, place: Array) -> Array:
        hurst = expit(self.family.unpack(place).hurst / _LOGIT_UNIT)
        position = jnp.where(self.family.mask("hurst"), hurst, place)
        return jnp.clip(position - self._shift(position), *self.box.T)

    def charted(self, point: Point, place: Array) -> Point:
        """The point at this place, with the gradient and the curvature along the places."""
        return _carried(point, place, self._derivatives(point.position)[0])

    def uncharted(self, point: Point, step: Array) -> tuple[Point, Array]:
        """The inverse of `charted`, and the move of the position that a small step makes."""
        position = self.position(point.position)
        of_position, of_place = self._derivatives(position)
        return _carried(point, position, of_place), of_position @ step

    def _derivatives(self, position: Array) -> tuple[Array, Array]:
        """Of the position in the place, and of the place in the position."""
        hurst, identity = self.family.unpack(position).hurst, np.eye(self.family.size)
        scales = jnp.where(self.family.mask("hurst"), hurst * (1 - hurst) / _LOGIT_UNIT, 1.0)
        shear = jax.jacfwd(self._shift)(position)
        return (identity - shear) * scales[None, :], (identity + shear) / scales[:, None]

    def _shift(self, position: Array) -> Array:
        """What is added to log σ. A σ that is held or bounded stays as it is, and so its walls."""
        family, at = self.family, self.family.unpack(position)
        shift = at.hurst * self.log_dt
        if family.counts:
            # The rates take from a step's variance a share that tends to 1 as H does.
            log_share = (2 * at.hurst - 2) * jnp.log1p(1 / jnp.exp(at.log_rates).sum())
            shift += jnp.log(-jnp.expm1(log_share)) / 2
        low, high = family.unpack(self.box.T).log_sigma
        is_open = jnp.minimum(-low, high) >= LOG_SIGMA_REACH
        return jnp.where(family.mask("sigma") & is_open, shift, 0.0)


def _carried(point: Point, to: Array, derivative: Array) -> Point:
    curvature = derivative.T @ point.curvature @ derivative
    return point._replace(position=to, gradient=point.gradient @ derivative, curvature=curvature)
