"""From checked data and options to what a fit found, with its warnings."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from jaxfou._checks import EstimationError, InputError
from jaxfou._fitting.by_likelihood import fit_by_likelihood, likelihood_of
from jaxfou._fitting.by_moments import fit_by_moments
from jaxfou._fitting.by_posterior import fit_by_posterior
from jaxfou._fitting.misfit import misfit_warnings
from jaxfou._fitting.options import Options, check_fit_for
from jaxfou._fitting.robust import made_robust
from jaxfou._fitting.sample import Sample, make_sample
from jaxfou._fitting.solution import Solution
from jaxfou._fitting.state import FitState
from jaxfou._fitting.warnings import series_warnings, span_warning, tie_warning
from jaxfou._inferring import Peak, Task, bytes_of_fit, run
from jaxfou._runtime import allowed_workers, check_memory, in_threads, workers_within_memory
from jaxfou._series import Observed

AUTO_ORDERS = (1, 2, 3, 4)


def solving(data: Observed, options: Options, shared: bool = False) -> Task[FitState]:
    sample = checked_sample(data, options)
    if options.choose_p:
        return _best_by_aic(sample, options, shared)
    return (yield from _solving(sample, options, shared))


def checked_sample(data: Observed, options: Options) -> Sample:
    check_fit_for(data, options)
    length = len(data.values)
    seasonal = 2 * options.harmonics if options.harmonics else min(options.season or 0, 64)
    terms = len(data.exog_names) + options.detrend + int(seasonal)
    check_memory(
        bytes_of_fit(length, terms, options.uses_likelihood), f"A fit of {length:,} values"
    )
    return make_sample(data, options)


def solution_of(
    sample: Sample, options: Options, shared: bool = False, peaks: list[Peak] | None = None
) -> Task[Solution]:
    """Given the `peaks` of an earlier search, it runs none."""
    if not options.uses_likelihood:
        return fit_by_moments(sample, options)
    solver = fit_by_likelihood if options.method == "mle" else fit_by_posterior
    solution = yield from solver(likelihood_of(sample, options, shared), options, peaks)
    is_robust = options.cov_type == "robust"
    return made_robust(FitState(sample, options, solution)) if is_robust else solution


def workers_for(length: int) -> int:
    """One that can't fit at all is refused by itself."""
    with suppress(InputError):
        return workers_within_memory(bytes_of_fit(length), allowed_workers(), "A fit")
    return 1


def _solving(sample: Sample, options: Options, shared: bool) -> Task[FitState]:
    solution = yield from solution_of(sample, options, shared)
    rates = solution.values[2 : 2 + len(options.counts)]
    messages = [*sample.observed.warnings, *series_warnings(sample), *solution.warnings]
    messages += misfit_warnings(sample, options)
    messages += tie_warning(rates)
    messages += span_warning(rates, options.counts, sample, messages)
    return FitState(sample, options, solution, tuple(messages))


def _best_by_aic(sample: Sample, options: Options, shared: bool) -> FitState:
    def attempt(p: int) -> tuple[FitState | None, dict[str, float | str]]:
        try:
            state = run(_solving(sample, replace(options, p=p, choose_p=False), shared))
            return state, {**state.criteria, "status": "ok"}
        except EstimationError as error:
            return None, {"status": str(error)}

    states, rows = zip(*in_threads(attempt, AUTO_ORDERS, workers_for(len(sample.x))), strict=True)
    if not any(states):
        raise EstimationError(rows[0]["status"])
    best: FitState = min(filter(None, states), key=lambda state: state.criteria["aic"])
    return replace(best, selection=pd.DataFrame(rows, index=pd.Index(AUTO_ORDERS, name="p")))
