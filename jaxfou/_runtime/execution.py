"""How a call of the front runs JAX: under its own settings, and on padded arrays."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import jax
import numpy as np

from jaxfou._checks import InputError
from jaxfou._runtime.settings import has_own_settings, own_settings, serial_blas
from jaxfou.core._process import length_bucket

P = ParamSpec("P")
R = TypeVar("R")


def float64(function: Callable[P, R]) -> Callable[P, R]:
    """Run in 64-bit mode, and leave the user's settings as they were."""

    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> R:
        if has_own_settings():
            return function(*args, **kwargs)
        with own_settings(), serial_blas:
            if _is_traced([*args, *kwargs.values()]):
                raise InputError(
                    f"jaxfou's {function.__name__} works on concrete arrays, so it can't run "
                    "inside jit, vmap or grad. The functions of jaxfou.core can, such as "
                    "core.simulate(key, model, n, dt) and core.mle(x, dt)."
                )
            try:
                return function(*args, **kwargs)
            except (MemoryError, jax.errors.JaxRuntimeError) as error:
                if not is_out_of_memory(error):
                    raise
                raise InputError(
                    "The memory ran out. Use a part of the data, or fewer workers."
                ) from error

    return wrapped


def is_out_of_memory(error: BaseException) -> bool:
    text = str(error)
    return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in text or "Out of memory" in text


def padded(x: np.ndarray) -> np.ndarray:
    """`x` with zeros for its gaps, and after it up to the size of its bucket."""
    return np.pad(np.nan_to_num(x), (0, length_bucket(len(x)) - len(x)))


def _is_traced(values: list[object]) -> bool:
    """Inside `jit` even a constant becomes a tracer. Inside the others only the arguments do."""
    leaves = jax.tree.leaves(
        values, is_leaf=lambda v: v is not values and isinstance(v, list | dict)
    )
    return any(isinstance(leaf, jax.core.Tracer) for leaf in [jax.lax.stop_gradient(0.0), *leaves])
