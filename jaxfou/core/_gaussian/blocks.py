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
from jaxfou.core._process import (
    Leaf,
    Process,
    Window,
    decays,
    in_steps,
    rates_of,
    semivariogram_table,
    stretched,
    table_contour,
)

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
    """Attributes:
    times, seen: The times, which rise where a value was seen.
    plan: The skeleton after each block.
    reach: No lag that is asked for may pass twice this.
    dt: The length of a step, which is the unit of time of the process and of the `window`.
    """

    times: Leaf
    seen: Leaf
    plan: Plan
    reach: Leaf
    dt: Leaf
    window: Window

    def prepare(self, columns: Array, to_forecast: bool) -> tuple["Blocks", Array]:
        return self, columns

    def kernel(self, model: Process) -> Array:
        """γ(0), the semivariogram at the window's length, and the table of its rise from there."""
        order = sum(rates_of(model)[1])
        contour, window = table_contour(order), stretched(self.window, self.dt / self.reach)
        found = decays(in_steps(model, self.reach / self.dt), contour, contour.response(window))
        table = semivariogram_table(found.weights, order)
        kernel = jnp.append(jnp.stack([found.variance, found.offset]), table)
        return kernel * jnp.where(self.plan.error <= _LARGEST_ERROR, 1.0, jnp.nan)

    def covariance(self, kernel: Array) -> Covariance:
        return Covariance(kernel, self.reach, self.window.length * self.dt)

    def step_variance(self, kernel: Array) -> Array:
        return 2 * self.covariance(kernel).fall(self.dt)

    def gram(self, kernel: Array, noise: Array, columns: Array) -> Gram:
        white, log_scales = self._whiten(kernel, noise, columns)
        return Gram(2 * log_scales.sum(), white.T @ white)

    def gram_with_slopes(
        self, kernel: Array, noise: Array, changes: tuple[Array, Array], columns: Array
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

        gram = Gram(2 * log_scales.sum(), white.T @ white)
        return gram, Slopes(2 * count * mean_growth, forms, curvature)

    def future(
        self, model: Process, noise: Array, columns: Array, times: Array
    ) -> tuple[Array, Array]:
        covariance = self.covariance(self.kernel(model))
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
        covariance = self.covariance(kernel)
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
