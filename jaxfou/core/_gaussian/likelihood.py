"""The exact Gaussian log-likelihood and forecast, on whichever engine suits the problem."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._gaussian.choice import problem_of
from jaxfou.core._gaussian.cosine import Accuracy
from jaxfou.core._gaussian.engine import Problem
from jaxfou.core._process import Process, as_float, as_vector, in_steps, rates_of


@shares_arguments(OF_THE_CORE)
def log_likelihood(
    model: Process,
    x: ArrayLike,
    dt: ArrayLike | None = None,
    *,
    noise_sd: ArrayLike = 0.0,
    missing: ArrayLike | None = None,
    times: ArrayLike | None = None,
    exposure: ArrayLike = 0.0,
) -> Array:
    """−½ (n log 2π + log det Σ + x′Σ⁻¹x) for a centred series of shape (n,), in about linear time.

    For `FBM` it is the log-likelihood of the changes. It can be differentiated to any order in the
    model, `x`, `dt`, `times`, `noise_sd` and `exposure`.

    Returns:
        A scalar. It is NaN if the exposure's windows overlap.
    """
    problem, noise = _problem(model, as_vector(x), dt, missing, times, noise_sd, exposure, 0)
    return problem.log_density(in_steps(model, problem.dt), noise, jnp.ones(1))


@shares_arguments(OF_THE_CORE)
def forecast(
    model: Process,
    x: ArrayLike,
    dt: ArrayLike,
    steps: int,
    *,
    noise_sd: ArrayLike = 0.0,
    missing: ArrayLike | None = None,
    exposure: ArrayLike = 0.0,
) -> tuple[Array, Array]:
    """The mean and variance of the next `steps` observations given all of `x`, each (steps,).

    With a `noise_sd` for each value, that of the future is unknown, and it is the process that is
    forecast.

    Args:
        steps: How many steps to forecast. It is static.

    Returns:
        The pair (mean, variance).
    """
    if steps < 1:
        raise ValueError(f"steps must be 1 or more, not {steps}")
    x = as_vector(x)
    problem, noise = _problem(model, x, dt, missing, None, noise_sd, exposure, steps)
    times, model = problem.dt * (x.size + jnp.arange(steps, dtype=float)), in_steps(model, dt)
    mean, variance = problem.engine.future(
        model, problem.total_noise(noise), problem.columns, times
    )
    return mean[:, 0], variance + noise


def _problem(
    model: Process,
    x: Array,
    dt: ArrayLike | None,
    missing: ArrayLike | None,
    times: ArrayLike | None,
    noise_sd: ArrayLike,
    exposure: ArrayLike,
    steps: int,
) -> tuple[Problem, Array]:
    """The prepared problem, and the variance of the noise if all the values share it."""
    noise_sd, accuracy = as_float(noise_sd), Accuracy.fine(sum(rates_of(model)[1]))
    if noise_sd.shape not in ((), x.shape):
        raise ValueError(f"noise_sd must be a number, or have the shape of x, ({x.size},)")
    shared, errors = (jnp.zeros(()), noise_sd) if noise_sd.ndim else (noise_sd**2, None)
    problem = problem_of(
        type(model), x[:, None], dt, missing, times, exposure, accuracy, errors, steps
    )
    return problem.prepared(to_forecast=steps > 0), shared
