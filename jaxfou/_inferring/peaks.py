"""The global search: climbs from the screened starts, and the separate peaks that they reach."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._inferring.likelihood import Likelihood, run_jobs
from jaxfou.core._search import TOLERANCE, Ascent, Job

# Two climbs have reached one peak if they end this close, or at so nearly one height: they can stop
# far apart on a flat ridge.
_SAME_PLACE, _SAME_HEIGHT = 0.05, 1e-4
# A peak further below the best than this can't enter any interval of practical level.
RELEVANT_DROP = 12.0


class Peak(NamedTuple):
    """A local maximum of the likelihood."""

    position: np.ndarray
    value: float
    converged: bool


def find_peaks(likelihoods: Sequence[Likelihood]) -> list[list[Peak]]:
    """Each likelihood's separate maxima, highest first. It has none if it can't be evaluated."""
    for each in {each.batch: each for each in likelihoods}.values():
        each.batch.compile_ahead(Job.climb(each.box.mean(axis=1), each.box, TOLERANCE))
    ends = _climb(likelihoods, [each.starts.peaks[: each.starts.count] for each in likelihoods])
    best = [max(own, key=lambda end: end.point.value).point.position for own in ends]
    starts = [each.family.gathered(at) for each, at in zip(likelihoods, best, strict=True)]
    return [
        _separate(*parts)
        for parts in zip(likelihoods, ends, _climb(likelihoods, starts), strict=True)
    ]


def highest(peaks: list[Peak]) -> Peak:
    if not peaks:
        raise EstimationError(
            "The likelihood could not be evaluated: the covariance matrix is singular to "
            "rounding. The series may be integrated or smoothed: try its differences."
        )
    return peaks[0]


def relevant(peaks: list[Peak]) -> list[Peak]:
    return [peak for peak in peaks if peak.value >= peaks[0].value - RELEVANT_DROP]


def _climb(likelihoods: Sequence[Likelihood], starts: list[np.ndarray]) -> list[list[Ascent]]:
    work = [
        (each, [Job.climb(start, each.box, TOLERANCE) for start in own])
        for each, own in zip(likelihoods, starts, strict=True)
    ]
    return [[outcome.ascent for outcome in outcomes] for outcomes in run_jobs(work)]


def _separate(likelihood: Likelihood, ends: list[Ascent], further: list[Ascent]) -> list[Peak]:
    family, peaks = likelihood.family, list[Peak]()
    for end in sorted(ends + further, key=lambda end: -end.point.value):
        position, value = family.in_order(end.point.position), float(end.point.value)
        if value > -np.inf and all(
            np.abs(position - higher.position)[: family.searched].max() > _SAME_PLACE
            and higher.value - value >= _SAME_HEIGHT
            for higher in peaks
        ):
            peaks.append(Peak(position, value, bool(end.converged)))
    return peaks
