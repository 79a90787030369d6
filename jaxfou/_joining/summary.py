"""What the summary of a joint fit says."""

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError, code_of
from jaxfou._fitting import Facts, FitResult, Summary, Table, laid_out
from jaxfou._joining.state import JointState
from jaxfou._joining.suitability import listed
from jaxfou._runtime import in_threads, plain
from jaxfou._series import count_of, show_label

_LEAST_WIDTH = 7  # of a column
_COMPONENTS_SHOWN, _SERIES_NAMED = 12, 4
# A loading below this share of a component's largest is left out of its description.
_SMALL_LOADING = 0.3
_MEANINGS = {
    "none": "each series is its own component, and their innovations are correlated",
    "principal": "the principal axes of the standardised changes, largest first",
    "slow": "the combinations of the series, from the most persistent to the least",
}


def summarise(state: JointState, alpha: float, on_screen: bool) -> Summary:
    options, size = state.options, len(state.fits)
    model = "FOU" if options.choose_p else options.model_name
    title = f"Joint {model} of {size:,} series, by {options.method}"
    parts = [Facts(_about_the_panel(state)), *_components(state, alpha)]
    return laid_out(title, parts, _notes(state), state.warnings, on_screen)


def relative_loadings(state: JointState) -> np.ndarray:
    """The loadings in standard deviations of each series' changes.

    The squares in a row add up to 1: they are the components' shares of that series' changes.
    """
    return state.loadings / np.hypot.reduce(state.loadings, axis=1)[:, None]


def _about_the_panel(state: JointState) -> dict[str, str]:
    panel, missing = state.panel, state.panel.seen.size - state.panel.nobs
    extent = f"{len(panel):,} steps, {show_label(panel.index[0])} to {show_label(panel.index[-1])}"
    extent += f"; {missing:,} of the {panel.seen.size:,} values are missing" * bool(missing)
    facts = {
        "Panel": extent + "; in logarithms" * state.log,
        "Time": f"a step is {panel.calendar.step}; dt = {state.fits[0].sample.dt:.6g}",
        "Rotation": f"{state.rotation}: {_MEANINGS[state.rotation]}",
    }
    if state.selection is not None:
        behind = state.selection["score"].max() - state.selection["score"].drop(state.rotation)
        facts["Choice"] = "its penalised log-likelihood beats " + " and ".join(
            f"{name}, which has no fit," if np.isnan(gap) else f"{name} by {gap:,.1f}"
            for name, gap in behind.items()
        )
    return facts


def _components(state: JointState, alpha: float) -> list[Facts | Table]:
    fits, relative = state.fits[:_COMPONENTS_SHOWN], relative_loadings(state)
    table = pd.DataFrame(in_threads(lambda fit: _estimates(FitResult(fit), alpha), fits))
    if state.rotation == "none":
        table.insert(0, "series", [plain(name) for name in state.panel.names[: len(fits)]])
    else:
        table.insert(0, "share", [f"{s:.0%}" for s in (relative**2).mean(axis=0)[: len(fits)]])
    rows = [["component", *table.columns], *table.reset_index().astype(str).to_numpy().tolist()]
    widths = [max(_LEAST_WIDTH, *map(len, column)) + 1 for column in zip(*rows, strict=True)]
    hidden = len(state.fits) - len(fits)
    more = [f"and {count_of(hidden, 'more component')}, in components and loadings"] * (hidden > 0)
    parts: list[Facts | Table] = [Table(rows, widths, more)]
    if state.rotation != "none":
        described = {str(j): _description(state, relative[:, j]) for j in range(len(fits))}
        parts.append(Facts(described, "Loadings, in standard deviations of each series' changes"))
    return parts


def _estimates(result: FitResult, alpha: float) -> dict[str, object]:
    row: dict[str, object] = {"p": result.p} if result.selection is not None else {}
    lower, upper = result.conf_int(alpha).loc["hurst"]
    row["hurst"] = f"{result.params['hurst']:.3f}"
    row[f"{100 * (1 - alpha):.10g}% limits"] = f"{lower:.2f} to {upper:.2f}"
    shown = result.params.drop(["hurst", "mean"], errors="ignore")
    row |= {name: f"{value:.3g}" for name, value in shown.items()}
    if not result.state.options.kind.has_rates:
        return row
    try:
        row["half-life"] = f"{result.half_life(alpha)['estimate']:.3g}"
    except EstimationError:
        row["half-life"] = "n/a"
    return row


def _description(state: JointState, loadings: np.ndarray) -> str:
    """What a component is: a movement common to all the series, or a contrast of a few."""
    if len(loadings) > _SERIES_NAMED and loadings.min() > 0:
        return f"common to all the series, from {loadings.min():.2f} to {loadings.max():.2f}"
    order = np.argsort(-np.abs(loadings), kind="stable")
    large = order[np.abs(loadings[order]) >= _SMALL_LOADING * np.abs(loadings).max()]
    parts = [f"{loadings[i]:+.2f} {plain(state.panel.names[i])}" for i in large[:_SERIES_NAMED]]
    more = len(large) - _SERIES_NAMED
    return ", ".join(parts) + f" and {more:,} more" * (more > 0)


def _notes(state: JointState) -> list[str]:
    panel = state.panel
    notes = [*panel.calendar.notes]
    notes.append("The rotation is taken as known: no interval allows for its error.")
    if state.rotation != "none":
        notes.append("A share is a component's part of the variance of the series' changes.")
    for series, problem in (
        (np.flatnonzero(~panel.seen[0]), "the first step"),
        (np.flatnonzero(~panel.seen[-1]), "the last step, which the forecasts follow"),
    ):
        if len(series):
            has = "has" if len(series) == 1 else "have"
            notes.append(f"{listed(panel, series)} {has} no value at {problem}.")
    if state.rotation != "none" and state.counts.min() < state.counts.max():
        notes.append("To estimate, the missing values were drawn given the others.")
    if panel.nobs > state.counts.sum():
        notes.append(f"The parameters stand from a fit of {state.counts.sum():,} values.")
    by_code: dict[str, list[str]] = {}
    for number, fit in enumerate(state.fits):
        for code in dict.fromkeys(map(code_of, fit.warnings)):
            by_code.setdefault(code, []).append(str(number))
    if by_code:
        found = "; ".join(f"{code} in {', '.join(numbers)}" for code, numbers in by_code.items())
        notes.append(f"The components' warnings are {found}.")
    return notes
