"""What the likelihood's shape says against trusting a fit."""

import numpy as np

from jaxfou._checks import Doubt
from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting.options import Options
from jaxfou._inferring import Analysis, Task, mean_law

_RIVAL_DROP = 2.5
_LARGEST_STEP = 10.0  # λΔ
_LONG_SPAN = 100.0  # λT, past which λ = 0 is ruled out with no need to look
_LOOSE_MEAN = 0.5  # a standard error, in sds of the series, that is worth a closer look
_LOOSE_HURST = 0.7  # the width of a 95 % interval; the prior's is 0.93


def likelihood_warnings(analysis: Analysis, options: Options) -> Task[list[str]]:
    warnings = [*_about_the_search(analysis), *_about_a_rival(analysis), *_about_hurst(analysis)]
    likelihood, on_bound = analysis.likelihood, analysis.on_bound
    for place, name in enumerate(options.rate_names, start=1):
        step = np.exp(analysis.position[place])
        if on_bound[place]:
            warnings.append(
                Doubt(
                    "rate_on_bound",
                    f"{name} is on a bound of the search, so it has no standard error.",
                )
            )
        if step * likelihood.record.short_step > _LARGEST_STEP:
            warnings.append(
                Doubt(
                    "coarse_step",
                    f"λΔ = {step:.3g} is too large for {name} to be identified: the process "
                    "forgets its past well within one step. Sample it more finely.",
                )
            )
        elif (yield from _may_be_zero(analysis, place)):
            warnings.append(
                Doubt(
                    "rate_near_zero",
                    f"{name} can't be told from 0 (λT = {step * likelihood.record.length:.3g} is "
                    "too small): the series may not revert to a mean, and the interval for the "
                    "mean is then too narrow.",
                )
            )
    if on_bound[: 1 + len(options.counts)].any() and options.sigma is not None:
        warnings.append(
            Doubt(
                "held_sigma",
                f"sigma is held at {options.sigma:g}, which may be what forces the bound.",
            )
        )
    if options.noise and on_bound[place := 1 + len(options.counts)]:
        warnings.append(
            Doubt("no_noise", "noise_sd is on the bound 0: there is no sign of measurement noise.")
            if analysis.position[place] == 0
            else Doubt(
                "no_signal",
                "The noise is on its upper bound: there is no sign of a signal under it.",
            )
        )
    return warnings + _about_the_errors(analysis) + (yield from _about_the_mean(analysis))


def posterior_warnings(analysis: Analysis, options: Options) -> Task[list[str]]:
    warnings = [*_about_the_search(analysis), *_about_the_errors(analysis)]
    record, limits = (
        analysis.likelihood.record,
        analysis.posterior.quantiles(np.array([0.025, 0.975])),
    )
    if np.ptp(limits[0]) > _LOOSE_HURST:
        warnings.append(
            Doubt(
                "hurst_from_prior",
                f"The data leave H largely to the prior: its 95 % interval is {limits[0, 0]:.2f} "
                f"to {limits[0, 1]:.2f}. The posterior may have two peaks; plot it.",
            )
        )
    for place, name in enumerate(options.rate_names, start=1):
        lower, upper = limits[1 + place] * record.dt
        if lower * record.length < 5 and (yield from _may_be_zero(analysis, place, always=True)):
            warnings.append(
                Doubt(
                    "rate_near_zero",
                    f"{name} can't be told from 0 (λT is too small), so the data leave its lower "
                    "limit to the prior, and with it the half-life and the interval for the mean.",
                )
            )
        if upper * record.short_step > _LARGEST_STEP:
            warnings.append(
                Doubt(
                    "coarse_step",
                    f"λΔ may be too large for {name} to be identified, so the data leave its upper "
                    "limit to the prior. Sample the series more finely.",
                )
            )
    if options.noise and limits[-1, 1] > 0.95:
        warnings.append(
            Doubt(
                "no_signal",
                "The noise may be all of the variance, so the data leave σ to the prior.",
            )
        )
    return warnings


