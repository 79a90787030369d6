"""One series' likelihood: exact at any θ, and tabulated where that is faster."""

from dataclasses import dataclass

import jax
import numpy as np

from jaxfou._inferring.interpolation import Interpolant
from jaxfou._inferring.table import HIGHEST_ORDER, LONGEST, MOST_REGRESSORS, has_table, tabulate
from jaxfou._predicting import Padded, Record
from jaxfou._runtime import (
    allowed_workers,
    cached_property,
    compiled,
    in_threads,
    workers_within_memory,
)
from jaxfou.core._gaussian import Grid
from jaxfou.core._process import Leaf
from jaxfou.core._search import (
    HURST_RANGE,
    Evaluation,
    Objective,
    Problem,
    Statistics,
    evaluate,
    search_range,
    statistics_at,
)

_evaluate = compiled(evaluate)
_statistics_at = compiled(jax.vmap(statistics_at, (None, 0, None)))
_LOG_SIGMA_REACH = 40.0
_FLATTEST = 1e-8  # the variance of one step, as a share of the process's
_BYTES_PER_VALUE = 1200
_KEPT = 8  # evaluations
# On a grid, a few nodes at once share a call's fixed costs.
_TOGETHER, _TOGETHER_UP_TO = 4, 2**18  # nodes; numbers in the record's columns


@dataclass(frozen=True)
class Family:
    """The models to search. `log_sigma` is in the record's units.

    `shared` says that many series of this length will come, which makes a longer table pay.
    """

    counts: tuple[int, ...]
    noise: bool = False
    hurst: float | None = None
    log_sigma: float | None = None
    shared: bool = False


