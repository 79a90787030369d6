"""Exact maximum likelihood, by a global search."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._gaussian import sampled_log_likelihood, sampling_of
from jaxfou.core._process import (
    Estimate,
    Order,
    Status,
    as_float,
    as_series,
    estimate_or_nan,
    first_failure,
    from_rates,
    in_order,
    multiplicities,
)
from jaxfou.core._search.ascent import AscentLimits, LocalMaximum, newton_ascent
from jaxfou.core._search.screening import STARTS, starting_points
from jaxfou.core._search.surface import Problem, model_at, unit_autocovariance

LEAST_LENGTH = 8
_HURST_RANGE = (0.01, 0.99)
_SLOWEST, _FASTEST = 0.01, 100.0  # λT and λΔ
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
    held_hurst, held_sigma, held_mean = (
        as_float(jnp.nan if value is None else value) for value in (hurst, sigma, mean)
    )
    sampling = sampling_of(x.size, dt, missing, times)
    problem = Problem(x, sampling, jnp.log(held_sigma), held_mean, jnp.array(False), counts, noise)

    frozen = jax.lax.stop_gradient(problem)
    log_short_step = jnp.log(frozen.sampling.short_step)
    box = jnp.array(search_range(math.log(x.size), log_short_step, counts, noise))
    if hurst is not None:
        box = box.at[0].set(jax.lax.stop_gradient(held_hurst))
    limits = AscentLimits(box[:, 0], box[:, 1], as_float(TOLERANCE), jnp.array(EVALUATIONS))
    maxima = search(frozen, limits, limits.lower, jnp.array(True), jnp.zeros_like(x))
    best = jax.tree.map(lambda leaf: leaf[jnp.argmax(maxima.point.value)], maxima)
    point = best.point

    inside = (point.theta > limits.lower + 1e-9) & (point.theta < limits.upper - 1e-9)
    free = jnp.append(inside, jnp.array([sigma is None, mean is None]))
    found = jnp.append(point.theta, jnp.stack([point.log_sigma, point.mean]))
    # Held values keep their own derivatives.
    for place, value in (
        (0, hurst),
        (-2, None if sigma is None else problem.log_sigma),
        (-1, mean),
    ):
        if value is not None:
            found = found.at[place].set(value)
    found, llf, noise_variance = _at_maximum(
        found, point.value, point.noise_variance, free, problem
    )

    seen = sampling.observed(x.size)
    spread = x.max(where=seen, initial=-jnp.inf) - x.min(where=seen, initial=jnp.inf)
    status = first_failure(
        (~(jnp.isfinite(jnp.sum(x, where=seen)) & (spread > 0)), Status.BAD_DATA),
        (~jnp.isfinite(found).all(), Status.BAD_DATA),
        (found[0] <= 0, Status.HURST_TOO_LOW),
        (found[0] >= 1, Status.HURST_TOO_HIGH),
        (~best.converged, Status.NOT_CONVERGED),
    )
    rates = in_order(jnp.exp(found[1 : 1 + len(counts)]) / sampling.dt, counts)
    noisy = noise_variance > 0
    return estimate_or_nan(
        from_rates(rates, jnp.exp(found[-2]), found[0], p),
        status,
        mean=found[-1],
        noise_sd=jnp.where(noisy, jnp.sqrt(jnp.where(noisy, noise_variance, 1.0)), 0.0),
        llf=llf,
    )


def search_range(
    log_n: float | Array, log_short_step: float | Array, counts: tuple[int, ...], noise: bool
) -> list[tuple[float | Array, float | Array]]:
    """The lower and upper end of each coordinate of θ."""
    rate_range = (math.log(_SLOWEST) - log_n, math.log(_FASTEST) - log_short_step)
    return [_HURST_RANGE, *[rate_range] * len(counts), *[(0.0, _NOISIEST)] * noise]


def search(
    problem: Problem, limits: AscentLimits, start: Array, screened: Array, hint: Array
) -> LocalMaximum:
    """Ascend from the screened starting points or else from `start`; fields lead with STARTS.

    The choice is a traced value so that the global search and the local ascents behind the
    intervals share one compiled program.
    """
    starts, worthwhile = jax.lax.cond(
        screened,
        lambda: starting_points(problem, limits.lower, limits.upper),
        lambda: (jnp.tile(start, (STARTS, 1)), jnp.arange(STARTS) == 0),
    )
    allowed = jnp.where(worthwhile, limits.evaluations, 0)
    return jax.lax.map(
        lambda job: newton_ascent(problem, job[0], limits._replace(evaluations=job[1]), hint),
        (starts, allowed),
    )


@jax.custom_jvp
def _at_maximum(
    found: Array, llf: Array, noise_variance: Array, free: Array, problem: Problem
) -> tuple[Array, Array, Array]:
    """The identity, with the derivative that keeps the score at zero.

    `found` is (θ, log σ, mean).
    """
    return found, llf, noise_variance


@_at_maximum.defjvp
def _at_maximum_jvp(primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    *_, free, problem = primals
    outputs = _at_maximum(*primals)
    found, held_dot, problem_dot = outputs[0], jnp.where(free, 0.0, tangents[0]), tangents[-1]

    def noise_variance(found: Array, problem: Problem) -> Array:
        return jnp.exp(2 * found[-2]) * unit_autocovariance(problem, found[:-2])[1]

    def llf(found: Array, problem: Problem) -> Array:
        sampling = problem.sampling
        model = model_at(found[:-2], jnp.exp(found[-2]), sampling.dt, problem.counts)
        noise = noise_variance(found, problem)
        noise_sd = jnp.where(noise > 0, jnp.sqrt(jnp.where(noise > 0, noise, 1.0)), 0.0)
        return sampled_log_likelihood(model, problem.x - found[-1], sampling, noise_sd)

    (_, _), (llf_dot, score_dot) = jax.jvp(
        jax.value_and_grad(llf), (found, problem), (held_dot, problem_dot)
    )
    hessian = jax.hessian(llf)(found, problem)
    hessian = jnp.where(free[:, None] & free[None, :], hessian, jnp.eye(free.size))
    found_dot = held_dot - jnp.linalg.inv(hessian) @ jnp.where(free, score_dot, 0.0)
    _, noise_dot = jax.jvp(noise_variance, (found, problem), (found_dot, problem_dot))
    return outputs, (found_dot, llf_dot, noise_dot)
