"""A fit's predictions, as laws in the data's units."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfou._checks import MAX_LENGTH, MAX_STEPS, InputError, arguments
from jaxfou._fitting._asking import regressors_at
from jaxfou._fitting._estimating.state import FitState
from jaxfou._predicting import Mixture, Predictor
from jaxfou._runtime import allowed_workers, check_memory, in_threads, using_workers
from jaxfou._series import Timeline, show_label
from jaxfou.core._gaussian import OVERLAP_SLACK


class Prediction(NamedTuple):
    """`point` is the law behind the point forecast, and `spread` that behind its uncertainty."""

    point: Mixture
    spread: Mixture

    def table(self, index: pd.Index, alpha: float, exponentiate: bool) -> pd.DataFrame:
        """To `exponentiate` gives log-normal moments, and the exponentials of the limits."""
        limits = self.spread.interval(alpha)
        if exponentiate:
            mean, se = self.point.log_normal_moments()[0], self.spread.log_normal_moments()[1]
            columns = [mean, se, *np.exp(limits)]
        else:
            columns = [self.point.mean(), self.spread.sd(), *limits]
        return pd.DataFrame(np.column_stack(columns), index, _COLUMNS)


_COLUMNS = pd.Index(["mean", "se", "lower", "upper"])


def predictions(
    state: FitState, laws: Callable[[Predictor], list[Mixture]], known_parameters: bool
) -> list[Prediction]:
    """`laws` applied under the models that the method calls for."""

    workers, known = allowed_workers(), Predictor(state.sample.record, state.known)

    def under(is_averaged: bool) -> list[Mixture]:
        # The average is by far the longer job, so it keeps every worker.
        with using_workers(workers):
            return laws(replace(known, ensemble=(is_averaged and state.average) or state.known))

    is_averaged = state.options.uses_likelihood and not known_parameters
    if is_averaged and state.options.method == "mle":
        spreads, points = in_threads(under, [True, False])
    else:
        spreads = points = under(is_averaged)
    return [Prediction(*pair) for pair in zip(points, spreads, strict=True)]


def forecast(
    state: FitState, steps: object, times: object, exog: object, known_parameters: bool
) -> tuple[pd.Index, Prediction]:
    sample = state.sample
    index, places, values = _future(state, steps, times, exog)

    def laws(predictor: Predictor) -> list[Mixture]:
        law = predictor.future(sample.clock(places), sample.regressors(places, values))
        return [state.in_data_units(law, places, values, sample.forecast_inflation)]

    return index, predictions(state, laws, known_parameters)[0]


def future_paths(
    state: FitState,
    where: tuple[object, object, object],
    count: int,
    random: np.random.Generator,
    known_parameters: bool,
    normals: np.ndarray | None = None,
) -> pd.DataFrame:
    """`where` is the steps, the times and the regressors."""
    sample, (index, places, values) = state.sample, _future(state, *where)
    check_memory(48 * count * len(index), f"{count:,} paths of {len(index):,} steps")
    predictor = Predictor(sample.record, (not known_parameters and state.average) or state.known)
    regressors, widening = sample.regressors(places, values), np.sqrt(sample.forecast_inflation)
    drawn = predictor.paths(sample.clock(places), regressors, count, random, widening, normals)
    paths = (sample.baseline.at(places, values) + sample.scale * drawn).T
    return pd.DataFrame(np.exp(paths) if state.options.log else paths, index=index)


def in_sample(state: FitState, horizon: int, start: int = 0) -> Mixture:
    """Each value from `start` on, given those `horizon` or more places back."""
    sample, exog = state.sample, state.sample.observed.exog
    origins = np.arange(start, len(sample.x)) - horizon
    law = Predictor(sample.record, state.known).ahead(origins, horizon)
    if not sample.kind.is_stationary:
        # A path with no level of its own can't be predicted until one value has been seen.
        is_blind = (origins < sample.record.seen.argmax())[:, None]
        law = replace(
            law,
            centres=np.where(is_blind, np.nan, law.centres),
            scales=np.where(is_blind, np.nan, law.scales),
        )
    if (errors := sample.record.errors) is not None:
        law = replace(law, scales=np.hypot(law.scales, errors[start:, None]))
    return state.in_data_units(law, sample.places[start:], None if exog is None else exog[start:])


def smoothed(
    state: FitState, alpha: float, times: object, exog: object, noise_free: bool
) -> pd.DataFrame:
    sample, observed, log = state.sample, state.sample.observed, state.options.log
    if times is None and exog is None:
        index, places, values = observed.index, sample.places, sample.observed.exog
    else:
        where = observed if times is None else _at(observed, times, MAX_LENGTH)
        index, places = where.index, where.places
        values = regressors_at(observed.exog_names, exog, where)
    table = pd.DataFrame(np.zeros((len(index), 4)), index, _COLUMNS)
    rows = np.ones(len(index), bool)
    if times is None and not noise_free:
        rows = np.isnan(observed.values)
        table.iloc[:, [0, 2, 3]] = np.repeat(
            (np.exp(observed.values) if log else observed.values)[:, None], 3, axis=1
        )
    if values is not None and np.isnan(values[rows]).any():
        first = index[np.isnan(values).any(axis=1) & rows][0]
        raise InputError(
            f"A regressor is missing at {show_label(first)}, so the series can't be filled in "
            "there. Pass exog= with a row for every time."
        )
    if rows.any():
        places, values = places[rows], None if values is None else values[rows]
        regressors = sample.regressors(places, values)
        law = Predictor(sample.record, state.known).smooth(
            sample.clock(places), regressors, noise_free
        )
        law = state.in_data_units(law, places, values)
        table.iloc[rows] = Prediction(law, law).table(index[rows], alpha, log).to_numpy()
    return table


def _future(
    state: FitState, steps: object, times: object, exog: object
) -> tuple[pd.Index, np.ndarray, np.ndarray | None]:
    """The labels, the places and the regressors of the values to forecast."""
    observed = state.sample.observed
    if (steps is None) == (times is None):
        raise InputError("Give the number of steps or, for an irregular series, the times.")
    if times is None:
        where = observed.ahead(arguments.count("steps", steps, 1, MAX_STEPS))
    elif observed.times is None:
        raise InputError("This series has equal steps: give the number of steps, not times.")
    else:
        where = _at(observed, times, MAX_STEPS)
        apart = np.diff(where.places, prepend=observed.at(observed.index[-1:]).places)
        if not (apart > 0).all():
            raise InputError(f"times must rise, and come after the last one, {observed.index[-1]}.")
        for row in np.flatnonzero(apart < (1 - OVERLAP_SLACK) * state.sample.exposure)[:1]:
            raise InputError(
                f"The time {show_label(where.index[row])} is only {apart[row]:g} after the one "
                f"before it, and the exposure is {state.sample.exposure:g}, so their windows "
                "overlap. Forecasts are of means over such windows: choose times further apart."
            )
    return where.index, where.places, regressors_at(observed.exog_names, exog, where)


def _at(timeline: Timeline, times: object, most: int) -> Timeline:
    arguments.count("The number of times", np.size(times), 1, most)  # type: ignore[arg-type]
    return timeline.at(times)
