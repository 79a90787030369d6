"""The engines' conditional means and variances for a record, as functions of the models."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from jax import Array

from jaxfou._checks import EstimationError
from jaxfou._predicting.ensemble import Ensemble
from jaxfou._predicting.record import Record, pad_to, steps_bucket
from jaxfou._runtime import compiled, in_threads, is_accelerated
from jaxfou.core._gaussian import Accuracy, Blocks, Grid, Problem, draw, predict_ahead, smooth
from jaxfou.core._process import Leaf, Process
from jaxfou.core._search import map_first

_predict_ahead, _draw = compiled(predict_ahead), compiled(draw)
_smooth, _prepare = (
    compiled(smooth, "may_overlap"),
    compiled(Problem.prepared, "to_forecast", small=True),
)
_PATHS_AT_ONCE, _MEMBERS_AT_ONCE, _WINDOWS_AT_ONCE = 64, 32, 22

# For each member, the mean of each column at some times, and the process's variance there.
Kriging = Callable[[Ensemble], tuple[np.ndarray, np.ndarray]]


@partial(compiled, static="at_once", small=True)
def _future(
    problem: Problem, members: tuple[Process, Array], count: Array, times: Array, at_once: bool
) -> tuple[Array, Array]:
    def one(member: tuple[Process, Array]) -> tuple[Array, Array]:
        model, noise = member
        return problem.engine.future(model, problem.total_noise(noise), problem.columns, times)

    return map_first(one, members, count, at_once)


@partial(compiled, static=("size", "at_once"))
def _last_gaps(
    problem: Problem, members: tuple[Process, Array], count: Array, size: int, at_once: bool
) -> tuple[Array, Array]:
    def one(member: tuple[Process, Array]) -> tuple[Array, Array]:
        means, spread = problem.engine.last_gaps(*member, problem.columns, size)
        return means, spread.T @ spread

    return map_first(one, members, count, at_once)


def correlated(
    engine: Blocks, model: Process, noise: Leaf, normals: np.ndarray, room: int
) -> np.ndarray:
    """Rows of independent normals, turned into the values at the engine's last `room` points."""
    count, steps = normals.shape
    width = 1 if count == 1 else _PATHS_AT_ONCE if count <= 4 * _PATHS_AT_ONCE else 512
    drawn = np.empty_like(normals)
    for start in range(0, count, width):
        some = normals[start : start + width]
        found = _draw(engine, model, noise, pad_to(room, pad_to(width, some).T))
        drawn[start : start + width] = checked(found)[:steps, : len(some)].T
    return drawn


def future_of(problem: Problem, times: np.ndarray) -> Kriging:
    """At times after the record. `problem` reaches them, and is not yet prepared."""
    steps, at_once = len(times), is_accelerated()
    ahead = pad_to(steps_bucket(steps), times, times[-1])
    # On a grid a member takes microseconds, and they share a call. In blocks they share threads.
    size = _MEMBERS_AT_ONCE if isinstance(problem.engine, Grid) else 1
    prepared = _prepare(problem, to_forecast=True) if size > 1 else problem

    def krige(members: Ensemble) -> tuple[np.ndarray, np.ndarray]:
        def some(first: int) -> list[np.ndarray]:
            rows, count = (
                np.minimum(first + np.arange(size), len(members) - 1),
                min(size, len(members) - first),
            )
            found = _future(
                prepared, (members.model(rows), members.noises[rows]), count, ahead, at_once
            )
            return [np.asarray(part)[:count, :steps] for part in found]

        found = in_threads(some, range(0, len(members), size))
        means, variances = map(np.concatenate, zip(*found, strict=True))
        return means, variances

    return krige


