"""The models of a comparison, each run over the stretches of one series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxfou._comparing.baselines import baseline_names, predict_baselines
from jaxfou._comparing.holdout import Predicted, Stretch
from jaxfou._comparing.scoreboard import Forecasts, forecasts_of, joined
from jaxfou._fitting import FitResult, Options, Prediction, fit_each, predictions
from jaxfou._predicting import Mixture, Predictor
from jaxfou._runtime import in_threads
from jaxfou._series import Observed


@dataclass(frozen=True, eq=False)
class Contest:
    """The models to compare, and how their forecasts are made.

    Attributes:
        fous: The options of each FOU model, by its name.
        plain: Options with the terms alone, which the baselines remove by least squares.
        highest: The highest ARMA orders.
    """

    fous: dict[str, Options]
    plain: Options
    highest: tuple[int, int]
    alpha: float
    back_transform: bool
    known_parameters: bool

    def rivals(self, stretches: Sequence[Stretch]) -> list[str]:
        return baseline_names(self.highest, stretches[0])

    def outcomes(
        self, stretches: Sequence[Stretch], advance: Callable[[int], None]
    ) -> dict[str, Forecasts | str]:
        """Each model's forecasts, or why it has none.

        For each stretch `advance` is called once for each FOU model, and once for the baselines.
        """

        def run_fou(options: Options) -> Forecasts | str:
            def ask(stretch: Stretch) -> tuple[Observed, Options]:
                # Only the first fit's warnings are all shown, so later ones skip the event screen.
                own = replace(options.within(stretch.training), screens=stretch is stretches[0])
                return stretch.training, own

            def predict(stretch: Stretch, result: FitResult) -> Forecasts:
                return self.forecasts(_predict(result, stretch, self.known_parameters))

            found, length = [], stretches[0].window or stretches[-1].trained
            for part in fit_each(stretches, ask, predict, length):
                found.append(part if isinstance(part, Forecasts) else str(part))
                advance(1)
            return joined(found)

        def run_baselines(stretch: Stretch) -> list[Forecasts | str]:
            found = predict_baselines(stretch, self.plain.within(stretch.training), self.highest)
            advance(1)
            return [each if isinstance(each, str) else self.forecasts(each) for each in found]

        outcomes = dict(zip(self.fous, in_threads(run_fou, self.fous.values()), strict=True))
        by_model = zip(*in_threads(run_baselines, stretches, 1), strict=True)
        return outcomes | dict(zip(self.rivals(stretches), map(joined, by_model), strict=True))

    def forecasts(self, predicted: Predicted) -> Forecasts:
        return forecasts_of(predicted, self.alpha, self.back_transform)


def _predict(result: FitResult, stretch: Stretch, known_parameters: bool) -> Predicted:
    state = result.state
    longer = replace(state, sample=state.sample.on(stretch.data))

    def laws(predictor: Predictor) -> list[Mixture]:
        found = predictor.ahead_by(stretch.origins, stretch.horizons, stretch.window)
        return stretch.in_data_units(state.sample, found)

    found = [
        _with_errors(prediction, stretch.data, stretch.origins_for(horizon) + horizon)
        for horizon, prediction in zip(
            stretch.horizons, predictions(longer, laws, known_parameters), strict=True
        )
    ]
    parameters = dict(zip(state.options.names, state.reported(state.solution.values), strict=True))
    aic = result.aic if state.options.kind.is_stationary else np.nan
    return Predicted(found, aic, parameters, result.warnings)


def _with_errors(prediction: Prediction, data: Observed, targets: np.ndarray) -> Prediction:
    """An interval that is scored against a measured value must allow for that value's error."""
    if data.errors is None:
        return prediction
    scales = np.hypot(prediction.spread.scales, np.nan_to_num(data.errors[targets, None]))
    return prediction._replace(spread=replace(prediction.spread, scales=scales))
