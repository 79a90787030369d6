"""What the likelihood's shape says against trusting a fit."""

import numpy as np

from jaxfou._checks import Doubt
from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting._asking import Options
from jaxfou._inferring import Analysis

_RIVAL_DROP = 2.5
_LARGEST_STEP = 10.0  # λΔ
_LONG_SPAN = 100.0  # λT, past which λ = 0 is ruled out with no need to look
_LOOSE_MEAN = 0.5  # a standard error, in sds of the series, that is worth a closer look
_VERY_LOOSE_MEAN = 5.0  # the width of its interval, in ranges of the series
_SHORT_SPAN = 5.0  # a lower limit of λT, below which it may be the prior's
_ALL_NOISE = 0.95  # an upper limit of the noise's sd, as a share of the series'
_PERSISTENT = 0.85  # H
_LOOSE_HURST = 0.7  # the width of a 95 % interval; the prior's is 0.93


def likelihood_warnings(analysis: Analysis, options: Options) -> list[str]:
    warnings = [*_about_the_search(analysis), *_about_a_rival(analysis), *_about_hurst(analysis)]
    likelihood, on_bound = analysis.likelihood, analysis.on_bound
    warnings += _about_the_users_bounds(analysis, options)
    for name in _free_rates(options):
        step = _rate_per_step(analysis, name)
        if _on_own_bound(analysis, name):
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
        elif _may_be_zero(analysis, name):
            warnings.append(
                Doubt(
                    "rate_near_zero",
                    f"{name} can't be told from 0 (λT = {step * likelihood.record.length:.3g} is "
                    "too small): the series may not revert to a mean, and the interval for the "
                    "mean is then too narrow.",
                )
            )
    if (
        any(_on_own_bound(analysis, name) for name in ("hurst", *options.rate_names))
        and options.sigma is not None
    ):
        warnings.append(
            Doubt(
                "held_sigma",
                f"sigma is held at {options.sigma:g}, which may be what forces the bound.",
            )
        )
    if options.noise and on_bound["noise_sd"]:
        warnings.append(
            Doubt("no_noise", "noise_sd is on the bound 0: there is no sign of measurement noise.")
            if likelihood.family.unpack(analysis.position).noise == 0
            else Doubt(
                "no_signal",
                "The noise is on its upper bound: there is no sign of a signal under it.",
            )
        )
    return warnings + _about_the_errors(analysis) + _about_the_mean(analysis)


def posterior_warnings(analysis: Analysis, options: Options) -> list[str]:
    warnings = [*_about_the_search(analysis), *_about_the_errors(analysis)]
    warnings += _about_the_users_bounds(analysis, options)
    record, limits = (
        analysis.likelihood.record,
        analysis.posterior.quantiles(np.array([0.025, 0.975])),
    )
    if np.ptp(hursts := limits["hurst"]) > _LOOSE_HURST:
        warnings.append(
            Doubt(
                "hurst_from_prior",
                f"The data leave H largely to the prior: its 95 % interval is {hursts[0]:.2f} "
                f"to {hursts[1]:.2f}. The posterior may have two peaks; plot it.",
            )
        )
    for name in _free_rates(options):
        lower, upper = limits[name] * record.dt
        if lower * record.length < _SHORT_SPAN and _may_be_zero(analysis, name, always=True):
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
    if options.noise and limits["noise_sd"][1] > _ALL_NOISE:
        warnings.append(
            Doubt(
                "no_signal",
                "The noise may be all of the variance, so the data leave σ to the prior.",
            )
        )
    return warnings


def _free_rates(options: Options) -> list[str]:
    return [name for name in options.rate_names if name not in options.held]


def _rate_per_step(analysis: Analysis, name: str) -> float:
    return float(np.exp(analysis.position[analysis.likelihood.family.place(name)]))


def _side(analysis: Analysis, name: str) -> int:
    """The end of its range that an estimate is nearer to: 0 for the lower, 1 for the upper."""
    place = analysis.likelihood.family.place(name)
    return int(np.abs(analysis.likelihood.box[place] - analysis.position[place]).argmin())


def _on_own_bound(analysis: Analysis, name: str) -> bool:
    """Whether it is on a bound of the search, and not on one that the user set."""
    return analysis.on_bound[name] and not analysis.likelihood.is_users_bound(
        name, _side(analysis, name)
    )


