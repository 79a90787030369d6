"""The search for events as a fit runs it: with `"auto"`, for its warnings, and for `events()`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError, InputError
from jaxfou._events import Events, Findings, Kind, Suspicion, Trial, pvalues, screen, search
from jaxfou._fitting._asking import Options
from jaxfou._fitting._doubting import event_warnings
from jaxfou._fitting._estimating import FitState
from jaxfou._fitting.pipeline import checked_sample, solution_of, solve
from jaxfou._runtime import by_groups


def with_events(state: FitState) -> FitState:
    """The fit again with the events that "auto" asks for, and with warnings about any others."""
    options = state.options
    choices = {Kind.SPIKE: options.outliers, Kind.SHIFT: options.shifts}
    wanted = [kind for kind, choice in choices.items() if choice == "auto"]
    if not (wanted or (options.uses_likelihood and options.screens and _may_matter(state))):
        return state
    trials, allowed = _Trials(state), state.sample.allowance.events
    try:
        findings = trials.search()
    except (InputError, EstimationError):
        if wanted:
            raise
        return state  # a fit that stands is not lost to a search that was not asked for
    if more := {event for event in findings.faults if event.kind in wanted} - allowed:
        state = _allowing(state, allowed | more)
    else:
        state.memo["findings"] = findings
    is_whole = findings.faults <= state.sample.allowance.events
    mended = state if is_whole else trials.fit(findings.faults, options.method)
    warned = replace(state, warnings=(*state.warnings, *event_warnings(state, findings, mended)))
    warned.memo.update(state.memo)
    return warned


def findings_of(state: FitState) -> Findings:
    """Every event of the series, those that the fit allows for among them."""
    if "findings" not in state.memo:
        state.memo["findings"] = _Trials(state).search()
    return state.memo["findings"]


def screened_findings(state: FitState) -> Findings | None:
    """The same, or None if no search has run and the screen sees no need of one."""
    is_worth_it = "findings" in state.memo or (state.options.uses_likelihood and _screen(state))
    return findings_of(state) if is_worth_it else None


def event_table(state: FitState) -> pd.DataFrame:
    if not state.options.uses_likelihood:
        raise InputError(
            f'The search for events needs the likelihood, which method="{state.options.method}" '
            'does not use. Fit with method="mle".'
        )
    trials = _Trials(state)
    if "findings" not in state.memo:
        state.memo["findings"] = trials.search()
    findings = state.memo["findings"]
    events = [finding.event for finding in findings.found]
    columns = {
        "kind": np.array([event.kind.name.lower() for event in events], str),
        "size": np.array([finding.size for finding in findings.found]),
        "pvalue": np.array(pvalues(findings, trials.refit, trials.named, state.sample.nobs)),
        "allowed_for": np.array([event in trials.allowed for event in events], bool),
    }
    rows = [event.place for event in events]
    table = pd.DataFrame(columns, trials.data.index[rows])
    table.attrs["rows"] = rows  # labels can repeat
    return table


def screen_together(states: Sequence[FitState]) -> None:
    """Screen these fits as a batch, which spares `with_events` a screen for each."""

    def key(options: Options) -> tuple[int, bool, float | None]:
        return max(sum(options.counts), 1), options.noise, options.hurst

    keyed = ((key(state.options), state.sample.record) for state in states)
    found = by_groups(lambda model, records: screen(records, *model), keyed)
    for state, suspicion in zip(states, found, strict=True):
        state.memo["suspicion"] = suspicion


def _screen(state: FitState) -> Suspicion:
    if "suspicion" not in state.memo:
        screen_together([state])
    return state.memo["suspicion"]


def _may_matter(state: FitState) -> bool:
    """Whether the screen sees anything that could call for a warning.

    Spikes whose gains sum to G move H by at most about G / √(2n) standard errors.
    """
    seen, sample = _screen(state), state.sample
    harmless = 0.0 if sample.baseline.count else np.sqrt(sample.nobs)
    return seen.shift or seen.at_end or seen.jumps > harmless


def _allowing(state: FitState, events: Events) -> FitState:
    """The whole fit again, as it would be if these events had been named."""
    options = replace(state.options, choose_p=state.selection is not None, events=events)
    try:
        found = solve(state.sample.given, options)
    except InputError as error:
        raise InputError(f"With its spikes and shifts allowed for: {error}") from None
    return replace(found, options=replace(found.options, events=None))


class _Trials:
    """Fits of one series that allow for different events. Each is made once, with no warnings."""

    def __init__(self, state: FitState) -> None:
        self.data, self.allowed = state.sample.given, state.sample.allowed_events
        options = self._options = replace(state.options, choose_p=False)
        self._fits: dict[tuple[Events, str], FitState | None] = {}
        self._trials: dict[Events, Trial] = {}
        if state.origin is None:
            self._fits[self.allowed, "mle"] = self._fits[self.allowed, options.method] = state
        elif options.span is not None:
            self._options = replace(options, dt=state.sample.dt, span=None)
        is_auto = {Kind.SPIKE: options.outliers == "auto", Kind.SHIFT: options.shifts == "auto"}
        self.named = frozenset(event for event in self.allowed if not is_auto[event.kind])

    def search(self) -> Findings:
        if (start := self.refit(self.allowed)) is None:
            raise EstimationError("This series can't be fitted, so its events can't be found.")
        return search(start, self.refit, self.allowed, self.named)

    def fit(self, events: Events, method: str = "mle") -> FitState | None:
        """None if the events leave nothing that can be fitted."""
        if (events, method) not in self._fits:
            options = replace(self._options, method=method, events=events, cov_type="delta")
            try:
                sample = checked_sample(self.data, options)
                found = FitState(sample, options, solution_of(sample, options))
            except (InputError, EstimationError):
                found = None
            self._fits[events, method] = found
        return self._fits[events, method]

    def refit(self, events: Events) -> Trial | None:
        if events not in self._trials and (state := self.fit(events)) is not None:
            self._trials[events] = _as_trial(state)
        return self._trials.get(events)


def _as_trial(state: FitState) -> Trial:
    sample, data = state.sample, state.sample.given
    baseline, terms = sample.baseline, sample.baseline.terms
    record = replace(sample, observed=data).record if sample.observed is not data else sample.record
    design = np.nan_to_num(terms.at(data.places, data.exog))
    is_shift = np.isin(terms.names, list(terms.shifts))
    steps = design[:, is_shift] @ baseline.coefficients[is_shift] / sample.scale
    # A held mean is that of all levels, so each level is free, and the search needs a constant.
    has_mean = state.options.kind.is_stationary
    others = design[:, baseline.in_likelihood & ~is_shift]
    regressors = np.hstack([np.ones((len(design), int(has_mean))), others / np.ptp(others, axis=0)])
    record = replace(record, regressors=regressors, has_mean=has_mean)
    season_share = baseline.fixed_seasonal_terms / sample.nobs
    model, noise = state.known.model(0), float(state.known.noises[0])
    return Trial(record, model, noise, state.criteria["llf"], sample.scale, steps, season_share)
