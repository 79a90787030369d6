"""The choice of events at fixed values of the parameters: add the best in turn, then prune."""

from collections.abc import Collection
from functools import cache
from itertools import product

import numpy as np

from jaxfou._events.kinds import LONGEST_RUN, SHIFT_OVER_SHOCK, Event, Kind, least_gain
from jaxfou._events.regression import Regression

# With little dependence a spike looks much like a shock, which would stay in the data. So a shock
# must gain this much more, as at most 2 % of true spikes do.
_SHOCK_OVER_SPIKE = 4.0
# What a further value must gain to join a run of spikes: 0.1 % of good neighbours do.
_NEIGHBOUR = 11.0
# Runs of one common size are four more tests at each place, which this makes up for.
_COMMON_SIZE = 6.0
# Many spikes inflate the scale and hide each other. At most this share of q is put down to them.
_MOST_MASKED = 0.75


def select(regression: Regression, fixed: Collection[Event], room: int) -> bool:
    """Add the events that pass the limit, up to `room` in all. True if some found no room."""
    is_capped = _grow(regression, room)
    if shifts := [e for e in regression.events if e.kind == Kind.SHIFT and e not in fixed]:
        for shift in shifts:
            _place_again(regression, shift, fixed)
        is_capped = _grow(regression, room)
    _prune(regression, fixed)
    # If most were pruned, they were only ever taken on the chance that they hid each other.
    return is_capped and len(regression.events) > room - LONGEST_RUN


def unmasking(savings: np.ndarray, squares: float, count: int) -> float:
    """By what factor gains would grow if all the likely spikes but the largest were removed."""
    likely = savings[savings > least_gain(count) / 2 * squares / count]
    return 1 / (1 - min((likely.sum() - likely.max(initial=0.0)) / squares, _MOST_MASKED))


def open_savings(regression: Regression, margin: float = SHIFT_OVER_SHOCK) -> np.ndarray:
    """`Regression.savings`, with 0 for an event that is better taken as another kind."""
    savings, usable = regression.savings(), regression.usable
    savings *= usable
    savings[Kind.SHIFT, regression.is_tied] = 0.0
    points = np.flatnonzero(usable)
    spikes, shifts, shocks = savings
    scale = (regression.squares - shifts) / regression.freedom
    shifts[shifts - shocks < margin * scale.clip(np.finfo(float).tiny)] = 0.0
    # A level that is held by only a few values is a run of spikes.
    starts = [place for place, kind in regression.events if kind == Kind.SHIFT]
    for edge in [0, *np.searchsorted(points, starts), len(points)]:
        shifts[points[max(edge - LONGEST_RUN, 0) : edge + LONGEST_RUN + 1]] = 0.0
    scale = (regression.squares - spikes) / regression.freedom
    is_spike = spikes > regression.limits[Kind.SPIKE] * scale
    shocks[is_spike & (shocks - spikes < _SHOCK_OVER_SPIKE * scale)] = 0.0
    # Nothing follows the last value to show whether the process carries it on.
    shocks[points[-1]] = 0.0
    return savings


def runs(events: Collection[Event]) -> list[list[Event]]:
    """The spikes, in groups of those that are close together."""
    groups: list[list[Event]] = []
    for spike in sorted(event for event in events if event.kind == Kind.SPIKE):
        if not groups or spike.place - groups[-1][-1].place >= LONGEST_RUN:
            groups.append([])
        groups[-1].append(spike)
    return groups


def _grow(regression: Regression, room: int) -> bool:
    count, limit = int(regression.seen.sum()), regression.limits[Kind.SPIKE]
    while not regression.is_exact:
        savings, before = open_savings(regression), len(regression.events)
        gain, events = _best(regression, savings)
        if gain * unmasking(savings[Kind.SPIKE], regression.squares, count) <= limit:
            break
        if before + len(events) > room:
            return True
        for event in events:
            regression.add(event)
        if len(regression.events) == before:
            break
    return False


def _place_again(regression: Regression, shift: Event, fixed: Collection[Event]) -> None:
    """Events that were found later may have drawn a shift off its place, or made up for that."""
    beside = {Event(shift.place - step, Kind.SPIKE) for step in (0, 1)}
    for event in [shift, *beside.intersection(regression.events).difference(fixed)]:
        regression.drop(event)
    savings = open_savings(regression)[Kind.SHIFT]
    regression.add(Event(int(savings.argmax()), Kind.SHIFT) if savings.any() else shift)


def _best(regression: Regression, savings: np.ndarray) -> tuple[float, list[Event]]:
    """The event, or the run of spikes, that gains most once its handicap is taken off."""
    places, limits = savings.argmax(axis=1), regression.limits
    gains = regression.gain(savings[list(Kind), places]) - (limits - limits[Kind.SPIKE])
    kind = Kind(gains.argmax())
    single = float(gains[kind]), [Event(int(places[kind]), kind)]
    # A run starts and ends with a jump, so it is next to a place where one event gains much.
    near = (_best_run(regression, savings[Kind.SPIKE] > 0, place) for place in set(places.tolist()))
    return max(single, *near, key=lambda found: found[0])


def _best_run(regression: Regression, is_open: np.ndarray, near: int) -> tuple[float, list[Event]]:
    first = max(near - LONGEST_RUN, 0)
    is_open = is_open[first : near + LONGEST_RUN]
    sets, is_unbroken = _possible_runs(len(is_open))
    usable = ~(sets & ~is_open).any(axis=1)
    if not usable.any():
        return 0.0, []
    sets, is_unbroken = sets[usable], is_unbroken[usable]
    each, common = map(regression.gain, regression.savings_of_spikes(sets, first))
    gains = np.maximum(
        each - _NEIGHBOUR * (sets.sum(axis=1) - 1), (common - _COMMON_SIZE) * is_unbroken
    )
    members = first + np.flatnonzero(sets[gains.argmax()])
    return float(gains.max()), [Event(place, Kind.SPIKE) for place in members.tolist()]


@cache
def _possible_runs(width: int) -> tuple[np.ndarray, np.ndarray]:
    """Every set of two or more of so many points that fits in a run, and which have no break."""
    sets = np.array(list(product([False, True], repeat=width)))
    span = width - sets.argmax(axis=1) - sets[:, ::-1].argmax(axis=1)
    kept = (sets.sum(axis=1) > 1) & (span <= LONGEST_RUN)
    return sets[kept], (span == sets.sum(axis=1))[kept]


def _prune(regression: Regression, fixed: Collection[Event]) -> None:
    """Drop, weakest first, the events that fall short of the limit now that the others are in."""
    limit = regression.limits[Kind.SPIKE]
    while True:
        surplus: dict[tuple[Event, ...], float] = {
            (event,): regression.gain_of(event) - regression.limits[event.kind]
            for event in regression.events
            if event not in fixed
        }
        for run in runs([event for (event,) in surplus]):
            if len(run) > 1:
                surplus |= {(spike,): surplus[spike,] + limit - _NEIGHBOUR for spike in run}
                surplus[tuple(run)] = regression.gain_of(*run) - limit - _COMMON_SIZE
        weakest = min(surplus, key=surplus.__getitem__, default=())
        if not weakest or surplus[weakest] > 0:
            return
        for event in weakest:
            regression.drop(event)
