"""From checked data and options to a result: for one series, or for many as batches."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jaxfou._checks import EstimationError, InputError
from jaxfou._fitting.events import with_events
from jaxfou._fitting.options import Options
from jaxfou._fitting.result import FitResult
from jaxfou._fitting.solving import Failure, solve, solve_each, workers_for
from jaxfou._fitting.state import FitState
from jaxfou._inferring import SERIES_AT_ONCE
from jaxfou._runtime import float64, in_threads, interruptibly
from jaxfou._series import Observed

T = TypeVar("T")
R = TypeVar("R")

_LONGEST_IN_BULK = 3000  # a longer series is work enough for a call of its own


@float64
def fit_quietly(data: Observed, options: Options) -> FitResult:
    """`fit` for callers that report the warnings their own way."""
    return interruptibly(lambda: _result(solve(data, options)))


def fit_each(
    items: Sequence[T],
    ask: Callable[[T], tuple[Observed, Options]],
    report: Callable[[T, FitResult], R],
    length: int,
    alpha: float | None = None,
) -> Iterator[R | Failure]:
    """For each item in order, the `report` on the fit that `ask` describes, or else the failure.

    `length` is that of the longest series. With `alpha`, the searches behind the intervals at
    that level are a part of each batch.
    """

    def attempt(step: Callable[..., R], *given: object) -> R | Failure:
        try:
            return step(*given)
        except (InputError, EstimationError) as error:
            return error

    def batch(numbers: range, in_bulk: bool) -> list[R | Failure]:
        asked: list = [attempt(ask, items[number]) for number in numbers]  # type: ignore[arg-type]
        states = iter(solve_each([a for a in asked if not isinstance(a, Failure)], in_bulk, alpha))
        found = [each if isinstance(each, Failure) else next(states) for each in asked]
        return [
            state
            if isinstance(state, Failure)
            else attempt(lambda item, state: report(item, _result(state)), items[number], state)
            for number, state in zip(numbers, found, strict=True)
        ]

    return in_batches(batch, len(items), length, len(items) >= SERIES_AT_ONCE)


def in_batches(
    batch: Callable[[range, bool], list[R]], count: int, length: int, in_bulk: bool
) -> Iterator[R]:
    """The results of `batch` on consecutive ranges of so many series, on every worker."""
    in_bulk = in_bulk and length <= _LONGEST_IN_BULK
    size = SERIES_AT_ONCE if in_bulk else 1
    ranges = [range(first, min(first + size, count)) for first in range(0, count, size)]
    for results in in_threads(
        lambda some: batch(some, in_bulk), ranges, workers_for(size * length)
    ):
        yield from results


def _result(state: FitState) -> FitResult:
    return FitResult(with_events(state))
