"""The models that FOU has to beat. Each sees the series less its least-squares terms."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError, InputError
from jaxfou._comparing.arma import Arma
from jaxfou._comparing.arma_search import fit_armas
from jaxfou._comparing.holdout import Predicted, Stretch, normal_laws
from jaxfou._fitting import Options, Prediction, Sample, make_sample
from jaxfou._predicting import Mixture

_HAR_SPANS = (1, 5, 22)
_LEAST_HAR_ROWS = 12

# The stretch, its scaled values and a horizon → the law of each target, and any parameters.
_Simple = Callable[[Stretch, np.ndarray, int], tuple[Mixture, dict[str, float]]]


def baseline_names(highest: tuple[int, int], stretch: Stretch) -> list[str]:
    orders = list(np.ndindex(highest[0] + 1, highest[1] + 1))[1:]
    return [*(f"ARMA({p},{q})" for p, q in orders), *_simple_models(stretch)]


def predict_baselines(
    stretch: Stretch, options: Options, highest: tuple[int, int]
) -> list[Predicted | str]:
    """Each one's predictions, or the reason that it has none, in the order of their names."""
    try:
        sample = make_sample(stretch.training, options)
    except InputError as error:
        return [str(error)] * len(baseline_names(highest, stretch))
    x = sample.on(stretch.data).x
    found = [
        model if isinstance(model, str) else _arma(model, stretch, sample, x)
        for model in fit_armas(sample.x, highest).values()
    ]
    for name, simple in _simple_models(stretch).items():
        try:
            laws, parameters = zip(*(simple(stretch, x, h) for h in stretch.horizons), strict=True)
        except EstimationError as error:
            found.append(str(error))
            continue
        aic, first = np.nan, parameters[0]
        if name == "mean":
            aic = sample.nobs * (np.log(2 * np.pi * np.nanvar(sample.x)) + 1) + 4
            first = {"mean": sample.baseline.level}
        found.append(_predicted(stretch, sample, list(laws), aic, first))
    return found


def _arma(model: Arma, stretch: Stretch, sample: Sample, x: np.ndarray) -> Predicted:
    means, variances = model.predict(x, stretch.origins, stretch.horizons, stretch.window)
    laws = [
        normal_laws(means[:, i], variances[:, i])[: len(stretch.origins_for(horizon))]
        for i, horizon in enumerate(stretch.horizons)
    ]
    parameters = model.coefficients | {"sigma2": model.variance * sample.scale**2}
    parameters["mean"] = sample.baseline.level + sample.scale * model.mean
    found = _predicted(stretch, sample, laws, model.aic, parameters)
    return found if model.converged else found._replace(warnings=["The fit did not converge."])


def _har(
    stretch: Stretch, x: np.ndarray, horizon: int, with_factor: bool = False
) -> tuple[Mixture, dict[str, float]]:
    """Corsi's regression on the means of the last 1, 5 and 22 values, fitted for the horizon.

    The factor HAR adds the same three means of the panel's average.
    """
    sources = {"har": _carried(x)} | ({"factor": stretch.factor} if with_factor else {})
    means = {
        f"{name}{span}": _trailing_means(past, span)  # type: ignore[arg-type]
        for name, past in sources.items()
        for span in _HAR_SPANS
    }
    design = np.column_stack([np.ones(len(x)), *means.values()])
    targets = x[horizon : stretch.trained]
    rows = np.flatnonzero(np.isfinite(targets + design[: len(targets)].sum(axis=1)))
    if len(rows) < _LEAST_HAR_ROWS:
        least = max(_HAR_SPANS) + horizon - 1 + _LEAST_HAR_ROWS
        raise EstimationError(f"HAR needs at least {least} values to train on.")
    weights = np.linalg.lstsq(design[rows], targets[rows])[0]
    variance = np.sum((targets[rows] - design[rows] @ weights) ** 2) / (len(rows) - len(weights))
    parameters = dict(zip(means, weights[1:], strict=True))
    return normal_laws(design[stretch.origins_for(horizon)] @ weights, variance), parameters


def _trailing_means(values: np.ndarray, span: int) -> np.ndarray:
    means = np.convolve(values, np.ones(span) / span)[: len(values)]
    means[: span - 1] = np.nan
    return means


def _last_value(stretch: Stretch, x: np.ndarray, horizon: int) -> tuple[Mixture, dict[str, float]]:
    past, targets = _carried(x), x[horizon : stretch.trained]
    errors = targets - past[: len(targets)]
    if not np.isfinite(errors).any():
        raise EstimationError(f"Its spread needs more than {horizon} values to train on.")
    return normal_laws(past[stretch.origins_for(horizon)], float(np.nanmean(errors**2))), {}


def _mean(stretch: Stretch, x: np.ndarray, horizon: int) -> tuple[Mixture, dict[str, float]]:
    count = len(stretch.origins_for(horizon))
    return normal_laws(np.zeros(count), float(np.nanvar(x[: stretch.trained]))), {}


def _simple_models(stretch: Stretch) -> dict[str, _Simple]:
    models: dict[str, _Simple] = {"HAR": _har}
    if stretch.factor is not None:
        models["factor HAR"] = partial(_har, with_factor=True)
    return models | {"last value": _last_value, "mean": _mean}


def _carried(x: np.ndarray) -> np.ndarray:
    """Each gap filled by the value before it."""
    return pd.Series(x).ffill().to_numpy() if np.isnan(x).any() else x


def _predicted(
    stretch: Stretch, sample: Sample, laws: list[Mixture], aic: float, parameters: dict[str, float]
) -> Predicted:
    """`aic` is that of the scaled series."""
    aic += 2 * sample.nobs * np.log(sample.scale) + 2 * sample.baseline.count
    predictions = [Prediction(law, law) for law in stretch.in_data_units(sample, laws)]
    return Predicted(predictions, float(aic), parameters)
