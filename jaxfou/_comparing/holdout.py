"""The split of a series into a training part and held-out values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._fitting import Data, Options, Sample, make_sample
from jaxfou._predicting import MAX_STEPS
from jaxfou._series import Observed, check_variation

LEAST_TRAINING = 20


class Window(NamedTuple):
    """One fit's view: it learns from `training` and predicts `x[start:]`.

    `x` goes on past the training part, centred and scaled as that part alone decided.
    """

    training: Sample
    x: np.ndarray
    start: int
    horizon: int


class Predicted(NamedTuple):
    """What a model gives for a window, in the units of `Window.x`, but for `aic`."""

    mean: np.ndarray
    variance: np.ndarray
    aic: float
    parameters: dict[str, float]
    warnings: tuple[str, ...] = ()


Model = Callable[[Window], Predicted]


@dataclass(frozen=True, eq=False)
class Holdout:
    observed: Observed
    trained: int
    horizon: int
    refit: int | None

    @property
    def targets(self) -> slice:
        """The values that are scored: those whose origin is not inside the training part."""
        return slice(self.trained + self.horizon - 1, None)

    def windows(self, options: Options) -> Iterator[Window]:
        values, ahead = self.observed.values, self.horizon - 1
        every = self.refit or len(values)
        for end in range(self.trained, len(values) - ahead, every):
            training = make_sample(Data(self.observed)[:end], options)
            longer = values[: end + ahead + every]
            x = (longer - training.baseline.at(np.arange(len(longer)))) / training.scale
            yield Window(training, x, end + ahead, self.horizon)

    def predict(self, model: Model, options: Options) -> Predicted:
        """Every target's prediction in the data's units, with the first window's fit."""
        parts, means, variances = [], [], []
        for window in self.windows(options):
            parts.append(part := model(window))
            training = window.training
            baseline = training.baseline.at(np.arange(window.start, len(window.x)))
            means.append(baseline + training.scale * part.mean)
            variances.append(training.scale**2 * training.forecast_inflation * part.variance)
        first, warnings = parts[0], parts[0].warnings
        if later := [part.warnings for part in parts[1:] if part.warnings]:
            last = " ".join(later[-1])
            warnings += (f"{len(later)} of {len(parts) - 1} refits had warnings. The last: {last}",)
        mean, variance = np.concatenate(means), np.concatenate(variances)
        return Predicted(mean, variance, first.aic, first.parameters, warnings)


def split(observed: Observed, holdout: int, horizon: int, refit: int | None) -> Holdout:
    holdout = arguments.count("holdout", holdout)
    horizon = arguments.count("horizon", horizon, 1, MAX_STEPS)
    trained = len(observed.values) - holdout
    left = int(np.isfinite(observed.values[: max(trained, 0)]).sum())
    if left < LEAST_TRAINING:
        raise InputError(
            f"A holdout of {holdout:,} leaves {left} values to train on, and at least "
            f"{LEAST_TRAINING} are needed. Hold out fewer."
        )
    if horizon > holdout:
        raise InputError(f"A horizon of {horizon:,} needs a holdout at least as long.")
    check_variation(observed.values[:trained], None, observed.values.dtype)
    refit = None if refit is None else arguments.count("refit", refit)
    return Holdout(observed, trained, horizon, refit)
