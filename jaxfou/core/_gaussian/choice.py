"""The engine for a problem: whichever costs less."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._gaussian.blocks import Blocks
from jaxfou.core._gaussian.engine import Engine
from jaxfou.core._gaussian.grid import Grid
from jaxfou.core._gaussian.skeleton import make_plan
from jaxfou.core._process import as_float


def grid_is_cheaper(size: int, gaps: int, padding: int = 0) -> bool:
    """From the measured microseconds of one gradient. `gaps` counts steps to forecast too.

    The `padding` of the list of gaps costs as much as they do.
    """
    in_blocks, gaps = 8 * max(size - gaps, 0) + 1500, gaps + padding
    with_gaps = size * (0.5 + 0.012 * gaps + 0.04 * gaps**0.5) + 0.03 * gaps**2 + 6e-5 * gaps**3
    return gaps <= 64 or with_gaps <= in_blocks


def engine_for(
    size: int,
    dt: ArrayLike | None,
    missing: ArrayLike | None,
    times: ArrayLike | None,
    noise_sd: ArrayLike = 0.0,
    steps: int = 0,
) -> Engine:
    """The engine that the public functions' arguments call for, to forecast up to `steps`."""
    if (dt is None) == (times is None):
        raise ValueError("give either dt or times")
    if jnp.shape(as_float(noise_sd)) not in ((), (size,)):
        raise ValueError(f"noise_sd must be a number, or have the shape of x, ({size},)")
    if times is not None:
        if missing is not None:
            raise ValueError("with times, leave the missing values out of both x and times")
        if jnp.shape(as_float(times)) != (size,):
            raise ValueError(f"times must have the shape of x, ({size},)")
        return at_times(as_float(times))
    gaps = jnp.asarray(() if missing is None else missing)
    if gaps.ndim != 1 or (gaps.size and not jnp.issubdtype(gaps.dtype, jnp.integer)):
        raise ValueError("missing must list positions, as np.flatnonzero(np.isnan(x)) does")
    grid = Grid(as_float(dt), jnp.asarray(size), jnp.where(gaps < 0, size, gaps).astype(int))
    if as_float(noise_sd).ndim == 0 and grid_is_cheaper(size, gaps.size + steps):
        return grid
    places, seen = jnp.arange(size, dtype=float), grid.observed(size)
    plan = make_plan(places, seen, _safe_width(size))
    reach = jax.lax.stop_gradient(grid.dt) * (size + steps)
    return Blocks(places * grid.dt, seen, plan, reach, grid.dt, grid.length, as_float(1.0))


def at_times(times: Array) -> Blocks:
    """Its step is the mean one. Times that fall give NaN."""
    steps, seen = jnp.diff(times), jnp.ones(times.size, bool)
    moves = jnp.sum(steps > 0)
    span = jnp.where(moves > 0, times[-1] - times[0], 1.0)
    dt = span / jnp.maximum(moves, 1)
    # Bursts resolve faster rates than the mean step would, so take the lower quartile.
    quartile = jnp.sort(jnp.append(jnp.where(steps > 0, steps, jnp.inf), jnp.inf))[moves // 4]
    plan = make_plan(times, seen, _safe_width(times.size))
    plan = plan._replace(error=jnp.where((steps >= 0).all(), plan.error, jnp.nan))
    short_step = jax.lax.stop_gradient(jnp.minimum(quartile / dt, 1.0))
    return Blocks(times, seen, plan, jax.lax.stop_gradient(span), dt, moves + 1, short_step)


def _safe_width(size: int) -> int:
    """Traced times can't size the skeleton, so it has room for steps over many powers of ten."""
    return min(size, 96 if size <= 20_000 else 128)
