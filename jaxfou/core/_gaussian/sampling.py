"""When a series was observed: on a grid, or at scattered times.

Both kinds describe the covariance matrix Σ by one vector `gamma`, in which Σ is linear and whose
first entry is the diagonal. The likelihood needs nothing else from them, so it is written once.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._gaussian.grid import Grid
from jaxfou.core._gaussian.scattered import Scattered
from jaxfou.core._process import as_float

Sampling = Grid | Scattered


def sampling_of(
    size: int, dt: ArrayLike | None, missing: ArrayLike | None, times: ArrayLike | None
) -> Sampling:
    """The sampling that the public functions' arguments describe."""
    if (dt is None) == (times is None):
        raise ValueError("give either dt or times")
    if times is None:
        return Grid.of(size, as_float(dt), missing)
    if missing is not None:
        raise ValueError("with times, leave the missing values out of both x and times")
    if jnp.shape(as_float(times)) != (size,):
        raise ValueError(f"times must have the shape of x, ({size},)")
    return Scattered(as_float(times), jnp.asarray(size))


def with_noise(gamma: Array, noise_variance: ArrayLike) -> Array:
    return gamma + jnp.where(jnp.arange(gamma.size) == 0, noise_variance, 0.0)
