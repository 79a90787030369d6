"""Profile-likelihood limits, from the likelihood restricted for the mean and any regressors.

Estimating the mean pushes the plain likelihood's λ up, and makes λ = 0 look impossible even for
a random walk. The restricted likelihood has neither fault. It may have several peaks, and the
values that a likelihood-ratio test keeps are then the union of an interval around each.
"""

# The functions that serve many profiles at once are a part of the class.
# ruff: noqa: SLF001

import math
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np

from jaxfou._inferring.likelihood import Likelihood, run_jobs
from jaxfou._inferring.peaks import Peak, relevant
from jaxfou._runtime import cached_property
from jaxfou.core._search import FINE, ON_BOUND, Ascent, Job, Outcome

_TOLERANCE = 1e-3  # of a restricted maximum's height
# Restricted maxima that are this close in H and in height are one.
_SAME_HURST, _SAME_HEIGHT = 0.05, 0.01
# Restricting raises the likelihood most as H nears 1, and may make a peak there that the plain one
# lacks. So unless a peak lies above this H, the screening's best position there is a start too.
_HIGH_HURST = 0.95
# A walk is taken up again from a position that passes the test, and lies past its limit by this
# share of the interval.
_OVERTAKEN = 0.01
# Below this λT the likelihood is so flat in log λ that a climb does not leave.
_PLATEAU = 1.0
_EASILY = 0.03  # in log-likelihood: about what moving a limit by _OVERTAKEN changes
# λ = 0 is tested only if λT is below _SHORT_SPAN, or z standard errors of log λ exceed _WIDE, or
# the likelihood has more than one relevant peak.
_SHORT_SPAN, _WIDE = 16.0, 0.6

_Jobs = Mapping[Hashable, Job]


