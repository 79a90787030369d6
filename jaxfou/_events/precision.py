"""The inner products, under Σ⁻¹, of any column with every possible event of a record."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou._events.kinds import LONGEST_RUN, Event, Kind, Trial
from jaxfou._predicting import pad_to
from jaxfou._runtime import check_memory, compiled
from jaxfou.core._gaussian import BLOCK, BlockPrecision, Blocks, ChangesPrecision, GridPrecision
from jaxfou.core._process import Mean, Process, length_bucket, sampled_autocovariance

Factor = GridPrecision | ChangesPrecision | BlockPrecision
# On a grid each gap costs a solve and a column of memory. Past these the blocks cost less.
_MOST_GAPS, _MOST_GAP_CELLS = 128, 2**22
# Toeplitz algebra starts from γ, and loses its digits when γ(1) is closer to γ(0) than this share.
_FLATTEST = 1e-8


class Precision:
    """Σ⁻¹ at a trial's estimates, on whichever engine suits the record.

    Attributes:
        places: Where in the record each of the engine's points is. A grid includes its gaps.
        band: Σ⁻¹[k, k + j] at [j, k], as far as a run of spikes reaches.
        norms: The inner product of each event with itself, with a row for each kind.
    """

    def __init__(self, trial: Trial) -> None:
        self.places, self._factor, (band, corners) = _on_grid(trial) or _in_blocks(trial)
        count, self._size = len(self.places), len(corners)
        self.band = np.asarray(band)[:, :count]
        self.norms = np.stack([self.band[0], np.asarray(corners)[:count], np.ones(count)])
        self._known: dict[Event, np.ndarray] = {}

    def products(self, column: np.ndarray, shock: int = -1) -> np.ndarray:
        """Of every event with the column plus, if there is one, a unit shock at that point."""
        found = _products(self._factor, pad_to(self._size, column), np.int64(shock))
        solved, white = np.asarray(found)[:, : len(column)]
        return np.stack([solved, np.cumsum(solved[::-1])[::-1], white])

    def products_of(self, event: Event) -> np.ndarray:
        """Of every event with this one, whose place counts the engine's points."""
        if event not in self._known:
            column = np.zeros(len(self.places))
            if event.kind != Kind.SHOCK:
                column[event.place : event.place + 1 if event.kind == Kind.SPIKE else None] = 1.0
            shock = event.place if event.kind == Kind.SHOCK else -1
            self._known[event] = self.products(column, shock)
        return self._known[event]


def _on_grid(trial: Trial) -> tuple[np.ndarray, Factor, tuple[Array, Array]] | None:
    record, length = trial.record, len(trial.record.x)
    has_few_gaps = length - record.nobs <= min(_MOST_GAPS, _MOST_GAP_CELLS // length)
    if not (record.has_equal_steps and record.errors is None and has_few_gaps):
        return None
    exposure = record.window.length if isinstance(record.window, Mean) else 0.0
    noise, size = np.float64(trial.noise), length_bucket(length)
    factor, entries, is_sound = _factor_grid(trial.model, noise, np.int64(length), size, exposure)
    return (np.arange(length), factor, entries) if is_sound else None


def _in_blocks(trial: Trial) -> tuple[np.ndarray, Factor, tuple[Array, Array]]:
    engine, _, errors, *_ = trial.record.in_blocks()
    transfers = len(engine.seen) // BLOCK * (engine.plan.width + BLOCK) ** 2
    check_memory(8 * transfers, f"The search for events among {trial.record.nobs:,} values")
    noise = np.full(len(engine.seen), trial.noise) + (0.0 if errors is None else errors)
    factor, entries = _factor_blocks(engine, trial.model, noise)
    return np.flatnonzero(trial.record.seen), factor, entries


@partial(compiled, static="size")
def _factor_grid(model: Process, noise: Array, length: Array, size: int, exposure: Array) -> tuple:
    gamma = sampled_autocovariance(model, size, 1.0, exposure)
    factor: Factor
    if model.is_stationary:
        gamma = gamma.at[0].add(noise)
        factor = GridPrecision.of(gamma, length)
    else:
        # That is the covariance of the changes, which share their noise with their neighbours.
        gamma = gamma.at[:2].add(noise * jnp.array([2.0, -1.0]))
        factor = ChangesPrecision(GridPrecision.of(gamma, length - 1))
    band, corners = factor.band_and_corners(LONGEST_RUN)
    is_sound = (gamma[0] - gamma[1] > _FLATTEST * gamma[0]) & jnp.isfinite(corners[1])
    return factor, (band, corners), is_sound


@compiled
def _factor_blocks(engine: Blocks, model: Process, noise: Array) -> tuple:
    factor = BlockPrecision.of(engine, engine.kernel(model), noise)
    return factor, factor.band_and_corners(LONGEST_RUN)


@compiled
def _products(factor: Factor, column: Array, shock: Array) -> Array:
    return jax.lax.cond(
        shock < 0,
        lambda: jnp.stack([factor.solve(column), factor.whiten(column)]),
        lambda: jnp.stack([factor.whitening_row(shock), jnp.arange(column.size) == shock]),
    )
