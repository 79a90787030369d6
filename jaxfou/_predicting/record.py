"""A centred series, and how it becomes an engine's `Problem` of a shape that others share."""

from dataclasses import dataclass, replace

import jax
import numpy as np

from jaxfou._checks import InputError
from jaxfou._runtime import cached_property, compiled
from jaxfou.core._gaussian import (
    BLOCK,
    TOUCHING,
    Accuracy,
    Blocks,
    Grid,
    Plan,
    Problem,
    Table,
    grid_is_cheaper,
    longest_for,
    make_plan,
    panel_count,
)
from jaxfou.core._process import Mean, Window, length_bucket, shortest_lag
from jaxfou.core._search import step_scales

_WIDTHS = (40, 56, 72, 96, 128, 192, 256)  # of a skeleton, to try in turn
# The plan's error that is sought, and the most that the widest skeleton may leave. A likelihood
# feels it most near H = 1 with little noise, where it is multiplied by about 10 n².
_PLAN_TOLERANCE, _WORST_PLAN = 1e-11, 1e-9
# A short record spends much of its time on the table, so its table is short if the lags allow.
_SHORT_TABLE, _SHORT_RECORD = Table(28), 1024
_FEW_GAPS = 8
_SHORT_GRIDS = (longest_for(2), longest_for(3) // 2, longest_for(3))  # 600, 1,500 and 3,000
_FEWEST_IN_BLOCKS = 12 * BLOCK  # one size for the light curves of most surveys
_EQUAL = 1e-12  # steps that differ by this share are equal
_INSTANTS = Mean(0.0)

_make_plan = compiled(make_plan, "width")


@dataclass(frozen=True, eq=False)
class Record:
    """A centred and scaled series.

    Attributes:
        x: The values, with NaN at gaps.
        regressors: Shape (n, k). With `has_mean`, the first is the constant.
        dt: The step, or the mean one.
        times: When the steps are not equal.
        errors: The known standard deviation of each value's noise.
        window: How each value was taken from the path, with time counted in steps.
    """

    x: np.ndarray
    regressors: np.ndarray
    has_mean: bool
    dt: float
    times: np.ndarray | None = None
    errors: np.ndarray | None = None
    window: Window = _INSTANTS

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
        return 1.0 if self.times is None else float(step_scales(np.diff(self.times), self.dt)[1])

    @cached_property
    def has_equal_steps(self) -> bool:
        if self.times is None:
            return True
        return bool(np.abs(np.diff(self.times) / self.dt - 1).max(initial=0.0) < _EQUAL)

    @cached_property
    def columns(self) -> np.ndarray:
        """The regressors, padded in number to a power of two, and then the series."""
        k = self.regressors.shape[1]
        columns = np.zeros((len(self.x), 1 + (1 << max(k - 1, 0).bit_length())))
        columns[:, :k], columns[:, -1] = self.regressors, self.x
        columns[~self.seen] = 0.0
        return columns

    def problem(self, accuracy: Accuracy, ahead: np.ndarray | None = None) -> Problem:
        """The record on the cheaper engine that also reaches the later times `ahead`."""
        n, steps = len(self.x), 0 if ahead is None else steps_bucket(len(ahead))
        on_grid = self.has_equal_steps and (
            self.errors is None or self._shared_variance is not None
        )
        if ahead is not None and self.times is not None:
            expected = self.times[-1] + self.dt * np.arange(1, len(ahead) + 1)
            on_grid = on_grid and np.abs(ahead - expected).max() < _EQUAL * self.dt
        length, gaps = n + steps, np.flatnonzero(~self.seen)
        if on_grid and grid_is_cheaper(length, _gap_bucket(len(gaps)) + steps):
            missing = np.append(pad_to(_gap_bucket(len(gaps)), gaps, length), np.arange(n, length))
            grid = Grid.of(length, missing, self.window, accuracy)
            columns = pad_to(_grid_bucket(length), self.columns)
            return Problem(grid, columns, self._shared_variance, *self._facts)
        return self.in_blocks(ahead)

    def withholding(self, rows: np.ndarray, accuracy: Accuracy) -> Problem | None:
        """The record on a grid, with `rows` as its last gaps; None if a grid does not suit it.

        Their list is padded to `steps_bucket(len(rows))`.
        """
        n, room, is_gap = len(self.x), steps_bucket(len(rows)), ~self.seen
        is_gap[rows] = False
        gaps, columns = np.flatnonzero(is_gap), self.columns.copy()
        missing = np.append(pad_to(_gap_bucket(len(gaps)), gaps, n), pad_to(room, rows, n))
        if (
            self.times is not None
            or self.errors is not None
            or not grid_is_cheaper(n, len(missing))
        ):
            return None
        columns[rows] = 0.0
        grid = Grid.of(n, missing, self.window, accuracy)
        return Problem(grid, pad_to(_grid_bucket(n), columns), None, *self._facts)

    @cached_property
    def _shared_variance(self) -> np.float64 | None:
        """That of the known errors, if they are all equal."""
        distinct = np.unique([] if self.errors is None else self.errors[self.seen])
        return np.float64(distinct[0]) ** 2 if len(distinct) == 1 else None

    @property
    def _facts(self) -> tuple[int, int, float]:
        return self.regressors.shape[1], self.nobs, float(self.dt)

    def in_blocks(self, ahead: np.ndarray | None = None) -> Problem:
        engine = self.blocks(self.clock[self.seen], np.ones(self.nobs, bool), ahead)
        size = len(engine.seen)
        if ahead is None and size <= _SHORT_RECORD and self._suits_short_table(engine.reach):
            engine = engine._replace(table=_SHORT_TABLE)
        variances = None if self.errors is None else pad_to(size, self.errors[self.seen] ** 2)
        return Problem(engine, pad_to(size, self.columns[self.seen]), variances, *self._facts)

    def _suits_short_table(self, reach: float) -> bool:
        """The table is read at the time between two windows, unless they touch."""
        steps, window = (
            np.append(np.diff(self.clock[self.seen]), self.dt),
            self.window.length * self.dt,
        )
        lags = np.append(steps, steps - window)
        shortest = lags.min(where=lags > TOUCHING / 2 * window, initial=np.inf)
        return bool(shortest > 2 * shortest_lag(_SHORT_TABLE.octaves) * reach)

    def blocks(self, times: np.ndarray, seen: np.ndarray, ahead: np.ndarray | None) -> Blocks:
        """The block engine at these sorted times, in this record's steps."""
        every = times if ahead is None else np.append(times, ahead[ahead > times[-1]])
        reach, steps = max(float(np.ptp(every)), self.dt), np.diff(times)
        if (shortest := steps.min(where=steps > 0, initial=np.inf)) < shortest_lag() * reach:
            raise InputError(
                f"Two times are only {shortest:.3g} apart in a span of {reach:.3g}, which float64 "
                "can't resolve. Merge the values that are so close, or use a part of the record."
            )
        size = _block_bucket(len(times))
        times, seen = pad_to(size, times), pad_to(size, seen)
        return Blocks(times, seen, self.plan(times, seen), reach, float(self.dt), self.window)

    def plan(self, times: np.ndarray, seen: np.ndarray) -> Plan:
        """The narrowest skeleton that is accurate at these times."""
        for width in _WIDTHS:
            plan = jax.device_get(_make_plan(times, seen, width, bool(self.window.length)))
            if plan.error <= (_WORST_PLAN if width == _WIDTHS[-1] else _PLAN_TOLERANCE):
                return plan
        raise InputError(
            "The times crowd together on too many scales at once for the likelihood to be "
            "accurate. Thin out the closest ones, or fit a part of the record."
        )


def steps_bucket(steps: int) -> int:
    """The padded number of steps to forecast."""
    return max(BLOCK, 1 << (steps - 1).bit_length())


def _gap_bucket(count: int) -> int:
    return count and (_FEW_GAPS if count <= _FEW_GAPS else steps_bucket(count))


def _grid_bucket(length: int) -> int:
    """The padded length of a series on the cosine engine, so that few programs are compiled.

    Past `_SHORT_GRIDS` it is the `length_bucket`, but never more than the longest series that the
    same number of panels serves.
    """
    longer = min(longest_for(panel_count(length)), length_bucket(length))
    return next((size for size in _SHORT_GRIDS if length <= size), longer)


def _block_bucket(count: int) -> int:
    """Empty blocks are skipped, so few sizes are needed."""
    if count <= _FEWEST_IN_BLOCKS:
        return _FEWEST_IN_BLOCKS
    bits = (count - 1).bit_length()
    return 1 << (bits + bits % 2 * (bits < 16))


def pad_to(size: int, values: np.ndarray, fill: float = 0.0) -> np.ndarray:
    padded = np.full((size, *values.shape[1:]), fill, values.dtype)
    padded[: len(values)] = values
    return padded
