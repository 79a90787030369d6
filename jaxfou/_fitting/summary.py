"""The summary of a fit, as text."""

import textwrap

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError
from jaxfou._fitting.by_moments import plugin_beside
from jaxfou._fitting.sample import Sample
from jaxfou._fitting.state import FitState
from jaxfou._series import jarque_bera, ljung_box, show_label
from jaxfou.core._process import model_name

_WIDTH = 78
_TITLES = {
    "mle": "exact maximum likelihood",
    "plugin": "the plug-in estimator",
    "whittle": "the Whittle contrast",
}
_TESTED_RESIDUALS = 10_000
_TRUSTED_STEP = 0.1  # in λΔ; there the plug-in's λ is already about a tenth too low


class Summary(str):
    """Text that shows as itself at a prompt or in a notebook, with no need to print it."""

    def __repr__(self) -> str:
        return str(self)


def summarise(
    state: FitState,
    table: pd.DataFrame,
    alpha: float,
    warnings: list[str],
    selection: pd.DataFrame | None,
) -> Summary:
    """`table` has each parameter's estimate, se, lower and upper."""
    sample, options = state.sample, state.options
    beside = plugin_beside(sample, options) if options.method == "mle" else None
    if beside is not None:
        beside = beside * [1.0, sample.unit, 1.0]
    lines = [f"{model_name(options.p)} by {_TITLES[options.method]}", "=" * _WIDTH]
    lines += _facts(_about_the_series(sample))
    lines += ["-" * _WIDTH, *_estimates(table, options.held, alpha, beside), "-" * _WIDTH]
    lines += _facts(_about_the_fit(state))
    remarks = [f"Note: {note}" for note in _notes(state, selection, beside)]
    remarks += [f"Warning: {warning}" for warning in warnings]
    if remarks:
        lines.append("-" * _WIDTH)
        lines += [textwrap.fill(remark, _WIDTH, subsequent_indent="  ") for remark in remarks]
    return Summary("\n".join(lines))


def _facts(facts: dict[str, str]) -> list[str]:
    return [
        textwrap.fill(text, _WIDTH, initial_indent=f"{label:<12}", subsequent_indent=" " * 12)
        for label, text in facts.items()
    ]


def _about_the_series(sample: Sample) -> dict[str, str]:
    observed = sample.observed
    missing = len(sample.x) - sample.nobs
    series = f"{observed.name}: " if observed.name else ""
    series += f"{sample.nobs:,} values" + (f" and {missing:,} missing" if missing else "")
    series += f", {show_label(observed.index[0])} to {show_label(observed.index[-1])}"
    if observed.times is None:
        time = f"a step is {observed.step}; dt = {sample.dt:.6g}, T = {sample.span:.6g}"
    else:
        time = f"irregular, with {observed.step} as 1; the mean step is {sample.dt:.4g}"
    return {"Series": series, "Time": time}


def _estimates(
    table: pd.DataFrame, held: list[str], alpha: float, beside: np.ndarray | None
) -> list[str]:
    level = f"{100 * (1 - alpha):.10g}%"
    rows = [["", "estimate", "std err", f"{level} lower", f"{level} upper"]]
    for name, value, se, *limits in table[["estimate", "se", "lower", "upper"]].itertuples():
        # A mean far from 0 needs more digits to show its uncertainty.
        size = abs(value) / se if name == "mean" and se else 1
        digits = int(np.clip(np.log10(max(size, 1)) + 3, 4, 12))
        if name in held:
            rows.append([name, f"{value:.6g}", "held", "", ""])
        else:
            ends = [_number(end, digits) for end in limits]
            rows.append([name, _number(value, digits), _number(se, 3), *ends])
    if beside is not None:
        for row, cell in zip(rows, ["plug-in", *(_number(v, 4) for v in beside)], strict=False):
            row.append(cell)
    return [(f"{row[0]:<8}" + "".join(f" {cell:>13}" for cell in row[1:])).rstrip() for row in rows]


def _number(value: float, digits: int) -> str:
    if np.isnan(value):
        return "n/a"
    return "0" if value == 0 else f"{value:#.{digits}g}".rstrip(".")


def _about_the_fit(state: FitState) -> dict[str, str]:
    options, sample = state.options, state.sample
    if options.method == "mle" and options.holds_standardized_sigma:
        intervals = "delta method, with the error of the standard deviation"
    elif options.method == "mle":
        intervals = "profile likelihood" + ", restricted for the mean" * (options.mean is None)
    elif options.cov_type == "asymptotic":
        intervals = "the paper's limit for lam, which is too narrow at real sample sizes"
    else:
        intervals = "full delta method"
    rates = [state.scaled[name] for name in options.rate_names]
    facts = {
        "Intervals": intervals,
        "Reversion": "; ".join(
            f"λΔ = {rate * sample.dt:.3g}, λT = {rate * sample.span:.3g}" for rate in rates
        ),
    }
    try:
        facts["Likelihood"] = "log {llf:.2f}, AIC {aic:.2f}, BIC {bic:.2f}".format(**state.criteria)
        facts["Residuals"] = _residual_tests(state)
    except EstimationError as error:
        facts["Residuals"] = f"not available. {error}"
    return facts


def _residual_tests(state: FitState) -> str:
    predictor = state.predictor
    start = max(len(predictor.x) - _TESTED_RESIDUALS, 0)
    mean, variance = predictor.rolling(start, 1)
    residuals = (predictor.x[start:] - mean) / np.sqrt(variance)
    residuals = residuals[np.isfinite(residuals)]
    options = state.options
    fitted = len(options.counts) + (options.hurst is None) + options.noise
    lags = min(10, len(residuals) // 5)
    if lags <= fitted:
        return "too few to test"
    return (
        f"Ljung-Box({lags}) {_p_value(ljung_box(residuals, lags, fitted)[1])}, "
        f"Jarque-Bera normality {_p_value(jarque_bera(residuals)[1])}"
        + (f" (the last {len(residuals):,})" if start else "")
    )


def _p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _notes(state: FitState, selection: pd.DataFrame | None, beside: np.ndarray | None) -> list[str]:
    sample, options = state.sample, state.options
    notes = list(sample.observed.notes)
    if selection is not None:
        tried = ", ".join(f"{aic:.2f}" for aic in selection["aic"])
        notes.append(f"p = {options.p} has the least AIC of p = 1 to 4: {tried}.")
    if options.standardize:
        notes.append(f"sigma is in units of the series' standard deviation, {sample.scale:.5g}.")
    baseline = sample.baseline
    per = "step" if sample.observed.times is None else "unit of time"
    removed = [f"a trend of {baseline.slope:.4g} per {per}"] * bool(baseline.slope)
    removed += [f"a season of {len(baseline.seasonal)} steps"] * (len(baseline.seasonal) > 1)
    if removed:
        notes.append(f"Removed {' and '.join(removed)}. Intervals take what was removed as known.")
    step = 0.0 if beside is None else max(beside[2], state.scaled["lam"]) * sample.dt
    if step > _TRUSTED_STEP:
        notes.append(f"λΔ = {step:.3g} is too large for the plug-in to be trusted.")
    return notes
