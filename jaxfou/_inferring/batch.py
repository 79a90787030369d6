"""Series on the device: stacked along a leading axis, with the compiled programs that use them.

This is the only module of the package that knows of that axis. One series is a batch of one.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import jax
import numpy as np
from jax import Array

from jaxfou._runtime import (
    allowed_workers,
    as_one_kernel,
    cached_property,
    compiled,
    in_threads,
    is_accelerated,
    usable_devices,
)
from jaxfou.core._gaussian import Grid, Problem, without_lapack
from jaxfou.core._process import Leaf, Spacings, Window
from jaxfou.core._search import (
    Family,
    Job,
    Outcome,
    Screening,
    Spectra,
    Starts,
    Statistics,
    map_first,
    row_of,
    run,
    screening_box,
    screening_spectra,
    starting_points,
    statistics_at,
)

SERIES_AT_ONCE = 16
# The inputs of one call are padded to these sizes, so that each program is compiled once.
JOBS_PER_SERIES, _POSITIONS_AT_ONCE = 12, 128
# The fewest quick jobs and positions that are worth a thread of their own.
_FEWEST_JOBS, _FEWEST_POSITIONS = 6, 40
# A kernel takes twice as long to compile. Past these nodes, which serve 3,000 values, a fit spends
# too little of its time on evaluations to repay that.
_MOST_NODES_IN_A_KERNEL = 60
_LARGE = 1000  # numbers in an array that is worth not copying

_compiled_for: set[tuple] = set()  # the kinds of batch whose search this process has compiled


class Batch:
    """Series whose problems and screenings have equal shapes, in `size` rows.

    `workers` is how many threads may share the work of one call. `is_quick` says that an
    evaluation takes about as long as handing it to a thread would.
    """

    def __init__(
        self,
        family: Family,
        problems: Sequence[Problem],
        screenings: Sequence[Screening],
        size: int,
        workers: int,
        is_quick: bool,
    ) -> None:
        self._family, self._screenings, self._size = family, screenings, size
        self._workers, self._at_once = workers, is_accelerated()
        self._unprepared, self._is_quick = problems, is_quick

    @cached_property
    def starts(self) -> list[Starts]:
        """What the screening makes of each series."""
        first, spectra = self._screenings[0], None
        if first.places is None:
            spectra = _shared_spectra(
                self._family, first.x.size, first.window, _grid_key(self._family, first)
            )
        stacked, count = stack(self._screenings, self._size), len(self._screenings)
        return unstack(_screen(self._family, stacked, spectra, count, self._at_once), count)

    @cached_property
    def problems(self) -> Problem:
        """Prepared, and on the device."""
        stacked = stack(self._unprepared, self._size)
        found = _prepare(stacked, len(self._unprepared), self._at_once)
        return _on_device(found, stacked)

    def compile_ahead(self, job: Job) -> None:
        """The search takes as long to compile as all that comes before it, so do both at once."""
        key = batch_key(self._family, self._unprepared[0], self._screenings[0])[:3], self._size
        if key in _compiled_for or min(self._workers, allowed_workers()) == 1:
            return
        stacked = stack(self._unprepared[:1], self._size)
        shapes = _prepare.jitted.trace(stacked, 1, self._at_once).out_info
        blank = jax.tree.map(lambda leaf: np.zeros(leaf.shape, leaf.dtype), shapes)
        jobs = stack([(0, job)], self._size * JOBS_PER_SERIES)
        arguments = self._family, _on_device(blank, stacked), jobs, 0, self._at_once
        # Tracing holds the interpreter and compiling does not, so the search is traced alone.
        _run.jitted.lower(*arguments)
        works = [lambda: _run(*arguments), lambda: (self.starts, self.problems)]
        list(in_threads(lambda work: work(), works))
        _compiled_for.add(key)

    def run(self, rows: Sequence[int], jobs: Sequence[Job]) -> list[Outcome]:
        """Each job on the series in its row."""
        size, problems = self._size * JOBS_PER_SERIES, self.problems

        def some(part: range) -> list[Outcome]:
            inputs = stack([(rows[i], jobs[i]) for i in part], size)
            return unstack(
                _run(self._family, problems, inputs, len(part), self._at_once), len(part)
            )

        found = self._in_parts(some, len(jobs), size, _FEWEST_JOBS)
        return [outcome for outcomes in found for outcome in outcomes]

    def statistics(self, row: int, positions: np.ndarray) -> Statistics:
        """Of one series, at each of many positions."""
        problems = self.problems

        def some(part: range) -> list[np.ndarray]:
            padded = np.resize(
                positions[part.start : part.stop], (_POSITIONS_AT_ONCE, positions.shape[1])
            )
            found = _statistics(self._family, problems, row, padded, len(part), self._at_once)
            return [np.asarray(each)[: len(part)] for each in found]

        found = self._in_parts(some, len(positions), _POSITIONS_AT_ONCE, _FEWEST_POSITIONS)
        return Statistics(*map(np.concatenate, zip(*found, strict=True)))

    def _in_parts(self, function: Leaf, count: int, most: int, fewest: int) -> list:
        """Slow work is cut finer than there are workers, to keep them all busy to the end."""
        workers = min(self._workers, allowed_workers())
        each = max(-(-count // workers), fewest) if self._is_quick else -(-count // (4 * workers))
        each = most if workers == 1 else min(each, most)
        parts = [range(first, min(first + each, count)) for first in range(0, count, each)]
        if workers == 1 or len(parts) == 1:
            return [function(part) for part in parts]
        return list(in_threads(function, parts, workers))


def batch_key(family: Family, problem: Problem, screening: Screening) -> tuple:
    """Series can share a batch when this is equal."""
    leaves, structure = jax.tree.flatten((problem, screening))
    shared = (screening.window, _grid_key(family, screening)) if screening.places is None else None
    return family, structure, tuple(getattr(leaf, "shape", ()) for leaf in leaves), shared


def stack(trees: Sequence[Leaf], size: int) -> Leaf:
    """Pytrees of one shape as one, with a leading axis that repeats the last up to `size`."""

    def stacked(*leaves: Leaf) -> np.ndarray:
        first = leaves[0]
        if getattr(first, "size", 1) > _LARGE and all(leaf is first for leaf in leaves):
            return np.broadcast_to(first, (size, *first.shape))
        return np.array(leaves + leaves[-1:] * (size - len(leaves)))

    return jax.tree.map(stacked, *trees)


def unstack(stacked: Leaf, count: int) -> list:
    """The first rows of a pytree, each as a pytree on the host."""
    leaves, structure = jax.tree.flatten(stacked)
    rows = zip(*(np.asarray(leaf)[:count] for leaf in leaves), strict=True)
    return [jax.tree.unflatten(structure, row) for row in rows]


def _grid_key(family: Family, screening: Screening) -> bytes:
    """The part of the box that the screening's grid depends on."""
    return screening_box(family, screening.box, screening.x.size).tobytes()


