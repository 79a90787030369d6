"""What the values themselves show: that they were rounded, or that they pile up on a bound."""

import math
from typing import NamedTuple

import numpy as np

# Rounding that matters has a unit above a tenth of a typical change. Then few of the changes are
# distinct, some are 0, and far more than this share of the others are exactly one unit.
_MOST_DISTINCT, _LEAST_REPEATS, _ONE_UNIT = 0.7, 0.03, 0.05
# So many of the changes must be this close to whole units. That leaves room for a few values that
# were filled in, and for a conversion of units that was rounded again.
_ON_LATTICE, _OFF_LATTICE = 0.85, 0.12
_LEAST_MOVES = 8
_GRAIN = 1e-12  # of the largest value: smaller differences come from arithmetic
# When more changes than this are 0, neighbours share their rounding error, which is then no
# white noise. The unit is 2.7 sds of a change there, and the errors' correlation is 0.04.
_MOST_REPEATS = 0.7
_AIMED_REPEATS = 0.65

# With fewer on a bound, 95 % intervals seldom reach past it.
_PILED_SHARE = 0.025
_LEAST_PILE = 5
# Rounded values tie at their extremes too, but less often than at the levels next to them.
_ABOVE_NEIGHBOURS = 1.5


class Pile(NamedTuple):
    """A share of the values that all equal the least one, or the greatest."""

    value: float
    share: float
    is_lowest: bool


def rounding_unit(values: np.ndarray) -> float:
    """The spacing of the lattice that the values lie on, or 0 if they show none."""
    # Dividing by a power of two loses no digit, and keeps the sums in range.
    size = math.ldexp(0.5, math.frexp(np.abs(values).max())[1])
    values = values / size
    changes = np.sort(values[1:] - values[:-1])
    moves, gaps = np.abs(changes), changes[1:] - changes[:-1]
    moves, gaps = moves[moves > _GRAIN], gaps[gaps > _GRAIN]
    if len(moves) < _LEAST_MOVES or not 0 < len(gaps) < _MOST_DISTINCT * len(changes):
        return 0.0
    # Where values repeat, the smallest usual move is one unit. Under a steep trend none repeats,
    # and the unit is the gap between the changes, which any value off the lattice would split.
    repeats = 1 - len(moves) / len(changes)
    for distances in (moves, gaps) if repeats > _LEAST_REPEATS else (gaps,):
        place = int(_ONE_UNIT * len(distances))
        least = np.partition(distances, place)[place]
        units = moves / np.mean(distances[np.abs(distances / least - 1) < 0.2])
        whole = np.rint(units)
        near = np.abs(units - whole) < _OFF_LATTICE
        if np.mean(near & (whole > 0)) > _ON_LATTICE:
            return size * float(moves[near].sum() / whole[near].sum())
    return 0.0


def thinning_for(values: np.ndarray, unit: float) -> int:
    """The least k for which every k-th value has a rounding error that is as good as white."""

    def repeats(lag: int) -> float:
        return float(np.mean(np.abs(values[lag:] / unit - values[:-lag] / unit) < 0.5))

    lag = 1
    if repeats(lag) > _MOST_REPEATS:
        while repeats(lag) > _AIMED_REPEATS and lag < len(values) // 4:
            lag += 1 + lag // 4
    return lag


def piles(values: np.ndarray) -> list[Pile]:
    """The ends of the range at which far more values tie than a continuous law allows."""
    found = []
    for end, is_lowest in ((values.min(), True), (values.max(), False)):
        count = np.count_nonzero(values == end)
        if count < max(_LEAST_PILE, _PILED_SHARE * len(values)):
            continue
        counts = np.unique(values, return_counts=True)[1]
        neighbours = (counts if is_lowest else counts[::-1])[1:3]
        expected = _ABOVE_NEIGHBOURS * neighbours.max(initial=0) + 2 * np.sqrt(count)
        # That the least value is exactly 0 is no accident of rounding: counts stop there.
        if count > expected or (is_lowest and end == 0):
            found.append(Pile(float(end), count / len(values), is_lowest))
    return found
