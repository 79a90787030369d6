"""Cholesky's factor and its solves, which under `vmap` take one matrix at a time on a CPU.

jaxlib spreads a batch of LAPACK calls over its pool of threads, and waits for them on a thread of
that pool. Once as many batches are in flight as there are cores, they all wait for ever.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap


@jax.custom_jvp
def cholesky(matrix: Array) -> Array:
    """The lower factor, from the lower triangle."""
    return _factor(matrix)


def solve_lower(root: Array, columns: Array, transposed: bool = False) -> Array:
    """root⁻¹ columns, or root⁻ᵀ columns."""
    return lax.custom_linear_solve(
        lambda solution: (root.T if transposed else root) @ solution,
        columns,
        solve=lambda _, given: _SOLVERS[transposed](root, given),
        transpose_solve=lambda _, given: _SOLVERS[not transposed](root, given),
    )


def solve_factored(root: Array, columns: Array) -> Array:
    """(root rootᵀ)⁻¹ columns."""
    return solve_lower(root, solve_lower(root, columns), transposed=True)


@cholesky.defjvp
def _cholesky_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    root = cholesky(*primals)
    white = solve_lower(root, solve_lower(root, *tangents).T)
    return root, root @ (white * (jnp.tri(len(root)) - jnp.eye(len(root)) / 2))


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
