"""Searches written one series at a time, and run many at a time.

A task is a generator that yields the ascents that it needs and is sent where they end. `together`
merges tasks, and `run` steps all their ascents as one batch, from which each leaves when done.
"""

from collections.abc import Callable, Generator, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from jaxfou._inferring.interpolation import SplineBatch
from jaxfou._inferring.likelihood import Likelihood
from jaxfou._runtime import in_threads, stop_if_interrupted
from jaxfou.core._search import (
    EVALUATIONS,
    Ascent,
    AscentLimits,
    Objective,
    Point,
    Statistics,
    Terms,
    point_at,
    rounding_of,
)

R = TypeVar("R")
_LAST_STEP = 1e-3


class Request(NamedTuple):
    """An ascent from the position `start` inside `box`. An infinite tolerance only evaluates."""

    likelihood: Likelihood
    start: np.ndarray
    box: np.ndarray
    tolerance: float
    restricted: bool = False
    exact: bool = False  # even if there is a table


class End(NamedTuple):
    position: np.ndarray
    value: float
    converged: bool
    gain: float  # that one more step promises
    gradient: np.ndarray
    information: np.ndarray
    next_gradient: np.ndarray  # as it would be after that step
    statistics: Statistics | None = None  # unless the ascent was on a table

    @property
    def height(self) -> float:
        return self.value + (self.gain if self.converged else 0.0)


Task = Generator[list[Request], list[End], R]
_Source = Callable[[np.ndarray, np.ndarray], Terms]


def run(task: Task[R]) -> R:
    try:
        requests = next(task)
        while True:
            requests = task.send(_answer(requests))
    except StopIteration as finished:
        return finished.value


def together(tasks: Iterable[Task[R]]) -> Task[list[R]]:
    running = dict(enumerate(tasks))
    results: dict[int, R] = {}
    answers: dict[int, list[End]] = {}
    while True:
        asked = {}
        for number, task in running.items():
            try:
                asked[number] = task.send(answers[number]) if answers else next(task)
            except StopIteration as finished:
                results[number] = finished.value
        if not asked:
            return [results[number] for number in range(len(results))]
        ends = iter((yield [request for requests in asked.values() for request in requests]))
        answers = {number: [next(ends) for _ in requests] for number, requests in asked.items()}
        running = {number: running[number] for number in asked}


def _answer(requests: list[Request]) -> list[End]:
    groups: dict[object, list[int]] = {}
    for number, request in enumerate(requests):
        table = None if request.exact else request.likelihood.table
        groups.setdefault(len(request.start) if table is None else table.rates, []).append(number)
    ends: dict[int, End] = {}
    for kind, numbers in groups.items():
        group, exact = [requests[number] for number in numbers], isinstance(kind, int)
        with np.errstate(all="ignore"):
            ends.update(zip(numbers, (_exactly if exact else _on_tables)(group), strict=True))
    return [ends[number] for number in range(len(requests))]


def _on_tables(requests: list[Request]) -> list[End]:
    tables = [table for request in requests if (table := request.likelihood.table)]
    return _ascend(requests, SplineBatch(tables), exact_curvature=True)


def _exactly(requests: list[Request]) -> list[End]:
    seen: list[dict[bytes, Statistics]] = [{} for _ in requests]
    hints = [request.likelihood.hint for request in requests]
    lasts = [request.start[:-1] for request in requests]
    workers = requests[0].likelihood.workers()

    def one(job: tuple[int, np.ndarray]) -> Terms:
        number, theta = job
        likelihood, hint = requests[number].likelihood, hints[number]
        # A search's peak is evaluated with no hint, so a step that may be its last takes none.
        if likelihood.hint is None and np.abs(theta - lasts[number]).max() < _LAST_STEP:
            hint = None
        # Only limits come from the restricted likelihood, and they need fewer digits than a peak.
        evaluation, hints[number] = likelihood.evaluate(theta, hint, requests[number].restricted)
        lasts[number], seen[number][theta.tobytes()] = theta, evaluation.statistics
        return evaluation.terms

    def source(jobs: np.ndarray, thetas: np.ndarray) -> Terms:
        found = in_threads(one, list(zip(jobs.tolist(), thetas, strict=True)), workers)
        return Terms(*map(np.array, zip(*found, strict=True)))

    ends = _ascend(requests, source, exact_curvature=False)
    return [
        end._replace(statistics=own.get(end.position[:-1].tobytes()))
        for end, own in zip(ends, seen, strict=True)
    ]


def _ascend(requests: list[Request], source: _Source, exact_curvature: bool) -> list[End]:
    boxes = np.array([request.box for request in requests])
    facts = [
        (each.record.nobs, restricted * each.record.regressors.shape[1], each.log_dt, tolerance)
        for each, _, _, tolerance, restricted, _ in requests
    ]
    observations, contrasts, log_dt, tolerance = np.array(facts, dtype=float).T
    log_scale = np.where(boxes[:, -1, 0] == boxes[:, -1, 1], boxes[:, -1, 0], np.nan)
    objective = Objective(observations, contrasts, log_dt, log_scale)
    limits = AscentLimits(boxes[:, :-1, 0], boxes[:, :-1, 1], tolerance, rounding_of(observations))
    ascent = Ascent.before(np.array([request.start[:-1] for request in requests]))
    jobs, ends = np.arange(len(requests)), {}
    for spent in range(1, EVALUATIONS + 1):
        stop_if_interrupted()
        theta = ascent.trial(limits)
        point = point_at(theta, source(jobs, theta), objective)
        ascent = ascent.advance(point, limits, exact_curvature)
        moving = ascent.is_moving(limits) & (spent < EVALUATIONS)
        if moving.all():
            continue
        ends.update(_ends(ascent, limits, jobs, np.flatnonzero(~moving)))
        if not moving.any():
            break
        jobs, point = jobs[moving], Point(*(part[moving] for part in ascent.point))
        ascent = Ascent(point, *(part[moving] for part in ascent[1:]))
        objective = Objective(*(part[moving] for part in objective))
        limits = AscentLimits(*(part[moving] for part in limits))
    return [ends[job] for job in range(len(requests))]


def _ends(
    ascent: Ascent, limits: AscentLimits, jobs: np.ndarray, done: np.ndarray
) -> dict[int, End]:
    point, converged = ascent.point, ascent.has_converged(limits)
    response = np.concatenate([point.curvature, point.information[:, -1:, :-1]], axis=1)
    next_gradient = point.gradient - (response * ascent.step[:, None, :]).sum(axis=2)
    positions = np.concatenate([point.theta, point.log_scale[:, None]], axis=1)
    return {
        int(jobs[i]): End(
            positions[i],
            float(point.value[i]),
            bool(converged[i]),
            float(ascent.gain[i]),
            point.gradient[i],
            point.information[i],
            next_gradient[i],
        )
        for i in done.tolist()
    }
