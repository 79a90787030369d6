"""A trust-region Newton ascent of the likelihood surface inside a box.

One pass of its loop is one evaluation, so the likelihood is compiled once. General optimisers
compile it several times over, and can't use the information matrix that comes almost free.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._process import Leaf
from jaxfou.core._search.surface import Point, Problem, evaluate

_HURST_UNIT = 0.1  # a move in H that counts as much as 1 in a logarithm
_WIDEST, _NARROWEST = 2.0, 1e-6
# Rounding can stop a climb on a nearly singular matrix. With less than this left, it has arrived.
_NEGLIGIBLE_GAIN = 1e-3


class AscentLimits(NamedTuple):
    """The box to stay in (equal ends hold a coordinate), and when to stop."""

    lower: Leaf
    upper: Leaf
    tolerance: Leaf  # on the gain in log-likelihood that another step promises
    evaluations: Leaf


class LocalMaximum(NamedTuple):
    point: Point
    converged: Array
    step: Array  # the step that would come next
    gain: Array  # and what it promises
    hint: Array


class _State(NamedTuple):
    maximum: LocalMaximum
    curvature: Array
    radius: Array
    spent: Array


def newton_ascent(
    problem: Problem, start: Array, limits: AscentLimits, hint: Array
) -> LocalMaximum:
    """The peak above `start`. With no evaluations allowed, its value is −∞."""
    units = jnp.where(jnp.arange(start.size) == 0, _HURST_UNIT, 1.0)
    rounding = 1e-7 + 1e-11 * problem.sampling.length

    def unfinished(state: _State) -> Array:
        moving = (state.maximum.gain > limits.tolerance) & (state.radius > _NARROWEST)
        return moving & (state.spent < limits.evaluations)

    def advance(state: _State) -> _State:
        old, step = state.maximum.point, state.maximum.step
        theta = jnp.clip(old.theta + step, limits.lower, limits.upper)
        new, hint = evaluate(problem, theta, state.maximum.hint)
        better = (new.value >= old.value - rounding) & jnp.isfinite(new.information).all()
        curvature = _secant(_curvature(problem, new), step, (old.gradient - new.gradient)[:-1])
        point, curvature, hint = jax.tree.map(
            lambda taken, kept: jnp.where(better, taken, kept),
            (new, curvature, hint),
            (old, state.curvature, state.maximum.hint),
        )
        shrunk = jnp.linalg.norm(step / units) / 4
        radius = jnp.where(better, jnp.minimum(2 * state.radius, _WIDEST), shrunk)
        step, gain = _propose(point, curvature, radius, limits, units)
        arrived = gain <= jnp.maximum(limits.tolerance, _NEGLIGIBLE_GAIN)
        maximum = LocalMaximum(point, arrived & jnp.isfinite(point.value), step, gain, hint)
        return _State(maximum, curvature, radius, state.spent + 1)

    nowhere = Point.nowhere(start)
    maximum = LocalMaximum(
        nowhere, jnp.array(False), jnp.zeros_like(start), jnp.array(jnp.inf), hint
    )
    state = _State(maximum, jnp.eye(start.size), jnp.array(0.5), jnp.array(0))
    return jax.lax.while_loop(unfinished, advance, state).maximum


def _curvature(problem: Problem, point: Point) -> Array:
    """The information about θ, less what an estimated σ takes."""
    inner, edge = point.information[:-1, :-1], point.information[:-1, -1]
    taken = jnp.outer(edge, edge) / point.information[-1, -1]
    return inner - jnp.where(jnp.isnan(problem.log_sigma), taken, 0.0)


def _secant(curvature: Array, step: Array, change: Array) -> Array:
    """Correct the curvature along the last step to what the gradients showed (Powell's BFGS)."""
    image = curvature @ step
    expected, seen = step @ image, step @ change
    share = jnp.where(seen < 0.1 * expected, 0.9 * expected / (expected - seen), 1.0)
    change = share * change + (1 - share) * image
    update = jnp.outer(change, change) / (step @ change) - jnp.outer(image, image) / expected
    return curvature + jnp.where(expected > 0, update, 0.0)


def _propose(
    point: Point, curvature: Array, radius: Array, limits: AscentLimits, units: Array
) -> tuple[Array, Array]:
    """The damped Newton step inside the radius and the box, and the gain at the widest radius."""
    slope = point.gradient[:-1]
    below, above = point.theta - limits.lower, limits.upper - point.theta
    free = jnp.where(slope > 0, above, below) > 1e-12
    scale = jnp.where(free, units, 0.0)
    eigenvalues, axes = jnp.linalg.eigh(curvature * jnp.outer(scale, scale))
    pull = (slope * scale) @ axes

    def damped(radius: Array | float) -> Array:
        # The last damping always keeps the step inside the radius.
        dampings = (jnp.linalg.norm(pull) / radius + 1e-300) * 2.0 ** jnp.arange(-40, 1)
        moves = pull[None, :] / (jnp.abs(eigenvalues)[None, :] + dampings[:, None])
        return moves[jnp.argmax(jnp.linalg.norm(moves, axis=1) <= 1.001 * radius)]

    widest = damped(_WIDEST)
    gain = widest @ (pull - jnp.abs(eigenvalues) * widest / 2)
    step = scale * (axes @ damped(radius))
    # Stop at the first wall rather than slide along it, which would leave a ridge.
    room = jnp.where(step > 0, above, below)
    step = jnp.where(room > 1e-12, step, 0.0)
    return step * jnp.min(jnp.where(jnp.abs(step) > room, room / jnp.abs(step), 1.0)), gain
