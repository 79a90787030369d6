"""Exact maximum likelihood, by a global search in one compiled program."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._gaussian import engine_for
from jaxfou.core._process import (
    Estimate,
    Leaf,
    Order,
    Spacings,
    Status,
    as_float,
    as_series,
    estimate_or_nan,
    first_failure,
    from_rates,
    in_order,
    multiplicities,
)
from jaxfou.core._search.ascent import Ascent, AscentLimits
from jaxfou.core._search.bands import pooled_periodogram, pooled_steps
from jaxfou.core._search.screening import Screening, screening_spectra, starting_points
from jaxfou.core._search.surface import Objective, Problem, evaluate, kernel_at, point_at

LEAST_LENGTH = 8
HURST_RANGE = (0.01, 0.99)
SLOWEST, FASTEST = 0.01, 100.0  # λT and λΔ
_NOISIEST = 12.0
TOLERANCE, EVALUATIONS = 1e-9, 100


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
) -> Estimate:
    """Maximise `log_likelihood` over H in [0.01, 0.99], λT ≥ 0.01 and λΔ ≤ 100.

    With `times`, that Δ is the lower quartile of the steps, if the mean step is longer.
    `x` has shape (n,). A number for `hurst`, `sigma` or `mean` holds it fixed and None estimates
    it, so by default `x` is taken as centred. `noise=True` also estimates `noise_sd`. An estimate
    on a bound is no failure. The result is differentiable in `x`, `dt` and the held values.
    """
    x = as_series(x, LEAST_LENGTH)
    counts = multiplicities(p)
    engine = engine_for(x.size, dt, missing, times)
    seen = engine.observed(x.size)
    level = jax.lax.stop_gradient(x.mean(where=seen)) if mean is None else as_float(mean)
    columns = jnp.column_stack([seen * float(mean is None), jnp.where(seen, x - level, 0.0)])
    problem = Problem(columns, jnp.array(int(mean is None)), engine, None, counts, noise)
    log_sigma = jnp.log(as_float(jnp.nan if sigma is None else sigma))

    logs = jnp.log(as_float(engine.length)), jnp.log(engine.short_step)
    box = jnp.array(search_range(*logs, counts, noise))
    box = box if hurst is None else box.at[0].set(as_float(hurst))
    limits = AscentLimits(box[:, 0], box[:, 1], TOLERANCE, rounding_of(x.size))
    best, shift = _search(*jax.lax.stop_gradient((problem, limits, log_sigma)))
    point = best.point

    inside = (point.theta > limits.lower + 1e-9) & (point.theta < limits.upper - 1e-9)
    free = jnp.append(inside, jnp.array([sigma is None, mean is None]))
    # Held values keep their own derivatives.
    found = jnp.append(point.theta, jnp.stack([point.log_scale, shift]))
    found = found if hurst is None else found.at[0].set(as_float(hurst))
    found = found if sigma is None else found.at[-2].set(log_sigma)
    found, llf = _at_maximum(found, point.value, free, problem)

    spread = x.max(where=seen, initial=-jnp.inf) - x.min(where=seen, initial=jnp.inf)
    status = first_failure(
        (~(jnp.isfinite(jnp.sum(x, where=seen)) & (spread > 0)), Status.BAD_DATA),
        (~jnp.isfinite(found).all(), Status.BAD_DATA),
        (found[0] <= 0, Status.HURST_TOO_LOW),
        (found[0] >= 1, Status.HURST_TOO_HIGH),
        (~best.has_converged(limits), Status.NOT_CONVERGED),
    )
    rates = in_order(jnp.exp(found[1 : 1 + len(counts)]) / engine.dt, counts)
    noise_variance = _scaled_kernel(found, problem)[1] if noise else jnp.zeros(())
    noisy = noise_variance > 0
    return estimate_or_nan(
        from_rates(rates, jnp.exp(found[-2]), found[0], p),
        status,
        mean=level + found[-1],
        noise_sd=jnp.where(noisy, jnp.sqrt(jnp.where(noisy, noise_variance, 1.0)), 0.0),
        llf=llf,
    )


def search_range(
    log_length: Leaf, log_short_step: Leaf, counts: tuple[int, ...], noise: bool
) -> list[tuple[Leaf, Leaf]]:
    """The lower and upper end of each coordinate of θ."""
    rate_range = (math.log(SLOWEST) - log_length, math.log(FASTEST) - log_short_step)
    return [HURST_RANGE, *[rate_range] * len(counts), *[(0.0, _NOISIEST)] * noise]


def rounding_of(length: Leaf) -> Leaf:
    """The rounding error to expect of a log-likelihood."""
    return 1e-7 + 1e-11 * length


def _search(problem: Problem, limits: AscentLimits, log_sigma: Array) -> tuple[Ascent, Array]:
    """The highest end of the ascents from the screened starts, and the constant's coefficient."""
    engine, size = problem.engine, len(problem.columns)
    objective = Objective(engine.observed(size).sum(), 0, jnp.log(engine.dt), log_sigma)
    starts, worthwhile = _screened_starts(problem, objective, (limits.lower[0], limits.upper[0]))

    def step(state: tuple) -> tuple:
        ascent, shift, hint, left = state
        theta = ascent.trial(limits)
        (terms, statistics, *_), hint = evaluate(problem, theta, hint)
        ascent = ascent.advance(point_at(theta, terms, objective), limits, exact_curvature=False)
        taken, root = (ascent.point.theta == theta).all(), statistics.root
        return ascent, jnp.where(taken, root[1, 0] / root[0, 0], shift), hint, left - 1

    def ascend(job: tuple[Array, Array]) -> tuple[Ascent, Array]:
        state = (Ascent.before(job[0]), jnp.zeros(()), jnp.zeros(size), EVALUATIONS * job[1])
        return jax.lax.while_loop(lambda s: s[0].is_moving(limits) & (s[3] > 0), step, state)[:2]

    ends = jax.lax.map(ascend, (starts, worthwhile.astype(int)))
    return jax.tree.map(lambda leaf: leaf[jnp.argmax(ends[0].point.value)], ends)


