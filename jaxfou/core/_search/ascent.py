"""A trust-region Newton ascent of the likelihood surface inside a box.

It is written as one step from one new evaluation, in NumPy or JAX and with any leading batch axes.
`mle` loops over it in one compiled program, and the front steps many ascents together.
"""

from typing import NamedTuple

import numpy as np

from jaxfou.core._process import Leaf
from jaxfou.core._search.surface import Point

_HURST_UNIT = 0.1  # a move in H that counts as much as 1 in a logarithm
_WIDEST, _NARROWEST = 2.0, 1e-6
# Rounding can stop an ascent on a nearly singular matrix. With less than this left, it has arrived.
_NEGLIGIBLE_GAIN = 1e-3
_DAMPINGS = 2.0 ** np.arange(-40, 1)


class AscentLimits(NamedTuple):
    """The box to stay in (equal ends hold a coordinate), and when to stop."""

    lower: Leaf
    upper: Leaf
    tolerance: Leaf  # on the gain in log-likelihood that another step promises
    rounding: Leaf  # a loss this small is no loss


class Ascent(NamedTuple):
    point: Point
    step: Leaf  # the one that comes next
    gain: Leaf  # what the surface still promises
    radius: Leaf

    @classmethod
    def before(cls, theta: Leaf) -> "Ascent":
        """The state whose first trial is θ, and on which any real point improves."""
        xp = theta.__array_namespace__()
        zero, size = xp.zeros(theta.shape[:-1]), theta.shape[-1] + 1
        matrix = xp.zeros((*zero.shape, size, size))
        point = Point(theta, zero, zero - np.inf, matrix[..., 0], matrix, matrix[..., 1:, 1:])
        return cls(point, xp.zeros_like(theta), zero + np.inf, zero + 0.5)

    def trial(self, limits: AscentLimits) -> Leaf:
        xp = self.step.__array_namespace__()
        return xp.minimum(xp.maximum(self.point.theta + self.step, limits.lower), limits.upper)

    def is_moving(self, limits: AscentLimits) -> Leaf:
        return (self.gain > limits.tolerance) & (self.radius > _NARROWEST)

    def has_converged(self, limits: AscentLimits) -> Leaf:
        arrived = (self.gain <= limits.tolerance) | (self.gain <= _NEGLIGIBLE_GAIN)
        return arrived & (self.point.value > -np.inf)

    def advance(self, new: Point, limits: AscentLimits, exact_curvature: bool) -> "Ascent":
        """Take the point at the trial if it is no lower, and propose the next step."""
        xp, old = self.step.__array_namespace__(), self.point
        units = _spread(np.where(np.arange(self.step.shape[-1]) == 0, _HURST_UNIT, 1.0), self.step)
        if not exact_curvature:
            change = (old.gradient - new.gradient)[..., :-1]
            new = new._replace(curvature=_secant(new.curvature, self.step, change))
        finite = xp.isfinite(new.curvature.sum(axis=(-1, -2)) + new.gradient.sum(axis=-1))
        better = (new.value >= old.value - limits.rounding) & finite
        point = Point(
            *(
                xp.where(better[(..., *[None] * (taken.ndim - better.ndim))], taken, kept)
                for taken, kept in zip(new, old, strict=True)
            )
        )
        shrunk = xp.sqrt(((self.step / units) ** 2).sum(axis=-1)) / 4
        radius = xp.where(better, xp.minimum(2 * self.radius, _WIDEST), shrunk)
        return Ascent(point, *_propose(point, radius, limits, units), radius)


def _spread(vector: np.ndarray, like: Leaf) -> np.ndarray:
    """A constant on the last axis, with as many axes as `like`."""
    return vector.reshape((1,) * (like.ndim - 1) + (-1,))


def _outer(vector: Leaf) -> Leaf:
    return vector[..., :, None] * vector[..., None, :]


def _secant(curvature: Leaf, step: Leaf, change: Leaf) -> Leaf:
    """Correct the curvature along the last step to what the gradients showed (Powell's BFGS)."""
    xp = step.__array_namespace__()
    image = (curvature * step[..., None, :]).sum(axis=-1)
    expected, seen = ((step * v).sum(axis=-1, keepdims=True) for v in (image, change))
    share = xp.where(seen < 0.1 * expected, 0.9 * expected / (expected - seen), 1.0)
    change = share * change + (1 - share) * image
    kept = share * seen + (1 - share) * expected
    update = _outer(change) / kept[..., None] - _outer(image) / expected[..., None]
    return curvature + xp.where(expected[..., None] > 0, update, 0.0)


def _propose(point: Point, radius: Leaf, limits: AscentLimits, units: Leaf) -> tuple[Leaf, Leaf]:
    """The damped Newton step inside the radius and the box, and the gain at the widest radius."""
    xp, slope = radius.__array_namespace__(), point.gradient[..., :-1]
    below, above = point.theta - limits.lower, limits.upper - point.theta
    scale = xp.where(xp.where(slope > 0, above, below) > 1e-12, units, 0.0)
    eigenvalues, axes = xp.linalg.eigh(point.curvature * _outer(scale))
    pull, stiffness = ((slope * scale)[..., None] * axes).sum(axis=-2), xp.maximum(eigenvalues, 0.0)

    # The least of these dampings that keeps the step inside each radius. The last always does.
    radii = xp.stack([radius, xp.full_like(radius, _WIDEST)], axis=-1)[..., None]
    largest = xp.sqrt((pull**2).sum(axis=-1))[..., None, None] / radii + 1e-290
    dampings = largest * _spread(_DAMPINGS, largest)
    moves = pull[..., None, None] / (stiffness[..., None, None] + dampings[..., None, :, :])
    inside = (moves**2).sum(axis=-3) <= 1.002 * radii**2
    damping = xp.where(inside, dampings, largest).min(axis=-1)
    move, widest = (pull / (stiffness + damping[..., i, None]) for i in (0, 1))

    gain = (widest * (pull - stiffness * widest / 2)).sum(axis=-1)
    step = scale * (axes * move[..., None, :]).sum(axis=-1)
    # Stop at the first wall rather than slide along it, which would leave a ridge.
    room = xp.where(step > 0, above, below)
    step = xp.where(room > 1e-12, step, 0.0)
    size = xp.abs(step)
    return step * xp.where(size > room, room / size, 1.0).min(axis=-1, keepdims=True), gain
