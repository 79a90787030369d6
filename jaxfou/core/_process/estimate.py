"""What an estimator returns: a fitted process, or the reason that there is none."""

from dataclasses import dataclass
from enum import IntEnum

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._process.arrays import Leaf
from jaxfou.core._process.model import Process


class Status(IntEnum):
    """Why an estimator has no answer. Zero means that it has one."""

    __module__ = "jaxfou.core"

    OK = 0
    BAD_DATA = 1
    HURST_TOO_LOW = 2
    HURST_TOO_HIGH = 3
    RATE_OUT_OF_RANGE = 4
    NOT_CONVERGED = 5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Estimate:
    """A fitted `model` and its `status`. Every number is NaN when the status is not zero.

    Args:
        model: The fitted process.
        status: A `Status`, as an integer array.
        mean: The mean. Like `noise_sd` and `llf`, it comes from `mle` and is otherwise None.
        noise_sd: The standard deviation of the measurement noise.
        llf: The log-likelihood at the maximum.
    """

    __module__ = "jaxfou.core"

    model: Leaf  # an FOU, unless another process was asked for
    status: Array
    mean: Array | None = None
    noise_sd: Array | None = None
    llf: Array | None = None


def estimate_or_nan(model: Process, status: Array, **extras: Array) -> Estimate:
    model, extras = jax.tree.map(
        lambda leaf: jnp.where(status == Status.OK, leaf, jnp.nan), (model, extras)
    )
    return Estimate(model, status.astype(jnp.int32), **extras)


def first_failure(*checks: tuple[ArrayLike, ArrayLike]) -> Array:
    """The status paired with the first condition that holds, or OK."""
    status = jnp.int32(Status.OK)
    for failed, code in reversed(checks):
        status = jnp.where(failed, jnp.int32(code), status)
    return status
