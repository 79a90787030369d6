"""Small helpers for arrays: arguments as float64, pytrees, and quick complex arithmetic."""

from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

Leaf = Any  # of a pytree: an array, a number or a tuple of them, or whatever JAX swaps in
C = TypeVar("C", bound=type)
_ON_THE_HOST = (np.ndarray, np.generic, float, int)


def distinct_pytree(cls: C) -> C:
    """Register a dataclass whose fields are all leaves, so that it is told from its look-alikes.

    With `register_dataclass`, two classes with as many fields have structures that compare equal,
    and `jit` then sometimes runs the one's program on the other.
    """
    names = [field.name for field in fields(cls)]
    jax.tree_util.register_pytree_with_keys(
        cls,
        lambda own: ([(jax.tree_util.GetAttrKey(n), getattr(own, n)) for n in names], None),
        lambda _, leaves: cls(*leaves),
        lambda own: ([getattr(own, name) for name in names], None),
    )
    return cls


def require_float64() -> None:
    if jax.dtypes.canonicalize_dtype(jnp.float64) != jnp.float64:
        raise RuntimeError(
            "jaxfou.core needs 64-bit mode. Turn it on at the start of your program with "
            'jax.config.update("jax_enable_x64", True)'
        )


def as_float(value: object) -> Array:
    require_float64()
    return jnp.asarray(value, dtype=jnp.float64)


def namespace(*values: Leaf) -> Any:
    """JAX if any value is one of its arrays, and otherwise NumPy, which compiles nothing."""
    for value in values:
        # The first test only spares the second, which is slow.
        if not isinstance(value, _ON_THE_HOST) and isinstance(value, Array):
            return jnp
    return np


def as_vector(x: ArrayLike, least: int = 1) -> Array:
    x = as_float(x)
    if x.ndim != 1:
        raise ValueError(f"x must be one series, not shape {x.shape}: use jax.vmap for a batch")
    if x.size < least:
        raise ValueError(f"x has {x.size} points, and at least {least} are needed")
    return x


class Split(NamedTuple):
    """Complex numbers as two real arrays. On a CPU, XLA vectorises these and not its own."""

    real: Leaf
    imag: Leaf

    @classmethod
    def of(cls, z: Leaf) -> "Split":
        return cls(z.real, z.imag)

    @classmethod
    def line(cls, start: Leaf, slope: Leaf, x: Leaf) -> "Split":
        """start + slope · x, with a row for each start and a column for each real x."""
        parts = [start.real, slope.real, start.imag, slope.imag]
        a, b, c, d = stored(namespace(start, slope).stack(parts))
        return cls(a[:, None] + b[:, None] * x[None, :], c[:, None] + d[:, None] * x[None, :])

    def times(self, other: "Split") -> "Split":
        (a, b), (c, d) = self, other
        return Split(a * c - b * d, a * d + b * c)

    def reciprocal(self) -> "Split":
        scale = 1 / (self.real**2 + self.imag**2)
        return Split(scale * self.real, -scale * self.imag)


def picked(array: Leaf, places: Leaf) -> Array:
    """The rows at places that are known to lie inside, which spares the checks."""
    return jnp.asarray(array).at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def stored(array: Array) -> Array:
    """The same array, which XLA must write to memory. If its first entry is NaN, all are.

    XLA otherwise computes an entry afresh wherever it is read, and one at a time if that is by an
    index. On a CPU it drops `optimization_barrier` before it decides that, but it keeps a branch.
    """
    if isinstance(array, np.ndarray):
        return array
    first = array.ravel()[0]
    return jax.lax.cond(first == first, lambda: array, lambda: jnp.full_like(array, first))
