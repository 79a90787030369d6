"""Profile-likelihood limits, from the restricted likelihood when the mean is estimated.

Estimating the mean pushes the plain likelihood's λ up, and makes λ = 0 look impossible even for
a random walk. The restricted likelihood has neither fault.
"""

from functools import cached_property

import numpy as np

from jaxfou._fitting.surface import LikelihoodSurface, position
from jaxfou.core._search import LocalMaximum

_ASCENT_TOLERANCE = 0.02  # the gain that is left is added to the height
_ROOT_TOLERANCE = 0.03  # in z; one more Newton step follows
_MAX_TRIALS = 40
_WIDE = 0.6  # half the width of an interval for log λ
# A peak further below the best than this can't enter any interval of practical level.
_RELEVANT_DROP = 12.0


class Profile:
    def __init__(
        self, surface: LikelihoodSurface, peaks: list[LocalMaximum], covariance: np.ndarray
    ) -> None:
        self._surface, self._peaks, self._covariance = surface, peaks, covariance
        self._limits: dict[tuple[int, int, float], float] = {}

    @cached_property
    def maxima(self) -> list[LocalMaximum]:
        """The peaks of the restricted likelihood, one for each relevant plain one."""
        lowest = self._peaks[0].point.value - _RELEVANT_DROP
        return [
            self._surface.ascend(
                position(peak.point), self._surface.box, restricted=True, tolerance=1e-3
            )
            for peak in self._peaks
            if peak.point.value >= lowest
        ]

    def limit(self, coordinate: int, side: int, z: float) -> float:
        """The furthest value on that side (−1 or 1) that a likelihood-ratio test keeps.

        It is infinite if the test keeps the end of the range.
        """
        if (coordinate, side, z) not in self._limits:
            self._limits[coordinate, side, z] = self._furthest(coordinate, side, z)
        return self._limits[coordinate, side, z]

    def _furthest(self, coordinate: int, side: int, z: float) -> float:
        top = max(_height(maximum) for maximum in self.maxima)
        own, *rivals = self.maxima
        # The estimate's own peak always gets its interval, even if restricting demotes it.
        reached = [self._walk(own, _height(own), coordinate, side, z)]
        reached += [
            self._walk(rival, top, coordinate, side, z)
            for rival in rivals
            if _height(rival) > top - z**2 / 2
        ]
        estimate = position(self._peaks[0].point)[coordinate]
        return side * max(side * value for value in [estimate, *reached])

    def _walk(
        self, maximum: LocalMaximum, top: float, coordinate: int, side: int, z: float
    ) -> float:
        """Newton's method on the root of the deviance, kept inside a bracket."""
        where = position(maximum.point)[self._surface.ordering(maximum)]
        origin, end = where[coordinate], self._surface.box[coordinate, (side + 1) // 2]
        room = abs(end - origin)
        variance = self._covariance[coordinate, coordinate]
        # How the other coordinates follow this one, to start each climb near its end.
        drift = self._covariance[coordinate] / variance
        # Towards λ = 0 the profile levels off, and a walk there would be long. So look there first.
        slowing = side < 0 and 1 <= coordinate <= len(self._surface.counts)
        if slowing and z**2 * variance > _WIDE**2:
            at_end = self._held_at(where, coordinate, end)
            if at_end.converged and _height(at_end) > top - z**2 / 2:
                return -np.inf
        longest = 0.2 if coordinate == 0 else 2.0
        kept, refused, distance = 0.0, np.inf, min(z * np.sqrt(variance), longest)
        for _ in range(_MAX_TRIALS):
            distance = min(distance, room)
            value = origin + side * distance
            start = where + np.clip(drift * (value - where[coordinate]), -1.0, 1.0)
            found = self._held_at(start, coordinate, value)
            root = np.sqrt(2 * max(top - _height(found), 1e-12))
            if not np.isfinite(root):
                # The matrix is singular to rounding out here, so nothing can be ruled out.
                return side * np.inf
            if root < z:
                if distance == room:
                    return side * np.inf
                kept, where = distance, position(found.point)
            else:
                refused = distance
            descent = -side * _slope(found, coordinate) / root
            newton = distance + (z - root) / descent if descent > 0 else np.inf
            if kept <= newton <= min(refused, room) and abs(z - root) < _ROOT_TOLERANCE:
                return origin + side * newton
            if refused - kept < 1e-3 * kept:
                break
            if kept < newton < refused:
                distance = min(newton, distance + longest)
            else:
                distance = min((kept + refused) / 2, distance + longest)
        return origin + side * min(refused, room)

    def _held_at(self, start: np.ndarray, coordinate: int, value: float) -> LocalMaximum:
        box, counts = self._surface.box.copy(), self._surface.counts
        if 1 <= coordinate <= len(counts):
            # Rates of equal multiplicity are named in rising order, and must stay in it.
            for other, count in enumerate(counts, start=1):
                if count == counts[coordinate - 1]:
                    box[other, int(other < coordinate)] = value
        box[coordinate] = value
        start = np.clip(start, box[:, 0], box[:, 1])
        return self._surface.ascend(start, box, restricted=True, tolerance=_ASCENT_TOLERANCE)


def _height(maximum: LocalMaximum) -> float:
    return float(maximum.point.value + (maximum.gain if maximum.converged else 0.0))


def _slope(maximum: LocalMaximum, coordinate: int) -> float:
    return float(maximum.point.gradient[coordinate])