def all_before(record: Record, origins: np.ndarray, targets: np.ndarray) -> Kriging:
    """One pass of the block engine serves every origin."""
    first = int(record.seen.argmax())
    informed = origins >= first
    engine = record.blocks(record.clock[first:], record.seen[first:], None)
    size, rows = len(engine.seen), np.maximum(origins - first, 0)
    times = np.full((size, targets.shape[1]), np.nan)
    times[rows[informed]] = record.clock[targets[informed]]
    columns = pad_to(size, record.columns[first:])
    errors = None if record.errors is None else pad_to(size, record.errors[first:] ** 2)

    def krige(model: Process, noise: float) -> list[np.ndarray]:
        *found, variance = _predict_ahead(engine, model, total_noise(noise, errors), columns, times)
        means, variances = (np.asarray(part)[rows] for part in found)
        means[~informed], variances[~informed] = 0.0, variance
        return [means.reshape(targets.size, -1), variances.ravel()]

    return _for_each(krige)


def _sliding(
    record: Record, origins: np.ndarray, targets: np.ndarray, window: int, accuracy: Accuracy
) -> Kriging | None:
    """One factorisation for several overlapping windows with gaps; None if it does not suit them.

    The engine gives the joint law of the rows at either end, given the middle that every window
    has. Each window then conditions that small law on the rows at the ends that it has too.
    """
    first = max(origins[0] + 1 - window, 0)
    part, origins, targets = record[first : targets.max() + 1], origins - first, targets - first
    places = np.arange(len(part.x))
    in_middle = (places > origins[-1] - window) & (places <= origins[0])
    ends = places[~in_middle & (part.seen | np.isin(places, targets))]
    if len(origins) == 1 or not part.seen[in_middle].any():
        return None
    if (problem := part.withholding(ends, accuracy)) is None:
        return None
    prepared, size = _prepare(problem, to_forecast=True), steps_bucket(len(ends))
    at_once = is_accelerated()

    def law_of_ends(members: Ensemble, first: int) -> list[np.ndarray]:
        rows = np.minimum(first + np.arange(_MEMBERS_AT_ONCE), len(members) - 1)
        count = min(_MEMBERS_AT_ONCE, len(members) - first)
        some = members.model(rows), members.noises[rows]
        return [
            checked(np.asarray(a)[:count]) for a in _last_gaps(prepared, some, count, size, at_once)
        ]

    def krige(members: Ensemble) -> tuple[np.ndarray, np.ndarray]:
        laws = [law_of_ends(members, first) for first in range(0, len(members), _MEMBERS_AT_ONCE)]
        centres, covariances = map(np.concatenate, zip(*laws, strict=True))
        means, variances = [], []
        for origin, wanted in zip(origins, ends.searchsorted(targets), strict=True):
            has = np.flatnonzero(part.seen[ends] & (ends > origin - window) & (ends <= origin))
            cross = covariances[:, has[:, None], wanted]
            weights = np.linalg.solve(covariances[:, has[:, None], has], cross)
            surprises = part.columns[ends[has]] - centres[:, has]
            means.append(centres[:, wanted] + weights.swapaxes(1, 2) @ surprises)
            variances.append(covariances[:, wanted, wanted] - (weights * cross).sum(axis=1))
        return np.hstack(means), np.hstack(variances) - members.noises[:, None]

    return krige


