"""What an event is, and how much evidence it takes to report one."""

from enum import IntEnum
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from jaxfou._predicting import Record
from jaxfou.core._process import Process

FALSE_ALARMS = 0.01  # the share of clean records in which a spike or a shift may be found
LONGEST_RUN = 5  # of bad values. A level that lasts longer is a shift.
MOST_EVENTS = 100
VALUES_PER_EVENT = 10  # at least
# A shift is favoured by the change that it allows in H and λ, so it must gain this much more.
SHIFT_HANDICAP = 2.0
# In a persistent series a shock looks much like a shift. The chance that a true shock gains this
# much more as a shift is at most Φ(−√margin), which is 0.4 %.
SHIFT_OVER_SHOCK = 7.0
# A shift that H may have absorbed is pursued if it gains this share of the limit. In simulations,
# those that passed the limit in a fit of their own had gained over half.
PROMISING = 0.45
MOST_HIDDEN_SHIFTS = 2  # that are tried together, as those into and out of an episode


class Kind(IntEnum):
    """Each kind is also a row of the arrays that hold a number for every possible event."""

    SPIKE = 0  # one wrong value
    SHIFT = 1  # a new level
    SHOCK = 2  # a large true innovation, which the process carries on


class Event(NamedTuple):
    place: int
    kind: Kind


class Trial(NamedTuple):
    """A fit that allowed for some events, as the search needs it.

    Attributes:
        record: The series with its spikes still in it, and without regressors for its shifts.
        model, noise: The fitted process with time in steps, and the variance of the fitted
            noise, both in the record's units.
        llf: The log-likelihood, which compares between fits that leave out the same values.
        scale: The record's unit, in those of the data.
        steps: What the shifts took out of the record's values.
        season_share: The terms of a season that least squares removed, as a share of the values.
    """

    record: Record
    model: Process
    noise: float
    llf: float
    scale: float = 1.0
    steps: np.ndarray | None = None
    season_share: float = 0.0

    @property
    def limits(self) -> np.ndarray:
        """What an event of each kind must gain."""
        least = least_gain(self.record.nobs)
        # Such a season takes its share of the noise at all but the lowest frequencies, and those
        # are where a shift shows.
        return np.array([least, (least + SHIFT_HANDICAP) / (1 - self.season_share), least])


def tests_made(count: int) -> int:
    """The size of the search among `count` values: a spike and a shift at each of them."""
    return 2 * count


@lru_cache
def least_gain(count: int) -> float:
    """What an event must add to twice the log-likelihood: a quantile of χ²₁, by Bonferroni."""
    return NormalDist().inv_cdf(FALSE_ALARMS / tests_made(count) / 2) ** 2


def most_events(count: int) -> int:
    """How many events are sought among `count` values. More are no longer exceptions."""
    return min(MOST_EVENTS, max(count // VALUES_PER_EVENT, LONGEST_RUN))
