"""The few past points through which the whole past acts on the future.

Seen from any later time, the covariance is an analytic function of a past point's age a, bounded
where Re a > 0. Rational interpolation through ages c_k, with poles at −c_k, gives every such
function to within the Blaschke product B(a) = Π (a − c_k) / (a + c_k). So each next node is taken
where |B| is largest, and the largest |B| that is left bounds the error. None of this depends on the
model or the values.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._process import Leaf

BLOCK = 32
_NEGLIGIBLE = 1e-15
# Marks in place of |B|, below any real one, in the order in which such points are taken.
_SPARED, _UNSEEN, _TAKEN = -0.5, -1.0, -2.0


class Plan(NamedTuple):
    """For each block, which of the old skeleton and the block's points make the new skeleton."""

    order: Array  # (blocks, width + BLOCK): those kept, the newest first, and then those dropped
    nodes: Array  # (blocks,): how many of those kept take part in the interpolation
    error: Array  # the largest |B| of any dropped point

    @property
    def width(self) -> int:
        return self.order.shape[1] - BLOCK


def in_blocks(values: Array) -> Array:
    """Padded with zeros, and with the first axis split into blocks."""
    padding = [(0, -len(values) % BLOCK)] + [(0, 0)] * (values.ndim - 1)
    return jnp.pad(values, padding).reshape(-1, BLOCK, *values.shape[1:])


def make_plan(times: Array, seen: Array, width: int, has_window: Leaf = False) -> Plan:
    """Choose a skeleton of `width` points after each block.

    When values are taken over a window, a later one may share the newest one's window, and their
    covariance is then no analytic function of the age. So the newest points are then kept, but
    the interpolation starts from the time before theirs.
    """
    places = jnp.arange(width + BLOCK, dtype=jnp.int32)

    def choose(kept: tuple, block: tuple) -> tuple[tuple, tuple]:
        times, seen = (jnp.concatenate(pair) for pair in zip(kept, block, strict=True))
        is_spared = seen & has_window & (times == jnp.max(times, where=seen, initial=-jnp.inf))
        older = seen & ~is_spared
        ages = jnp.where(older, jnp.max(times, where=older, initial=-jnp.inf) - times, 0.0)

        def take(state: tuple, room: Array) -> tuple[tuple, tuple]:
            sizes, best = state
            waiting = sizes == _SPARED
            best = jnp.where(waiting.sum() >= room, jnp.argmax(waiting), best)
            is_node = sizes[best] > 0
            left = jnp.where(
                is_node & (sizes > 0), sizes * jnp.abs(_blaschke(ages, ages[best])), sizes
            )
            left = jnp.where(places == best, _TAKEN, left)
            return (left, jnp.argmax(left)), (best, sizes[best])

        sizes = jnp.where(older, 1.0, jnp.where(is_spared, _SPARED, _UNSEEN))
        start = (sizes, jnp.argmax(sizes * (ages == 0)))
        (left, _), (chosen, sizes) = jax.lax.scan(take, start, jnp.arange(width, 0, -1))
        order = jnp.append(chosen, jnp.flatnonzero(left > _TAKEN, size=BLOCK)).astype(jnp.int32)
        error = jnp.where((left == _SPARED).any(), 1.0, left.max())
        return (times[chosen], seen[chosen]), (order, (sizes > _NEGLIGIBLE).sum(), error)

    def skip(kept: tuple, _: tuple) -> tuple[tuple, tuple]:
        return kept, (places, jnp.zeros((), int), jnp.zeros(()))

    order, nodes, errors = jax.lax.scan(
        lambda kept, block: jax.lax.cond(block[1].any(), choose, skip, kept, block),
        (jnp.zeros(width), jnp.zeros(width, bool)),
        (in_blocks(jax.lax.stop_gradient(times)), in_blocks(seen)),
    )[1]
    return Plan(order, nodes, jnp.maximum(errors.max(), 0.0))


def interpolation(ages: Array, nodes: Array) -> Array:
    """The weights, (BLOCK, width), that give the last BLOCK ages from the first `nodes`.

    The first age is 0 and has no pole, so constants are exact and each row sums to 1. The oldest
    has none either, so straight lines are exact: near H = 1 they are most of a path.
    """
    kept, dropped = ages[:-BLOCK], ages[-BLOCK:]
    places = jnp.arange(kept.size)
    factors = _blaschke(ages[:, None], kept[None, :])
    used, first = (places < nodes)[None, :], (places == 0)[None, :]
    equal = used & (factors == 0)
    products = jnp.prod(jnp.where(used & ~equal, factors, 1.0), axis=1)
    oldest = jnp.where(used[0], kept, 0.0).max()
    products *= jnp.where(oldest > 0, ages + oldest, 1.0)
    weights = jnp.where(used, jnp.where(first, 1.0, 2.0) / products[None, :-BLOCK], 0.0)
    apart = dropped[:, None] - kept[None, :]
    rows = (dropped * products[-BLOCK:])[:, None] * weights / jnp.where(apart == 0, 1.0, apart)
    rows = jnp.where(equal[-BLOCK:].any(axis=1, keepdims=True), equal[-BLOCK:], rows)
    return rows + first * (1 - rows.sum(axis=1, keepdims=True))


def _blaschke(age: Array, node: Array) -> Array:
    total = age + node
    return (age - node) / jnp.where(total > 0, total, 1.0)
