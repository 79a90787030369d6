"""Exact maximum likelihood of one series, as a function that JAX can transform.

It calls the same screening and ascent as `jaxfou.fit`, whose loop is in `_inferring/peaks.py`.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._gaussian import Accuracy, Problem, observed, problem_of
from jaxfou.core._process import (
    PROCESSES,
    Estimate,
    Leaf,
    Order,
    Status,
    as_float,
    as_vector,
    estimate_or_nan,
    first_failure,
    multiplicities,
    namespace,
)
from jaxfou.core._search.ascent import TOLERANCE, Ascent, ascend
from jaxfou.core._search.family import Family
from jaxfou.core._search.screening import STARTS, Screening, starting_points
from jaxfou.core._search.surface import kernel_at
from jaxfou.core._search.walk import ON_BOUND

LEAST_LENGTH = 8


@shares_arguments(OF_THE_CORE)
def mle(
    x: ArrayLike,
    dt: ArrayLike | None = None,
    p: Order = 1,
    *,
    hurst: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    mean: ArrayLike | None = 0.0,
    noise: bool = False,
    missing: ArrayLike | None = None,
    times: ArrayLike | None = None,
    exposure: ArrayLike = 0.0,
    process: str = "fou",
) -> Estimate:
    """Maximise `log_likelihood` over H in [0.01, 0.99], λT ≥ 0.01 and λΔ ≤ 100.

    With `times`, that Δ is the lower quartile of the steps, if the mean step is longer. An estimate
    on a bound is no failure. The result is differentiable in `x`, `dt` and the held values.

    Args:
        x: The series, of shape (n,).
        mean: Hold the mean at this value, so that by default `x` is taken as centred. None
            estimates it.
        noise: Also estimate `noise_sd`. It is static.
        process: "fou"; "fbm", which has no mean to estimate; or "fgn". It is static.

    Returns:
        An `Estimate` with `model`, `status`, `mean`, `noise_sd` and `llf`.
    """
    if process not in PROCESSES:
        raise ValueError(f"process must be one of {', '.join(PROCESSES)}, not {process!r}")
    kind, x = PROCESSES[process], as_vector(x, LEAST_LENGTH)
    if not kind.has_rates and p != 1:
        raise ValueError(f"{kind.__name__} has no rates, so leave out p")
    family = Family(kind, multiplicities(p) if kind.has_rates else (), noise)
    seen, has_mean = observed(missing, x.size), mean is None and kind.is_stationary
    level = jax.lax.stop_gradient(x.mean(where=seen)) if mean is None else as_float(mean)
    columns = jnp.column_stack([seen * float(has_mean), x - level])
    problem = problem_of(kind, columns, dt, missing, times, exposure, Accuracy.fine(family.order))
    problem = problem._replace(regressors=int(has_mean))

    held = {name: as_float(v) for name, v in (("hurst", hurst), ("sigma", sigma)) if v is not None}
    series = _screening(family, problem, x, seen, times, held, has_gaps=missing is not None)
    problem = problem.prepared()
    best = _highest(family, *jax.lax.stop_gradient((problem, series)))

    position, root = best.point.position, best.point.statistics.root
    free = jnp.abs(position[:, None] - jax.lax.stop_gradient(series.box)).min(axis=1) > ON_BOUND
    # Held values keep their own derivatives.
    position = jnp.where(family.mask(*held), series.box[:, 0], position)
    found = jnp.append(position, root[1, 0] / root[0, 0])
    found, llf = _at_maximum(family, found, best.point.value, jnp.append(free, has_mean), problem)

    at = family.unpack(family.in_order(found[:-1]))
    spread = x.max(where=seen, initial=-jnp.inf) - x.min(where=seen, initial=jnp.inf)
    status = first_failure(
        (~(jnp.isfinite(jnp.sum(x, where=seen)) & (spread > 0)), Status.BAD_DATA),
        (~jnp.isfinite(found).all(), Status.BAD_DATA),
        (at.hurst <= 0, Status.HURST_TOO_LOW),
        (at.hurst >= 1, Status.HURST_TOO_HIGH),
        (~best.converged, Status.NOT_CONVERGED),
    )
    noise_variance = _in_steps(family, found[:-1], problem)[1]
    noisy = noise_variance > 0
    return estimate_or_nan(
        kind.of(jnp.exp(at.log_rates) / problem.dt, jnp.exp(at.log_sigma), at.hurst, p),
        status,
        mean=level + found[-1],
        noise_sd=jnp.where(noisy, jnp.sqrt(jnp.where(noisy, noise_variance, 1.0)), 0.0),
        llf=llf,
    )


def step_scales(steps: Leaf, dt: Leaf) -> tuple[Leaf, Leaf]:
    """The number of distinct times, and the lower quartile of the steps in units of `dt`.

    Bursts resolve faster rates than the mean step would, so that quartile sets the fastest rate.
    It is at most 1. This runs in NumPy or JAX, as `steps` is.
    """
    xp = namespace(steps)
    moves = xp.sum(steps > 0)
    quartile = xp.sort(xp.append(xp.where(steps > 0, steps, xp.inf), xp.inf))[moves // 4]
    return moves + 1, xp.minimum(quartile / dt, 1.0)


def _screening(
    family: Family,
    problem: Problem,
    x: Array,
    seen: Array,
    times: ArrayLike | None,
    held: dict[str, Array],
    has_gaps: bool,
) -> Screening:
    length, short_step, places = as_float(x.size), as_float(1.0), None
    if times is not None:
        length, short_step = step_scales(jnp.diff(as_float(times)), problem.dt)
        places = as_float(times) / problem.dt
    elif has_gaps:
        rows = jnp.flatnonzero(seen, size=x.size)
        x, places = x[rows], rows.astype(float)
    box = family.box(length, short_step, problem.dt, {name: (v, v) for name, v in held.items()})
    window = problem.engine.window
    return Screening(x, problem.count, places, length, short_step, problem.dt, window, None, box)


def _highest(family: Family, problem: Problem, series: Screening) -> Ascent:
    """From each screened start, and then from those that `Family.gathered` makes of the best."""
    starts, count, *_ = starting_points(family, series)

    def climb(number: Array, state: tuple[Ascent, Array]) -> tuple[Ascent, Array]:
        best, screened = state
        every = jnp.vstack([starts, family.gathered(screened)])
        start = every[jnp.where(number < count, number, number - count + STARTS)]
        end = ascend(family, problem, start, series.box, jnp.bool_(False), TOLERANCE)
        best = jax.tree.map(partial(jnp.where, end.point.value > best.point.value), end, best)
        return best, jnp.where(number < count, best.point.position, screened)

    climbs, none = (
        count + len(family.gathered(starts[0])),
        Ascent.before(family, problem, starts[0]),
    )
    return jax.lax.fori_loop(0, climbs, climb, (none, starts[0]))[0]


def _in_steps(family: Family, position: Array, problem: Problem) -> tuple[Leaf, Array]:
    """The process with its own σ and with time counted in steps, and the noise's variance."""
    scaled = Family(family.kind, family.counts, family.noise, searches_sigma=True)
    return scaled.model(position, jnp.log(problem.dt)), kernel_at(scaled, problem, position)[1]


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _at_maximum(
    family: Family, found: Array, llf: Array, free: Array, problem: Problem
) -> tuple[Array, Array]:
    """The identity, with the derivative that keeps the score at zero.

    `found` is the position and then the constant's coefficient.
    """
    return found, llf


@_at_maximum.defjvp
def _at_maximum_jvp(family: Family, primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    *_, free, problem = primals
    outputs = _at_maximum(family, *primals)
    found, held_dot, problem_dot = outputs[0], jnp.where(free, 0.0, tangents[0]), tangents[-1]

    def llf(found: Array, problem: Problem) -> Array:
        return problem.log_density(
            *_in_steps(family, found[:-1], problem), jnp.append(-found[-1], 1.0)
        )

    (_, _), (llf_dot, score_dot) = jax.jvp(
        jax.value_and_grad(llf), (found, problem), (held_dot, problem_dot)
    )
    hessian = jax.hessian(llf)(found, problem)
    hessian = jnp.where(free[:, None] & free[None, :], hessian, jnp.eye(free.size))
    return outputs, (held_dot - jnp.linalg.inv(hessian) @ jnp.where(free, score_dot, 0.0), llf_dot)
