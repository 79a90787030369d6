"""From checked data and options to a result: for one series, or for many as batches."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from jaxfou._checks import EstimationError, InputError
from jaxfou._fitting._asking import Options
from jaxfou._fitting._estimating import FitState
from jaxfou._fitting._reporting import FitResult
from jaxfou._fitting.batches import Shape, in_batches
from jaxfou._fitting.events import screen_together, with_events
from jaxfou._fitting.pipeline import Failure, solve, solve_each
from jaxfou._inferring import SERIES_AT_ONCE
from jaxfou._runtime import float64, interruptibly
from jaxfou._series import Observed

T = TypeVar("T")
R = TypeVar("R")
Asked = tuple[int, tuple[Observed, Options]]  # an item's place in the list, and its fit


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
    advance: Callable[[int], None] = lambda _: None,
) -> Iterator[R | Failure]:
    """For each item in order, the `report` on the fit that `ask` describes, or else the failure.

    `length` is that of the longest series. With `alpha`, the searches behind the intervals at
    that level are a part of each batch. `advance` is told of fits as they finish, in any order.
    """
    finished: dict[int, R | Failure] = {}

    def series() -> Iterator[tuple[Asked, Shape]]:
        for number, item in enumerate(items):
            try:
                data, options = ask(item)
            except (InputError, EstimationError) as error:
                finished[number] = error
                advance(1)
            else:
                yield (number, (data, options)), Shape.of(data)

    def reported(number: int, state: FitState | Failure) -> R | Failure:
        try:
            return state if isinstance(state, Failure) else report(items[number], _result(state))
        except (InputError, EstimationError) as error:
            return error

    def run(some: list[Asked], size: int) -> list[tuple[int, R | Failure]]:
        numbers, asked = zip(*some, strict=True)
        states = solve_each(asked, size, alpha)
        fitted = [state for state in states if isinstance(state, FitState)]
        screen_together([s for s in fitted if s.options.uses_likelihood and s.options.screens])
        return [(n, reported(n, state)) for n, state in zip(numbers, states, strict=True)]

    count, due = len(items), 0
    for found in in_batches(run, series(), count, length, count >= SERIES_AT_ONCE):
        finished.update(found)
        advance(len(found))
        while due in finished:
            yield finished.pop(due)
            due += 1
    yield from (finished.pop(number) for number in range(due, count))


def _result(state: FitState) -> FitResult:
    return FitResult(with_events(state))
