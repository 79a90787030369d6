"""The precision matrix Σ⁻¹ = WᵀW of a record at any times, in time linear in its length.

Whitening by the block engine is a linear recursion. Each block has a matrix T that takes the
skeleton's values s and the block's values x to the next skeleton's values and the block's
innovations: (s′, z) = T (s, x). With those matrices kept, W is a scan forwards and Wᵀ a scan
backwards. So are the entries of Σ⁻¹ near its diagonal and its sums over corners, because all the
later innovations see a block only through the skeleton.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._gaussian.blocks import Block, Blocks
from jaxfou.core._gaussian.points import Factored, Points, compress
from jaxfou.core._gaussian.skeleton import BLOCK


class BlockPrecision(NamedTuple):
    """Vectors have the engine's padded size, and are zero where nothing was seen."""

    transfers: Array  # T for each block

    @classmethod
    def of(cls, engine: Blocks, kernel: Array, noise: Array) -> "BlockPrecision":
        covariance, width = engine.covariance(kernel), engine.plan.width

        def transfer(past: Points, block: Block) -> tuple[Points, Array]:
            points = block.after(past, covariance)
            # What a linear map does to the identity is its matrix.
            points = points._replace(values=jnp.diag(points.seen.astype(float)))
            kept, _ = compress(points, block.order, block.nodes)
            innovations = Factored.of(points, kernel[0]).white[width:]
            return kept._replace(values=past.values), jnp.vstack([kept.values, innovations])

        def step(past: Points, block: Block) -> tuple[Points, Array]:
            nothing = jnp.zeros((width + BLOCK, width + BLOCK))
            return jax.lax.cond(
                block.seen.any(), lambda: transfer(past, block), lambda: (past, nothing)
            )

        blocks = engine.split(noise, jnp.zeros((engine.seen.size, 1)))
        return cls(jax.lax.scan(step, Points.none(width, 1), blocks)[1])

    def solve(self, column: Array) -> Array:
        return self._sweep(self.whiten(column), backwards=True)

    def whiten(self, column: Array) -> Array:
        return self._sweep(column, backwards=False)

    def whitening_row(self, place: Array) -> Array:
        """The weights that turn the values into the standardised innovation at this place."""
        unit = jnp.arange(len(self.transfers) * BLOCK) == place
        return self._sweep(unit.astype(float), backwards=True)

    def band_and_corners(self, width: int) -> tuple[Array, Array]:
        """Σ⁻¹[k, k + j] at [j, k] for j < width; and at k the sum of Σ⁻¹[k:, k:]."""
        kept = self.transfers.shape[1] - BLOCK
        places, steps = np.arange(BLOCK), np.tri(BLOCK)

        def step(later: tuple, transfer: Array) -> tuple[tuple, tuple[Array, Array]]:
            # The squares of the later innovations sum to a quadratic form in the skeleton and
            # the later values. These are its parts: the skeleton with itself, with the next few
            # values and with ones at all later values; and those ones with themselves.
            own, with_next, with_ones, ones = later
            onward, innovations = transfer[:kept], transfer[kept:]
            form = onward.T @ own @ onward + innovations.T @ innovations
            with_next, with_ones = onward.T @ with_next, onward.T @ with_ones
            rows = jnp.hstack([form[kept:, kept:], with_next[kept:]])
            band = rows[places[:, None], places[:, None] + np.arange(width)]
            corners = ((form[kept:, kept:] @ steps + 2 * with_ones[kept:, None]) * steps).sum(0)
            across = form[:kept, kept:]
            earlier = form[:kept, :kept], across[:, :width], with_ones[:kept] + across.sum(axis=1)
            return (*earlier, ones + corners[0]), (band, ones + corners)

        last = jnp.zeros((kept, kept)), jnp.zeros((kept, width)), jnp.zeros(kept), jnp.zeros(())
        band, corners = jax.lax.scan(step, last, self.transfers, reverse=True)[1]
        return band.reshape(-1, width).T, corners.ravel()

    def _sweep(self, vector: Array, backwards: bool) -> Array:
        """W times the vector, or Wᵀ times it."""

        def step(state: Array, job: tuple[Array, Array]) -> tuple[Array, Array]:
            transfer, both = job[0], jnp.append(state, job[1])
            moved = both @ transfer if backwards else transfer @ both
            return moved[:-BLOCK], moved[-BLOCK:]

        start = jnp.zeros(self.transfers.shape[1] - BLOCK)
        jobs = (self.transfers, vector.reshape(-1, BLOCK))
        return jax.lax.scan(step, start, jobs, reverse=backwards)[1].ravel()
