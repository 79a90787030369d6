"""What the summary of a fit says."""

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError
from jaxfou._checks.arguments import EXTREME
from jaxfou._fitting._asking import MOST_SEASONAL_TERMS, Sample
from jaxfou._fitting._doubting import process_notes
from jaxfou._fitting._estimating import (
    FitState,
    coefficient_table,
    half_life,
    in_sample,
    plugin_beside,
)
from jaxfou._fitting._reporting.event_summary import event_facts
from jaxfou._fitting._reporting.layout import WIDTH, Facts, Summary, Table, laid_out
from jaxfou._fitting._reporting.pieces import explained_pieces
from jaxfou._series import jarque_bera, ljung_box, phase_names, show_label
from jaxfou.core._search import HURST_RANGE

_TITLES = {
    "mle": "exact maximum likelihood",
    "bayes": "its posterior (medians)",
    "plugin": "the plug-in estimator",
    "whittle": "the Whittle contrast",
}
_TESTED_RESIDUALS = 10_000
_SHOWN_PHASES = 12
_FAR_BEYOND = 100  # spans of the record
MISFIT = 0.001  # a p-value of Ljung and Box's test that calls for a sentence
_TRUSTED_STEP = 0.1  # in λΔ; there the plug-in's λ is already about a tenth too low


def summarise(state: FitState, alpha: float, on_screen: bool) -> Summary:
    sample, options = state.sample, state.options
    beside = plugin_beside(sample, options) if options.method == "mle" else None
    if beside is not None:
        beside = beside * [1.0, sample.unit, 1.0]
    parts: list[Facts | Table] = [
        Facts(_about_the_series(sample) | {"Values": _how_taken(state)}),
        _estimates(state, alpha, beside),
    ]
    if pieces := _about_the_pieces(state, alpha):
        parts.append(Facts(pieces))
    if sample.baseline.count:
        parts.append(_coefficients(state, alpha))
    parts.append(Facts(_about_the_fit(state, alpha) | event_facts(state)))
    title = f"{options.model_name} by {_TITLES[options.method]}"
    return laid_out(title, parts, _notes(state, state.selection, beside), state.warnings, on_screen)


def _about_the_series(sample: Sample) -> dict[str, str]:
    observed = sample.observed
    missing = len(sample.x) - sample.nobs
    series = f"{observed.name}: " if observed.name else ""
    series += f"{sample.nobs:,} values" + (f" and {missing:,} missing" if missing else "")
    series += f", {show_label(observed.index[0])} to {show_label(observed.index[-1])}"
    if observed.common_error is not None:
        series += f", each with the error {observed.common_error:g}"
    elif observed.errors is not None:
        series += ", each with its error"
    if observed.times is None:
        time = f"a step is {observed.step}; dt = {sample.dt:.6g}, T = {sample.span:.6g}"
    else:
        unit = observed.step.replace("one unit of time", "that of the times")
        time = f"irregular; the unit is {unit}, and the mean step is {sample.dt:.4g}"
    return {"Series": series, "Time": time}


def _how_taken(state: FitState) -> str:
    """What each value is assumed to be, and how to say otherwise."""
    options, sample = state.options, state.sample
    if options.process == "fgn":
        return 'a noise, like the changes of a path; for a path give process="fbm" (--process fbm)'
    if sample.exposure:
        length = f"{sample.exposure:.6g} units of time"
        over = "each whole step" if options.exposure == "step" else length
        return f"means over {over}; for instants leave out exposure (--exposure)"
    if not options.uses_likelihood:
        advice = 'method="mle", exposure="step" (--method mle --exposure step)'
    elif sample.observed.times is None:
        advice = 'exposure="step" (--exposure step)'
    else:
        advice = "the length of their exposure as exposure= (--exposure)"
    return f"taken at instants; if they are means or totals, give {advice}"


def _about_the_pieces(state: FitState, alpha: float) -> dict[str, str]:
    """Nothing, unless the data rule out the middle of some interval."""
    spans = [
        f"{name} is in " + " or ".join(f"{low:.3g} to {high:.3g}" for low, high in own)
        for name, own in state.pieces(alpha).items()
        if len(own) > 1
    ]
    if not spans:
        return {}
    facts = {
        "Pieces": "The limits above span separate pieces, and the data speak against the values "
        f"between them: {'; '.join(spans)}."
    }
    for number, piece in enumerate(explained_pieces(state, alpha)):
        chance = "" if piece.probability is None else f", with probability {piece.probability:.2f},"
        facts["  or" + " " * number if number else "  either"] = (
            f"{piece.parameter} in {piece.lower:.3g} to {piece.upper:.3g}{chance} means "
            f"{piece.meaning}. If you know that to be so, choose it with {piece.choice}."
        )
    return facts


