"""Exact paths: no Euler step and no burn-in."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._process.covariance import sampled_autocovariance
from jaxfou.core._process.model import Process
from jaxfou.core._process.sizes import fast_length

_ROUNDING = 1e-14
_PADDING = 8
_COLUMNS_AT_ONCE = 32


@shares_arguments(OF_THE_CORE)
def simulate(
    key: Array, model: Process, n: int, dt: ArrayLike, *, exposure: ArrayLike = 0.0
) -> Array:
    """One exact path, shape (n,). It is stationary, or for `FBM` starts at 0.

    It embeds the covariance in a circulant matrix, padded if need be. A short, smooth record has no
    such embedding, and takes the Cholesky factor instead, in O(n²) time and O(n) memory.

    Args:
        key: A key of `jax.random`.
        n: The number of values. It is static.

    Returns:
        The path, with mean 0.

    Examples:
        >>> model = jaxfou.FOU(lam=0.8, sigma=1.0, hurst=0.7, p=2)
        >>> x = jaxfou.core.simulate(jax.random.key(0), model, 1000, 0.05)
        >>> x.shape
        (1000,)
    """
    if n < 1:
        raise ValueError(f"n must be 1 or more, not {n}")

    def by_circulant(size: int, otherwise: Callable[[], Array]) -> Array:
        root, exists = circulant_root(model, size, dt, exposure)

        def draw() -> Array:
            return circulant_paths(root, tuple(jax.random.normal(key, (2, size), float)), n)[0]

        return jax.lax.cond(exists, draw, otherwise)

    def by_cholesky() -> Array:
        normals = jax.random.normal(key, (1, n), float)
        return cholesky_paths(sampled_autocovariance(model, n, dt, exposure), normals)[0]

    size = embedding_size(n)
    drawn = by_circulant(size, lambda: by_circulant(_PADDING * size, by_cholesky))
    return drawn if model.is_stationary else summed(drawn)


def summed(changes: Array) -> Array:
    """The paths that start at 0 and have these changes, along the last axis."""
    return jnp.cumsum(jnp.roll(changes, 1, axis=-1).at[..., 0].set(0.0), axis=-1)


def embedding_size(n: int) -> int:
    return 2 * fast_length(max(n - 1, 1))


def circulant_root(
    model: Process, size: int, dt: ArrayLike, exposure: ArrayLike = 0.0
) -> tuple[Array, Array]:
    """√(eigenvalues / size) of the circulant embedding of γ, and whether that is a covariance."""
    gamma = sampled_autocovariance(model, size // 2 + 1, dt, exposure)
    shares = jnp.fft.irfft(gamma, size)
    # Dropping the negative shares moves no covariance by more than their sum.
    exists = -jnp.minimum(shares, 0).sum() <= _ROUNDING * gamma[0]
    positive = shares > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, shares, 1.0)), 0.0), exists


def circulant_paths(root: Array, normals: tuple[Array, ...], n: int) -> Array:
    """Two independent paths, shape (2, n), from two arrays of normals shaped as `root`."""
    both = jnp.fft.fft(jax.lax.complex(root * normals[0], root * normals[1]))[:n]
    return jnp.stack([both.real, both.imag])


def cholesky_paths(gamma: Array, normals: Array) -> Array:
    """Paths L z for rows z of `normals`, where L L' is the Toeplitz matrix of γ.

    Schur's recursion yields the columns of L one by one, so L is never stored.
    """
    n = gamma.size
    blocks = -(-n // _COLUMNS_AT_ONCE)

    def next_column(state: tuple[Array, Array], t: Array) -> tuple[tuple[Array, Array], Array]:
        column, partner = state
        shifted = jnp.pad(column[:-1], (1, 0))
        pivot = jnp.minimum(t + 1, n - 1)
        reflection = jnp.where(
            t + 1 < n, partner[pivot] / jnp.where(t + 1 < n, shifted[pivot], 1), 0
        )
        cosine = jnp.sqrt((1 - reflection) * (1 + reflection))
        following = (shifted - reflection * partner) / cosine
        return (following, cosine * partner - reflection * following), column

    def add_block(carry: tuple, block: tuple[Array, Array]) -> tuple[tuple, None]:
        (state, paths), (times, draws) = carry, block
        state, columns = jax.lax.scan(next_column, state, times)
        return (state, paths + draws.T @ columns), None

    first = gamma / jnp.sqrt(gamma[0])
    times = jnp.arange(blocks * _COLUMNS_AT_ONCE).reshape(blocks, -1)
    draws = jnp.pad(normals.T, ((0, times.size - n), (0, 0))).reshape(*times.shape, -1)
    start = ((first, first.at[0].set(0.0)), jnp.zeros_like(normals))
    return jax.lax.scan(jax.checkpoint(add_block), start, (times, draws))[0][1]
