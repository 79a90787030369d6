"""The slopes of the block engine's likelihood, from one pass back over its factorisation.

A *front* is a skeleton followed by the block that joins it. Σ enters the factorisation only through
each block's rows of its front. The pass finds Σ⁻¹ at just those entries, and they serve any number
of changes of Σ.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._gaussian.engine import Gram, Slopes
from jaxfou.core._gaussian.points import Covariance, Dropped, Factored, lags_between, reordered
from jaxfou.core._gaussian.skeleton import BLOCK
from jaxfou.core._gaussian.triangular import solve_lower
from jaxfou.core._process import Leaf, picked, stored


class Fronts(NamedTuple):
    """Each front's points, and how `compress` drops some. No parameter enters them."""

    times: Array
    seen: Array
    order: Array
    places: Array  # of each point in that order
    weights: Array

    @property
    def used(self) -> Array:
        """How many fronts there are up to the last that has a new value."""
        has_value = self.seen[:, -BLOCK:].any(axis=1)
        return jnp.max(has_value * jnp.arange(1, has_value.size + 1))


class Factorisation(NamedTuple):
    """What each front dropped, and the skeleton that was left at the end."""

    dropped: Dropped
    last: Factored

    @property
    def whitened(self) -> tuple[Array, Array]:
        """The whitened columns, and the logarithm of what each row was divided by."""
        white = jnp.vstack([jax.lax.collapse(self.dropped.white, 0, 2), self.last.white])
        return white, jnp.append(self.dropped.log_scales, jnp.log(jnp.diag(self.last.root)))

    @property
    def gram(self) -> Gram:
        white, log_scales = self.whitened
        return Gram(2 * log_scales.sum(), white.T @ white)


def slopes_of(factor: Factorisation, fronts: Fronts, moves: Covariance, noises: Array) -> Slopes:
    """Along d changes: the first axis of the kernel of `moves`, and the last of `noises`."""
    last, level_moves = factor.last, moves.kernel[:, 0]
    # γ(0) adds to the variance of the last skeleton's anchor, and to nothing else.
    is_anchor = jnp.arange(last.others.size) == last.anchor
    level = solve_lower(last.root, is_anchor.astype(float)[:, None])[:, 0]
    traces, squares, images = _backwards(factor, fronts, moves, noises)

    def forms(combinations: Array) -> Array:
        found = jnp.einsum("kc,kdl,lc->dc", combinations, squares, combinations)
        return -found - jnp.outer(level_moves, (level @ last.white @ combinations) ** 2)

    def curvature(combination: Array) -> Array:
        # The average of the observed and the expected information needs no trace.
        found, left = _whitened_products(factor.dropped, fronts, images @ combination)
        of_level = level_moves * (level @ last.white @ combination)
        white, along = last.whiten(left) + jnp.outer(level, of_level), forms(combination[:, None])
        return found + white.T @ white - along @ along.T

    return Slopes(traces + level_moves * (level @ level), forms, curvature)


class _Later(NamedTuple):
    """What the later fronts hand back. In it, the skeleton stands for all the earlier points."""

    precision: Array  # Σ⁻¹ at the skeleton
    solved: Array  # Σ⁻¹ columns there


def _backwards(
    factor: Factorisation, fronts: Fronts, moves: Covariance, noises: Array
) -> tuple[Array, Array, Array]:
    """tr(Σ⁻¹ dΣ); and with α = Σ⁻¹ columns, αᵀ dΣ α and each front's share of dΣ α."""
    width, size, count = fronts.weights.shape[-1], fronts.times.shape[-1], fronts.used
    columns, changes = factor.last.white.shape[1], noises.shape[-1]

    def step(done: Array, state: tuple) -> tuple:
        (later, traces, squares, images), place = state, count - 1 - done
        front, dropped, noise = _row((fronts, factor.dropped, noises), place)
        precision, solved = _undo(later, front, dropped)
        rows = _changed_rows(moves, front, noise)
        # The block's entries with the skeleton stand for their mirror images too.
        counted = precision[width:] * np.where(np.arange(size) < width, 2.0, 1.0)[None, :]
        mirrored = (rows[:, None, :, :width] * solved[width:].T[None, :, :, None]).sum(axis=2)
        image = jnp.concatenate([mirrored.transpose(2, 0, 1), (rows @ solved).swapaxes(0, 1)])
        return (
            _Later(precision[:width, :width], solved[:width]),
            traces + jnp.tensordot(rows, counted),
            squares + jnp.tensordot(solved, image, (0, 0)),
            jax.lax.dynamic_update_index_in_dim(images, image, place, 0),
        )

    whitening = factor.last.whiten(jnp.eye(width))
    start = (
        _Later(whitening.T @ whitening, whitening.T @ factor.last.white),
        jnp.zeros(changes),
        jnp.zeros((columns, changes, columns)),
        jnp.zeros((len(noises), size, changes, columns)),
    )
    return jax.lax.fori_loop(0, count, step, start)[1:]


def _undo(later: _Later, front: Fronts, dropped: Dropped) -> tuple[Array, Array]:
    """Σ⁻¹ and Σ⁻¹ columns on a front, from those on the skeleton that `compress` left of it."""
    inverse, weights = solve_lower(dropped.root, jnp.eye(BLOCK)).T, front.weights
    gains = inverse @ dropped.loadings  # the kept points' regression on the residuals
    pulled = gains @ later.precision
    own = inverse @ inverse.T + pulled @ gains.T
    cross = -pulled - own @ weights
    of_kept = later.precision - weights.T @ cross + pulled.T @ weights
    of_dropped = inverse @ dropped.white - gains @ later.solved
    solved = jnp.vstack([later.solved - weights.T @ of_dropped, of_dropped])
    precision = jnp.block([[of_kept, cross.T], [cross, own]])
    return reordered(precision, front.places), picked(solved, front.places)


def _changed_rows(moves: Covariance, front: Fronts, noise: Array) -> Array:
    """The changes of the block's rows of its front, less those of γ(0): (d, BLOCK, front)."""
    lags = lags_between(front.times[-BLOCK:], front.seen[-BLOCK:], front.times, front.seen)
    falls = jax.vmap(lambda kernel: moves._replace(kernel=kernel).fall(lags))(moves.kernel)
    own = np.eye(BLOCK, front.times.size, front.times.size - BLOCK, dtype=bool)
    return stored(jnp.where(own[None], noise.T[:, :, None], -falls))


def _whitened_products(dropped: Dropped, fronts: Fronts, shares: Array) -> tuple[Array, Array]:
    """For columns given as each front's share: their innovations' Gram, and their last skeleton."""
    width, count = fronts.weights.shape[-1], shares.shape[-1]

    def step(place: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        (gram, past), (front, own, share) = state, _row((fronts, dropped, shares), place)
        values = picked(share + jnp.pad(past, ((0, BLOCK), (0, 0))), front.order)
        white = solve_lower(own.root, values[width:] - front.weights @ values[:width])
        return gram + white.T @ white, values[:width] - own.loadings.T @ white

    start = jnp.zeros((count, count)), jnp.zeros((width, count))
    return jax.lax.fori_loop(0, fronts.used, step, start)


def _row(stacked: Leaf, place: Array) -> Leaf:
    return jax.tree.map(lambda rows: jax.lax.dynamic_index_in_dim(rows, place, 0, False), stacked)
