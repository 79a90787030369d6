"""A trust-region Newton ascent of the likelihood inside a box, as one compiled loop."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._gaussian import Problem
from jaxfou.core._process import Leaf, namespace
from jaxfou.core._search.chart import Chart
from jaxfou.core._search.eigen import eigen
from jaxfou.core._search.family import Family
from jaxfou.core._search.surface import Objective, Point, point_at

# A climb to a maximum stops once another step promises so small a gain in log-likelihood.
TOLERANCE = 1e-9
_MOST_EVALUATIONS = 100
_FIRST_RADIUS, _WIDEST, _NARROWEST = 0.5, 2.0, 1e-6  # in `Family.units`
# Rounding can stop an ascent on a nearly singular matrix. With less than this left to gain, it
# still counts as converged.
_NEGLIGIBLE_GAIN = 1e-3
# A log-likelihood of n values has a floating-point error of _ROUNDING + n × _ROUNDING_PER_VALUE.
# A step that lowers it by no more than that is still accepted.
_ROUNDING, _ROUNDING_PER_VALUE = 1e-7, 1e-11
_DAMPINGS = 2.0 ** np.arange(-40, 1)
_AT_A_WALL = 1e-12
# A secant may lower the curvature along a step to this share of what it was, and no further.
_LEAST_CURVATURE = 0.1

_point_at = jax.jit(point_at, static_argnums=0)  # so that it is traced only once


class Ascent(NamedTuple):
    """The highest point so far, and what the next step is."""

    point: Point
    step: Leaf
    gain: Leaf  # what the surface still promises
    radius: Leaf
    converged: Leaf
    evaluations: Leaf

    @classmethod
    def before(cls, family: Family, problem: Problem, start: Array) -> "Ascent":
        """The state whose first trial is `start`, and on which any real point improves."""
        objective = Objective.of(
            family, problem.count, 0, problem.dt, jnp.zeros((family.size, 2)), jnp.bool_(False)
        )
        shapes = jax.eval_shape(partial(_point_at, family), problem, _typed(objective), start)
        point = jax.tree.map(lambda shape: jnp.zeros(shape.shape), shapes)
        point = point._replace(position=start, value=jnp.float64(-np.inf))
        radius, none = jnp.float64(_FIRST_RADIUS), jnp.int64(0)
        return cls(point, 0 * start, jnp.float64(np.inf), radius, jnp.bool_(False), none)

    @property
    def height(self) -> Leaf:
        """The value, with the gain that a converged ascent has left."""
        xp = namespace(self.gain)
        return self.point.value + xp.where(self.converged, self.gain, 0.0)


def ascend(
    family: Family,
    problem: Problem,
    start: Array,
    box: Array,
    restricted: Array,
    tolerance: Leaf,
    noise_tilt: Leaf = 0.0,
) -> Ascent:
    """Climb until another step promises less than `tolerance`, or the steps or trials run out.

    With an infinite tolerance it only evaluates the start.
    """
    objective = Objective.of(family, problem.count, problem.regressors, problem.dt, box, restricted)
    objective = objective._replace(noise_tilt=noise_tilt)
    evaluate = partial(_point_at, family, problem, _typed(objective))
    if not family.searches_sigma:
        return _climb(family, problem, evaluate, start, box, tolerance)
    chart = Chart(family, box, jnp.log(problem.dt))

    def at_place(place: Array) -> Point:
        return chart.charted(evaluate(chart.position(place)), place)

    found = _climb(family, problem, at_place, chart.place(start), chart.ends, tolerance)
    point, step = chart.uncharted(found.point, found.step)
    return found._replace(point=point, step=step)


def _climb(
    family: Family,
    problem: Problem,
    evaluate: Callable[[Array], Point],
    start: Array,
    box: Array,
    tolerance: Leaf,
) -> Ascent:
    rounding = _ROUNDING + _ROUNDING_PER_VALUE * problem.count

    def is_moving(ascent: Ascent) -> Array:
        promising = (ascent.gain > tolerance) & (ascent.radius > _NARROWEST)
        return (ascent.evaluations == 0) | (promising & (ascent.evaluations < _MOST_EVALUATIONS))

    def advance(ascent: Ascent) -> Ascent:
        """Take the trial point if it is no lower, and propose the next step."""
        old = ascent.point
        trial = jnp.clip(old.position + ascent.step, box[:, 0], box[:, 1])
        new = evaluate(trial)
        change = old.gradient - new.gradient
        new = new._replace(curvature=_secant(new.curvature, ascent.step, change))
        finite = jnp.isfinite(new.curvature.sum() + new.gradient.sum())
        better = (new.value >= old.value - rounding) & finite
        point = jax.tree.map(partial(jnp.where, better), new, old)
        shrunk = jnp.linalg.norm(ascent.step / family.units) / 4
        radius = jnp.where(better, jnp.minimum(2 * ascent.radius, _WIDEST), shrunk)
        step, gain = _propose(point, radius, box, family.units)
        converged = (gain <= jnp.maximum(tolerance, _NEGLIGIBLE_GAIN)) & (point.value > -np.inf)
        return Ascent(point, step, gain, radius, converged, ascent.evaluations + 1)

    return jax.lax.while_loop(is_moving, advance, Ascent.before(family, problem, start))


def _typed(objective: Objective) -> Objective:
    return Objective(*(jnp.asarray(part, jnp.float64) for part in objective))


def _secant(curvature: Array, step: Array, change: Array) -> Array:
    """Correct the curvature along the last step to what the gradients showed (Powell's BFGS)."""
    image = curvature @ step
    expected, seen = step @ image, step @ change
    damped = (1 - _LEAST_CURVATURE) * expected / (expected - seen)
    share = jnp.where(seen < _LEAST_CURVATURE * expected, damped, 1.0)
    change = share * change + (1 - share) * image
    update = jnp.outer(change, change) / (step @ change) - jnp.outer(image, image) / expected
    return curvature + jnp.where(expected > 0, update, 0.0)


def _propose(point: Point, radius: Array, box: Array, units: np.ndarray) -> tuple[Array, Array]:
    """The damped Newton step inside the radius and the box, and the gain at the widest radius."""
    below, above = point.position - box[:, 0], box[:, 1] - point.position
    scale = jnp.where(jnp.where(point.gradient > 0, above, below) > _AT_A_WALL, units, 0.0)
    eigenvalues, axes = eigen(point.curvature * jnp.outer(scale, scale))
    pull, stiffness = (point.gradient * scale) @ axes, jnp.maximum(eigenvalues, 0.0)

    def move_within(radius: Array) -> Array:
        """With the least of the dampings that keeps it inside. The largest always does."""
        dampings = (jnp.linalg.norm(pull) / radius + 1e-290) * _DAMPINGS
        lengths = jnp.linalg.norm(pull[None] / (stiffness[None] + dampings[:, None]), axis=1)
        return pull / (
            stiffness + jnp.where(lengths <= 1.001 * radius, dampings, dampings[-1]).min()
        )

    move, widest = jax.vmap(move_within)(jnp.append(radius, _WIDEST))
    step = scale * (axes @ move)
    # Stop at the first wall rather than slide along it, which would leave a ridge.
    room = jnp.where(step > 0, above, below)
    step = jnp.where(room > _AT_A_WALL, step, 0.0)
    share = jnp.where(jnp.abs(step) > jnp.abs(room), jnp.abs(room / step), 1.0).min()
    return share * step, widest @ (pull - stiffness * widest / 2)
