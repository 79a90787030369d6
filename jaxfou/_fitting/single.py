"""`jaxfou.fit`."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from jaxfou._checks import EstimationError, FitWarning
from jaxfou._fitting.by_likelihood import fit_by_likelihood
from jaxfou._fitting.by_moments import fit_by_moments
from jaxfou._fitting.options import Options, check_fit_for, check_options
from jaxfou._fitting.result import FitResult
from jaxfou._fitting.sample import Sample, make_sample
from jaxfou._fitting.state import FitState
from jaxfou._fitting.warnings import series_warnings, span_warning, tie_warning
from jaxfou._runtime import float64, in_threads
from jaxfou._series import Observed, prepare

AUTO_ORDERS = (1, 2, 3, 4)


def fit(
    data: object,
    p: int | Sequence[int] | str = 1,
    dt: float | None = None,
    method: str = "mle",
    *,
    T: float | None = None,
    filter: str | int | Sequence[float] = "daubechies",
    hurst: float | None = None,
    sigma: float | None = None,
    mean: float | None = None,
    standardize: bool = False,
    frequencies: str | None = None,
    weight: tuple[float, float] | None = None,
    noise: bool = False,
    times: object = None,
    detrend: bool = False,
    season: int | None = None,
    cov_type: str = "delta",
) -> FitResult:
    """Fit an FOU(p) process to one series.

    Args:
        data: A list, array or pandas Series. NaN marks a missing value.
        p: How often one rate is applied; a tuple such as (1, 1) for distinct rates with their
            multiplicities; or "auto" to choose from 1 to 4 by AIC.
        dt: The length of one step. Without `dt` or `T`, time is counted in observations.
        method: "mle" (exact likelihood), "plugin" or "whittle".
        T: The span of the series, so that dt = T / n.
        filter: For the quadratic variations: "daubechies", the order k of the binomial filter
            a_k, or coefficients. With "mle" it serves only the plug-in shown in the summary.
        hurst, sigma, mean: Hold that parameter at this value.
        standardize: Divide the series by its standard deviation, as the paper does. σ is then in
            standard deviations; the mean, the likelihood and forecasts keep the data's units.
        frequencies: Whittle's grid: "fourier" (the default) or "paper".
        weight: Whittle's weight ω^a / (1 + ω^b), as (a, b).
        noise: Also estimate `noise_sd`, of independent measurement noise.
        times: The time of each value, when the steps are not equal.
        detrend: Remove a linear trend first. Forecasts put it back.
        season: Remove a mean for each place in a cycle of this many steps. So do forecasts.
        cov_type: For the plug-in's λ: the full "delta" method, or the paper's "asymptotic" limit.

    Raises:
        InputError: The data or an argument can't be used.
        EstimationError: The method has no answer for this series.

    An answer that may not be reliable comes with a `FitWarning`, which `result.warnings` keeps.
    """
    observed = prepare(data, times=times)
    options = check_options(
        p,
        method,
        dt=dt,
        T=T,
        filter=filter,
        hurst=hurst,
        sigma=sigma,
        mean=mean,
        standardize=standardize,
        frequencies=frequencies,
        weight=weight,
        noise=noise,
        detrend=detrend,
        season=season,
        cov_type=cov_type,
    )
    result = fit_quietly(observed, options)
    for message in result.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return result


@float64
def fit_quietly(observed: Observed, options: Options) -> FitResult:
    """`fit` for callers that report the warnings their own way."""
    check_fit_for(observed, options)
    sample = make_sample(observed, options)
    return _best_by_aic(sample, options) if options.choose_p else fit_sample(sample, options)


def fit_sample(sample: Sample, options: Options) -> FitResult:
    solver = fit_by_likelihood if options.method == "mle" else fit_by_moments
    solution = solver(sample, options)
    rates = solution.values[2 : 2 + len(options.counts)]
    messages = [
        *sample.observed.warnings,
        *series_warnings(sample),
        *solution.warnings,
        *tie_warning(rates),
    ]
    if not any("λT" in message for message in messages):
        messages += span_warning(rates, options.counts, sample)
    return FitResult(FitState(sample, options, solution), messages)


def _best_by_aic(sample: Sample, options: Options) -> FitResult:
    def attempt(p: int) -> tuple[FitResult | None, dict[str, float | str]]:
        try:
            result = fit_sample(sample, replace(options, p=p, choose_p=False))
            return result, {"llf": result.llf, "aic": result.aic, "bic": result.bic, "status": "ok"}
        except EstimationError as error:
            return None, {"status": str(error)}

    results, rows = zip(*in_threads(attempt, AUTO_ORDERS), strict=True)
    if not any(results):
        raise EstimationError(rows[0]["status"])
    best: FitResult = min(filter(None, results), key=lambda result: result.aic)
    best.selection = pd.DataFrame(rows, index=pd.Index(AUTO_ORDERS, name="p"))
    return best
