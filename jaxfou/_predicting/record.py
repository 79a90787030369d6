"""A series as the engines take it, padded to shapes that similar series share."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np

from jaxfou._checks import InputError
from jaxfou._runtime import cached_property, compiled
from jaxfou.core._gaussian import Blocks, Engine, Grid, Plan, grid_is_cheaper, make_plan
from jaxfou.core._process import SHORTEST_LAG, gap_bucket, length_bucket

_WIDTHS = (48, 56, 72, 96, 128, 192, 256)
_PLAN_TOLERANCE = 1e-9

_make_plan = compiled(make_plan, "width")


class Padded(NamedTuple):
    engine: Engine
    columns: np.ndarray  # the regressors, padded in number too, and then the series
    error_variances: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Record:
    """A centred and scaled series.

    Attributes:
        x: The values, with NaN at gaps.
        regressors: Shape (n, k). With `has_mean`, the first is the constant.
        dt: The step, or the mean one.
        times: When the steps are not equal.
        errors: The known standard deviation of each value's noise.
    """

    x: np.ndarray
    regressors: np.ndarray
    has_mean: bool
    dt: float
    times: np.ndarray | None = None
    errors: np.ndarray | None = None

    def __getitem__(self, rows: slice) -> "Record":
        times, errors = (v if v is None else v[rows] for v in (self.times, self.errors))
        x, regressors = self.x[rows], self.regressors[rows]
        return replace(self, x=x, regressors=regressors, times=times, errors=errors)

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.x)

    @cached_property
    def nobs(self) -> int:
        return int(np.count_nonzero(self.seen))

    @cached_property
    def clock(self) -> np.ndarray:
        """The time of each value."""
        return self.dt * np.arange(len(self.x)) if self.times is None else self.times

    @cached_property
    def length(self) -> int:
        """T / Δ: the number of distinct times."""
        return len(self.x) if self.times is None else 1 + int((np.diff(self.times) > 0).sum())

    @cached_property
    def short_step(self) -> float:
        """The lower quartile of the steps, as a share of the mean one; at most 1."""
        if self.times is None or self.length == 1:
            return 1.0
        steps = np.diff(self.times)
        steps = np.sort(steps[steps > 0])
        return min(float(steps[len(steps) // 4]) / self.dt, 1.0)

    @cached_property
    def is_even(self) -> bool:
        """Whether the steps are equal and the noise is too, as Toeplitz algebra needs."""
        if self.errors is not None or self.times is None:
            return self.errors is None
        return bool(np.abs(np.diff(self.times) / self.dt - 1).max(initial=0.0) < 1e-12)

    @cached_property
    def columns(self) -> np.ndarray:
        k = self.regressors.shape[1]
        columns = np.zeros((len(self.x), 1 + (1 << max(k - 1, 0).bit_length())))
        columns[:, :k], columns[:, -1] = self.regressors, self.x
        columns[~self.seen] = 0.0
        return columns

    def padded(self, ahead: np.ndarray | None = None) -> Padded:
        """The record on the cheaper engine that also reaches the later times `ahead`."""
        n, steps = len(self.x), 0 if ahead is None else len(ahead)
        on_grid = self.is_even
        if ahead is not None and self.times is not None:
            expected = self.times[-1] + self.dt * np.arange(1, steps + 1)
            on_grid = on_grid and np.abs(ahead - expected).max() < 1e-12 * self.dt
        padding = gap_bucket(n - self.nobs) - (n - self.nobs)
        if on_grid and grid_is_cheaper(n, n - self.nobs + steps, padding):
            size, gaps = length_bucket(n), np.flatnonzero(~self.seen)
            missing = np.append(gaps, np.full(padding, size))
            grid = Grid(np.float64(self.dt), np.int64(n), missing)
            return Padded(grid, pad_to(size, self.columns), None)
        return self.in_blocks(ahead)

    def in_blocks(self, ahead: np.ndarray | None = None) -> Padded:
        engine = self.blocks(self.clock[self.seen], np.ones(self.nobs, bool), ahead)
        size = len(engine.seen)
        variances = None if self.errors is None else pad_to(size, self.errors[self.seen] ** 2)
        return Padded(engine, pad_to(size, self.columns[self.seen]), variances)

    def blocks(self, times: np.ndarray, seen: np.ndarray, ahead: np.ndarray | None) -> Blocks:
        """The block engine at these sorted times, in this record's steps."""
        every = times if ahead is None else np.append(times, ahead[ahead > times[-1]])
        reach, steps = max(float(np.ptp(every)), self.dt), np.diff(times)
        if (shortest := steps.min(where=steps > 0, initial=np.inf)) < SHORTEST_LAG * reach:
            raise InputError(
                f"Two times are only {shortest:.3g} apart in a span of {reach:.3g}, which float64 "
                "can't resolve. Merge the values that are so close, or use a part of the record."
            )
        size = block_bucket(len(times))
        times, seen = pad_to(size, times), pad_to(size, seen)
        scales = np.array([reach, self.dt, self.length, self.short_step])
        return Blocks(times, seen, narrowest_plan(times, seen), *scales)


def narrowest_plan(times: np.ndarray, seen: np.ndarray) -> Plan:
    for width in _WIDTHS:
        plan = _make_plan(times, seen, width)
        if jax.device_get(plan.error) <= _PLAN_TOLERANCE:
            return plan
    raise InputError(
        "The times crowd together on too many scales at once for the likelihood to be accurate. "
        "Thin out the closest ones, or fit a part of the record."
    )


def block_bucket(count: int) -> int:
    """Empty blocks are skipped, so few sizes are needed."""
    bits = max((count - 1).bit_length(), 8)
    return 1 << (bits + bits % 2 * (bits < 16))


def pad_to(size: int, values: np.ndarray, fill: float = 0.0) -> np.ndarray:
    padded = np.full((size, *values.shape[1:]), fill, values.dtype)
    padded[: len(values)] = values
    return padded