def _screened_starts(problem: Problem, objective: Objective, hursts: Leaf) -> tuple[Array, Array]:
    engine, x, counts = problem.engine, problem.columns[:, -1], problem.counts
    (count, _, log_dt, log_sigma), spacings = objective, Spacings.equal()
    if (places := engine.places(x.size)) is not None:
        seen = jnp.flatnonzero(engine.observed(x.size), size=x.size)
        x, spacings = x[seen], pooled_steps(places[seen], count, engine.short_step)
    bands, length = pooled_periodogram(x, count), engine.length
    spectra = screening_spectra(bands.omega, spacings, length, engine.short_step, counts, hursts)
    screening = Screening(bands, length, count, log_dt, log_sigma, None, counts, problem.noise)
    return starting_points(screening, spectra)


def _scaled_kernel(found: Array, problem: Problem) -> tuple[Array, Array]:
    scale = jnp.exp(2 * (found[-2] + found[0] * jnp.log(problem.engine.dt)))
    kernel, noise = kernel_at(problem, found[:-2])
    return scale * kernel, scale * noise


@jax.custom_jvp
def _at_maximum(found: Array, llf: Array, free: Array, problem: Problem) -> tuple[Array, Array]:
    """The identity, with the derivative that keeps the score at zero.

    `found` is θ, log σ and the constant's coefficient.
    """
    return found, llf


@_at_maximum.defjvp
def _at_maximum_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    *_, free, problem = primals
    outputs = _at_maximum(*primals)
    found, held_dot, problem_dot = outputs[0], jnp.where(free, 0.0, tangents[0]), tangents[-1]

    def llf(found: Array, problem: Problem) -> Array:
        x = problem.columns[:, 1] - found[-1] * problem.columns[:, 0]
        return problem.engine.log_density(*_scaled_kernel(found, problem), x)

    (_, _), (llf_dot, score_dot) = jax.jvp(
        jax.value_and_grad(llf), (found, problem), (held_dot, problem_dot)
    )
    hessian = jax.hessian(llf)(found, problem)
    hessian = jnp.where(free[:, None] & free[None, :], hessian, jnp.eye(free.size))
    return outputs, (held_dot - jnp.linalg.inv(hessian) @ jnp.where(free, score_dot, 0.0), llf_dot)
