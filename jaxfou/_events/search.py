"""The search for events and parameters together.

Events distort the estimates, and the estimates decide what counts as an event. So the search takes
turns: it selects events at the estimates, and fits again with those allowed for. A shift can hide
from that, because H absorbs it. So the likeliest shifts are then tried in fits of their own.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from jaxfou._events.kinds import (
    MOST_HIDDEN_SHIFTS,
    PROMISING,
    SHIFT_OVER_SHOCK,
    Event,
    Kind,
    Trial,
    most_events,
    tests_made,
)
from jaxfou._events.regression import Regression
from jaxfou._events.selection import open_savings, runs, select

Events = frozenset[Event]
# A fit with these spikes and shifts allowed for, or None if they leave nothing that can be fitted.
Refit = Callable[[Events], Trial | None]

_MOST_TURNS = 8
_MOST_SHOCKS_TRIED = 5  # as shifts, in one turn
# With the parameters held, a shift's gain is too large, so its test takes a fit without it. That
# is spared for a gain beyond doubt, or one so small for each value that the parameters hardly move.
_BEYOND_DOUBT, _NEGLIGIBLE_FOR_EACH_VALUE = 300.0, 0.01


class Finding(NamedTuple):
    """An event, with its size in the data's units and its gain given the other events.

    The spikes of a run share one gain, whose degrees of freedom are their number.
    """

    event: Event
    size: float
    gain: float
    freedom: int


class Findings(NamedTuple):
    """All events in order of place. `is_capped` says that there was no room for some more."""

    found: list[Finding]
    is_capped: bool

    @property
    def faults(self) -> Events:
        return _faults([finding.event for finding in self.found])


def search(trial: Trial, refit: Refit, fixed: Events, named: Events) -> Findings:
    """Find the events beside the `fixed` ones, starting from the fit that allowed for those.

    Some of them may have been `named` by the user. These are tested alone, and take up no room.
    """
    allowed, tried = fixed, {fixed}
    for _ in range(_MOST_TURNS):
        findings, regression = _at_estimates(trial, fixed, named)
        if findings.faults != allowed:
            allowed = findings.faults
        elif not findings.is_capped:
            allowed |= _hidden_shifts(regression, allowed, trial, refit)
        if allowed in tried or (following := refit(allowed)) is None:
            break
        trial = following
        tried.add(allowed)
    return findings


def pvalues(findings: Findings, refit: Refit, named: Events, count: int) -> list[float]:
    """Of each event's likelihood-ratio test among `count` values.

    Unless the event was `named`, that is the chance of so large a gain anywhere in the record.
    """
    from scipy.special import chdtrc

    found = []
    for finding in findings.found:
        gain = max(_free_gain(finding, findings.faults, refit, count), 0.0)
        tests = 1 if finding.event in named else tests_made(count)
        found.append(min(tests * float(chdtrc(finding.freedom, gain)), 1.0))
    return found


def _at_estimates(trial: Trial, fixed: Events, named: Events) -> tuple[Findings, Regression]:
    regression = Regression(trial)
    places = regression.precision.places
    # The regression counts the engine's points, which may leave out the record's gaps.
    known = {Event(int(np.searchsorted(places, e.place)), e.kind): e for e in sorted(fixed)}
    for event in known:
        regression.add(event)
    is_capped = select(regression, known, most_events(trial.record.nobs) + len(named))

    tests = {event: (regression.gain_of(event), 1) for event in regression.events}
    for run in runs([event for event in tests if known.get(event) not in named]):
        tests |= dict.fromkeys(run, (regression.gain_of(*run), len(run)))
    usable, found = regression.usable, []
    for event, test in tests.items():
        # A shift that was found before a spike at its own place starts with the next value.
        skipped = usable[event.place :].argmax() if event.kind == Kind.SHIFT else 0
        in_record = known.get(event, Event(int(places[event.place + skipped]), event.kind))
        found.append(Finding(in_record, trial.scale * regression.size_of(event), *test))
    return Findings(sorted(found), is_capped), regression


def _faults(events: Collection[Event]) -> Events:
    """Those that a fit allows for. Shocks belong to the process, and stay in the data."""
    return frozenset(event for event in events if event.kind != Kind.SHOCK)


def _free_gain(finding: Finding, faults: Events, refit: Refit, count: int) -> float:
    """What one of the `faults` gains when the parameters are fitted both with it and without."""
    event, _, gain, _ = finding
    if event.kind != Kind.SHIFT or not _NEGLIGIBLE_FOR_EACH_VALUE * count < gain < _BEYOND_DOUBT:
        return gain
    whole, without = refit(faults), refit(faults - {event})
    return gain if whole is None or without is None else 2 * (whole.llf - without.llf)


def _hidden_shifts(regression: Regression, allowed: Events, trial: Trial, refit: Refit) -> Events:
    """Further shifts that the likelihood supports once the parameters are fitted with them."""
    count = trial.record.nobs
    limit = trial.limits[Kind.SHIFT]
    gains, needs = _promising_shifts(regression, limit)
    if not gains or (bold := refit(allowed.union(gains))) is None:
        return frozenset()
    freed = 2 * (bold.llf - trial.llf) - sum(gains.values())
    if all(gains[shift] + freed < needs[shift] for shift in gains):
        return frozenset()
    # Estimates that have absorbed none of them tell shifts from shocks, and place them better.
    found = _at_estimates(bold, allowed, frozenset())[0].found
    new = {f.event: f for f in found if f.event.kind == Kind.SHIFT and f.event not in allowed}
    while len(new) > 1:
        own = {shift: _free_gain(new[shift], allowed.union(new), refit, count) for shift in new}
        if own[weakest := min(own, key=own.__getitem__)] > limit:
            break
        del new[weakest]
    if not new or (fitted := refit(allowed.union(new))) is None:
        return frozenset()
    is_better = 2 * (fitted.llf - trial.llf) > sum(needs.get(shift, limit) for shift in new)
    return frozenset(new if is_better else ())


def _promising_shifts(
    regression: Regression, limit: float
) -> tuple[dict[Event, float], dict[Event, float]]:
    """What each gains at the estimates, and what it needs to. The regression is used up."""
    # Where H has absorbed a shift it may look like a shock, so the largest of those are tried.
    shocks = set(regression.events) - _faults(regression.events)
    is_shock = np.zeros(len(regression.seen), bool)
    for shock in sorted(shocks, key=regression.gain_of)[-_MOST_SHOCKS_TRIED:]:
        regression.drop(shock)
        is_shock[shock.place] = True
    gains: dict[Event, float] = {}
    needs, spare = gains.copy(), MOST_HIDDEN_SHIFTS
    while True:
        savings = open_savings(regression, margin=-np.inf)
        _, as_shifts, as_shocks = savings
        as_shifts *= (is_shock | (spare > 0)) & (as_shifts > PROMISING * as_shocks)
        point = int(as_shifts.argmax())
        _, as_shift, as_shock = regression.gain(savings[:, point]).tolist()
        shift = Event(int(regression.precision.places[point]), Kind.SHIFT)
        if as_shift < PROMISING * limit or shift in gains:
            return gains, needs
        gains[shift], needs[shift] = as_shift, max(limit, as_shock + SHIFT_OVER_SHOCK)
        spare -= not is_shock[point]
        regression.add(Event(point, Kind.SHIFT))
