"""The search for events and parameters together.

Events distort the estimates, and the estimates decide what counts as an event. So the search takes
turns: it selects events at the estimates, and fits again with those allowed for. A shift can hide
from that, because H absorbs it. So the likeliest shifts are then tried in fits of their own.
"""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from jaxfou._events.kinds import (
    MOST_HIDDEN_SHIFTS,
    PROMISING,
    SHIFT_HANDICAP,
    SHIFT_OVER_SHOCK,
    Event,
    Kind,
    Trial,
    least_gain,
    most_events,
    tests_made,
)
from jaxfou._events.regression import Regression
from jaxfou._events.selection import open_savings, runs, select

Events = frozenset[Event]
# A fit with these spikes and shifts allowed for, or None if they leave nothing that can be fitted.
Refit = Callable[[Events], Trial | None]

_MOST_TURNS = 8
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
        if findings.faults not in tried:
            allowed, following = findings.faults, refit(findings.faults)
        elif findings.faults == allowed and not findings.is_capped:
            allowed, following = _with_hidden_shifts(regression, allowed, trial, refit)
        else:
            break
        if following is None or allowed in tried:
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
    for event, _, gain, freedom in findings.found:
        if event.kind == Kind.SHIFT and _NEGLIGIBLE_FOR_EACH_VALUE * count < gain < _BEYOND_DOUBT:
            whole, without = refit(findings.faults), refit(findings.faults - {event})
            gain = gain if whole is None or without is None else 2 * (whole.llf - without.llf)
        tests = 1 if event in named else tests_made(count)
        found.append(min(tests * float(chdtrc(freedom, max(gain, 0.0))), 1.0))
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


def _with_hidden_shifts(
    regression: Regression, allowed: Events, trial: Trial, refit: Refit
) -> tuple[Events, Trial | None]:
    """More shifts than those `allowed`, and their fit, if its likelihood is higher by enough."""
    more, needed = allowed, 0.0
    for shift, least in _promising_shifts(regression):
        more, needed = more | {shift}, needed + least
        fitted = refit(more)
        gain = 0.0 if fitted is None else 2 * (fitted.llf - trial.llf)
        if gain > needed:
            return more, fitted
        if gain < PROMISING * needed:
            break
    return allowed, None


def _promising_shifts(regression: Regression) -> Iterator[tuple[Event, float]]:
    """Each in turn, with what it must gain. They are left among the regression's events."""
    limit = least_gain(int(regression.seen.sum()))
    # A shift that H has absorbed may have been taken for a shock.
    for shock in set(regression.events) - _faults(regression.events):
        regression.drop(shock)
    for _ in range(MOST_HIDDEN_SHIFTS):
        savings = open_savings(regression, margin=0.0)
        point = int(savings[Kind.SHIFT].argmax())
        _, as_shift, as_shock = regression.gain(savings[:, point])
        if as_shift < PROMISING * limit:
            return
        shift = Event(int(regression.precision.places[point]), Kind.SHIFT)
        yield shift, max(limit + SHIFT_HANDICAP, as_shock + SHIFT_OVER_SHOCK)
        regression.add(Event(point, Kind.SHIFT))
