"""The minimisers of the Whittle contrast. The only module that touches jaxopt."""

import warnings
from collections.abc import Callable
from functools import cache
from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process import joint_sums


@cache
def _jaxopt() -> ModuleType:
    with warnings.catch_warnings():
        # Importing it announces that it is no longer maintained, which users can't act on.
        warnings.simplefilter("ignore", DeprecationWarning)
        import jaxopt
    return jaxopt


def bisect(slope: Callable[[Array], Array], reach: float, halvings: int) -> Array:
    """Where a slope that rises through zero once on [−reach, reach] does so."""
    # The solver reads the direction off the two ends, so pin their signs.
    solver = _jaxopt().Bisection(
        lambda s: jnp.where(jnp.abs(s) >= reach, s, slope(s)),
        lower=-reach,
        upper=reach,
        maxiter=halvings,
        tol=0.0,
        check_bracket=False,
    )
    return solver.run(jnp.zeros(())).params


def descend(objective: Callable[[Array], Array], start: Array) -> Array:
    """A local minimum, by BFGS."""
    solver = _jaxopt().BFGS(
        objective, maxiter=200, tol=1e-7, linesearch="backtracking", implicit_diff=False
    )
    return solver.run(start).params


def polish(terms: Callable[[Array], Array], start: Array, steps: int) -> tuple[Array, Array]:
    """Newton steps from near a minimum of the sum of `terms`: the point, and if it has arrived.

    The derivative of a Newton step at a minimum is that of the minimiser itself, so these steps
    also carry the gradient in the data, and the search before them needs none.
    """

    units = np.eye(start.size)

    def along(function: Callable[[Array], Array], unit: np.ndarray) -> Callable[[Array], Array]:
        return lambda point: jax.jvp(function, (point,), (unit,))[1]

    def step(point: Array, _: None) -> tuple[Array, Array]:
        # One direction at a time: `jacfwd` would copy every term for each.
        slopes = [along(terms, unit) for unit in units]
        curvatures = [along(slope, unit) for slope in slopes for unit in units]
        sums = joint_sums([derivative(point) for derivative in slopes + curvatures])
        slope, curvature = sums[: point.size], sums[point.size :].reshape(point.size, -1)
        if point.size == 1:
            move = jnp.where(curvature[0] > 0, slope / curvature[0], jnp.nan)
        else:
            move = jax.scipy.linalg.solve(curvature, slope, assume_a="pos")
        return point - move, jnp.abs(move).max()

    point, moves = jax.lax.scan(step, jax.lax.stop_gradient(start), length=steps)
    return point, moves[-1] < 1e-3
