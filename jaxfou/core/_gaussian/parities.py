"""Two ways to factor the cosine engine's small matrices S, of which there is one for each parity.

Off its diagonal S_jk = z_j z_k (g_j − g_k) / (s_j − s_k). Arrays have the parity on their first
axis, and the changes of S along d directions have one more axis before it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._gaussian.triangular import cholesky, entry, solve_lower


class Matrices(NamedTuple):
    """`sizes` is z, and `closeness` is 1 / (s_j − s_k), or 0 where the two are equal."""

    diagonal: Array
    g: Array
    sizes: Array
    closeness: Array

    @property
    def coupling(self) -> Array:
        """From g_j − g_k to the entries off the diagonal."""
        return self.sizes[:, :, None] * self.sizes[:, None, :] * self.closeness


class Dense(NamedTuple):
    """By LAPACK, which suits many columns, accelerators and derivatives of any order."""

    matrices: Matrices
    roots: Array

    @classmethod
    def of(cls, matrices: Matrices) -> "Dense":
        diagonal, g = matrices.diagonal, matrices.g
        off = matrices.coupling * (g[:, :, None] - g[:, None, :])
        on = diagonal[:, :, None] * jnp.eye(g.shape[1])[None]
        return cls(matrices, jax.vmap(cholesky)(off + on))

    @property
    def log_det(self) -> Array:
        return 2 * jnp.log(jnp.diagonal(self.roots, axis1=1, axis2=2)).sum()

    def solve(self, columns: Array, transposed: bool = False) -> Array:
        """As `solve_lower`, with the Cholesky factors."""
        return jax.vmap(lambda root, own: solve_lower(root, own, transposed))(self.roots, columns)

    def log_det_slopes(self, of_diagonal: Array, of_g: Array) -> Array:
        identity = jnp.eye(self.roots.shape[-1])
        inverse_roots = jax.vmap(lambda root: solve_lower(root, identity))(self.roots)
        precision = inverse_roots.swapaxes(1, 2) @ inverse_roots
        pull = 2 * (precision * self.matrices.coupling).sum(axis=2)
        along = of_diagonal * (inverse_roots**2).sum(axis=1)[None] + of_g * pull[None]
        return along.sum(axis=(1, 2))


class Eliminated(NamedTuple):
    """S = L D Lᵀ by Schur's algorithm, in plain loops whose cost is the square of the size.

    Off the diagonal, S_jk = (a_j b_k − b_j a_k) / (s_j − s_k), with a = z g and b = z. Eliminating
    a row leaves a matrix of the same form, whose a and b have had that row eliminated too.

    Attributes:
        multipliers: The columns of L below its unit diagonal, shape (size, 2, size).
        pivots: The diagonal of D.
        generators: L⁻¹a and L⁻¹b.
    """

    matrices: Matrices
    multipliers: Array
    pivots: Array
    generators: tuple[Array, Array]

    @classmethod
    def of(cls, matrices: Matrices) -> "Eliminated":
        size = matrices.g.shape[1]

        def eliminate(state: tuple, k: Array) -> tuple[tuple, Array]:
            a, b, pivots = state
            a_k, b_k, pivot = (entry(part, k, 1)[:, None] for part in state)
            closeness = jnp.where(np.arange(size)[None] > k, entry(matrices.closeness, k, 1), 0.0)
            row = closeness * (a_k * b - b_k * a)
            shares = row * (1 / pivot)
            return (a - a_k * shares, b - b_k * shares, pivots - row * shares), shares

        start = matrices.sizes * matrices.g, matrices.sizes, matrices.diagonal
        (a, b, pivots), multipliers = jax.lax.scan(eliminate, start, jnp.arange(size))
        return cls(matrices, multipliers, pivots, (a, b))

    @property
    def log_det(self) -> Array:
        return jnp.log(self.pivots).sum()

    def solve(self, columns: Array, transposed: bool = False) -> Array:
        """As `solve_lower`, with the Cholesky factors L √D."""
        size, scales = len(self.multipliers), jax.lax.rsqrt(self.pivots)[:, None, :]
        multipliers = self.multipliers.T if transposed else self.multipliers

        def substitute(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            # The entry that is settled next is carried apart, so the rows change in place.
            (rows, settled), k = state, size - 1 - step if transposed else step
            rows -= settled[:, :, None] * entry(multipliers, k)[:, None, :]
            return rows, entry(rows, k - 1 if transposed else k + 1, 2)

        rows = columns.swapaxes(1, 2) * (scales if transposed else 1.0)
        rows, _ = jax.lax.fori_loop(0, size - 1, substitute, (rows, rows[..., -transposed]))
        return (rows * (1.0 if transposed else scales)).swapaxes(1, 2)

    def log_det_slopes(self, of_diagonal: Array, of_g: Array) -> Array:
        """Off its diagonal S⁻¹ has the same form, in S⁻¹a and S⁻¹b. S S⁻¹ = I gives the rest."""
        diagonal, g, _, closeness = self.matrices
        a, b = (each * jax.lax.rsqrt(self.pivots) for each in self.generators)
        # Any multiple of b may be taken from a. Near H = 1 they are all but parallel without that.
        a -= b * ((a * b).sum(axis=1) / (b * b).sum(axis=1))[:, None]
        a, b = jnp.unstack(self.solve(jnp.stack([a, b], axis=2), transposed=True), axis=2)
        precision = closeness * (b[:, :, None] * a[:, None, :] - a[:, :, None] * b[:, None, :])
        pulls = precision * self.matrices.coupling
        own = (1 - (pulls * (g[:, :, None] - g[:, None, :])).sum(axis=2)) / diagonal
        return (of_diagonal * own[None] + of_g * 2 * pulls.sum(axis=2)[None]).sum(axis=(1, 2))
