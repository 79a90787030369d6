"""The one job that every search is made of: a climb, or a walk out to a profile's limit.

A walk holds one coordinate at values further and further from a maximum, and climbs in the others
at each. It finds where the root of the deviance reaches z, by Newton's method inside a bracket.
A plain climb is a walk with no direction, so one compiled program serves both.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import expit, logit

from jaxfou.core._gaussian import Problem, cholesky, solve_lower
from jaxfou.core._process import Leaf
from jaxfou.core._search.ascent import Ascent, ascend
from jaxfou.core._search.family import Family

# The gain that a climb may leave, which is added to its height. The first trial need only be near.
_ROUGH, FINE = 0.1, 0.004
# A rough first trial moves the bracket only if its deviance differs from z² by more than _DOUBT
# times the gain in log-likelihood that its climb still promises.
_DOUBT = 4.0
# A walk has arrived once Newton's step is below _LAST_STEP times the distance walked, and the
# square root of the deviance is within _LAST_MISS of z.
_LAST_STEP, _LAST_MISS = 0.02, 0.05
_NARROWEST_BRACKET = 1e-3  # as a share of the distance
_MOST_TRIALS = 40
_LONGEST_STRIDE = 2.0  # in `Family.units`, so that no valley is stepped over
_FURTHEST_GUESS = 3.0  # of a climb's start from the last one's end
_SAME_RIDGE = 0.5  # a root that is less than this past z is still on the ridge that is followed
# On a ridge as high as the peak the root is near 0, and its own slope would bring the walk to a
# crawl. So the slope is taken as if the root were at least this share of z.
_LEAST_ROOT = 0.25
# However flat the likelihood, a coordinate varies no more than its range allows.
LEAST_INFORMATION = 1e-3
ON_BOUND = 1e-9


class Job(NamedTuple):
    """A climb from `start` inside `box`; or, with a `direction`, a walk from a maximum there."""

    start: Leaf
    box: Leaf
    restricted: Leaf
    tolerance: Leaf  # of a climb; an infinite one only evaluates
    direction: Leaf  # −1 or 1 at the coordinate to walk along, and 0 at the others
    top: Leaf  # the height that the deviance is measured from
    z: Leaf
    information: Leaf  # at the start, to guess how far to go
    noise_tilt: Leaf = 0.0  # as in `Objective`, for a job that only evaluates

    @classmethod
    def climb(cls, start: Leaf, box: Leaf, tolerance: float, restricted: bool = False) -> "Job":
        size = start.shape[-1]
        return cls(start, box, restricted, tolerance, np.zeros(size), 0.0, 1.0, np.eye(size))

    @classmethod
    def walk(cls, maximum: Ascent, box: Leaf, direction: Leaf, top: float, z: float) -> "Job":
        point = maximum.point
        return cls(point.position, box, True, FINE, direction, top, z, point.information)


class Outcome(NamedTuple):
    """The last climb, and where a walk ends.

    That is infinite if the test keeps the end of the range, or Σ turns singular on the way.
    """

    ascent: Ascent
    limit: Leaf


class _Walk(NamedTuple):
    ascent: Ascent
    ridge: Array  # the last position on the ridge
    drift: Array  # how the other coordinates follow, for a unit of distance; H's is of its logit
    distance: Array  # of the next trial, or the answer
    kept: Array  # the furthest distance that the test has kept
    refused: Array  # the nearest that it has refused
    retried: Array
    trials: Array
    is_done: Array


def run(family: Family, problem: Problem, job: Job) -> Outcome:
    along, is_walk = jnp.abs(job.direction), (job.direction != 0).any()
    origin, z = job.start, job.z
    room = jnp.maximum(
        along @ jnp.where(job.direction > 0, job.box[:, 1] - origin, origin - job.box[:, 0]), 0.0
    )
    stride = _LONGEST_STRIDE * along @ family.units

    def attempt(walk: _Walk) -> _Walk:
        distance = jnp.minimum(walk.distance, room)
        moved = distance - job.direction @ (walk.ridge - origin)
        start = jnp.where(is_walk, _moved(family, walk.ridge, walk.drift * moved), origin)
        box = _held_at(family, job.box, along, along @ origin + job.direction.sum() * distance)
        tolerance = jnp.where(is_walk & (walk.trials == 0), _ROUGH, job.tolerance)
        found = ascend(family, problem, start, box, job.restricted, tolerance, job.noise_tilt)
        point, root = found.point, jnp.sqrt(2 * jnp.maximum(job.top - found.height, 1e-12))

        is_inside, is_fine = root < z, found.gain <= FINE
        is_sure = (walk.trials > 0) | is_fine | (jnp.abs(root**2 - z**2) > _DOUBT * found.gain)
        kept = jnp.where(is_sure & is_inside, distance, walk.kept)
        refused = jnp.where(is_sure & ~is_inside, distance, walk.refused)
        on_ridge = root < z + _SAME_RIDGE
        change = _straightened(family, point.position) - _straightened(family, walk.ridge)
        drift = jnp.where(
            on_ridge & (jnp.abs(moved) > _LAST_STEP * distance), change / moved, walk.drift
        )

        # The slope along the walk, as it would be after the climb's next step.
        is_profiled = ~point.curvature.any(axis=1, keepdims=True)
        response = jnp.where(is_profiled, point.information, point.curvature) @ found.step
        moving = job.direction.sum() * _moving_with(family, point.position, along)
        descent = -moving @ (point.gradient - response) / jnp.maximum(root, _LEAST_ROOT * z)
        newton = jnp.where(descent > 0, distance + (z - root) / descent, np.inf)
        is_close = (jnp.abs(newton - distance) < _LAST_STEP * distance) & (
            jnp.abs(z - root) < _LAST_MISS
        )
        has_arrived = is_close & is_fine & (kept <= newton) & (newton <= jnp.minimum(refused, room))
        # Where the matrix is singular to rounding, nothing further out can be ruled out.
        is_endless = ~jnp.isfinite(root) | (is_sure & is_inside & (distance == room))
        # If Newton's guess lies far beyond the nearest rejected distance, the climb there may have
        # ended on a lower ridge. Try that distance again, at most once in a walk.
        retry = (refused - kept < (newton - kept) / 2) & is_inside & ~walk.retried
        is_spent = ((refused - kept < _NARROWEST_BRACKET * kept) & ~retry) | (
            walk.trials >= _MOST_TRIALS
        )
        following = jnp.where((kept < newton) & (newton < refused), newton, (kept + refused) / 2)
        following = jnp.minimum(following, distance + stride)
        return _Walk(
            found._replace(evaluations=found.evaluations + walk.ascent.evaluations),
            jnp.where(on_ridge, point.position, walk.ridge),
            drift,
            jnp.where(
                is_endless,
                np.inf,
                jnp.where(has_arrived, newton, jnp.where(retry | is_spent, refused, following)),
            ),
            kept,
            jnp.where(retry, np.inf, refused),
            walk.retried | retry,
            walk.trials + 1,
            ~is_walk | is_endless | has_arrived | is_spent,
        )

    variance, drift = _first_guess(family, job)
    first, no = jnp.minimum(z * jnp.sqrt(variance), stride), jnp.bool_(False)
    before = Ascent.before(family, problem, origin)
    walk = _Walk(
        before, origin, drift, first, jnp.float64(0), jnp.float64(np.inf), no, jnp.int64(0), no
    )
    walk = jax.lax.while_loop(lambda walk: ~walk.is_done, attempt, walk)
    return Outcome(walk.ascent, along @ origin + job.direction.sum() * walk.distance)


def _first_guess(family: Family, job: Job) -> tuple[Array, Array]:
    """The variance along the walk, and the drift. Coordinates on a bound tend to stay there."""
    free = (jnp.abs(job.start[:, None] - job.box).min(axis=1) > ON_BOUND) | (job.direction != 0)
    information = job.information * jnp.outer(free, free) + LEAST_INFORMATION * np.eye(family.size)
    inverse_root = solve_lower(cholesky(information), jnp.eye(family.size))
    covariances = inverse_root.T @ (inverse_root @ job.direction)
    variance, hurst = job.direction @ covariances, family.unpack(job.start).hurst
    drift = covariances / variance / jnp.where(family.mask("hurst"), hurst * (1 - hurst), 1.0)
    return jnp.where(jnp.isnan(variance), np.inf, variance), jnp.nan_to_num(drift)


def _held_at(family: Family, box: Array, along: Array, value: Array) -> Array:
    """Rates of equal multiplicity are named in rising order, and must stay in it."""
    lower = jnp.where(along + along @ family.precedes > 0, value, box[:, 0])
    upper = jnp.where(along + family.precedes @ along > 0, value, box[:, 1])
    return jnp.column_stack([lower, upper])


def _moving_with(family: Family, position: Array, along: Array) -> Array:
    """The held coordinate, and any rate that the order of the rates presses against it."""
    if not family.precedes.any():
        return along
    is_ordered = along @ (family.precedes | family.precedes.T) > 0
    return along + (is_ordered & (jnp.abs(position - along @ position) < ON_BOUND))


def _straightened(family: Family, position: Array) -> Array:
    """With the logit of H, along which the ridges towards H = 1 run straight."""
    return jnp.where(family.mask("hurst"), logit(position), position)


def _moved(family: Family, position: Array, change: Array) -> Array:
    change = change / jnp.maximum(jnp.abs(change).max() / _FURTHEST_GUESS, 1.0)
    moved = _straightened(family, position) + change
    return jnp.where(family.mask("hurst"), expit(moved), moved)