class Profile:
    """The limits of one series. Each climb and walk is run when it is first needed, and kept."""

    def __init__(self, likelihood: Likelihood, peaks: list[Peak], covariance: np.ndarray) -> None:
        self.likelihood, self._family = likelihood, likelihood.family
        self._peaks, self._covariance = relevant(peaks), covariance
        self._outcomes: dict[Hashable, Outcome] = {}
        self._maxima: list[Ascent] = []
        self._levels: set[float] = set()  # each z whose walks have been run

    @property
    def maxima(self) -> list[Ascent]:
        """The peaks of the restricted likelihood. The first is the estimate's own."""
        if not self._maxima:
            find_maxima([self])
            maxima: list[Ascent] = []
            for end in (self._outcomes[key].ascent for key in self._climbs):
                if not maxima or (end.height > -np.inf and not self._is_among(end, maxima)):
                    maxima.append(self._in_order(end))
            self._maxima = maxima
        return self._maxima

    def pieces(self, z: float) -> dict[str, np.ndarray]:
        """For H, σ and each rate, the separate intervals of its coordinate, shape (pieces, 2).

        A limit is infinite if the test keeps the end of the search's own range.
        """
        find_limits([self], z)
        return {name: self._pieces(name, z) for name in self._family.of_process}

    def reaches_zero(self, name: str, z: float) -> bool:
        """Whether the test keeps the slowest rate of the range."""
        if not self._may_reach_zero(name, z):
            return False
        if ("slowest", name) not in self._outcomes:
            _run([self], lambda _: self._climbs | self._slowest_climbs([name], z))
        found = self._outcomes["slowest", name].ascent
        lowest = max(self._heights[: 1 if self._is_wide(name, z) else None]) - z**2 / 2
        return bool(found.converged and found.height > lowest)

    @cached_property
    def _climbs(self) -> dict[Hashable, Job]:
        likelihood, starts = self.likelihood, [peak.position for peak in self._peaks]
        hursts = self._family.unpack(np.array(starts)).hurst
        if not likelihood.is_held("hurst") and self._family.counts and hursts.max() < _HIGH_HURST:
            starts += [likelihood.starts.ridge[-1]] * bool(likelihood.starts.on_ridge[-1])
        return {
            ("maximum", number): Job.climb(start, likelihood.box, _TOLERANCE, restricted=True)
            for number, start in enumerate(starts)
        }

    def _in_order(self, end: Ascent) -> Ascent:
        """A climb may swap rates of equal multiplicity, which are named in rising order."""
        position = self._family.in_order(end.point.position)
        return end._replace(point=end.point._replace(position=position))

    def _is_among(self, end: Ascent, maxima: list[Ascent]) -> bool:
        hurst = self._family.unpack(end.point.position).hurst
        return any(
            abs(hurst - self._family.unpack(other.point.position).hurst) < _SAME_HURST
            and abs(end.height - other.height) < _SAME_HEIGHT
            for other in maxima
        )

    def _is_wide(self, name: str, z: float) -> bool:
        place = self._family.place(name)
        span = math.exp(self._peaks[0].position[place]) * self.likelihood.record.length
        return z**2 * self._covariance[place, place] > _WIDE**2 or span < _SHORT_SPAN

    def _may_reach_zero(self, name: str, z: float) -> bool:
        likelihood = self.likelihood
        if name not in self._family.rate_names or likelihood.is_held(name):
            return False
        is_possible = len(self._peaks) > 1 or self._is_wide(name, z)
        return is_possible and not likelihood.is_users_bound(name, 0)

    def _slowest_climbs(self, names: Sequence[str], z: float) -> dict[Hashable, Job]:
        """Towards λ = 0 the profile levels off, and a walk there would be long. So look first."""
        jobs: dict[Hashable, Job] = {}
        for name in (name for name in names if self._may_reach_zero(name, z)):
            place, box = self._family.place(name), self.likelihood.box.copy()
            start = min((peak.position for peak in self._peaks), key=lambda at: at[place])
            box[self._family.mask(name) | self._family.precedes[:, place], 1] = box[place, 0]
            jobs["slowest", name] = Job.climb(start, box, FINE, restricted=True)
        return jobs

    @cached_property
    def _heights(self) -> list[float]:
        return [float(maximum.height) for maximum in self.maxima]

    def _origins(self, z: float) -> dict[int, float]:
        """The maxima to walk from, by number, each with the height that it is tested against."""
        heights = self._heights
        top = max(heights)
        kept = {i: top for i, height in enumerate(heights) if height > top - z**2 / 2}
        # The estimate's own peak always gets its interval, even if restricting demotes it.
        return {0: heights[0]} | {i: height for i, height in kept.items() if i}

    def _walks(self, z: float) -> dict[Hashable, Job]:
        jobs: dict[Hashable, Job] = {}
        for name in self._free:
            place, origins = self._family.place(name), self._origins(z)
            slowest = min(origins, key=lambda i: self.maxima[i].point.position[place])
            spared = (slowest, -1) if self.reaches_zero(name, z) else None
            for number, top in origins.items():
                for side in (side for side in (-1, 1) if (number, side) != spared):
                    direction, box = side * 1.0 * self._family.mask(name), self.likelihood.box
                    job = Job.walk(self.maxima[number], box, direction, top, z)
                    jobs[name, number, side, z] = job
        return jobs

    def _second_looks(self, z: float) -> dict[Hashable, Job]:
        """Climbs from a fast rate, at the upper limits of H and σ that were found near λ = 0.

        Larger values of either suit a faster rate, but a walk that starts on the plateau stays.
        """
        jobs: dict[Hashable, Job] = {}
        for number in self._origins(z):
            for name in ("hurst", "sigma"):
                walk = self._outcomes.get((name, number, 1, z))
                if not (walk and walk.limit < np.inf and self._span(walk.ascent) < _PLATEAU):
                    continue
                if self._span(fastest := max(self._ends(number, z), key=self._span)) > _PLATEAU:
                    is_held, start = self._family.mask(name)[:, None], fastest.point.position
                    box = np.where(is_held, walk.limit, self.likelihood.box)
                    jobs["look", name, number, 1, z] = Job.climb(start, box, FINE, restricted=True)
        return jobs

    def _further_walks(self, z: float) -> dict[Hashable, Job]:
        """Walks that start again from a limit which proved too narrow, or from beyond it.

        A walk follows one ridge, and can miss another. If any walk from the same maximum ended at a
        position that passes the test and lies past a parameter's limit, walk on from there. The
        same goes for a second look that passes it easily.
        """
        jobs: dict[Hashable, Job] = {}
        for number, top in self._origins(z).items():
            kept = [end for end in self._ends(number, z) if end.height > top - z**2 / 2 - FINE]
            for name in self._free if kept else ():
                place, limits = self._family.place(name), self._interval(name, number, z)
                slack = _OVERTAKEN * np.ptp(np.clip(limits, *self.likelihood.box[place]))
                for side, limit in zip((-1, 1), limits, strict=True):
                    beyond = side * (np.array([end.point.position[place] for end in kept]) - limit)
                    look = self._outcomes.get(("look", name, number, side, z))
                    if beyond.max() > slack:
                        start = kept[beyond.argmax()]
                    elif look and look.ascent.height > top - z**2 / 2 + _EASILY:
                        start = self._in_order(look.ascent)
                    else:
                        continue
                    direction, box = side * 1.0 * self._family.mask(name), self.likelihood.box
                    jobs["further", name, number, side, z] = Job.walk(start, box, direction, top, z)
        return jobs

    @cached_property
    def _free(self) -> list[str]:
        return [name for name in self._family.of_process if not self.likelihood.is_held(name)]

    def _ends(self, number: int, z: float) -> list[Ascent]:
        """The last climb of each walk from one maximum."""
        keys = ((name, number, side, z) for name in self._free for side in (-1, 1))
        return [self._in_order(self._outcomes[key].ascent) for key in keys if key in self._outcomes]

    def _span(self, end: Ascent) -> float:
        """λT of the fastest rate, or 0 if there is none."""
        log_rates = self._family.unpack(end.point.position).log_rates
        return math.exp(log_rates.max(initial=-np.inf)) * self.likelihood.record.length

    def _interval(self, name: str, number: int, z: float) -> list[float]:
        """Around one maximum. A walk that was spared has no end."""
        limits = []
        for side in (-1, 1):
            key = name, number, side, z
            walks = [self._outcomes[k] for k in (key, ("further", *key)) if k in self._outcomes]
            reach = max((side * float(walk.limit) for walk in walks), default=np.inf)
            is_endless = (name, side) == ("sigma", -1) and any(map(self._is_all_noise, walks))
            limits.append(side * (np.inf if is_endless else reach))
        return limits

    def _is_all_noise(self, walk: Outcome) -> bool:
        """Whether it stopped at the largest noise that is searched, which stands for σ = 0."""
        if not self._family.noise or self.likelihood.is_held("noise_sd"):
            return False
        place = self._family.place("noise_sd")
        return bool(walk.ascent.point.position[place] > self.likelihood.box[place, 1] - ON_BOUND)

    def _pieces(self, name: str, z: float) -> np.ndarray:
        likelihood, place = self.likelihood, self._family.place(name)
        estimate = self._peaks[0].position[place]
        if likelihood.held[place]:
            return np.full((1, 2), estimate)
        intervals = [self._interval(name, number, z) for number in self._origins(z)]
        intervals[0] = [min(intervals[0][0], estimate), max(intervals[0][1], estimate)]
        bounds = [
            likelihood.box[place, side] if likelihood.is_users_bound(name, side) else endless
            for side, endless in enumerate((-np.inf, np.inf))
        ]
        return _union(intervals).clip(bounds[0], bounds[1])


