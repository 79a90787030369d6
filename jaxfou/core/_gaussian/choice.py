"""Which engine a series goes to, and the `Problem` for the arguments of the core's functions.

`grid_is_cheaper` is the rule. `fit` applies it in `_predicting.Record.problem`, which sees the
values of the times and errors, and so can tell that they are equal. The core can't, under `jit`.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._gaussian.blocks import Blocks
from jaxfou.core._gaussian.cosine import Accuracy, Grid
from jaxfou.core._gaussian.engine import Problem
from jaxfou.core._gaussian.skeleton import make_plan
from jaxfou.core._process import Mean, Process, as_float, as_steps

# Microseconds for one gradient, measured on one core: on a grid for each pair of gaps, and in
# blocks for each value and for each call.
_PER_PAIR_OF_GAPS, _PER_VALUE, _PER_CALL = 0.15, 8.0, 1500.0
# On a grid each gap is a column, and memory limits how many there may be, and how long.
_MOST_GAPS, _MOST_NUMBERS = 288, 40_000_000
# Windows may overlap by this share of their length, which is the rounding of their times.
OVERLAP_SLACK = 1e-7


def grid_is_cheaper(length: int, gaps: int) -> bool:
    """Whether equal steps with equal noise go to the cosine engine, and not to the block engine.

    `gaps` counts the steps to forecast too, and any padding of their list.
    """
    fits = gaps <= _MOST_GAPS and gaps * length <= _MOST_NUMBERS
    return fits and _PER_PAIR_OF_GAPS * gaps**2 <= _PER_VALUE * max(length - gaps, 0) + _PER_CALL


def problem_of(
    kind: type[Process],
    columns: Array,
    dt: ArrayLike | None,
    missing: ArrayLike | None,
    times: ArrayLike | None,
    exposure: ArrayLike,
    accuracy: Accuracy,
    errors: Array | None = None,
    steps: int = 0,
) -> Problem:
    """The problem that the public functions' arguments describe, to forecast up to `steps`."""
    size = len(columns)
    layout: Blocks | Grid
    if (dt is None) == (times is None):
        raise ValueError("give either dt or times")
    if times is not None and missing is not None:
        raise ValueError("with times, leave the missing values out of both x and times")
    gaps, seen = _gaps(missing, size), observed(missing, size)
    columns = jnp.where(seen[:, None], columns, 0.0)
    if times is not None:
        if jnp.shape(as_float(times)) != (size,):
            raise ValueError(f"times must have the shape of x, ({size},)")
        layout = at_times(kind, as_float(times), exposure)
        dt = layout.dt
    else:
        dt = as_float(dt)
        window = kind.window(as_steps(exposure, dt))
        if errors is None and grid_is_cheaper(size, gaps.size + steps):
            unknown = jnp.append(
                jnp.where(gaps < size, gaps, size + steps), size + np.arange(steps)
            )
            layout = Grid.of(size + steps, unknown, window, accuracy)
            columns = jnp.pad(columns, ((0, steps), (0, 0)))
        else:
            places, reach = (
                jnp.arange(size, dtype=float),
                jax.lax.stop_gradient(dt) * (size + steps),
            )
            plan = make_plan(places, seen, _safe_width(size))
            layout = Blocks(places * dt, seen, plan, reach, dt, window)
    variances = None if errors is None else jnp.where(seen, errors, 0.0) ** 2
    return Problem(layout, columns, variances, 0, seen.sum(), dt)


def observed(missing: ArrayLike | None, size: int) -> Array:
    """Whether each place has a value."""
    return jnp.ones(size, bool).at[_gaps(missing, size)].set(False, mode="drop")


def at_times(kind: type[Process], times: Array, exposure: ArrayLike) -> Blocks:
    """The block engine, whose step is the mean one. Times that fall or overlap give NaN."""
    steps, seen = jnp.diff(times), jnp.ones(times.size, bool)
    moves = jnp.sum(steps > 0)
    span = jnp.where(moves > 0, times[-1] - times[0], 1.0)
    dt = span / jnp.maximum(moves, 1)
    window = kind.window(as_float(exposure) / dt)
    if not isinstance(window, Mean):
        raise ValueError(f"{kind.__name__} needs equal steps: give dt, and missing for its gaps")
    plan = make_plan(times, seen, _safe_width(times.size), window.length > 0)
    apart = (steps == 0) | (steps >= (1 - OVERLAP_SLACK) * as_float(exposure))
    plan = plan._replace(error=jnp.where(apart.all() & (window.length >= 0), plan.error, jnp.nan))
    return Blocks(times, seen, plan, jax.lax.stop_gradient(span), dt, window)


def _gaps(missing: ArrayLike | None, size: int) -> Array:
    gaps = jnp.asarray(() if missing is None else missing)
    if gaps.ndim != 1 or (gaps.size and not jnp.issubdtype(gaps.dtype, jnp.integer)):
        raise ValueError("missing must list positions, as np.flatnonzero(np.isnan(x)) does")
    return jnp.where(gaps < 0, size, gaps).astype(int)


def _safe_width(size: int) -> int:
    """Traced times can't size the skeleton, so it has room for steps over many powers of ten."""
    return min(size, 96 if size <= 20_000 else 128)
