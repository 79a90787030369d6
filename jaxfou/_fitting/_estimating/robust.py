"""`cov_type="robust"`: the same estimates, with intervals that survive a changing variance.

Each estimate's variance, and the χ² limit of its profile likelihood, is multiplied by the ratio
that `_diagnosing.stretches` finds from the one-step errors and their slopes.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from jaxfou._checks.arguments import normal_quantile
from jaxfou._diagnosing import stretches
from jaxfou._fitting._estimating.solution import Pieces, Solution
from jaxfou._fitting._estimating.state import FitState
from jaxfou._predicting import Predictor

_NUDGE = 1e-5  # far above the engines' rounding, and far below any standard error
_LEAST_ALPHA = 1e-300


def made_robust(state: FitState) -> Solution:
    """The state's solution, with its covariance and its limits stretched."""
    solution, options, sample = state.solution, state.options, state.sample
    free = [name for name in options.names if name not in (*options.held, "mean")]
    if not free and not len(state.coefficients):
        return replace(solution, stretches=np.ones(len(options.names)))
    errors, sds = _one_step(state)
    moved = np.array([_one_step(replace(state, solution=each)) for each in _nudged(state, free)])

    # A row for each parameter and then each term, over the free parameters and the coefficients.
    count, first_term = len(options.names), len(free) + sample.has_mean
    directions = np.zeros((count + len(sample.baseline.transform), len(moved)))
    for column, name in enumerate([*free, *["mean"] * sample.has_mean]):
        directions[options.names.index(name), column] = 1.0
    directions[count:, first_term:] = sample.baseline.transform
    # A stretch is a ratio, so the size of each nudge drops out.
    slopes = (moved[:, 0] - errors) / sds, np.log(moved[:, 1] / sds)
    found = stretches(errors / sds, *slopes, directions)
    own = found[:count]
    return replace(
        solution,
        covariance=solution.covariance * np.sqrt(np.outer(own, own)),
        pieces=partial(_pieces, solution.pieces, dict(zip(options.names, own, strict=True))),
        stretches=found,
    )


def stretched_alpha(alpha: float, stretch: float) -> float:
    """The level whose χ² limit is `stretch` times that of `alpha`."""
    return max(math.erfc(normal_quantile(alpha) * math.sqrt(stretch / 2)), _LEAST_ALPHA)


def _pieces(plain: Callable[[float], Pieces], own: dict[str, float], alpha: float) -> Pieces:
    tables = {each: plain(stretched_alpha(alpha, each)) for each in set(own.values())}
    return {name: tables[each][name] for name, each in own.items()}


def _nudged(state: FitState, free: list[str]) -> Iterator[Solution]:
    """The solution with each free parameter moved a little, and then each coefficient."""
    solution = state.solution
    for name in free:
        values, place = solution.values.copy(), state.options.names.index(name)
        if name == "hurst":
            values[place] += math.copysign(_NUDGE, 0.5 - values[place])
        elif name == "noise_sd":
            # Its variance has a slope at 0, which the sd lacks.
            values[place] = math.hypot(values[place], _NUDGE**0.5 * max(values[place], 0.01))
        else:
            values[place] *= 1 + _NUDGE
        yield replace(solution, values=values)
    for unit in np.eye(len(state.coefficients)):
        yield replace(solution, coefficients=state.coefficients + unit)


def _one_step(state: FitState) -> tuple[np.ndarray, np.ndarray]:
    """The error of predicting each observed value from all before it, and that error's sd."""
    record = state.sample.record
    law = Predictor(record, state.known).ahead(np.arange(len(record.x)) - 1, 1)
    sds = law.sd() if record.errors is None else np.hypot(law.sd(), record.errors)
    return (record.x - law.mean())[record.seen], sds[record.seen]