def find_maxima(profiles: Sequence[Profile], z: float | None = None) -> None:
    """Find the restricted maxima of many series at once; with `z`, test λ = 0 at that level too."""

    def jobs_of(profile: Profile) -> _Jobs:
        names = [] if z is None else profile._family.rate_names
        return profile._climbs | profile._slowest_climbs(names, z or 0.0)

    _run(profiles, jobs_of)


def find_limits(profiles: Sequence[Profile], z: float) -> None:
    """Find all that `Profile.pieces` needs, for many series at once."""
    profiles = [profile for profile in profiles if z not in profile._levels]
    find_maxima(profiles, z)
    _run(profiles, lambda profile: profile._walks(z))
    _run(profiles, lambda profile: profile._second_looks(z))
    _run(profiles, lambda profile: profile._further_walks(z))
    for profile in profiles:
        profile._levels.add(z)


def _run(profiles: Sequence[Profile], jobs_of: Callable[[Profile], _Jobs]) -> None:
    """Run the jobs that have not been run before."""
    wanted = [
        {key: job for key, job in jobs_of(profile).items() if key not in profile._outcomes}
        for profile in profiles
    ]
    work = [(p.likelihood, list(jobs.values())) for p, jobs in zip(profiles, wanted, strict=True)]
    for profile, jobs, outcomes in zip(profiles, wanted, run_jobs(work), strict=True):
        profile._outcomes.update(zip(jobs, outcomes, strict=True))


def _union(intervals: list[list[float]]) -> np.ndarray:
    pieces: list[list[float]] = []
    for low, high in sorted(intervals):
        if pieces and low <= pieces[-1][1]:
            pieces[-1][1] = max(pieces[-1][1], high)
        else:
            pieces.append([low, high])
    return np.array(pieces)
