"""From checked data and options to a result: for one series, or for many as batches."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from jaxfou._checks import EstimationError, InputError
from jaxfou._fitting.by_likelihood import fit_by_likelihood, likelihood_of, profile_limits
from jaxfou._fitting.by_moments import fit_by_moments
from jaxfou._fitting.by_posterior import fit_by_posterior
from jaxfou._fitting.data import Data
from jaxfou._fitting.options import Options, check_fit_for
from jaxfou._fitting.result import FitResult
from jaxfou._fitting.sample import Sample, make_sample
from jaxfou._fitting.state import FitState
from jaxfou._fitting.warnings import series_warnings, span_warning, tie_warning
from jaxfou._inferring import Task, bytes_of_fit, run, together
from jaxfou._runtime import (
    allowed_workers,
    check_memory,
    float64,
    in_threads,
    interruptibly,
    workers_within_memory,
)

T = TypeVar("T")
R = TypeVar("R")
Failure = InputError | EstimationError

AUTO_ORDERS = (1, 2, 3, 4)
# From so many series of one length on, a longer table pays for its making.
MANY = 32
_POINTS_PER_BATCH, _LARGEST_BATCH = 32_768, 64


@float64
def fit_quietly(data: Data, options: Options) -> FitResult:
    """`fit` for callers that report the warnings their own way."""
    return interruptibly(lambda: run(fitting(data, options)))


def fitting(
    data: Data, options: Options, shared: bool = False, alpha: float | None = None
) -> Task[FitResult]:
    """A fit as a task. With `alpha`, the searches behind those intervals are part of it."""
    check_fit_for(data, options)
    length, terms = len(data.observed.values), _terms_of(data, options)
    check_memory(
        bytes_of_fit(length, terms, options.uses_likelihood), f"A fit of {length:,} values"
    )
    sample = make_sample(data, options)
    if options.choose_p:
        result = _best_by_aic(sample, options, shared)
    else:
        result = yield from _fitting(sample, options, shared)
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

    for results in in_threads(batch, range(0, len(items), size), _workers_for(length)):
        yield from results


def _terms_of(data: Data, options: Options) -> int:
    seasonal = 2 * options.harmonics if options.harmonics else min(options.season or 0, 64)
    return len(data.exog_names) + options.detrend + int(seasonal)


def _workers_for(length: int) -> int:
    """One that can't fit at all is refused by itself."""
    with suppress(InputError):
        return workers_within_memory(bytes_of_fit(length), allowed_workers(), "A fit")
    return 1


def _fitting(sample: Sample, options: Options, shared: bool) -> Task[FitResult]:
    if options.uses_likelihood:
        solver = fit_by_likelihood if options.method == "mle" else fit_by_posterior
        solution = yield from solver(likelihood_of(sample, options, shared), options)
    else:
        solution = fit_by_moments(sample, options)
    rates = solution.values[2 : 2 + len(options.counts)]
    messages = [*sample.observed.warnings, *series_warnings(sample), *solution.warnings]
    messages += tie_warning(rates)
    if not any("λT" in message for message in messages):
        messages += span_warning(rates, options.counts, sample)
    return FitResult(FitState(sample, options, solution), messages)


def _best_by_aic(sample: Sample, options: Options, shared: bool) -> FitResult:
    def attempt(p: int) -> tuple[FitResult | None, dict[str, float | str]]:
        try:
            result = run(_fitting(sample, replace(options, p=p, choose_p=False), shared))
            return result, {"llf": result.llf, "aic": result.aic, "bic": result.bic, "status": "ok"}
        except EstimationError as error:
            return None, {"status": str(error)}

    results, rows = zip(*in_threads(attempt, AUTO_ORDERS, _workers_for(len(sample.x))), strict=True)
    if not any(results):
        raise EstimationError(rows[0]["status"])
    best: FitResult = min(filter(None, results), key=lambda result: result.aic)
    best.selection = pd.DataFrame(rows, index=pd.Index(AUTO_ORDERS, name="p"))
    return best