def _may_be_zero(analysis: Analysis, place: int, always: bool = False) -> Task[bool]:
    span = np.exp(analysis.position[place]) * analysis.likelihood.record.length
    if span >= _LONG_SPAN and not always:
        return False
    return (yield from analysis.profile.reaches_zero(place, normal_quantile(0.05)))


def _about_the_search(analysis: Analysis) -> list[str]:
    if analysis.peaks[0].converged:
        return []
    return [
        Doubt(
            "not_converged",
            "The search for the maximum did not converge, so the estimates may be off it. "
            "The series may be too smooth for this model: try its differences, or noise=True.",
        )
    ]


def _about_a_rival(analysis: Analysis) -> list[str]:
    best, *rivals = analysis.peaks
    rivals, likelihood = [peak for peak in rivals if peak.converged], analysis.likelihood
    if not rivals or (drop := best.value - rivals[0].value) >= _RIVAL_DROP:
        return []
    where = rivals[0].position
    rates = np.exp(where[likelihood.rate_places]) / likelihood.record.dt
    return [
        Doubt(
            "second_peak",
            f"The likelihood has a second peak only {drop:.2f} lower, at H = {where[0]:.3f} and "
            f"λ = {', '.join(f'{rate:.3g}' for rate in rates)}. The data can't tell the two "
            "apart. The standard errors describe the first; an interval spans both unless it can "
            "rule the second out. Hold hurst to choose one.",
        )
    ]


def _about_hurst(analysis: Analysis) -> list[str]:
    if not analysis.on_bound[0]:
        return []
    hurst = analysis.position[0]
    cause = "noise" if hurst < 0.5 else "a smoother or more persistent process"
    return [
        Doubt(
            "hurst_on_bound",
            f"H is on the bound {hurst:g} of the search, so it has no standard error. "
            f"The series behaves like {cause}; try another p, or "
            f"{'noise=True' if hurst < 0.5 else 'its differences'}.",
        )
    ]


def _about_the_errors(analysis: Analysis) -> list[str]:
    likelihood = analysis.likelihood
    record, place = likelihood.record, likelihood.sigma_place
    if record.errors is None or likelihood.held[place]:
        return []
    # The gain in log-likelihood over white noise of the stated errors about the regression.
    errors = np.maximum(record.errors[record.seen], 1e-100)
    columns = record.columns[record.seen] / errors[:, None]
    left = columns[:, -1] - columns[:, :-1] @ np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]
    white = -(record.nobs * np.log(2 * np.pi) + left @ left) / 2 - np.log(errors).sum()
    if analysis.peaks[0].value - white > _RIVAL_DROP:
        return []
    return [
        Doubt(
            "no_signal",
            "The errors alone explain the scatter, so there is no sign of a signal: σ may be 0, "
            "and H and λ are not identified. Check that the errors are standard deviations.",
        )
    ]


def _about_the_mean(analysis: Analysis) -> Task[list[str]]:
    record = analysis.likelihood.record
    if (
        not record.has_mean
        or analysis.scale * np.linalg.norm(analysis.best.spreads[0, 0]) < _LOOSE_MEAN
    ):
        return []
    lower, upper = (yield from mean_law(analysis, analysis.covariance)).interval(0.05)
    times = float(upper[0] - lower[0]) / np.ptp(record.x[record.seen])
    if times < 5:
        return []
    why = "so persistent (H is near 1)" if analysis.position[0] > 0.85 else "so slow to revert"
    return [
        Doubt(
            "loose_mean",
            f"The mean is not determined: its interval is {times:,.0f} times as wide as the range "
            f"of the series. The fitted process is {why} that it could stay on one side of its "
            "mean for the whole record. Hold the mean if it is known, or try a season or p=2.",
        )
    ]
