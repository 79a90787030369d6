"""Advice to fit another process, when the series looks like fBm or like its noise."""

import numpy as np

from jaxfou._checks import Doubt, code_of
from jaxfou._diagnosing import fit_fgn
from jaxfou._fitting._asking import Options, Sample
from jaxfou._fitting._estimating import FitState, Solution

# FOU(1) has one more parameter, and gains up to about 3 in log-likelihood when the series is fGn.
# A short, rough FOU series gains little more, so a warning needs a gain under log(n / 70).
# At n = 500 that warns of 80 % of fGn, and of under 10 % of FOU(1) with H = 0.15.
_TELLING_LENGTH, _USUAL_GAIN = 70, 3.0
# `fit_fgn` cuts a long series into stretches, which lowers its log-likelihood. The comparison with
# FOU(1) allows this much per value for that, which is more than the loss.
_LOSS_PER_VALUE = 5e-4
_MOST_MISSING = 0.2  # the quick fit closes the gaps up, which is sound only if they are few
_NEAR_WHITE = 2.0  # in 1 / √n, about three standard errors: such an H can't be told from ½
_NEAR_ONE = 0.97  # a path that is fitted as fGn takes H to the end of its range
_AS_NOISE = (
    "If the values are changes, returns or totals, or it is their long memory that you want to "
    'measure, try process="fgn" (--process fgn).'
)
_AS_PATH = 'process="fbm" (--process fbm)'


def with_process_advice(
    said: list[str], sample: Sample, options: Options, solution: Solution
) -> list[str]:
    """The warnings `said`, with the advice added, and less those that it replaces."""
    hurst = solution.values[options.names.index("hurst")]
    if options.process == "fgn":
        is_path = options.hurst is None and hurst > _NEAR_ONE
        return [*said, _about_a_path()] if is_path else said
    if options.counts == (1,) and options.mean is None:
        said = [_with_motion(each) if code_of(each) == "rate_near_zero" else each for each in said]
    if options.counts == (1,) and options.exposure == "step":
        said = [_with_noise(each) if code_of(each) == "coarse_step" else each for each in said]
    most_gain = max(np.log(sample.nobs / _TELLING_LENGTH), 0.0)
    if (found := _hurst_as_noise(sample, options, solution, most_gain)) is None:
        return said
    if abs(found - 0.5) > _NEAR_WHITE / np.sqrt(sample.nobs):
        said = [each for each in said if code_of(each) != "white_noise"]
    advice = Doubt(
        "looks_like_fgn",
        f"The series looks like fGn, the changes of a path, with H = {found:.2f}: that fits "
        f"about as well or better, with one parameter fewer. The H of {hurst:.2f} here is another "
        f"thing, the roughness of the series as a path. {_AS_NOISE}",
    )
    return [advice, *said]


def process_notes(state: FitState) -> list[str]:
    """That fGn can't be ruled out, where the signs of it are too weak for a warning."""
    if state.origin or "looks_like_fgn" in map(code_of, state.warnings):
        return []
    found = _hurst_as_noise(state.sample, state.options, state.solution, _USUAL_GAIN)
    if found is None:
        return []
    return [f"fGn, the changes of a path, with H = {found:.2f} fits nearly as well. {_AS_NOISE}"]


def _hurst_as_noise(
    sample: Sample, options: Options, solution: Solution, most_gain: float
) -> float | None:
    """The H of fGn, if this is a default fit that gains no more than `most_gain` over it."""
    if options.counts != (1,) or not options.uses_likelihood:
        return None
    record = sample.record
    is_told = options.limits or options.noise or sample.exposure or record.errors is not None
    if is_told or record.times is not None or record.nobs < (1 - _MOST_MISSING) * len(record.x):
        return None
    assert solution.llf is not None and solution.coefficients is not None
    found = fit_fgn((record.x - record.regressors @ solution.coefficients)[record.seen])
    if found is None or solution.llf - found.llf > most_gain + _LOSS_PER_VALUE * record.nobs:
        return None
    return found.hurst


def _with_motion(warning: str) -> Doubt:
    return Doubt(
        "rate_near_zero",
        f"{warning} If it is a path with no level to return to, such as a price or a position, "
        f"try {_AS_PATH}.",
    )


def _with_noise(warning: str) -> Doubt:
    """As λΔ grows, the means of FOU(1) over whole steps tend to fGn with the same H."""
    return Doubt(
        "coarse_step",
        f'{warning} Or give process="fgn" (--process fgn) in place of the exposure: the means of '
        "so fast a process are fGn, with the same H.",
    )


def _about_a_path() -> Doubt:
    return Doubt(
        "looks_like_fbm",
        "The series is as persistent as fGn can be, or more so. If it is a path, and not the "
        f"changes of one, try {_AS_PATH}, or the default if it returns to a mean.",
    )
