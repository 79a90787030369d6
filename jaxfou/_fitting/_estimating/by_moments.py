"""The paper's two estimators on one series: plug-in and Whittle."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfou import core
from jaxfou._checks import Doubt, EstimationError
from jaxfou._fitting._asking import Options, Sample
from jaxfou._fitting._estimating.solution import Pieces, Solution, delta_limits, mean_limits, ties
from jaxfou._runtime import compiled, padded
from jaxfou.core import Estimate, Status
from jaxfou.core._paper import (
    Recipe,
    Taps,
    expected_moments,
    expected_periodogram,
    frequency_grid,
    from_moments,
    from_statistics,
    moments,
    variance_of_mean,
    working_scale,
)
from jaxfou.core._process import sampled_autocovariance

# A bias of this many standard errors takes a 95 % interval's coverage down to 90 %.
_TOLERABLE_BIAS = 0.65
# On a coarse step λ̂ is biased low, so it is the upper limit of λΔ that must be below this.
_LARGEST_STEP = 0.15

_Optional = ArrayLike | None
R = TypeVar("R")


class _Fitted(NamedTuple):
    status: Array
    working: Array  # H, log σ and the log rates
    covariance: Array
    step_bias: Array  # of those, as the fitted model predicts it
    centring_bias: Array  # of log λ, from using the sample mean
    mean_variance: Array
    log_mean_variance_error: Array


def estimate(
    x: Array,
    dt: Array,
    options: Options,
    hurst: _Optional,
    sigma: _Optional,
    length: _Optional = None,
) -> Estimate:
    """The estimate that the options ask for, from a centred series."""
    estimator = _estimator(core.plugin, core.whittle, options)
    return estimator(x, dt, hurst=hurst, sigma=sigma, length=length)


def estimate_with_covariance(
    x: Array,
    dt: Array,
    options: Options,
    hurst: _Optional,
    sigma: _Optional,
    length: _Optional = None,
) -> tuple[Estimate, Array]:
    """The same, with the covariance of (H, log σ, log rates)."""
    centring = {"demeaned": options.mean is None, "standardized": options.holds_standardized_sigma}
    estimator = _estimator(core.plugin_with_covariance, core.whittle_with_covariance, options)
    return estimator(x, dt, hurst=hurst, sigma=sigma, length=length, **centring)


def _estimator(plugin: Callable[..., R], whittle: Callable[..., R], options: Options) -> partial[R]:
    whittle = partial(whittle, frequencies=options.frequencies, weight=options.weight)
    chosen = plugin if options.method == "plugin" else whittle
    return partial(chosen, p=options.p, filter=options.taps)


def step_bias(
    model: core.FOU,
    size: int,
    n: ArrayLike,
    dt: Array,
    options: Options,
    hurst: _Optional,
    sigma: _Optional,
) -> Array:
    """The bias in (H, log σ, log rates) that a finite step causes if the model is true.

    It is what the estimator makes of the statistics that the model expects.
    """
    gamma = sampled_autocovariance(model, size, dt)
    expected = expected_moments(gamma, n, options.taps, demeaned=False)
    if options.method == "plugin":
        on_average = from_moments(expected, dt, options.p, options.taps, hurst, sigma)
    else:
        grid = frequency_grid(options.frequencies, size, n, dt)
        recipe = Recipe(
            dt, options.p, options.taps, hurst, sigma, options.frequencies, options.weight
        )
        ordinates = expected_periodogram(gamma, n, grid, dt)
        on_average, _ = from_statistics(expected, grid, ordinates, recipe)
    return working_scale(on_average) - working_scale(model)


def bias_allowance(bias: Array, options: Options) -> Array:
    """How far the intervals of the rates reach towards the truth that the bias implies.

    Aliasing pulls Whittle's rates down by more than the plug-in's. It also inflates their
    standard errors, so allowing for all of the bias would overcover: half comes nearest 95 %.
    """
    return bias * (0.5 if options.method == "whittle" else 0.0)


_estimate = compiled(estimate, "options")


def point_estimate(sample: Sample, options: Options) -> core.FOU:
    """The model for `Sample.x`, without the cost of compiling its standard errors."""
    held = _held(sample, options)
    found = _estimate(padded(sample.x), sample.dt, options.shape, *held, len(sample.x))
    if found.status != Status.OK:
        raise EstimationError(_failure(Status(int(found.status)), sample, options))
    return jax.tree.map(float, found.model)


def fit_by_moments(sample: Sample, options: Options) -> Solution:
    data = (padded(sample.x), len(sample.x), sample.dt, *_held(sample, options))
    fitted = jax.device_get(_fit(*data, options.shape))
    if fitted.status != Status.OK:
        raise EstimationError(_failure(Status(int(fitted.status)), sample, options))

    values = np.append(fitted.working[0], np.exp(fitted.working[1:]))
    covariance = np.array(fitted.covariance)
    if options.cov_type == "asymptotic":
        covariance[2] = covariance[:, 2] = 0.0
        covariance[2, 2] = _limiting_variance(values, options) / sample.span / values[2] ** 2
    errors = np.sqrt(np.diag(covariance))
    mean_variance = float(fitted.mean_variance) if options.mean is None else 0.0
    slopes = np.append(1.0, values[1:])
    natural = np.pad(covariance * np.outer(slopes, slopes), (0, 1))
    natural[-1, -1] = mean_variance
    pieces = partial(_pieces, values, errors, fitted, options)
    warnings = _warnings(fitted, values, sample, options)
    return Solution(np.append(values, 0.0), natural, pieces, None, warnings)


def plugin_beside(sample: Sample, options: Options) -> np.ndarray | None:
    """The plug-in's (H, σ, λ) for a series that another method fitted, if it has them."""
    unbroken = sample.observed.times is None and sample.nobs == len(sample.x)
    is_plain = len(options.counts) == 1 and options.lam is None and not sample.exposure
    if not (unbroken and is_plain) or sample.observed.errors is not None:
        return None
    if len(sample.x) < replace(options, method="plugin").least_length:
        return None
    hurst, sigma, lam = values = _raw_plugin(sample, options)
    return values if 0 < hurst < 1 and np.isfinite([sigma, lam]).all() and lam > 0 else None


