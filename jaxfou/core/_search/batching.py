"""How one compiled program runs a function on many inputs, of which only some may be real."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxfou.core._process import Leaf


def map_first(function: Callable[..., Leaf], inputs: Leaf, count: Leaf, at_once: bool) -> Leaf:
    """`function` of each row of `inputs`. Rows from `count` on are padding, and give anything.

    On an accelerator the rows run `at_once`. On a CPU they run in turn, so that each takes only
    the iterations that it needs, and the padding costs nothing.
    """
    if at_once:
        return jax.vmap(function)(inputs)
    function, size = jax.jit(function), len(jax.tree.leaves(inputs)[0])

    def one(row: Leaf, outputs: Leaf) -> Leaf:
        found = function(row_of(inputs, row))
        return jax.tree.map(lambda rows, new: rows.at[row].set(new), outputs, found)

    shapes = jax.eval_shape(function, row_of(inputs, 0))
    outputs = jax.tree.map(lambda shape: jnp.zeros((size, *shape.shape), shape.dtype), shapes)
    return jax.lax.fori_loop(0, count, one, outputs)


def row_of(stacked: Leaf, row: Leaf) -> Leaf:
    """One row of each array in a pytree."""
    return jax.tree.map(lambda rows: jax.lax.dynamic_index_in_dim(rows, row, 0, False), stacked)