def windows_before(
    record: Record,
    origins: np.ndarray,
    targets: np.ndarray,
    window: int,
    steps: int,
    accuracy: Accuracy,
) -> Kriging:
    """Each origin sees only its last `window` places."""
    if (
        record.seen[: origins[-1] + 1].all()
        or record.times is not None
        or record.errors is not None
    ):
        return _by_pattern(record, origins, targets, window, steps, accuracy)
    groups = [
        _sliding(record, origins[rows], targets[rows], window, accuracy)
        or _by_pattern(record, origins[rows], targets[rows], window, steps, accuracy)
        for rows in np.array_split(np.arange(len(origins)), -(-len(origins) // _WINDOWS_AT_ONCE))
    ]

    def krige(members: Ensemble) -> tuple[np.ndarray, np.ndarray]:
        means, variances = map(np.hstack, zip(*(each(members) for each in groups), strict=True))
        return means, variances

    return krige


def _by_pattern(
    record: Record,
    origins: np.ndarray,
    targets: np.ndarray,
    window: int,
    steps: int,
    accuracy: Accuracy,
) -> Kriging:
    """Windows with one pattern of times share a factorisation, as further columns."""
    width = record.columns.shape[1]
    patterns: dict[bytes | int, list[int]] = {}
    parts = [record[max(origin + 1 - window, 0) : origin + 1] for origin in origins]
    shareable = record.times is None and record.errors is None
    for row, part in enumerate(parts):
        patterns.setdefault(part.seen.tobytes() if shareable else row, []).append(row)

    jobs = []
    for rows in patterns.values():
        part, origin = parts[rows[0]], origins[rows[0]]
        times = record.clock[np.minimum(origin + np.arange(1, steps + 1), len(record.x) - 1)]
        if record.times is None:
            times = record.dt * (len(part.x) + np.arange(steps))
        if not part.nobs:
            raise EstimationError(f"A window of {window:,} steps has no value to predict from.")
        problem = part.problem(accuracy, times)
        if len(rows) > 1:
            # The constant is the same in every window, so it is solved for once.
            shared = int(record.has_mean)
            kept = slice(None) if isinstance(problem.engine, Grid) else part.seen
            own = np.hstack([parts[row].columns[kept, shared:] for row in rows])
            columns = np.hstack([part.columns[kept, :shared], own])
            columns = pad_to(-(-columns.shape[1] // 8) * 8, columns.T).T
            problem = problem._replace(columns=pad_to(len(problem.columns), columns))
            picks = np.arange(width) + (width - shared) * np.arange(len(rows))[:, None]
            picks[:, :shared] = 0
        else:
            picks = np.arange(width)[None]
        lags = np.maximum(targets[rows] - origins[rows, None] - 1, 0)
        jobs.append((rows, future_of(problem, times), lags, picks))

    def krige(members: Ensemble) -> tuple[np.ndarray, np.ndarray]:
        shape = (len(members), *targets.shape)
        means, variances = np.empty((*shape, width)), np.empty(shape)
        for rows, future, lags, picks in jobs:
            own_means, own_variances = future(members)
            means[:, rows] = own_means[:, lags[..., None], picks[:, None]]
            variances[:, rows] = own_variances[:, lags]
        return means.reshape(len(members), -1, width), variances.reshape(len(members), -1)

    return krige


def both_sides(record: Record, times: np.ndarray) -> Kriging:
    every = np.append(record.clock[record.seen], times)
    order = np.argsort(every, kind="stable")
    engine = record.blocks(every[order], order < record.nobs, None)
    size, rows = len(engine.seen), np.argsort(order)[record.nobs :]
    backwards = record.plan(-engine.times[::-1], engine.seen[::-1])

    def laid_out(values: np.ndarray) -> np.ndarray:
        return pad_to(size, pad_to(len(every), values[record.seen])[order])

    may_overlap = bool(record.window.length)
    columns, wanted = laid_out(record.columns), pad_to(size, order >= record.nobs)
    errors = None if record.errors is None else laid_out(record.errors**2)

    def krige(model: Process, noise: float) -> list[np.ndarray]:
        found = _smooth(
            engine, backwards, model, total_noise(noise, errors), columns, wanted, may_overlap
        )
        return [np.asarray(part)[rows] for part in found]

    return _for_each(krige)


def _for_each(one: Callable[[Process, float], Sequence[np.ndarray]]) -> Kriging:
    def krige(members: Ensemble) -> tuple[np.ndarray, np.ndarray]:
        found = in_threads(lambda i: one(members.model(i), members.noises[i]), range(len(members)))
        means, variances = map(np.array, zip(*found, strict=True))
        return means, variances

    return krige


def total_noise(noise: float, error_variances: np.ndarray | None) -> Leaf:
    return np.float64(noise) if error_variances is None else noise + error_variances


def checked(values: Leaf) -> np.ndarray:
    if not np.isfinite(values := np.asarray(values)).all():
        raise EstimationError(
            "The model's covariance matrix is singular to rounding: H is too near 1 for so "
            "small a λΔ. Fit the differences of the series, or use noise=True."
        )
    return values