def _about_the_users_bounds(analysis: Analysis, options: Options) -> list[str]:
    return [
        Doubt(
            "on_given_bound",
            f"The likelihood is highest with {name} on your {('lower', 'upper')[side]} bound, "
            f"{ends[side]:g}, and goes on rising beyond it. Widen the bound, unless you are "
            "sure of it.",
        )
        for name, ends in options.limits.items()
        if analysis.on_bound[name]
        and analysis.likelihood.is_users_bound(name, side := _side(analysis, name))
    ]


def _may_be_zero(analysis: Analysis, name: str, always: bool = False) -> bool:
    span = _rate_per_step(analysis, name) * analysis.likelihood.record.length
    if span >= _LONG_SPAN and not always:
        return False
    return analysis.profile.reaches_zero(name, normal_quantile(0.05))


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
    where = likelihood.family.unpack(rivals[0].position)
    rates = ", ".join(f"{rate:.3g}" for rate in np.exp(where.log_rates) / likelihood.record.dt)
    return [
        Doubt(
            "second_peak",
            f"The likelihood has a second peak only {drop:.2f} lower, at H = {where.hurst:.3f}"
            f"{f' and λ = {rates}' if rates else ''}. The data favour the first only "
            "slightly. The standard errors describe it alone; an interval spans both unless it "
            "can rule the second out. conf_set() gives the pieces, and bounds= chooses one.",
        )
    ]


def _about_hurst(analysis: Analysis) -> list[str]:
    if not _on_own_bound(analysis, "hurst"):
        return []
    family = analysis.likelihood.family
    hurst = family.unpack(analysis.position).hurst
    cause = "noise" if hurst < 0.5 else "a smoother or more persistent process"
    return [
        Doubt(
            "hurst_on_bound",
            f"H is on the bound {hurst:g} of the search, so it has no standard error. "
            f"The series behaves like {cause}; try {'another p, or ' * bool(family.counts)}"
            f"{'noise=True' if hurst < 0.5 else 'its differences'}.",
        )
    ]


def _about_the_errors(analysis: Analysis) -> list[str]:
    likelihood = analysis.likelihood
    record = likelihood.record
    if record.errors is None or likelihood.is_held("sigma"):
        return []
    # The gain in log-likelihood over white noise of the stated errors about the regression.
    errors = np.maximum(record.errors[record.seen], 1e-100)
    # A process with no level of its own leaves the constant to be fitted too.
    level = np.ones((record.nobs, int(not likelihood.family.kind.is_stationary)))
    columns = np.hstack([level, record.columns[record.seen]]) / errors[:, None]
    left = columns[:, -1] - columns[:, :-1] @ np.linalg.lstsq(columns[:, :-1], columns[:, -1])[0]
    white = -(record.nobs * np.log(2 * np.pi) + left @ left) / 2 - np.log(errors).sum()
    if level.size:
        white += np.log(2 * np.pi / (errors**-2).sum()) / 2
    if analysis.peaks[0].value - white > _RIVAL_DROP:
        return []
    return [
        Doubt(
            "no_signal",
            "The errors alone explain the scatter, so there is no sign of a signal: σ may be 0, "
            "and H and λ are not identified. Check that the errors are standard deviations.",
        )
    ]


def _about_the_mean(analysis: Analysis) -> list[str]:
    record = analysis.likelihood.record
    if (
        not record.has_mean
        or analysis.scale * np.linalg.norm(analysis.best.spreads[0, 0]) < _LOOSE_MEAN
    ):
        return []
    lower, upper = analysis.mean_law(analysis.covariance).interval(0.05)
    times = float(upper[0] - lower[0]) / np.ptp(record.x[record.seen])
    if times < _VERY_LOOSE_MEAN:
        return []
    hurst = analysis.likelihood.family.unpack(analysis.position).hurst
    why = "so persistent (H is near 1)" if hurst > _PERSISTENT else "so slow to revert"
    return [
        Doubt(
            "loose_mean",
            f"The mean is not determined: its interval is {times:,.0f} times as wide as the range "
            f"of the series. The fitted process is {why} that it could stay on one side of its "
            "mean for the whole record. Hold the mean if it is known, or try a season or p=2.",
        )
    ]
