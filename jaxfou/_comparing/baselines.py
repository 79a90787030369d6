"""The models that FOU has to beat."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError
from jaxfou._comparing.holdout import Predicted, Window

_HAR_SPANS = (1, 5, 22)
_LEAST_HAR_ROWS = 12


def arma(order: tuple[int, int], window: Window) -> Predicted:
    from statsmodels.tsa.arima.model import ARIMA

    training = window.training
    if training.nobs < 2 * (sum(order) + 2):
        raise EstimationError(f"{training.nobs} values are too few for so many parameters.")
    with warnings.catch_warnings():
        # Its notices about starting values mean nothing here; convergence is checked below.
        warnings.simplefilter("ignore")
        try:
            fitted = ARIMA(training.x, order=(order[0], 0, order[1]), trend="c").fit(
                method_kwargs={"maxiter": 500}, cov_type="none"
            )
            mean, variance = _ahead(fitted.apply(window.x).filter_results, window)
        except (np.linalg.LinAlgError, ValueError, IndexError) as error:
            raise EstimationError(f"statsmodels could not fit it: {error}") from None
    messages = () if fitted.mle_retvals["converged"] else ("The fit did not converge.",)
    parameters = dict(zip(fitted.param_names, fitted.params, strict=True))
    parameters["sigma2"] *= training.scale**2
    level = parameters.pop("const")
    parameters["mean"] = training.baseline.level + training.scale * level
    return Predicted(level + mean, variance, _aic(fitted.aic, window), parameters, messages)


def _ahead(filtered: Any, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """Carry the Kalman filter's state on from each origin, for every target at once."""
    origins = slice(window.start - window.horizon + 1, len(window.x) - window.horizon + 1)
    transition, selection = filtered.transition[..., 0], filtered.selection[..., 0]
    shock = selection @ filtered.state_cov[..., 0] @ selection.T
    loading, added = filtered.design[0, :, 0], 0.0
    for _ in range(window.horizon - 1):
        added += loading @ shock @ loading
        loading = loading @ transition
    spread = np.einsum("i,ijt,j->t", loading, filtered.predicted_state_cov[..., origins], loading)
    return loading @ filtered.predicted_state[:, origins], spread + added


def har(window: Window) -> Predicted:
    """Corsi's regression on the means of the last 1, 5 and 22 values, fitted for the horizon."""
    past = pd.Series(window.x).ffill()
    means = [past.rolling(span).mean().shift(window.horizon) for span in _HAR_SPANS]
    design = np.column_stack([np.ones(len(past)), *means])
    target = window.training.x
    rows = np.flatnonzero(np.isfinite(target) & np.isfinite(design[: len(target)]).all(axis=1))
    if len(rows) < _LEAST_HAR_ROWS:
        least = max(_HAR_SPANS) + window.horizon - 1 + _LEAST_HAR_ROWS
        raise EstimationError(f"HAR needs at least {least} values to train on.")
    weights = np.linalg.lstsq(design[rows], target[rows])[0]
    variance = np.sum((target[rows] - design[rows] @ weights) ** 2) / (len(rows) - len(weights))
    mean = design[window.start :] @ weights
    parameters = {f"har{span}": w for span, w in zip(_HAR_SPANS, weights[1:], strict=True)}
    return Predicted(mean, np.full_like(mean, variance), np.nan, parameters)


def last_value(window: Window) -> Predicted:
    if len(window.training.x) <= window.horizon:
        raise EstimationError(f"Its spread needs more than {window.horizon} values to train on.")
    last = pd.Series(window.x).ffill().shift(window.horizon).to_numpy()
    errors = pd.Series(window.training.x - last[: len(window.training.x)])
    mean = last[window.start :]
    return Predicted(mean, np.full_like(mean, (errors**2).mean()), np.nan, {})


def training_mean(window: Window) -> Predicted:
    training, count = window.training, len(window.x) - window.start
    variance = np.nanvar(training.x)
    aic = training.nobs * (np.log(2 * np.pi * variance) + 1) + 4
    parameters = {"mean": training.baseline.level}
    return Predicted(np.zeros(count), np.full(count, variance), _aic(aic, window), parameters)


def _aic(scaled: float, window: Window) -> float:
    """The AIC of the data, from that of the centred and scaled series."""
    training = window.training
    return float(scaled + 2 * training.nobs * np.log(training.scale) + 2 * training.baseline.count)