def _held(sample: Sample, options: Options) -> tuple[float | None, float | None]:
    return options.hurst, None if options.sigma is None else options.sigma / sample.unit


def _pieces(
    values: np.ndarray, errors: np.ndarray, fitted: _Fitted, options: Options, alpha: float
) -> Pieces:
    bias = np.asarray(bias_allowance(fitted.step_bias, options))
    variance, its_error = float(fitted.mean_variance), float(fitted.log_mean_variance_error)
    of_mean = mean_limits(0.0, variance, its_error, alpha)
    limits = np.vstack([delta_limits(values, errors, bias, alpha), of_mean])
    return dict(zip(options.names, limits[:, None], strict=True))


@partial(compiled, static="options")
def _fit(
    x: Array, n: Array, dt: Array, hurst: _Optional, sigma: _Optional, options: Options
) -> _Fitted:
    found, covariance = estimate_with_covariance(x, dt, options, hurst, sigma, n)
    working = working_scale(found.model)

    def log_mean_variance(working: Array) -> tuple[Array, Array]:
        model = core.FOU.of(jnp.exp(working[2:]), jnp.exp(working[1]), working[0], options.p)
        gamma = sampled_autocovariance(model, x.size, dt)
        return jnp.log(variance_of_mean(gamma, n)), gamma

    slope, gamma = jax.jacfwd(log_mean_variance, has_aux=True)(working)
    mean_variance = variance_of_mean(gamma, n)
    # The Fourier frequencies don't see the mean, so only the plug-in suffers from centring.
    lost = mean_variance / gamma[0] * (options.method == "plugin")
    return _Fitted(
        found.status,
        working,
        covariance,
        step_bias(found.model, x.size, n, dt, options, hurst, sigma),
        -jnp.log1p(-lost) / (2 * working[0]),
        mean_variance,
        jnp.sqrt(slope @ covariance @ slope),
    )


def _raw_plugin(sample: Sample, options: Options) -> np.ndarray:
    data = (padded(sample.x), len(sample.x), sample.dt, *_held(sample, options))
    return np.asarray(_unchecked_plugin(*data, sum(options.counts), options.taps))


