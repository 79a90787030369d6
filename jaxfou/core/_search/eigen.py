"""The eigenvalues of a matrix of a few rows, in a plain loop that needs no call to LAPACK."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

_NEGLIGIBLE = 1e-15  # an entry off the diagonal, as a share of the largest entry
_SWEEPS = 12  # at most; 3 to 5 are usual


def eigen(matrix: Array) -> tuple[Array, Array]:
    """As `eigh`, from the lower triangle and in no order, by Jacobi's rotations."""
    size = len(matrix)
    places, below = np.arange(size), np.tri(size, k=-1, dtype=bool)
    matrix = jnp.where(below, matrix, matrix.T)
    floor = _NEGLIGIBLE * jnp.abs(matrix).max()

    def is_unsettled(state: tuple) -> Array:
        matrix, _, count = state
        return (jnp.abs(matrix * below).max() > floor) & (count < _SWEEPS * below.sum())

    def rotate(state: tuple) -> tuple:
        """Turn the plane of the largest entry off the diagonal, until that entry is 0."""
        matrix, axes, count = state
        largest = jnp.abs(matrix * below).argmax()
        p, q = ((places == at).astype(float) for at in (largest // size, largest % size))
        plane, turn = jnp.outer(q, q) - jnp.outer(p, p), jnp.outer(p, q)
        spread, shared = (matrix * plane).sum() / 2, (matrix * turn).sum()
        tangent = shared / (spread + jnp.copysign(jnp.sqrt(spread**2 + shared**2), spread))
        cosine = jax.lax.rsqrt(1 + tangent**2)
        rotation = np.eye(size) + (cosine - 1) * plane**2 + cosine * tangent * (turn - turn.T)
        return rotation.T @ matrix @ rotation, axes @ rotation, count + 1

    matrix, axes, _ = jax.lax.while_loop(is_unsettled, rotate, (matrix, jnp.eye(size), 0))
    return (matrix * np.eye(size)).sum(axis=1), axes
