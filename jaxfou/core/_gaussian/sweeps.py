"""Predictions all along a record, each in one or two passes of the block engine.

The model is in steps. Means have a column for each of `columns`, and variances leave out the noise.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._gaussian.blocks import Block, Blocks, absorb
from jaxfou.core._gaussian.points import OVERLAP_SHARES, Factored, Points
from jaxfou.core._gaussian.skeleton import BLOCK, Plan, in_blocks
from jaxfou.core._process import Process, semivariogram_at


def predict_ahead(
    engine: Blocks, model: Process, noise: Array, columns: Array, targets: Array
) -> tuple[Array, Array, Array]:
    """The law at the times `targets[i]`, shape (size, m), given the points up to i; and γ(0).

    The first point must be seen. Rows of NaN are skipped, where they fill a block.
    """
    covariance, width = engine.covariance(engine.kernel(model)), engine.plan.width
    count = BLOCK * targets.shape[1]
    known = width + 1 + jnp.arange(count) // targets.shape[1]

    def step(past: Points, job: tuple[Block, Array]) -> tuple[Points, tuple[Array, Array]]:
        block, times = job[0], job[1].ravel()

        def predict() -> tuple[Array, Array]:
            factored = Factored.of(block.after(past, covariance), covariance.kernel[0])
            return factored.predict(covariance, times, known)

        nothing = jnp.zeros((count, columns.shape[1])), jnp.zeros(count)
        law = jax.lax.cond(jnp.isnan(times).all(), lambda: nothing, predict)
        return absorb(covariance, past, block)[0], law

    jobs = (engine.split(noise, columns), in_blocks(targets))
    mean, variance = jax.lax.scan(step, Points.none(width, columns.shape[1]), jobs)[1]
    variance = variance.reshape(-1, targets.shape[1])
    return mean.reshape(*variance.shape, -1), variance, covariance.kernel[0]


def smooth(
    engine: Blocks,
    backwards: Plan,
    model: Process,
    noise: Array,
    columns: Array,
    wanted: Array,
    may_overlap: bool,
) -> tuple[Array, Array]:
    """The law at the `wanted` ones of the engine's times, seen or not, given every point.

    A block needs only itself and the skeleton on each side. `backwards` is the plan for the
    negated times in reverse, and the size is a multiple of BLOCK. `may_overlap` says that a wanted
    value's window may cover a part of an observed one's.
    """
    covariance = engine.covariance(engine.kernel(model))
    if may_overlap:
        falls, _ = semivariogram_at(model, engine.window.length * OVERLAP_SHARES, engine.window)
        covariance = covariance._replace(overlaps=falls)
    blocks = engine.split(noise, columns)
    earlier = jax.lax.scan(
        lambda past, block: (absorb(covariance, past, block)[0], past),
        Points.none(engine.plan.width, columns.shape[1]),
        blocks,
    )[1]

    def step(later: Points, job: tuple) -> tuple[Points, tuple[Array, Array]]:
        past, block, order, nodes, is_wanted = job

        def predict() -> tuple[Array, Array]:
            around = covariance.join(past, later._replace(times=-later.times))
            factored = Factored.of(block.after(around, covariance), covariance.kernel[0])
            return factored.predict(covariance, block.times)

        nothing = jnp.zeros_like(block.values), jnp.zeros(BLOCK)
        times, seen, noise, values = (part[::-1] for part in block[:4])
        mirrored = Block(-times, seen, noise, values, order, nodes)
        law = jax.lax.cond(is_wanted.any(), predict, lambda: nothing)
        return absorb(covariance, later, mirrored)[0], law

    jobs = (earlier, blocks, backwards.order[::-1], backwards.nodes[::-1], in_blocks(wanted))
    start = Points.none(backwards.width, columns.shape[1])
    mean, variance = jax.lax.scan(step, start, jobs, reverse=True)[1]
    return mean.reshape(columns.shape), variance.ravel()


def draw(engine: Blocks, model: Process, noise: Array, normals: Array) -> Array:
    """Values at the last m points, given zeros at all before them, from normals (m, paths).

    m is the whole size, or else both are multiples of BLOCK.
    """
    covariance, width = engine.covariance(engine.kernel(model)), engine.plan.width
    blocks, shocks = engine.split(noise, jnp.zeros((engine.seen.size, 1))), in_blocks(normals)
    given = len(blocks.seen) - len(shocks)
    if not (given or model.is_stationary):
        shocks = shocks.at[0, 0].set(0.0)  # a path with no level of its own starts at 0
    past = Points.none(width, 1)
    if given:
        past, _ = engine.absorb_all(covariance, jax.tree.map(lambda part: part[:given], blocks))

    def step(past: Points, job: tuple[Block, Array]) -> tuple[Points, Array]:
        block = job[0]._replace(values=jnp.where(job[0].seen[:, None], job[1], 0.0))

        def colour() -> Array:
            factored = Factored.of(block.after(past, covariance), covariance.kernel[0])
            return factored.colour(jnp.vstack([factored.white[:width], block.values]))[width:]

        values = jax.lax.cond(block.seen.any(), colour, lambda: block.values)
        return absorb(covariance, past, block._replace(values=values))[0], values

    start = past._replace(values=jnp.zeros((width, normals.shape[1])))
    later = jax.tree.map(lambda part: part[given:], blocks)
    drawn = jax.lax.scan(step, start, (later, shocks))[1]
    return drawn.reshape(-1, normals.shape[1])[: len(normals)]
