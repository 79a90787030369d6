"""What a joint fit asks of each component's own fit, in the component's own units."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxfou._checks import EstimationError, InputError
from jaxfou._fitting import (
    FitState,
    Options,
    Prediction,
    fit_each,
    forecast,
    future_paths,
    make_sample,
    predictions,
)
from jaxfou._joining.whitening import Dependence
from jaxfou._predicting import Mixture, Predictor
from jaxfou._series import Observed
from jaxfou.core._process import DIFFUSE


class Outlook(NamedTuple):
    """A component's forecasts: as its method gives them, and with its estimates taken as known."""

    prediction: Prediction
    known: Mixture


def fit_components(series: Sequence[Observed], options: Options) -> list[FitState]:
    """One fit for each, as a batch. The first that fails is an error, under its name."""
    options, length = replace(options, screens=False), len(series[0].values)
    found = fit_each(series, lambda data: (data.trimmed(), options), lambda _, fit: fit, length)
    states = []
    for data, result in zip(series, found, strict=True):
        if isinstance(result, InputError | EstimationError):
            raise type(result)(f"Can't fit '{data.name}'. {result}")
        states.append(result.state)
    return states


def least_squares_level(data: Observed, options: Options) -> np.ndarray:
    """A series' mean, trend, season and regression at each step, before any model is fitted."""
    try:
        return make_sample(data, options).baseline.at(data.places, data.exog)
    except InputError as error:
        raise InputError(f"Can't fit '{data.name}'. {error}") from None


def level(state: FitState, data: Observed) -> np.ndarray:
    """The fitted mean at each step of `data`, whose values are not read."""
    sample, places = state.sample, data.places
    correction = sample.regressors(places, data.exog) @ state.coefficients
    return sample.baseline.at(places, data.exog) + sample.scale * correction


def dependence(state: FitState, length: int) -> Dependence:
    """The fitted covariance at `length` lags, noise included."""
    gamma = state.sample.scale**2 * state.curves.autocovariance(length)
    if state.options.kind.is_stationary:
        return Dependence(gamma[0], gamma[0] - gamma)
    # That is the autocovariance of the changes, whose double sum is the variance over each lag.
    semivariogram = np.cumsum(np.cumsum(gamma[:-1]) - gamma[0] / 2)
    return Dependence(DIFFUSE * gamma[0], np.append(0.0, semivariogram))


def outlook(state: FitState, steps: int, exog: object, known: bool) -> Outlook:
    """The next `steps` values."""
    found = forecast(state, steps, None, exog, known)[1]
    if known or state.options.method != "bayes":
        return Outlook(found, found.point)
    return Outlook(found, forecast(state, steps, None, exog, True)[1].point)


def outlooks_from(
    state: FitState, origins: np.ndarray, horizons: Sequence[int], window: int | None, known: bool
) -> list[Outlook]:
    """For each horizon, a row for each origin whose target is in the state's series."""
    sample = state.sample
    places, exog = sample.places, sample.observed.exog

    def laws(predictor: Predictor) -> list[Mixture]:
        found = []
        for h, law in zip(horizons, predictor.ahead_by(origins, horizons, window), strict=True):
            rows = origins[origins + h < len(places)] + h
            at = None if exog is None else exog[rows]
            found.append(state.in_data_units(law, places[rows], at, sample.forecast_inflation))
        return found

    found = predictions(state, laws, known)
    plain = found if known or state.options.method != "bayes" else predictions(state, laws, True)
    return [Outlook(each, other.point) for each, other in zip(found, plain, strict=True)]


def paths(
    state: FitState, exog: object, normals: np.ndarray, random: np.random.Generator, known: bool
) -> np.ndarray:
    """Future paths, one in each row, whose innovations are the given standard `normals`."""
    count, steps = normals.shape

    return future_paths(state, (steps, None, exog), count, random, known, normals).to_numpy().T
