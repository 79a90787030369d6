"""`jaxfou.fit`."""

import warnings
from collections.abc import Mapping, Sequence

from jaxfou._checks import FitWarning
from jaxfou._fitting._asking import OPTIONS, check_options, gather
from jaxfou._fitting._reporting import FitResult
from jaxfou._fitting.dispatch import fit_quietly
from jaxfou._runtime import float64, using_workers


@float64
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
    season: float | None = None,
    cov_type: str = "delta",
    errors: object = None,
    exog: object = None,
    harmonics: int | None = None,
    workers: int | None = None,
    log: bool = False,
    outliers: object = None,
    shifts: object = None,
    process: str = "fou",
    exposure: float | str | None = None,
    lam: float | Sequence[float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
) -> FitResult:
    """Fit an FOU(p) process to one series.

    An answer that may not be reliable comes with a `FitWarning`, which `result.warnings` keeps.

    Args:
        data: A list, array or pandas Series. NaN marks a missing value.
        p: How often one rate is applied; a tuple such as (1, 1) for distinct rates with their
            multiplicities; or "auto" to choose from 1 to 4 by AIC.
        dt: The length of one step. Without `dt` or `T`, time is counted in observations.
        method: "mle" (exact likelihood), "bayes" (its posterior), "plugin" or "whittle".
        T: The span of the series, so that dt = T / n.
        filter: For the quadratic variations: "daubechies", the order k of the binomial filter
            a_k, or coefficients. With "mle" it serves only the plug-in shown in the summary.
        standardize: Divide the series by its standard deviation, as the paper does. σ is then in
            standard deviations; the mean, the likelihood and forecasts keep the data's units.
        frequencies: Whittle's grid: "fourier" (the default) or "paper".
        weight: Whittle's weight ω^a / (1 + ω^b), as (a, b).
        noise: Also estimate `noise_sd`, of independent measurement noise.
        times: The time of each value, when the steps are not equal.
        errors: The known standard deviation of each value. Values may then share a time.
            One number, such as the 0.29 of rounding to whole units, is that of all, new ones too.
        detrend: Estimate a linear trend.
        season: The length of a cycle, in steps or, with `times`, in units of time. Each place in
            it has an effect of its own, unless `harmonics` is given.
        harmonics: Describe the season by so many pairs of a cosine and a sine.
        exog: Regressors, one in each column. They align with a Series by its index.
        cov_type: For the plug-in's λ: the full "delta" method, or the paper's "asymptotic" limit.
            For "mle": "robust" widens the intervals for a variance that changes over time. It
            does not mend that of σ, or those of forecasts.
        log: Fit the natural logarithms. The parameters, the likelihood and the residuals are then
            theirs. `errors`, new values, forecasts, paths and smoothing keep the data's units.
        outliers: The labels of wrong values, which become missing; or "auto" to find them.
        shifts: The label of the first value at each new level; or "auto" to find them. Each becomes
            a regressor named "shift <label>", which forecasts carry on.
        process: "fou"; "fbm" for fractional Brownian motion, a path with no level to return to;
            or "fgn" for fractional Gaussian noise, its changes over one step.
        exposure: Each value is the mean over so much time, in the units of `dt` or `times`, or
            over its whole "step". By default each is the value at an instant.
        lam: Hold the rate, or each of the distinct rates, at this value.
        bounds: The range that is known for hurst, sigma or lam, as in `{"hurst": (0, 0.5)}`. It
            cuts the search, the intervals and the prior. None leaves an end open.
        workers: The most threads to use. By default, every core that is allowed.
        hurst: Hold the Hurst exponent H at this value.
        sigma: Hold the scale σ at this value.
        mean: Hold the mean at this value.

    Returns:
        The estimates, with methods for intervals, forecasts, checks and pictures.

    Raises:
        InputError: The data or an argument can't be used.
        EstimationError: The method has no answer for this series.

    Examples:
        >>> result = jaxfou.fit(jaxfou.datasets.load("lake_huron"), p=2)
        >>> result.params[["hurst", "lam"]].round(2).to_dict()
        {'hurst': 0.8, 'lam': 0.19}
    """
    given = {name: value for name, value in locals().items() if name in OPTIONS}
    options = check_options(p, method, **given)
    gathered = gather(data, times, errors, exog, options.log)
    with using_workers(workers):
        result = fit_quietly(gathered, options)
    for message in result.state.warnings:
        warnings.warn(message, FitWarning, stacklevel=3)
    return FitResult(result.state, has_warned=True) if result.warnings else result
