"""Cholesky's factor and its solves, which under `vmap` take one matrix at a time on a CPU.

jaxlib spreads a batch of LAPACK calls over its pool of threads, and waits for them on a thread of
that pool. Once as many batches are in flight as there are cores, they all wait for ever.

Matrices of a few rows don't go to LAPACK at all: the call would cost more than the arithmetic.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

FEW_ROWS = 9


@jax.custom_jvp
def cholesky(matrix: Array) -> Array:
    """The lower factor, from the lower triangle."""
    return _factor_by_loop(matrix) if len(matrix) <= FEW_ROWS else _factor(matrix)


def solve_lower(root: Array, columns: Array, transposed: bool = False) -> Array:
    """root⁻¹ columns, or root⁻ᵀ columns."""

    def solve(given: Array, transposed: bool) -> Array:
        if len(root) <= FEW_ROWS:
            return _solve_by_loop(root, given, transposed)
        return _SOLVERS[transposed](root, given)

    return lax.custom_linear_solve(
        lambda solution: (root.T if transposed else root) @ solution,
        columns,
        solve=lambda _, given: solve(given, transposed),
        transpose_solve=lambda _, given: solve(given, not transposed),
    )


def entry(array: Array, place: Array, axis: int = 0) -> Array:
    """The slice at a traced place that is not negative."""
    return lax.dynamic_index_in_dim(array, place, axis, False, allow_negative_indices=False)


@cholesky.defjvp
def _cholesky_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    root = cholesky(*primals)
    white = solve_lower(root, solve_lower(root, *tangents).T)
    return root, root @ (white * (jnp.tri(len(root)) - jnp.eye(len(root)) / 2))


def _factor_by_loop(matrix: Array) -> Array:
    """A matrix that is not positive definite gives NaN throughout, as LAPACK's does."""
    places = jnp.arange(len(matrix))

    def eliminate(k: Array, matrix: Array) -> Array:
        column = jnp.where(places >= k, entry(matrix, k, 1), 0.0)
        column /= jnp.sqrt(entry(column, k))
        rest = matrix - jnp.outer(column, jnp.where(places > k, column, 0.0))
        return jnp.where(places[None, :] == k, column[:, None], rest)

    root = lax.fori_loop(0, len(matrix), eliminate, matrix)
    return jnp.where(root[-1, -1] > 0, root, jnp.nan)


def _solve_by_loop(root: Array, columns: Array, transposed: bool) -> Array:
    size, matrix = len(root), root.T if transposed else root

    def substitute(step: Array, columns: Array) -> Array:
        k = size - 1 - step if transposed else step
        shares = entry(matrix, k, 1)
        settled = (entry(columns, k) / entry(shares, k))[None, :]
        rest = columns - shares[:, None] * settled
        return jnp.where(jnp.arange(size)[:, None] == k, settled, rest)

    return lax.fori_loop(0, size, substitute, columns)


def _each(guarded: Callable[..., Array], plain: Callable[..., Array], *batches: Array) -> Array:
    return lax.platform_dependent(
        *batches,
        cpu=lambda *rows: lax.map(lambda row: guarded(*row), rows),
        default=jax.vmap(plain),
    )


_plain_factor = partial(lax.linalg.cholesky, symmetrize_input=False)
_factor = custom_vmap(lambda matrix: _plain_factor(matrix))
_factor.def_vmap(lambda _size, _batched, batch: (_each(_factor, _plain_factor, batch), True))


def _solver(transposed: bool) -> Callable[[Array, Array], Array]:
    def plain(root: Array, columns: Array) -> Array:
        return lax.linalg.triangular_solve(
            root, columns, left_side=True, lower=True, transpose_a=transposed
        )

    guarded = custom_vmap(plain)

    @guarded.def_vmap
    def _(size: int, batched: list[bool], root: Array, columns: Array) -> tuple[Array, bool]:
        if batched[0]:
            columns = columns if batched[1] else lax.broadcast(columns, (size,))
            return _each(guarded, plain, root, columns), True
        side_by_side = guarded(root, columns.swapaxes(0, 1).reshape(len(root), -1))
        return side_by_side.reshape(len(root), size, -1).swapaxes(0, 1), True

    return guarded


_SOLVERS = {transposed: _solver(transposed) for transposed in (False, True)}
