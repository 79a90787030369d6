"""The score test for white noise that a fit does not allow for, from the fit's own program.

A job can tilt the direction of H, so that it adds t times a unit of noise variance ν as well. The
slope there is g_H + t g_ν, and the information is I_HH + 2t I_Hν + t² I_νν, with I_Hj + t I_νj
beside it. So two evaluations at ±t give all that the test needs, with no program of its own.
"""

import numpy as np

from jaxfou._inferring.likelihood import Likelihood
from jaxfou.core._search import Job, Point

# When the other parameters can mimic all but this share of the noise, what is left is rounding.
_LEAST_SHARE = 1e-9


def noise_jobs(likelihood: Likelihood, position: np.ndarray) -> list[Job]:
    """Two jobs that evaluate the likelihood at `position`, with the tilts +t and −t.

    The test does not depend on t. To avoid cancellation, t is on the scale of Σ: (σΔ^H)² if σ is
    searched, and otherwise 1.
    """
    family = likelihood.family
    at = family.unpack(position)
    log_scale = (at.log_sigma + at.hurst * np.log(likelihood.record.dt)) * family.searches_sigma
    job = Job.climb(position, np.column_stack([position, position]), np.inf)
    return [job._replace(noise_tilt=side * np.exp(2 * log_scale)) for side in (1.0, -1.0)]


def noise_score(likelihood: Likelihood, point: Point, up: Point, down: Point) -> float:
    """The slope towards noise over its sd, less what the free parameters explain of both.

    It is N(0, 1) without noise, and NaN if the record can't tell noise from those parameters.
    """
    hurst, free = likelihood.family.place("hurst"), ~likelihood.held
    slope = (up.gradient - down.gradient)[hurst] / 2
    own = ((up.information + down.information) / 2 - point.information)[hurst, hurst]
    shared = (up.information - down.information)[hurst] / 2
    shared[hurst] /= 2
    if not np.isfinite(up.value + down.value):
        return np.nan
    mimicry = np.linalg.lstsq(point.information[np.ix_(free, free)], shared[free])[0]
    left = own - mimicry @ shared[free]
    if not left > _LEAST_SHARE * own:
        return np.nan
    return float((slope - mimicry @ point.gradient[free]) / np.sqrt(left))
