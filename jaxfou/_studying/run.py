"""`jaxfou.study`."""

import itertools
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from jaxfou._checks import Doubt, FitWarning, InputError, arguments
from jaxfou._docstrings import OF_BATCHES, OF_RESULTS, shares_arguments
from jaxfou._fitting import Options, check_methods, fit
from jaxfou._runtime import (
    check_memory,
    devices_and_workers,
    float64,
    in_threads,
    progress_bar,
    run_on_cluster,
    survey_cluster,
    usable_devices,
    workers_within_memory,
)
from jaxfou._studying.batch import BYTES_PER_POINT
from jaxfou._studying.checkpoint import Checkpoint, describe_study
from jaxfou._studying.chunk import Chunk, Protocol, run_chunk
from jaxfou._studying.paths import Design, Model, check_design, check_seed, sampler_on
from jaxfou._studying.result import StudyResult
from jaxfou._studying.sizing import largest_group

if TYPE_CHECKING:
    from dask.distributed import Client

MAX_DESIGNS = 10_000
_POINTS_PER_CHUNK = 6_000_000
_COST = {"plugin": 1, "whittle": 2, "mle": 100, "bayes": 100}
_COST_OF_DISTINCT_RATES = 50
_USUAL_METHODS = ("plugin",)


@shares_arguments(OF_RESULTS, OF_BATCHES, fit)
@float64
def study(
    model: Model | Sequence[Model],
    n: int | Sequence[int],
    dt: float | Sequence[float] | None = None,
    replications: int = 1000,
    methods: str | Sequence[str] = _USUAL_METHODS,
    seed: int = 0,
    *,
    T: float | Sequence[float] | None = None,
    coverage: bool = False,
    alpha: float = 0.05,
    p: int | Sequence[int] | None = None,
    filter: str | int | Sequence[float] = "daubechies",
    hurst: float | None = None,
    sigma: float | None = None,
    mean: float | None = 0.0,
    frequencies: str | None = None,
    weight: tuple[float, float] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    exposure: float | str | Sequence[float | str | None] | None = None,
    lam: float | Sequence[float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> StudyResult:
    """Simulate paths and estimate from each, with every method on the same paths.

    Args:
        replications: Paths per design. Replication i depends only on the seed, the design and i.
        methods: Any of "plugin", "whittle", "mle" and "bayes". Only the last two take FBM, FGN, an
            exposure, `lam` or `bounds`, and with any of those the default is "mle".
        coverage: Also find each replication's intervals of level 1 − alpha, as `fit` would.
        p: The order to fit, if it is not the model's.
        mean: The paths have mean 0, which is taken as known, as in the paper. None estimates it.
        checkpoint: A folder for finished chunks. A rerun resumes from it.
        model: The true process, which is also the kind that is fitted. Lists for `model`, `n`,
            `dt`, `T` and `exposure` make a grid of every combination.
        n: The number of values in each path.
        dt: The length of one step. Without `dt` or `T` it is 1.
        exposure: Each value is the mean over so much time, or over its whole "step", and is fitted
            as such.
        filter: For the quadratic variations: "daubechies", the order k of the binomial filter a_k,
            or coefficients.
        chunk_size: Replications per chunk. Like `workers`, it changes no result.

    Returns:
        Every estimate, with a summary and a picture.

    Examples:
        >>> model = jaxfou.FOU(lam=0.8, sigma=1.0, hurst=0.7, p=2)
        >>> result = jaxfou.study(model, n=1000, T=50, replications=2000)
        >>> round(float(result.summary().loc[("plugin", "lam"), "mean"]), 1)
        0.8
    """
    designs, seed = _grid(model, n, dt, T, exposure), check_seed(seed)
    replications = arguments.count("replications", replications, 1, 2**32)
    level = arguments.number("alpha", alpha, 0, 1)
    shared: dict[str, object] = {"filter": filter, "hurst": hurst, "sigma": sigma, "mean": mean}
    shared |= {"frequencies": frequencies, "weight": weight, "lam": lam, "bounds": bounds}
    is_the_papers = all(design.is_the_papers for design in designs) and lam is None and not bounds
    if methods is _USUAL_METHODS and not is_the_papers:
        methods = "mle"
    protocols = [
        Protocol(_estimators(design, methods, p, shared), level if coverage else None)
        for design in designs
    ]
    devices, workers = devices_and_workers(workers)
    if chunk_size is not None:
        chunk_size = arguments.count("chunk_size", chunk_size)
    shapes = [(replications, len(each.estimators), len(each.columns)) for each in protocols]
    # The table of estimates and its summary take a few copies.
    check_memory(32 * sum(a * b * c for a, b, c in shapes), f"{replications:,} replications")
    longest = max(design.n for design in designs)
    accelerated = devices[0].platform != "cpu"
    if client is None:
        each = max(BYTES_PER_POINT, *(o.uses_likelihood * 1400 for o in protocols[0].estimators))
        workers = workers_within_memory(each * longest, workers, f"A path of {longest:,} points")
    else:
        workers, accelerated = survey_cluster(client)

    tables = [np.empty(shape) for shape in shapes]
    done = np.zeros((len(designs), replications), dtype=bool)
    store = None
    if checkpoint is not None:
        store = Checkpoint(checkpoint, describe_study(designs, protocols, seed))
        for number, start, rows in store.saved(partial(_is_todays, designs, protocols, seed)):
            place = slice(start, start + len(rows))
            tables[number][place] = rows[: max(replications - start, 0)]
            done[number, place] = True

    numbers, chunks = [], []
    for number, (design, protocol) in enumerate(zip(designs, protocols, strict=True)):
        size = chunk_size or _chunk_size(design, protocol, accelerated, -(-replications // workers))
        for start, stop in _unfinished(done[number], size):
            numbers.append(number)
            chunks.append(Chunk(design, protocol, seed, start, stop))

    finished: Iterator[tuple[int, np.ndarray]]
    if client is None:
        places = range(len(chunks))
        finished = zip(
            places, in_threads(lambda i: run_chunk(chunks[i], i), places, workers), strict=True
        )
    else:
        kept = "With a checkpoint, the finished chunks are kept and a rerun resumes."
        finished = run_on_cluster(run_chunk, chunks, client, kept)
    with progress_bar("Replications", done.size, progress) as advance:
        advance(int(done.sum()))
        for position, rows in finished:
            number, chunk = numbers[position], chunks[position]
            tables[number][chunk.start : chunk.stop] = rows
            if store is not None:
                store.save(number, chunk.start, rows)
            advance(len(rows))

    result = StudyResult(designs, protocols, tables)
    if result.failed:
        warnings.warn(
            Doubt(
                "failed_replications",
                f"{result.failed:,} estimates failed. They keep their rows, with a non-zero "
                "status, and the summary counts them and describes the rest.",
            ),
            FitWarning,
            stacklevel=3,
        )
    return result


def _grid(model: object, n: object, dt: object, span: object, exposure: object) -> list[Design]:
    axes = [arguments.several(axis) for axis in (model, n, dt, span, exposure)]
    arguments.count("The number of designs", int(np.prod([len(a) for a in axes])), 1, MAX_DESIGNS)
    return [check_design(*cell) for cell in itertools.product(*axes)]


def _estimators(
    design: Design, methods: object, p: object, shared: dict[str, object]
) -> tuple[Options, ...]:
    for method in arguments.several(methods):
        if method in ("plugin", "whittle") and not design.is_the_papers:
            raise InputError(
                f'Method {method} fits only an FOU process that is seen at instants. "mle" and '
                '"bayes" take FBM, FGN and an exposure.'
            )
    shared = shared | {"process": design.process, "exposure": design.exposure}
    if not design.model.is_stationary and shared["mean"] == 0:
        shared["mean"] = None
    estimators = check_methods(design.p if p is None else p, methods, **shared)
    for options in estimators:
        arguments.count(f"For method {options.method}, n", design.n, options.least_length)
    return estimators


def _chunk_size(design: Design, protocol: Protocol, accelerated: bool, share: int) -> int:
    """Whole groups: enough to make a call's overhead vanish, but no more than a worker's share."""
    sampler = sampler_on(design, usable_devices()[0])
    group_size = 2 * largest_group(sampler.table.size, sampler.circulant, accelerated)
    if accelerated:
        return min(group_size, 1 << (share - 1).bit_length())
    cost = design.n * sum(
        _COST[options.method] + _COST_OF_DISTINCT_RATES * len(options.counts[1:])
        for options in protocol.estimators
    )
    groups = min(_POINTS_PER_CHUNK // (cost * group_size), -(-share // group_size))
    return group_size * max(groups, 1)


def _is_todays(
    designs: list[Design],
    protocols: list[Protocol],
    seed: int,
    number: int,
    start: int,
    rows: np.ndarray,
) -> bool:
    """Whether a stored chunk's first estimates of H and σ are those of its own path."""
    estimators = protocols[number].estimators
    # The paper's estimators repeat to many digits. A likelihood's maximum may lie on a flat ridge.
    place = int(np.argmin([options.uses_likelihood for options in estimators]))
    protocol = Protocol(estimators[place : place + 1], None)
    found = run_chunk(Chunk(designs[number], protocol, seed, start, start + 1))[0, 0, :2]
    tolerance = 0.02 if estimators[place].uses_likelihood else 1e-4
    return np.allclose(found, rows[0, place, :2], rtol=tolerance, equal_nan=True)


def _unfinished(done: np.ndarray, size: int) -> Iterator[tuple[int, int]]:
    """The ranges still to do, cut at the multiples of `size`."""
    edges = np.flatnonzero(np.diff(done, prepend=True, append=True))
    for start, stop in edges.reshape(-1, 2).tolist():
        cuts = [start, *range((start // size + 1) * size, stop, size), stop]
        yield from itertools.pairwise(cuts)
