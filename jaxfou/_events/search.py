"""The search for events and parameters together.

Events distort the estimates, and the estimates decide what counts as an event. So the search takes
turns: it selects events at the estimates, and fits again with those allowed for. A shift can hide
from that, because H absorbs it. So the likeliest shifts are then tried in fits of their own.
"""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from jaxfou._events.kinds import SHIFT_HANDICAP, Event, Kind, Trial, least_gain, tests_made
from jaxfou._events.regression import Regression
from jaxfou._events.selection import SHIFT_OVER_SHOCK, open_savings, runs, select

Events = frozenset[Event]
# A fit with these spikes and shifts allowed for, or None if they leave nothing that can be fitted.
Refit = Callable[[Events], Trial | None]

_MOST_TURNS = 8
# A shift is tried if it gains this share of the limit while H still absorbs it. Those that passed
# the limit in a fit of their own had gained over half.
_PROMISING = 0.4
_MOST_HIDDEN = 2  # shifts that are tried together, as those into and out of an episode


class Findings(NamedTuple):
    """The events in order of place, with sizes in the units of `trial.record`.

    Attributes:
        pvalues: Of the likelihood-ratio test. For an event that was not given, they allow for
            the size of the search, and the spikes of a run are tested together.
        is_capped: The search stopped at the most events that it reports, with more to be found.
    """

    events: list[Event]
    sizes: list[float]
    pvalues: list[float]
    is_capped: bool
    trial: Trial

    @property
    def faults(self) -> Events:
        return _faults(self.events)


def search(trial: Trial, refit: Refit, given: Events, allowed: Events) -> Findings:
    """Find the events beyond those `given`, starting from a fit that `allowed` for some."""
    tried = {allowed}
    for _ in range(_MOST_TURNS):
        regression = Regression(trial)
        places = regression.precision.places
        fixed = {Event(int(np.searchsorted(places, place)), kind) for place, kind in given}
        for event in sorted(fixed):
            regression.add(event)
        is_capped = select(regression, fixed)
        found = _findings(regression, fixed, is_capped, trial)
        if found.faults not in tried:
            allowed, following = found.faults, refit(found.faults)
        elif found.faults == allowed and not is_capped:
            allowed, following = _with_hidden_shifts(regression, allowed, trial, refit)
        else:
            break
        if following is None or allowed in tried:
            break
        trial = following
        tried.add(allowed)
    return found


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
        if (fitted := refit(more)) is not None and 2 * (fitted.llf - trial.llf) > needed:
            return more, fitted
    return allowed, None


def _promising_shifts(regression: Regression) -> Iterator[tuple[Event, float]]:
    """Each in turn, with what it must gain. They are left among the regression's events."""
    limit = least_gain(int(regression.seen.sum()))
    # A shift that H has absorbed may have been taken for a shock.
    for shock in set(regression.events) - _faults(regression.events):
        regression.drop(shock)
    for _ in range(_MOST_HIDDEN):
        savings = open_savings(regression, margin=0.0)
        point = int(savings[Kind.SHIFT].argmax())
        _, as_shift, as_shock = regression.gain(savings[:, point])
        if as_shift < _PROMISING * limit:
            return
        shift = Event(int(regression.precision.places[point]), Kind.SHIFT)
        yield shift, max(limit + SHIFT_HANDICAP, as_shock + SHIFT_OVER_SHOCK)
        regression.add(Event(point, Kind.SHIFT))


def _findings(regression: Regression, given: set[Event], is_capped: bool, trial: Trial) -> Findings:
    events, tests = sorted(regression.events), tests_made(trial.record.nobs)
    pvalues = {event: _tail(regression.gain_of(event), 1) for event in events}
    for run in runs(set(events) - given):
        pvalues |= dict.fromkeys(run, _tail(regression.gain_of(*run), len(run)))
    usable = regression.seen.copy()
    usable[[place for place, kind in events if kind == Kind.SPIKE]] = False

    def in_record(event: Event) -> Event:
        # A shift that was found before a spike at its own place starts with the next value.
        skipped = usable[event.place :].argmax() if event.kind == Kind.SHIFT else 0
        skipped = 0 if event in given else skipped
        return Event(int(regression.precision.places[event.place + skipped]), event.kind)

    events.sort(key=in_record)
    return Findings(
        [in_record(event) for event in events],
        [regression.size_of(event) for event in events],
        [min(pvalues[event] * (1 if event in given else tests), 1.0) for event in events],
        is_capped,
        trial,
    )


def _tail(gain: float, freedom: int) -> float:
    """The chance that χ² with so many degrees of freedom passes the gain."""
    if freedom == 1:
        return math.erfc(math.sqrt(max(gain, 0.0) / 2))
    from scipy.special import chdtrc

    return float(chdtrc(freedom, gain))