@lru_cache(maxsize=32)
def _shared_spectra(family: Family, size: int, window: Window, box: bytes) -> Spectra:
    ends = np.frombuffer(box).reshape(-1, 2)
    found = _spectra(family, size, Spacings.equal(), float(size), 1.0, window, ends)
    # An array that is tied to no device follows each batch to its own.
    return jax.tree.map(np.asarray, found)


_spectra = compiled(screening_spectra, ("family", "size"), small=True)


@partial(compiled, static="at_once", small=True)
def _prepare(problems: Problem, count: Array, at_once: bool) -> Problem:
    """A grid's engine is large and needs no preparing, so it is spared the copies."""
    found = map_first(Problem.prepared, problems, count, at_once)
    return found._replace(engine=None) if isinstance(problems.engine, Grid) else found


def _on_device(prepared: Problem, given: Problem) -> Problem:
    """With its engine. JAX compiles anew for arrays that are tied to a device, so all are."""
    whole = prepared._replace(engine=given.engine.engine) if prepared.engine is None else prepared
    return jax.device_put(whole, usable_devices()[0])


@partial(compiled, static=("family", "at_once"), small=True)
def _screen(
    family: Family, series: Screening, spectra: Spectra | None, count: Array, at_once: bool
) -> Starts:
    return map_first(lambda one: starting_points(family, one, spectra), series, count, at_once)


@partial(compiled, static=("family", "at_once"), small=True)
def _run(
    family: Family, problems: Problem, jobs: tuple[Array, Job], count: Array, at_once: bool
) -> Outcome:
    def one(job: tuple[Array, Job]) -> Outcome:
        return _call(partial(run, family), row_of(problems, job[0]), job[1], at_once)

    return map_first(one, jobs, count, at_once)


@partial(compiled, static=("family", "at_once"), small=True)
def _statistics(
    family: Family, problems: Problem, row: Array, positions: Array, count: Array, at_once: bool
) -> Statistics:
    one = partial(_call, partial(statistics_at, family), row_of(problems, row), at_once=at_once)
    return map_first(one, positions, count, at_once)


def _call(function: Callable[..., Leaf], problem: Problem, argument: Leaf, at_once: bool) -> Leaf:
    """On a CPU, the work on a short problem of few columns is fastest as one kernel."""
    plain = None if at_once else without_lapack(problem)
    if plain is None or plain.columns.parts.shape[1] > _MOST_NODES_IN_A_KERNEL:
        return function(problem, argument)
    return as_one_kernel(function, plain, argument)
