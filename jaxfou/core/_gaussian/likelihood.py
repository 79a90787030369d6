"""The exact Gaussian log-likelihood and forecast, on whichever engine suits the problem."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._gaussian.choice import engine_for
from jaxfou.core._process import FOU, as_float, as_series, in_steps


def log_likelihood(
    model: FOU,
    x: ArrayLike,
    dt: ArrayLike | None = None,
    *,
    noise_sd: ArrayLike = 0.0,
    missing: ArrayLike | None = None,
    times: ArrayLike | None = None,
) -> Array:
    """−½ (n log 2π + log det Σ + x′Σ⁻¹x) for a centred series of shape (n,), in about linear time.

    `noise_sd` adds independent measurement noise: one standard deviation, or one for each value.
    `missing` lists the distinct positions that were not observed, whatever `x` holds there;
    entries outside 0 to n − 1 are ignored, so that a batch can share one shape. Sorted `times`
    take the place of `dt`, and values with noise may share one.

    It can be differentiated to any order in the model, `x`, `dt`, `times` and `noise_sd`.
    """
    x = as_series(x)
    engine = engine_for(x.size, dt, missing, times, noise_sd)
    kernel = engine.kernel(in_steps(model, engine.dt), x.size)
    seen, noise_sd = engine.observed(x.size), as_float(noise_sd)
    noise_sd = jnp.where(seen, noise_sd, 0.0) if noise_sd.ndim else noise_sd
    return engine.log_density(kernel, noise_sd**2, jnp.where(seen, x, 0.0))


def forecast(
    model: FOU,
    x: ArrayLike,
    dt: ArrayLike,
    steps: int,
    *,
    noise_sd: ArrayLike = 0.0,
    missing: ArrayLike | None = None,
) -> tuple[Array, Array]:
    """The mean and variance of the next `steps` observations given all of `x`, each (steps,).

    `x` is taken as centred; `noise_sd` and `missing` are as in `log_likelihood`. With a `noise_sd`
    for each value, that of the future is unknown, and it is the process that is forecast.
    """
    if steps < 1:
        raise ValueError(f"steps must be 1 or more, not {steps}")
    x, noise = as_series(x), as_float(noise_sd) ** 2
    engine = engine_for(x.size, dt, missing, None, noise_sd, steps)
    known = jnp.where(engine.observed(x.size), x, 0.0)[:, None]
    times = engine.dt * (x.size + jnp.arange(steps, dtype=float))
    mean, variance = engine.future(in_steps(model, engine.dt), noise, known, times)
    return mean[:, 0], variance + (0.0 if noise.ndim else noise)
