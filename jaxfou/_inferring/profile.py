"""Profile-likelihood limits, from the likelihood restricted for the mean and any regressors.

Estimating the mean pushes the plain likelihood's λ up, and makes λ = 0 look impossible even for
a random walk. The restricted likelihood has neither fault.
"""

import math

import numpy as np

from jaxfou._inferring.interpolation import logit
from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.search import RELEVANT_DROP, Peak, in_order, table_positions
from jaxfou._inferring.tasks import End, Request, Task, together

# The gain that an ascent has left is added to its height. The first trial need only be near.
_ROUGH, _FINE = 0.1, 0.004
_LAST_STEP = 0.02  # of Newton's method, as a share of the distance walked
_MAX_TRIALS = 40
_FURTHEST_GUESS = 3.0  # of an ascent's start from the last one's end
_SHORT_SPAN = 16.0  # λT
_WIDE = 0.6  # half the width of an interval for log λ


class Profile:
    def __init__(self, likelihood: Likelihood, peaks: list[Peak], covariance: np.ndarray) -> None:
        self._likelihood, self._peaks, self._covariance = likelihood, peaks, covariance
        self._maxima: list[End] = []
        self._kept: dict[float, np.ndarray] = {}
        self._slowest: dict[int, list[End]] = {}
        self._limits: dict[tuple[int, int, float], float] = {}

    def maxima(self) -> Task[list[End]]:
        """The peaks of the restricted likelihood, one for each relevant plain one."""
        if not self._maxima:
            likelihood, lowest = self._likelihood, self._peaks[0].value - RELEVANT_DROP
            self._maxima = yield [
                Request(likelihood, peak.position, likelihood.box, 1e-3, restricted=True)
                for peak in self._peaks
                if peak.value >= lowest
            ]
        return self._maxima

    def limits(self, places: list[int], z: float) -> Task[np.ndarray]:
        """The lower and upper limit of each of these coordinates."""
        yield from self.maxima()
        found = yield from together(self.limit(i, side, z) for i in places for side in (-1, 1))
        return np.reshape(found, (-1, 2))

    def limit(self, place: int, side: int, z: float) -> Task[float]:
        """The furthest value on that side (−1 or 1) that a likelihood-ratio test keeps.

        It is infinite if the test keeps the end of the range.
        """
        estimate = self._peaks[0].position[place]
        if self._likelihood.held[place]:
            return estimate
        # Towards λ = 0 the profile levels off, and a walk there would be long. So look there first.
        slowing = side < 0 and place in self._likelihood.rate_places
        if slowing and (yield from self.reaches_zero(place, z)):
            return -math.inf
        if (place, side, z) not in self._limits:
            own, *rivals = yield from self.maxima()
            top = max(maximum.height for maximum in (own, *rivals))
            # The estimate's own peak always gets its interval, even if restricting demotes it.
            walks = [self._walk(own.position, own.height, place, side, z)]
            rivals = [rival for rival in rivals if rival.height > top - z**2 / 2]
            if self._likelihood.table is not None:
                # Its nodes will show whether a peak on the other side reaches this far.
                rivals = [r for r in rivals if side * (r.position - own.position)[place] > 0]
            walks += [self._walk(rival.position, top, place, side, z) for rival in rivals]
            reached = yield from together(walks)
            furthest = side * max(side * value for value in (estimate, *reached))
            # A walk follows one ridge. A table shows whether another passes the test further out.
            kept = self._kept_nodes(top - z**2 / 2)
            beyond = side * (kept[:, place] - furthest)
            if beyond.max(initial=0.0) > 0:
                start = kept[beyond.argmax()]
                furthest = yield from self._walk(start, top, place, side, z)
            self._limits[place, side, z] = furthest
        return self._limits[place, side, z]

    def reaches_zero(self, place: int, z: float) -> Task[bool]:
        """Whether the test keeps the slowest rate of the range."""
        likelihood, peaks = self._likelihood, self._peaks
        span = math.exp(peaks[0].position[place]) * likelihood.record.length
        is_wide = z**2 * self._covariance[place, place] > _WIDE**2 or span < _SHORT_SPAN
        if not is_wide and all(peak.value < peaks[0].value - RELEVANT_DROP for peak in peaks[1:]):
            return False
        if place not in self._slowest:
            start = min((peak.position for peak in peaks), key=lambda position: position[place])
            request = self._held_at(start, place, likelihood.box[place, 0], _FINE)
            _, self._slowest[place] = yield from together([self.maxima(), _ascend(request)])
        top = max(maximum.height for maximum in self._maxima[: 1 if is_wide else None])
        (found,) = self._slowest[place]
        return found.converged and found.height > top - z**2 / 2

    def _walk(
        self, origin_position: np.ndarray, top: float, place: int, side: int, z: float
    ) -> Task[float]:
        """Newton's method on the root of the deviance, kept inside a bracket."""
        likelihood = self._likelihood
        where = in_order(likelihood, origin_position)
        origin, end = float(where[place]), float(likelihood.box[place, (side + 1) // 2])
        room, row = max(side * (end - origin), 0.0), self._covariances_with(place, where)
        # How the other coordinates follow this one, to start each ascent near its end.
        variance, drift = float(row[place]), row / row[place]
        drift[0] /= where[0] * (1 - where[0])
        longest = 0.2 if place == 0 else 2.0
        kept, refused, distance = 0.0, math.inf, min(z * math.sqrt(variance), longest)
        retried = False
        for trial in range(_MAX_TRIALS):
            distance = min(distance, room)
            value = origin + side * distance
            start = _moved(where, drift * (value - where[place]))
            (found,) = yield [self._held_at(start, place, value, _FINE if trial else _ROUGH)]
            root = math.sqrt(2 * max(top - found.height, 1e-12))
            if not math.isfinite(root):
                # The matrix is singular to rounding out here, so nothing can be ruled out.
                return side * math.inf
            is_sure = trial > 0 or found.gain <= _FINE or abs(root**2 - z**2) > 4 * found.gain
            if is_sure and root < z and distance == room:
                return side * math.inf
            if is_sure:
                kept, refused = (distance, refused) if root < z else (kept, distance)
            # A point just past the limit is on the same ridge, and is the nearest start.
            if root < z + 0.5:
                if abs(moved := value - where[place]) > _LAST_STEP * distance:
                    drift = (found.position - where) / moved
                    drift[0] = (logit(found.position[0]) - logit(where[0])) / moved
                where = found.position
            # On a ridge as high as the peak, the root's own slope would bring the walk to a crawl.
            descent = -side * float(found.next_gradient[place]) / max(root, z / 4)
            newton = distance + (z - root) / descent if descent > 0 else math.inf
            is_close = abs(newton - distance) < _LAST_STEP * distance and abs(z - root) < 0.05
            if is_close and kept <= newton <= min(refused, room) and found.gain <= _FINE:
                return origin + side * newton
            if refused - kept < (newton - kept) / 2 and root < z and not retried:
                # That refusal may have come from a lower ridge, so try again from this one.
                distance, refused, retried = refused, math.inf, True
                continue
            if refused - kept < 1e-3 * kept:
                break
            inside = kept < newton < refused
            distance = min(newton if inside else (kept + refused) / 2, distance + longest)
        return origin + side * refused

    def _covariances_with(self, place: int, position: np.ndarray) -> np.ndarray:
        """Given the other coordinates that are on a bound, since they tend to stay there."""
        likelihood, covariance = self._likelihood, self._covariance
        stuck = ~likelihood.held & (np.abs(position[:, None] - likelihood.box).min(axis=1) < 1e-9)
        for other in np.flatnonzero(stuck & (np.arange(len(stuck)) != place)):
            covariance = covariance - np.outer(*[covariance[other]] * 2) / covariance[other, other]
        return covariance[place]

    def _kept_nodes(self, lowest: float) -> np.ndarray:
        """The positions of the table's nodes that are at least so high."""
        if self._likelihood.table is None:
            return np.empty((0, len(self._likelihood.box)))
        if lowest not in self._kept:
            self._kept[lowest] = table_positions(self._likelihood, lowest)
        return self._kept[lowest]

    def _held_at(self, start: np.ndarray, place: int, value: float, tolerance: float) -> Request:
        likelihood = self._likelihood
        box, counts = likelihood.box.copy(), likelihood.family.counts
        if place in likelihood.rate_places:
            # Rates of equal multiplicity are named in rising order, and must stay in it.
            for other, count in enumerate(counts, start=1):
                if count == counts[place - 1]:
                    box[other, int(other < place)] = value
        box[place] = value
        return Request(likelihood, start, box, tolerance, restricted=True)


def _moved(position: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The change in H is of its logit, along which the ridges towards H = 1 run straight."""
    change = change / max(np.abs(change).max() / _FURTHEST_GUESS, 1.0)
    moved = position + change
    moved[0] = 1 / (1 + math.exp(-logit(position[0]) - change[0]))
    return moved


def _ascend(request: Request) -> Task[list[End]]:
    return (yield [request])
