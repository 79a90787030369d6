"""The engine for any times and any noise, in time and memory linear in the length.

One scan carries a skeleton of past points, takes in a block of new ones, and compresses them to a
skeleton again. It is a Cholesky factorisation in a basis that does not depend on the model.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._gaussian.engine import Gram, Slopes
from jaxfou.core._gaussian.points import Covariance, Factored, Points, compress
from jaxfou.core._gaussian.skeleton import BLOCK, Plan, in_blocks
from jaxfou.core._process import FOU, Leaf, in_steps, semivariogram, semivariogram_table, variance

_LARGEST_ERROR = 1e-7  # of the plan; past it the results are NaN


class Block(NamedTuple):
    times: Array
    seen: Array
    noise: Array
    values: Array
    order: Array
    nodes: Array

    def after(self, past: Points, covariance: Covariance) -> Points:
        return covariance.join(past, covariance.observe(*self[:4]))


class Blocks(NamedTuple):
    """`times` that do not fall where `seen`. No lag that is asked for may pass twice `reach`."""

    times: Leaf
    seen: Leaf
    plan: Plan
    reach: Leaf
    dt: Leaf
    length: Leaf
    short_step: Leaf

    def observed(self, size: int) -> Array:
        return self.seen

    def places(self, size: int) -> Array:
        return self.times / self.dt

    def kernel(self, model: FOU, size: int) -> Array:
        model = in_steps(model, self.reach / self.dt)
        kernel = jnp.append(variance(model), semivariogram_table(model))
        return kernel * jnp.where(self.plan.error <= _LARGEST_ERROR, 1.0, jnp.nan)

    def step_variance(self, kernel: Array) -> Array:
        return 2 * semivariogram(kernel[1:], self.dt / self.reach)

    def log_density(self, kernel: Array, noise: Array, x: Array) -> Array:
        white, log_scales = self._whiten(kernel, noise, x[:, None])
        return -(self.seen.sum() * jnp.log(2 * jnp.pi) + jnp.sum(white**2)) / 2 - log_scales.sum()

    def gram(self, kernel: Array, noise: Array, columns: Array, hint: Array) -> Gram:
        white, log_scales = self._whiten(kernel, noise, columns)
        return Gram(2 * log_scales.sum(), white.T @ white, hint)

    def gram_with_slopes(
        self,
        kernel: Array,
        noise: Array,
        changes: tuple[Array, Array],
        columns: Array,
        hint: Array,
        is_rough: Leaf,
    ) -> tuple[Gram, Slopes]:
        def along(change: tuple[Array, Array]) -> tuple:
            return jax.jvp(partial(self._whiten, columns=columns), (kernel, noise), change)

        (white, log_scales), (moves, growths) = jax.vmap(along, out_axes=(None, 0))(changes)
        count = self.seen.sum()
        mean_growth = growths.sum(axis=1) / count

        def forms(combinations: Array) -> Array:
            return 2 * jnp.einsum("dnm,nm->dm", moves @ combinations, white @ combinations)

        def curvature(combination: Array) -> Array:
            # Fisher's information is that of the conditional means and of the conditional scales.
            shifts = moves @ combination + growths * (white @ combination)[None, :]
            spread = growths @ growths.T / count - jnp.outer(mean_growth, mean_growth)
            return 2 * shifts @ shifts.T + 4 * spread

        gram = Gram(2 * log_scales.sum(), white.T @ white, hint)
        return gram, Slopes(2 * count * mean_growth, forms, curvature)

    def future(self, model: FOU, noise: Array, columns: Array, times: Array) -> tuple[Array, Array]:
        covariance = Covariance(self.kernel(model, 0), self.reach)
        past, _ = self.absorb_all(covariance, self.split(noise, columns))
        return Factored.of(past, covariance.kernel[0]).predict(covariance, times)

    def split(self, noise: Array, columns: Array) -> Block:
        """Every block, along a leading axis."""
        parts = (self.times, self.seen, jnp.broadcast_to(noise, self.seen.shape), columns)
        times, seen, noise, columns = map(in_blocks, parts)
        return Block(times, seen, noise, columns, self.plan.order, self.plan.nodes)

    def absorb_all(self, covariance: Covariance, blocks: Block) -> tuple[Points, tuple]:
        start = Points.none(self.plan.width, blocks.values.shape[-1])
        step = jax.checkpoint(
            lambda past, block: absorb(covariance, past, block), prevent_cse=False
        )
        return jax.lax.scan(step, start, blocks)

    def _whiten(self, kernel: Array, noise: Array, columns: Array) -> tuple[Array, Array]:
        covariance = Covariance(kernel, self.reach)
        past, (white, log_scales) = self.absorb_all(covariance, self.split(noise, columns))
        last = Factored.of(past, kernel[0])
        white = jnp.vstack([white.reshape(-1, columns.shape[1]), last.white])
        return white, jnp.append(log_scales, jnp.log(jnp.diag(last.root)))


def absorb(covariance: Covariance, past: Points, block: Block) -> tuple[Points, tuple]:
    """The skeleton after the block, and the terms of the likelihood that this settles."""
    return jax.lax.cond(
        block.seen.any(),
        lambda: compress(block.after(past, covariance), block.order, block.nodes),
        lambda: (past, (jnp.zeros_like(block.values), jnp.zeros(BLOCK))),
    )
