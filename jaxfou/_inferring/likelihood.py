"""One series' likelihood: its family of models, the box to search, and its place in a batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jaxfou._checks import InputError
from jaxfou._inferring.batch import Batch, batch_key
from jaxfou._predicting import Record, pad_to
from jaxfou._runtime import allowed_workers, cached_property, is_accelerated, workers_within_memory
from jaxfou.core._gaussian import Accuracy, Grid, Problem
from jaxfou.core._process import length_bucket
from jaxfou.core._search import (
    ON_BOUND,
    Family,
    Job,
    Objective,
    Outcome,
    Screening,
    Starts,
    Statistics,
)

# Peak bytes for each value, measured: by the likelihood and by the paper's methods, each for the
# series and for every regression term.
_BYTES, _BYTES_BY_MOMENTS = (1200, 200), (600, 40)
# With at most this share missing, the screening closes the gaps and shares its spectra.
_FEW_GAPS = 0.03
# A series is light when its problem has at most so many rows and columns. Light series share a
# call.
_LIGHT_ROWS, _LIGHT_COLUMNS = 3000, 48


@dataclass(frozen=True, eq=False)
class Question:
    """What to fit. `limits` has ends by name, in the record's units; equal ends hold a value."""

    record: Record
    family: Family
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def box(self) -> np.ndarray:
        """The two ends of each coordinate of a position."""
        record = self.record
        return self.family.box(record.length, record.short_step, record.dt, self.limits)

    def checked(self) -> "Question":
        """The same question, once it is known to make a problem and to leave a range to search."""
        for name, (low, high) in self.limits.items():
            if low < high and np.ptp(self.box[self.family.place(name)]) == 0:
                raise InputError(
                    f"The bounds of {name} leave nothing of the range that is searched, which for "
                    "a rate is λT ≥ 0.01 and λΔ ≤ 100. Check their units."
                )
        _ = self.problem
        return self

    @cached_property
    def problem(self) -> Problem:
        return self.record.problem(Accuracy.to_search(self.family.order))

    @property
    def screening(self) -> Screening:
        record = self.record
        size, places, errors = length_bucket(len(record.x)), None, None
        if not (record.has_equal_steps and record.nobs >= (1 - _FEW_GAPS) * len(record.x)):
            places = pad_to(size, record.clock[record.seen] / record.dt)
        if record.errors is not None:
            errors = np.median(record.errors[record.seen] ** 2)
        x, steps = (
            pad_to(size, record.x[record.seen]),
            (record.length, record.short_step, record.dt),
        )
        return Screening(x, record.nobs, places, *steps, record.window, errors, self.box)


class Likelihood:
    """A question that is ready to be answered.

    Attributes:
        record, family, limits, box: As in `Question`.
        held: Which coordinates of a position are held.
        batch, row: Where the series is on the device.
    """

    def __init__(self, question: Question, batch: Batch, row: int) -> None:
        self.record, self.family, self.limits = question.record, question.family, question.limits
        self.box, self.batch, self.row = question.box, batch, row
        self.held = self.box[:, 0] == self.box[:, 1]

    @property
    def starts(self) -> Starts:
        return self.batch.starts[self.row]

    def is_held(self, name: str) -> bool:
        return bool(self.held[self.family.place(name)])

    def on_bound(self, position: np.ndarray) -> np.ndarray:
        """Which coordinates are free, and at an end of their range."""
        return ~self.held & (np.abs(position[:, None] - self.box).min(axis=1) < ON_BOUND)

    def is_users_bound(self, name: str, side: int) -> bool:
        """Whether the lower (0) or upper (1) end of a range is one that the user narrowed it to."""
        record, place = self.record, self.family.place(name)
        if name not in self.limits or self.held[place]:
            return False
        own = self.family.box(record.length, record.short_step, record.dt, {})
        return bool(own[place, side] != self.box[place, side])

    def objective(self, restricted: bool) -> Objective:
        record = self.record
        facts = (record.nobs, record.regressors.shape[1], record.dt)
        return Objective.of(self.family, *facts, self.box, restricted)

    def statistics(self, positions: np.ndarray) -> Statistics:
        """The exact statistics at each row."""
        return self.unpadded(self.batch.statistics(self.row, positions))

    def unpadded(self, statistics: Statistics) -> Statistics:
        """Without the columns that only pad the regressors."""
        k = self.record.regressors.shape[1]
        if statistics.root.shape[-1] == k + 1:
            return statistics
        real = np.append(np.arange(k), -1)
        return statistics._replace(root=statistics.root[..., real[:, None], real])


def likelihoods_of(questions: Sequence[Question], size: int = 1) -> list[Likelihood]:
    """Series of one shape share batches of `size` rows. On a CPU only the light ones do."""
    problems = [each.problem for each in questions]
    screenings, groups = [each.screening for each in questions], dict[tuple, list[int]]()
    for number, question in enumerate(questions):
        key = batch_key(question.family, problems[number], screenings[number]) if size > 1 else ()
        groups.setdefault(key or (number,), []).append(number)
    found: dict[int, Likelihood] = {}
    for numbers in groups.values():
        question, is_light = questions[numbers[0]], _is_light(problems[numbers[0]])
        rows = size if is_light or is_accelerated() else 1
        workers = _workers_for(question.record)
        is_quick = is_light and isinstance(problems[numbers[0]].engine, Grid)
        for first in range(0, len(numbers), rows):
            some = numbers[first : first + rows]
            inputs = [problems[i] for i in some], [screenings[i] for i in some]
            batch = Batch(question.family, *inputs, rows, workers, is_quick)
            found |= {i: Likelihood(questions[i], batch, row) for row, i in enumerate(some)}
    return [found[number] for number in range(len(questions))]


def run_jobs(work: Sequence[tuple[Likelihood, Sequence[Job]]]) -> list[list[Outcome]]:
    """The outcomes of each likelihood's jobs. Those of one batch run in one call."""
    by_batch: dict[Batch, list[tuple[int, Job]]] = {}
    for likelihood, jobs in work:
        by_batch.setdefault(likelihood.batch, []).extend((likelihood.row, job) for job in jobs)
    outcomes = {
        batch: iter(batch.run(*zip(*asked, strict=True)))
        for batch, asked in by_batch.items()
        if asked
    }
    return [[next(outcomes[likelihood.batch]) for _ in jobs] for likelihood, jobs in work]


def bytes_of_fit(length: int, terms: int = 0, by_likelihood: bool = True) -> int:
    """The peak memory, for one evaluation at a time."""
    of_series, of_term = _BYTES if by_likelihood else _BYTES_BY_MOMENTS
    return length * (of_series + of_term * terms)


def _is_light(problem: Problem) -> bool:
    rows, columns = problem.columns.shape
    gaps = problem.engine.missing.size if isinstance(problem.engine, Grid) else 0
    return rows <= _LIGHT_ROWS and columns + gaps <= _LIGHT_COLUMNS


def _workers_for(record: Record) -> int:
    each = bytes_of_fit(len(record.x), record.regressors.shape[1])
    return workers_within_memory(each, allowed_workers(), "A fit")
