"""The engine for any times and any noise, in time and memory linear in the length.

One scan carries a skeleton of past points, takes in a block of new ones, and compresses them to a
skeleton again. It is a Cholesky factorisation in a basis that does not depend on the model.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._gaussian.engine import Gram, Slopes
from jaxfou.core._gaussian.points import (
    Covariance,
    Dropped,
    Factored,
    Points,
    compress,
    interpolation_at,
)
from jaxfou.core._gaussian.skeleton import BLOCK, Plan, in_blocks
from jaxfou.core._gaussian.slopes import Factorisation, Fronts, slopes_of
from jaxfou.core._process import (
    OCTAVES,
    Leaf,
    Process,
    Window,
    decays,
    in_steps,
    picked,
    rates_of,
    semivariogram_table,
    stretched,
    table_contour,
)

_LARGEST_ERROR = 1e-7  # of the plan; past it the results are NaN
# Keeping the fronts and their factors takes about 3 kB a value. A longer record keeps neither.
_MOST_KEPT = 2**17


@jax.tree_util.register_static
@dataclass(frozen=True)
class Table:
    """How many octaves of lags, down from twice the reach, the semivariogram is tabulated on."""

    octaves: int = OCTAVES


class Block(NamedTuple):
    times: Array
    seen: Array
    noise: Array
    values: Array
    order: Array
    nodes: Array
    weights: Array | None = None

    def after(self, past: Points, covariance: Covariance) -> Points:
        return covariance.extend(past, *self[:4])


class Blocks(NamedTuple):
    """Attributes:
    times, seen: The times, which rise where a value was seen.
    plan: The skeleton after each block.
    reach: No lag that is asked for may pass twice this.
    dt: The length of a step, which is the unit of time of the process and of the `window`.
    fronts: What `prepare` has done once for all models, if anything.
    """

    times: Leaf
    seen: Leaf
    plan: Plan
    reach: Leaf
    dt: Leaf
    window: Window
    table: Table = Table()
    fronts: Fronts | None = None

    def prepare(self, columns: Array, to_forecast: bool) -> tuple["Blocks", Array]:
        width = self.plan.width
        if self.seen.size > _MOST_KEPT:
            return self, columns

        def step(skeleton: tuple, block: tuple) -> tuple[tuple, Fronts]:
            times, seen = map(jnp.append, skeleton, block[:2])
            weights = jax.lax.cond(
                block[1].any(),
                lambda: interpolation_at(times, seen, *block[2:]),
                lambda: jnp.zeros((BLOCK, width)),
            )
            order, kept = block[2], block[2][:width]
            places = jnp.zeros_like(order).at[order].set(jnp.arange(order.size, dtype=order.dtype))
            return (picked(times, kept), picked(seen, kept)), Fronts(
                times, seen, order, places, weights
            )

        blocks = (in_blocks(self.times), in_blocks(self.seen), self.plan.order, self.plan.nodes)
        step_again = jax.checkpoint(step, prevent_cse=False)
        fronts = jax.lax.scan(step_again, Points.none(width, 0)[:2], blocks)[1]
        return self._replace(fronts=fronts), columns

    def kernel(self, model: Process) -> Array:
        """γ(0), the semivariogram at the window's length, and the table of its rise from there."""
        order = sum(rates_of(model)[1])
        contour, window = table_contour(order), stretched(self.window, self.dt / self.reach)
        found = decays(in_steps(model, self.reach / self.dt), contour, contour.response(window))
        table = semivariogram_table(found.weights, order, self.table.octaves)
        kernel = jnp.append(jnp.stack([found.variance, found.offset]), table)
        return kernel * jnp.where(self.plan.error <= _LARGEST_ERROR, 1.0, jnp.nan)

    def covariance(self, kernel: Array) -> Covariance:
        return Covariance(kernel, self.reach, self.window.length * self.dt)

    def step_variance(self, kernel: Array) -> Array:
        return 2 * self.covariance(kernel).fall(self.dt)

    def gram(self, kernel: Array, noise: Array, columns: Array) -> Gram:
        return self._factor(kernel, noise, columns).gram

    def gram_with_slopes(
        self, kernel: Array, noise: Array, changes: tuple[Array, Array], columns: Array
    ) -> tuple[Gram, Slopes]:
        if self.fronts is None:
            return self._slopes_forwards(kernel, noise, changes, columns)
        factor, (of_kernel, of_noise) = self._factor(kernel, noise, columns), changes
        of_noise = jnp.where(self.seen[:, None], of_noise.reshape(len(of_noise), -1).T, 0.0)
        moves = self.covariance(of_kernel)
        return factor.gram, slopes_of(factor, self.fronts, moves, in_blocks(of_noise))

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
        weights = None if self.fronts is None else self.fronts.weights
        return Block(times, seen, noise, columns, self.plan.order, self.plan.nodes, weights)

    def absorb_all(self, covariance: Covariance, blocks: Block) -> tuple[Points, Dropped]:
        start = Points.none(self.plan.width, blocks.values.shape[-1])
        step = jax.checkpoint(
            lambda past, block: absorb(covariance, past, block), prevent_cse=False
        )
        return jax.lax.scan(step, start, blocks)

    def _slopes_forwards(
        self, kernel: Array, noise: Array, changes: tuple[Array, Array], columns: Array
    ) -> tuple[Gram, Slopes]:
        """Each change is carried along with the factorisation: slower, but in little memory."""

        def along(change: tuple[Array, Array]) -> tuple:
            return jax.jvp(
                lambda *at: self._factor(at[0], at[1], columns).whitened, (kernel, noise), change
            )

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

    def _factor(self, kernel: Array, noise: Array, columns: Array) -> Factorisation:
        past, dropped = self.absorb_all(self.covariance(kernel), self.split(noise, columns))
        return Factorisation(dropped, Factored.of(past, kernel[0]))


def absorb(covariance: Covariance, past: Points, block: Block) -> tuple[Points, Dropped]:
    """The skeleton after the block, and the terms of the likelihood that this settles."""
    return jax.lax.cond(
        block.seen.any(),
        lambda: compress(block.after(past, covariance), block.order, block.nodes, block.weights),
        lambda: (past, Dropped.none(*past.values.shape)),
    )
