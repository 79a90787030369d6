"""From checked data and options to a result: for one series, or for many as batches."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jaxfou._checks import EstimationError, InputError
from jaxfou._fitting.by_likelihood import profile_limits
from jaxfou._fitting.events import with_events
from jaxfou._fitting.options import Options
from jaxfou._fitting.result import FitResult
from jaxfou._fitting.solving import solving, workers_for
from jaxfou._inferring import Task, run, together
from jaxfou._runtime import float64, in_threads, interruptibly
from jaxfou._series import Observed

T = TypeVar("T")
R = TypeVar("R")
Failure = InputError | EstimationError

# From so many series of one length on, a longer table pays for its making.
MANY = 32
_POINTS_PER_BATCH, _LARGEST_BATCH = 32_768, 64


@float64
def fit_quietly(data: Observed, options: Options) -> FitResult:
    """`fit` for callers that report the warnings their own way."""
    return interruptibly(lambda: run(fitting(data, options)))


def fitting(
    data: Observed, options: Options, shared: bool = False, alpha: float | None = None
) -> Task[FitResult]:
    """A fit as a task. With `alpha`, the searches behind those intervals are part of it."""
    result = FitResult(with_events((yield from solving(data, options, shared))))
    analysis = result.state.solution.analysis
    if alpha is not None and analysis is not None and options.method == "mle":
        yield from profile_limits(analysis, alpha)
    return result


def in_batches(
    task: Callable[[T], Task[R]], items: Sequence[T], length: int
) -> Iterator[R | Failure]:
    """Each item's result or its failure, in order. `length` is that of a typical series."""
    size = (
        min(max(_POINTS_PER_BATCH // max(length, 1), 1), _LARGEST_BATCH, -(-len(items) // 4)) or 1
    )
    size = size if length <= 1024 else 1

    def attempt(item: T) -> Task[R | Failure]:
        try:
            return (yield from task(item))
        except (InputError, EstimationError) as error:
            return error

    def batch(first: int) -> list[R | Failure]:
        return run(together(attempt(item) for item in items[first : first + size]))

    for results in in_threads(batch, range(0, len(items), size), workers_for(length)):
        yield from results