class Likelihood:
    """A position is θ followed by the log scale, which is log σ unless the errors are known.

    Attributes:
        box: The ends of each coordinate of a position. Equal ends hold it.
        sigma_place: Where log σ is in a position.
        hint: What starts an exact evaluation's iterations.
    """

    def __init__(self, record: Record, family: Family) -> None:
        self.record, self.family = record, family
        self.rate_places = list(range(1, 1 + len(family.counts)))
        logs = np.log([record.length, record.short_step])
        box = search_range(logs[0], logs[1], family.counts, family.noise)
        if family.hurst is not None:
            box[0] = (family.hurst, family.hurst)
        reach = _LOG_SIGMA_REACH + abs(np.log(record.dt))
        self.sigma_place = len(box)
        box.append((-reach, reach) if family.log_sigma is None else (family.log_sigma,) * 2)
        self.box: np.ndarray = np.array(box + [(0.0, 0.0)] * (record.errors is not None))
        self.held = self.box[:, 0] == self.box[:, 1]
        self.log_dt = np.log(record.dt) if record.errors is None else 0.0
        self.hint: Leaf = None
        self._fresh: dict[bytes, tuple[Evaluation, Leaf]] = {}
        self._settled = b""

    @property
    def is_plain(self) -> bool:
        """Whether θ is just H and one rate."""
        return len(self.box) == 3

    def workers(self) -> int:
        """How many evaluations may run at once."""
        each = bytes_of_fit(len(self.record.x), self.record.regressors.shape[1])
        return workers_within_memory(each, allowed_workers(), "A fit")

    def objective(self, restricted: bool) -> Objective:
        contrasts = restricted * self.record.regressors.shape[1]
        log_scale = self.box[-1, 0] if self.held[-1] else np.nan
        return Objective(*np.array([self.record.nobs, contrasts, self.log_dt, log_scale]))

    @cached_property
    def table(self) -> Interpolant | None:
        """The interpolated statistics. A search sets it to None if they prove inaccurate."""
        if not self._suits_a_table():
            return None
        columns = np.column_stack([self.record.regressors, self.record.x])
        found = tabulate(columns, self.record.has_mean, self.family.counts[0])
        return found if np.isfinite(found.fields).all() else None

    def prepare_a_search(self) -> None:
        """The first one needs both a table and a compiled program, so they are made together."""
        if self._suits_a_table() and not has_table(self.family.counts[0]):
            jobs = [lambda: self.evaluate(self.box[:2].mean(axis=1)), lambda: self.table]
            list(in_threads(lambda job: job(), jobs))

    @cached_property
    def problem(self) -> Problem:
        return self._problem_on(self.record.padded())

    @cached_property
    def _problem_in_blocks(self) -> Problem:
        return self._problem_on(self.record.in_blocks())

    def evaluate(
        self, theta: np.ndarray, hint: Leaf = None, is_rough: bool = False
    ) -> tuple[Evaluation, Leaf]:
        """The exact terms. Without a hint, the same θ always gives the same bits."""
        key = theta.tobytes()
        if key in self._fresh and (hint is None or key == self._settled):
            return self._fresh[key]
        start = np.zeros(len(self.problem.columns)) if hint is None else hint
        evaluation, following = _evaluate(
            self.problem, theta, start, np.bool_(is_rough and hint is not None)
        )
        found = jax.tree.map(np.asarray, evaluation)
        found = found._replace(statistics=self._unpadded(found.statistics)), following
        if hint is None:
            self._fresh = dict([*self._fresh.items(), (key, found)][-_KEPT:])
        return found

    def settle_at(self, theta: np.ndarray) -> Evaluation:
        """Start every later evaluation from this one, so that none depends on the search."""
        evaluation, self.hint = found = self.evaluate(theta)
        self._settled = theta.tobytes()
        self._fresh = {self._settled: found}
        return evaluation

    def statistics(self, thetas: np.ndarray) -> Statistics:
        """The exact statistics at each row."""
        found = _statistics_of(self.problem, thetas, self.hint, self.workers())
        if isinstance(self.problem.engine, Grid):
            # Toeplitz algebra starts from γ, and loses its digits where γ hardly falls.
            is_sound = found.step_variance > _FLATTEST * found.variance
            again = ~(is_sound & np.isfinite(found.log_det + found.root.sum(axis=(1, 2))))
            if again.any():
                redone = _statistics_of(
                    self._problem_in_blocks, thetas[again], None, self.workers()
                )
                for part, better in zip(found, redone, strict=True):
                    part[again] = better
        return self._unpadded(found)

    def _problem_on(self, padded: Padded) -> Problem:
        (engine, columns, errors), family = padded, self.family
        regressors = np.int64(self.record.regressors.shape[1])
        problem = Problem(columns, regressors, engine, errors, family.counts, family.noise)
        # A short series is copied faster with each call than it is placed on the device.
        return jax.device_put(problem) if len(columns) > 1024 else problem

    def _unpadded(self, statistics: Statistics) -> Statistics:
        k = self.record.regressors.shape[1]
        if statistics.root.shape[-1] == k + 1:
            return statistics
        real = np.append(np.arange(k), -1)
        return statistics._replace(root=statistics.root[..., real[:, None], real])

    def _suits_a_table(self) -> bool:
        record, family = self.record, self.family
        return (
            self.is_plain
            and family.counts[0] <= HIGHEST_ORDER
            and len(record.x) <= LONGEST // (1 if family.shared else 2)
            and record.regressors.shape[1] <= MOST_REGRESSORS
            and HURST_RANGE[0] <= self.box[0, 0] <= HURST_RANGE[1]
            and record.nobs == len(record.x)
            and record.is_even
        )


def _statistics_of(problem: Problem, thetas: np.ndarray, hint: Leaf, workers: int) -> Statistics:
    start = np.zeros(len(problem.columns)) if hint is None else hint

    is_light = isinstance(problem.engine, Grid) and problem.engine.missing.size <= 256
    width = _TOGETHER if is_light and problem.columns.size <= _TOGETHER_UP_TO else 1
    padded = np.pad(thetas, ((0, -len(thetas) % width), (0, 0)), "edge")

    def at(some: np.ndarray) -> Statistics:
        return Statistics(*map(np.asarray, _statistics_at(problem, some, start)))

    parts = in_threads(at, np.split(padded, len(padded) // width), workers)
    return Statistics(*(np.concatenate(each)[: len(thetas)] for each in zip(*parts, strict=True)))


def bytes_of_fit(length: int, terms: int = 0, by_likelihood: bool = True) -> int:
    """Measured peaks, for one evaluation at a time."""
    return length * ((_BYTES_PER_VALUE + 200 * terms) if by_likelihood else (600 + 40 * terms))
