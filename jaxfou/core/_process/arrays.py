"""Arguments as float64 arrays."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

Leaf = Any  # of a pytree: an array, a number or a tuple of them, or whatever JAX swaps in


def require_float64() -> None:
    if jax.dtypes.canonicalize_dtype(jnp.float64) != jnp.float64:
        raise RuntimeError(
            "jaxfou.core needs 64-bit mode. Turn it on at the start of your program with "
            'jax.config.update("jax_enable_x64", True)'
        )


def as_float(value: object) -> Array:
    require_float64()
    return jnp.asarray(value, dtype=jnp.float64)


def as_vector(x: ArrayLike, least: int = 1) -> Array:
    x = as_float(x)
    if x.ndim != 1:
        raise ValueError(f"x must be one series, not shape {x.shape}: use jax.vmap for a batch")
    if x.size < least:
        raise ValueError(f"x has {x.size} points, and at least {least} are needed")
    return x
