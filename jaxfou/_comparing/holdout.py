"""The split of a series into stretches: values to learn from, and origins to predict from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfou._checks import MAX_STEPS, InputError, arguments
from jaxfou._fitting import Prediction, Sample, without_constant_regressors
from jaxfou._predicting import Mixture
from jaxfou._series import Observed, check_variation

LEAST_TRAINING = 20


@dataclass(frozen=True, eq=False)
class Stretch:
    """One fit's view. It learns from the first `trained` rows of `data`, which goes on to the last
    target. Each origin sees the rows up to itself, or only the last `window` of those."""

    data: Observed
    trained: int
    origins: np.ndarray
    horizons: tuple[int, ...]
    window: int | None
    left_out: tuple[str, ...] = ()  # the regressors that are constant in the training rows
    factor: np.ndarray | None = None  # in a panel, the average of its standardised series

    @property
    def training(self) -> Observed:
        return self.data[: self.trained]

    def origins_for(self, horizon: int) -> np.ndarray:
        """Those whose target is in the series."""
        return self.origins[self.origins + horizon < len(self.data.values)]

    def in_data_units(self, sample: Sample, laws: Sequence[Mixture]) -> list[Mixture]:
        """A law for each horizon, from the units of the training part's sample."""
        level = sample.baseline.at(self.data.places, self.data.exog)
        widening = np.sqrt(sample.forecast_inflation)
        return [
            law.moved(level[self.origins_for(horizon) + horizon], sample.scale).widened(widening)
            for horizon, law in zip(self.horizons, laws, strict=True)
        ]


class Predicted(NamedTuple):
    """What a model gives for a stretch: a prediction for each horizon, in the data's units."""

    predictions: Sequence[Prediction]
    aic: float
    parameters: Mapping[str, float]
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Holdout:
    data: Observed
    trained: int
    horizons: tuple[int, ...]
    refit: int | None
    window: int | None
    origins: np.ndarray | None = None  # where not every origin has forecasts

    def targets(self, horizon: int) -> np.ndarray:
        """The rows that are scored: those whose origin is not inside the training part."""
        length = len(self.data.values)
        origins = np.arange(self.trained - 1, length) if self.origins is None else self.origins
        return origins[origins + horizon < length] + horizon

    def check_training(self) -> None:
        """Refuse a series that does not vary before the holdout."""
        training = self.data[: self.trained]
        check_variation(training.values, training.times, training.values.dtype)

    def stretches(self) -> list[Stretch]:
        length = len(self.data.values)
        last, every, found = length - 1 - min(self.horizons), self.refit or length, []
        # A regressor that is constant throughout is a mistake, and is refused as `fit` refuses it.
        varies = not without_constant_regressors(self.data, length)[1]
        for end in range(self.trained, last + 2, every):
            first = max(end - (self.window or end), 0)
            origins = np.arange(end - 1, min(end - 1 + every, last + 1))
            data = self.data[first : origins[-1] + max(self.horizons) + 1]
            data, left_out = (
                without_constant_regressors(data, end - first) if varies else (data, ())
            )
            found.append(
                Stretch(data, end - first, origins - first, self.horizons, self.window, left_out)
            )
        return found


def split(
    data: Observed, holdout: object, horizon: object, refit: object, window: object
) -> Holdout:
    observed, holdout = data, arguments.count("holdout", holdout)
    horizons = tuple(
        arguments.count("horizon", h, 1, MAX_STEPS) for h in arguments.several(horizon)
    )
    if not horizons or len(set(horizons)) < len(horizons):
        raise InputError("Give one or more horizons, each once.")
    trained = len(observed.values) - holdout
    left = int(np.isfinite(observed.values[: max(trained, 0)]).sum())
    if left < LEAST_TRAINING:
        raise InputError(
            f"A holdout of {holdout:,} leaves {left} values to train on, and at least "
            f"{LEAST_TRAINING} are needed. Hold out fewer."
        )
    if max(horizons) > holdout:
        raise InputError(f"A horizon of {max(horizons):,} needs a holdout at least as long.")
    refit = None if refit is None else arguments.count("refit", refit)
    window = None if window is None else arguments.count("window", window, LEAST_TRAINING)
    return Holdout(data, trained, horizons, refit, window)


def normal_laws(mean: np.ndarray, variance: np.ndarray | float) -> Mixture:
    scales = np.sqrt(np.broadcast_to(variance, mean.shape))
    return Mixture(mean[:, None], scales[:, None], np.ones(1), np.inf)