def _percent(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def _estimates(state: FitState, alpha: float, beside: np.ndarray | None) -> Table:
    level, held, table = _percent(alpha), state.options.held, state.parameter_table(alpha)
    rows = [["", "estimate", "std err", f"{level} lower", f"{level} upper"]]
    for name, (value, se, *limits) in zip(state.options.names, table, strict=True):
        # A mean far from 0 needs more digits to show its uncertainty.
        size = abs(value) / se if name == "mean" and se > 0 else 1
        digits = int(np.clip(np.log10(max(size, 1)) + 3, 4, 12))
        if name in held:
            rows.append([name, f"{value:.6g}", "held", "", ""])
        else:
            ends = [_number(end, digits) for end in limits]
            rows.append([name, _number(value, digits), _number(se, 3), *ends])
    if beside is not None:
        for row, cell in zip(rows, ["plug-in", *(_number(v, 4) for v in beside)], strict=False):
            row.append(cell)
    return Table(rows, [8, *[13] * 5])


def _coefficients(state: FitState, alpha: float) -> Facts | Table:
    try:
        table = coefficient_table(state, alpha, last_phase=True)
        table = table.iloc[int(state.options.kind.is_stationary) :]
    except EstimationError as error:
        return Facts({"Terms": f"not available. {error}"})
    observed, options = state.sample.observed, state.options
    period = 0 if options.harmonics else int(options.season or 0)
    first, remarks = int(options.detrend), []
    if options.detrend:
        is_step = observed.times is not None or state.sample.dt == 1
        unit = observed.step if is_step else f"one unit of time (a step is {state.sample.dt:.6g})"
        what = "the change" if options.kind.is_stationary else "the drift: the mean change"
        remarks.append(f"The trend is {what} in {unit}.")
        lower, upper = table.loc["trend", ["lower", "upper"]]
        if lower < upper:  # least squares gives no limits
            verdict = "includes" if lower <= 0 <= upper else "rules out"
            remarks.append(f"Its interval {verdict} a trend of 0.")
    if period > _SHOWN_PHASES:
        shown = period - (not state.sample.baseline.terms.seasonal)
        table = table.iloc[np.r_[:first, first + shown : len(table)]]
        remarks.append(f"The season's {period - 1:,} terms are in coefficients().")
    elif period and (names := phase_names(observed, period)):
        order = np.r_[:first, first + np.array(list(names)), first + period : len(table)]
        labels = [*table.index[:first], *names.values(), *table.index[first + period :]]
        table = table.iloc[order].set_axis(labels)
        remarks.append(f"In coefficients(), season1 is {names[0]}.")
    level = _percent(alpha)
    rows = [["", "estimate", "std err", f"{level} lower", f"{level} upper", "p"]]
    for name, value, se, lower, upper, p in table.itertuples():
        numbers = [_number(value, 4), _number(se, 3), _number(lower, 4), _number(upper, 4)]
        rows.append(
            [str(name), *numbers, "n/a" if np.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.3f}"]
        )
    width = max(8, *(len(row[0]) for row in rows))
    cells = max(10, (WIDTH - width) // 5 - 1)
    return Table(rows, [width, *[cells] * 5], remarks)


def _half_life(state: FitState, alpha: float) -> str:
    try:
        estimate, lower, upper = half_life(state, alpha)
    except EstimationError as error:
        return f"not available. {error}"
    on_steps = state.sample.observed.times is None and state.sample.dt == 1
    # A limit far beyond the record is the prior's, and not the data's.
    is_closed = upper < _FAR_BEYOND * state.sample.span
    limits = f"{lower:.3g} to {upper:.3g}" if is_closed else f"{lower:.3g} or more"
    if lower == 0 and not is_closed:
        limits = "the record sets no limits"
    return (
        f"{estimate:.3g} {'steps' if on_steps else 'units of time'} ({_percent(alpha)}: {limits})"
    )


def _number(value: float, digits: int) -> str:
    if np.isnan(value):
        return "n/a"
    return "0" if value == 0 else f"{value:#.{digits}g}".rstrip(".")


def _about_the_fit(state: FitState, alpha: float) -> dict[str, str]:
    options, sample = state.options, state.sample
    if options.method == "bayes":
        widened = ", widened for the error of the standard deviation"
        intervals = "equal tails of the posterior" + widened * options.holds_standardized_sigma
    elif options.method == "mle" and options.holds_standardized_sigma:
        intervals = "delta method, with the error of the standard deviation"
    elif options.method == "mle":
        intervals = "profile likelihood" + ", restricted for the mean" * options.estimates_mean
        if sample.baseline.transform.size:
            intervals += "; for the terms, averaged over H" + " and λ" * bool(options.counts)
    elif options.cov_type == "asymptotic":
        intervals = "the paper's limit for lam, which is too narrow at real sample sizes"
    else:
        intervals = "full delta method"
    if options.cov_type == "robust":
        intervals += "; widened for a changing variance, which does not mend sigma's"
    rates = [state.scaled[name] for name in options.rate_names]
    facts = {"Intervals": intervals}
    if options.bounds:
        facts["Bounds"] = "; ".join(_range(name, *ends) for name, ends in options.bounds)
    if rates:
        facts["Reversion"] = "; ".join(
            f"λΔ = {rate * sample.dt:.3g}, λT = {rate * sample.span:.3g}" for rate in rates
        )
        facts["Half-life"] = _half_life(state, alpha)
    if options.method == "bayes":
        facts["Prior"] = _prior(state)
    try:
        facts["Likelihood"] = "log {llf:.2f}, AIC {aic:.2f}, BIC {bic:.2f}".format(**state.criteria)
        if not options.kind.is_stationary:
            facts["Likelihood"] += (
                ". These are of the changes, so the AIC does not compare with a stationary model's."
            )
        facts["Residuals"] = _residual_tests(state)
    except EstimationError as error:
        facts["Residuals"] = f"not available. {error}"
    return facts


def _range(name: str, low: float, high: float) -> str:
    return f"{name} at least {low:g}" if high == EXTREME else f"{name} from {low:g} to {high:g}"


def _prior(state: FitState) -> str:
    options, has_errors = state.options, state.sample.observed.errors is not None
    bounds, cut = dict(options.bounds), ", within its bounds"
    low, high = np.clip(bounds.get("hurst", HURST_RANGE), *HURST_RANGE)
    parts = [f"H flat on [{low:g}, {high:g}]"] * (options.hurst is None)
    if options.counts and options.lam is None:
        density = "log λ with density √(λΔ) / (1 + λΔ) on λT ≥ 0.01, λΔ ≤ 100"
        parts.append(density + cut * ("lam" in bounds))
    if options.sigma is None:
        size = "the process's sd" if options.kind.is_stationary else "the sd of one step"
        density = f"{size} half-Cauchy" if has_errors else "log σ flat"
        parts.append(density + cut * ("sigma" in bounds))
    parts += ["the noise's share of the variance flat"] * options.noise
    return "; ".join(parts + ["coefficients flat"] * bool(len(state.coefficients)))


def ljung_box_p(state: FitState) -> float:
    """The p-value of the summary's test that the residuals are white, or NaN for too few."""
    residuals, lags, fitted = _tested_residuals(state)
    return ljung_box(residuals, lags, fitted)[1] if lags > fitted else np.nan


def _tested_residuals(state: FitState) -> tuple[np.ndarray, int, int]:
    """The last residuals, the lags to test, and how many parameters were fitted to those."""
    values = state.sample.observed.values
    start = max(len(values) - _TESTED_RESIDUALS, 0)
    law = in_sample(state, 1, start)
    residuals = (values[start:] - law.mean()) / law.sd()
    residuals = residuals[np.isfinite(residuals)]
    options = state.options
    fitted = len(options.counts) * (options.lam is None) + (options.hurst is None) + options.noise
    return residuals, min(10, len(residuals) // 5), fitted


def _residual_tests(state: FitState) -> str:
    residuals, lags, fitted = _tested_residuals(state)
    if lags <= fitted:
        return "too few to test"
    white = ljung_box(residuals, lags, fitted)[1]
    text = (
        f"Ljung-Box({lags}) {_p_value(white)}, "
        f"Jarque-Bera normality {_p_value(jarque_bera(residuals)[1])}"
        + (f" (the last {len(residuals):,})" if len(state.sample.x) > _TESTED_RESIDUALS else "")
    )
    if white < MISFIT:
        text += ". The model misses some of the dependence, so take its intervals as approximate."
    return text


def _p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _notes(state: FitState, selection: pd.DataFrame | None, beside: np.ndarray | None) -> list[str]:
    sample, options = state.sample, state.options
    notes = [*sample.observed.notes, *process_notes(state)]
    if state.origin is not None:
        notes.append(
            f"The parameters and warnings stand from a fit of {state.origin.nobs:,} values."
        )
    if selection is not None:
        tried = ", ".join(f"{aic:.2f}" for aic in selection["aic"])
        notes.append(f"p = {options.p} has the least AIC of p = 1 to 4: {tried}.")
    if options.log:
        notes.append("The fit is to the logarithms. Forecasts are in the data's units.")
    if options.standardize:
        notes.append(f"sigma is in units of the series' standard deviation, {sample.scale:.5g}.")
    baseline = sample.baseline
    if baseline.count and not options.uses_likelihood:
        notes.append("The terms were removed by least squares, and the fit takes them as known.")
    elif fixed := baseline.fixed_seasonal_terms:
        notes.append(
            f"The season has {fixed:,} terms, and the likelihood takes at most "
            f"{MOST_SEASONAL_TERMS}. It was removed by least squares, and the intervals take it as "
            "known. With harmonics=3 (--harmonics 3) it needs only a few."
        )
    if not options.uses_likelihood:
        notes.append("Forecasts by this method take the parameters as known.")
    step = 0.0 if beside is None else max(beside[2], state.scaled["lam"]) * sample.dt
    if step > _TRUSTED_STEP:
        notes.append(f"λΔ = {step:.3g} is too large for the plug-in to be trusted.")
    return notes