@partial(compiled, static=("p", "taps"))
def _unchecked_plugin(
    x: Array, n: Array, dt: Array, hurst: _Optional, sigma: _Optional, p: int, taps: Taps
) -> Array:
    model = from_moments(moments(x, taps, n), dt, p, taps, hurst, sigma)
    return jnp.stack([model.hurst, model.sigma, model.lam])


def _limiting_variance(values: np.ndarray, options: Options) -> float:
    hurst, sigma, lam = values
    alpha = float(core.asymptotic_variance(core.FOU(lam, sigma, hurst, options.p)))
    if not np.isfinite(alpha):
        raise EstimationError(
            f"The paper's limiting variance is infinite for p = 1 and H ≥ 3/4, and H is "
            f"{hurst:.3f} here. Leave out cov_type: the default intervals hold for every H."
        )
    return alpha


def _failure(status: Status, sample: Sample, options: Options) -> str:
    hurst = _raw_plugin(sample, options)[0]
    if status == Status.HURST_TOO_HIGH:
        return (
            f"The estimate of H is {hurst:.3f}, and H must be below 1. The series is smoother "
            "than any FOU process: it may be integrated, smoothed or interpolated. "
            "Try its differences, or a longer step."
        )
    if status == Status.HURST_TOO_LOW:
        return (
            f"The estimate of H is {hurst:.3f}, and H must be above 0. The series looks like "
            "white noise or alternates in sign: it may be over-differenced, noisy, or sampled too "
            'coarsely. Try method="mle", with noise=True if it has measurement noise.'
        )
    if status == Status.BAD_DATA:
        return "The filter leaves nothing of this series: it is a polynomial. Try a lower order."
    if status == Status.RATE_OUT_OF_RANGE:
        return (
            f"A rate runs off to 0 or to infinity, with H estimated as {hurst:.3g}: λT is too "
            "small, as in a random walk or a trend, or λΔ is too large, as in white noise. "
            f'Try method="mle"{", or fewer rates" * (len(options.counts) > 1)}.'
        )
    return 'The minimisation of the Whittle contrast did not converge. Try method="mle".'


def _warnings(
    fitted: _Fitted, values: np.ndarray, sample: Sample, options: Options
) -> tuple[str, ...]:
    errors = np.sqrt(np.diag(fitted.covariance))
    # At a tie the rates have no smooth bias to judge.
    judged = slice(2 if ties(values[2:]).any() else None)
    biased = (np.abs(fitted.step_bias) > _TOLERABLE_BIAS * errors + 1e-9)[judged].any()
    step = values[2:].max() * sample.dt
    bias = np.asarray(bias_allowance(fitted.step_bias, options))
    uppers = delta_limits(values, errors, bias, 0.05)[2:, 1]
    highest = max(step, uppers.max(where=np.isfinite(uppers), initial=0.0) * sample.dt)
    warnings = []
    if biased or highest > _LARGEST_STEP:
        warnings.append(
            Doubt(
                "coarse_step",
                f"λΔ = {step:.3g}, which may be {highest:.2g} or more, is too large for method "
                f"{options.method}, which assumes a small step: its estimates are biased and its "
                'intervals may not cover. Use method="mle".',
            )
        )
    if options.mean is None and fitted.centring_bias > _TOLERABLE_BIAS * errors[2]:
        warnings.append(
            Doubt(
                "centring_bias",
                "λT is too small for the sample mean to stand in for the true one, so λ is biased "
                'upwards and its interval may not cover. method="mle" allows for that.',
            )
        )
    if options.hurst is None and values[0] < 2 * errors[0]:
        warnings.append(
            Doubt(
                "hurst_near_zero",
                f"H = {values[0]:.3g} is within two standard errors of 0, as for white noise, "
                'so λ can\'t be identified by this method. Try method="mle".',
            )
        )
    if options.frequencies == "paper" and sample.span**2 > np.pi * len(sample.x):
        warnings.append(
            Doubt(
                "past_nyquist",
                f"The paper's frequencies reach {sample.span:.4g}, past the Nyquist frequency "
                f"{np.pi / sample.dt:.4g}, because T² > πn. Use a smaller T, or the Fourier "
                "frequencies.",
            )
        )
    return tuple(warnings)
