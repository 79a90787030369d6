"""From checked data and options to what a fit found, with its warnings.

The functions take many series at once, so that their likelihoods are worked on as one batch.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from jaxfou._checks import EstimationError, InputError
from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting._asking import Options, Sample, check_fit_for, make_sample
from jaxfou._fitting._doubting import (
    misfit_warnings,
    series_warnings,
    span_warning,
    tie_warning,
    with_process_advice,
)
from jaxfou._fitting._estimating import (
    FitState,
    Solution,
    fit_by_likelihood,
    fit_by_moments,
    fit_by_posterior,
    made_robust,
    question_of,
)
from jaxfou._fitting.batches import workers_for
from jaxfou._inferring import (
    Analysis,
    Peak,
    analyse,
    bytes_of_fit,
    find_limits,
    find_maxima,
    find_peaks,
    highest,
    likelihoods_of,
)
from jaxfou._runtime import allowed_workers, check_memory, in_threads
from jaxfou._series import Observed

T = TypeVar("T")
R = TypeVar("R")
Failure = InputError | EstimationError

AUTO_ORDERS = (1, 2, 3, 4)
_WARNING_LEVEL = 0.05  # of the tests behind the warnings


def solve(data: Observed, options: Options) -> FitState:
    """One series' fit."""
    (found,) = solve_each([(data, options)])
    if isinstance(found, Failure):
        raise found
    return found


def solve_each(
    asked: Sequence[tuple[Observed, Options]], size: int = 1, alpha: float | None = None
) -> list[FitState | Failure]:
    """Each series' fit or its failure.

    With `alpha`, the profile limits at that level are found as a batch, and not later one by one.
    `size` is as in `likelihoods_of`. The options may differ, but not in their order or method.
    """
    if asked and asked[0][1].choose_p:
        return _best_by_aic(asked, size)
    outcomes: dict[int, FitState | Failure] = {}

    def each(step: Callable[[int, T], R], inputs: Mapping[int, T]) -> dict[int, R]:
        """A series that fails a step keeps its error, and takes no part in the later ones."""
        found = {}
        for number, given in inputs.items():
            try:
                found[number] = step(number, given)
            except (InputError, EstimationError) as error:
                outcomes[number] = error
        return found

    options = [own for _, own in asked]
    samples = each(lambda _, pair: checked_sample(*pair), dict(enumerate(asked)))
    analyses: Mapping[int, Analysis | None] = dict.fromkeys(samples)
    if samples and options[0].uses_likelihood:
        questions = each(lambda i, sample: question_of(sample, options[i]).checked(), samples)
        likelihoods = dict(
            zip(questions, likelihoods_of(list(questions.values()), size), strict=True)
        )
        peaks = dict(zip(likelihoods, find_peaks(list(likelihoods.values())), strict=True))
        usable = list(each(lambda _, own: highest(own), peaks))
        found = analyse(
            [likelihoods[i] for i in usable], [peaks[i] for i in usable], tests_noise=True
        )
        analyses, profiles = dict(zip(usable, found, strict=True)), [own.profile for own in found]
        if alpha is not None and options[0].method == "mle":
            find_limits(profiles, normal_quantile(alpha))
        elif size > 1:
            find_maxima(profiles, normal_quantile(_WARNING_LEVEL))
    said = dict(zip(analyses, series_warnings([samples[i] for i in analyses]), strict=True))
    outcomes |= each(lambda i, own: _state(samples[i], options[i], own, said[i]), analyses)
    return [outcomes[number] for number in range(len(asked))]


def checked_sample(data: Observed, options: Options) -> Sample:
    check_fit_for(data, options)
    length = len(data.values)
    seasonal = 2 * options.harmonics if options.harmonics else min(options.season or 0, 64)
    terms = len(data.exog_names) + options.detrend + int(seasonal)
    check_memory(
        bytes_of_fit(length, terms, options.uses_likelihood), f"A fit of {length:,} values"
    )
    return make_sample(data, options)


def solution_of(sample: Sample, options: Options, peaks: list[Peak] | None = None) -> Solution:
    """One sample's solution. Given the `peaks` of an earlier search, it runs none."""
    if not options.uses_likelihood:
        return _solution(sample, options, None)
    (likelihood,) = likelihoods_of([question_of(sample, options)])
    if peaks is None:
        (peaks,) = find_peaks([likelihood])
        highest(peaks)
    # Release 0.2.0 saved a position with known errors with one more coordinate, always 0.
    peaks = [peak._replace(position=peak.position[: likelihood.family.size]) for peak in peaks]
    return _solution(sample, options, *analyse([likelihood], [peaks]))


def _solution(sample: Sample, options: Options, analysis: Analysis | None) -> Solution:
    if analysis is None:
        return fit_by_moments(sample, options)
    solver = fit_by_likelihood if options.method == "mle" else fit_by_posterior
    solution = solver(analysis, options)
    is_robust = options.cov_type == "robust"
    return made_robust(FitState(sample, options, solution)) if is_robust else solution


def _state(
    sample: Sample, options: Options, analysis: Analysis | None, said: list[str]
) -> FitState:
    """`said` has the sample's `series_warnings`."""
    solution = _solution(sample, options, analysis)
    free = [name for name in options.rate_names if name not in options.held]
    rates = solution.values[[options.names.index(name) for name in free]]
    messages = [*sample.observed.warnings, *said, *solution.warnings]
    messages += misfit_warnings(sample, options, analysis)
    messages += tie_warning(rates)
    messages += span_warning(rates, options.counts, sample, messages)
    messages = with_process_advice(messages, sample, options, solution)
    return FitState(sample, options, solution, tuple(messages))


def _best_by_aic(asked: Sequence[tuple[Observed, Options]], size: int) -> list[FitState | Failure]:
    def of_order(p: int) -> list[FitState | Failure]:
        return solve_each([(data, replace(own, p=p, choose_p=False)) for data, own in asked], size)

    workers = workers_for(max(len(data.values) for data, _ in asked), allowed_workers())
    return [
        _least_aic(tried) for tried in zip(*in_threads(of_order, AUTO_ORDERS, workers), strict=True)
    ]


def _least_aic(tried: Sequence[FitState | Failure]) -> FitState | Failure:
    rows, states = [], []
    for each in tried:
        try:
            if isinstance(each, Failure):
                raise each
            rows.append({**each.criteria, "status": "ok"})
            states.append(each)
        except EstimationError as error:
            rows.append({"status": str(error)})
        except InputError as error:
            return error
    if not states:
        return EstimationError(rows[0]["status"])
    best = min(states, key=lambda state: state.criteria["aic"])
    return replace(best, selection=pd.DataFrame(rows, index=pd.Index(AUTO_ORDERS, name="p")))
