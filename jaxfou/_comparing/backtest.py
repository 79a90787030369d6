"""`jaxfou.compare`."""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError, FitWarning, InputError, arguments
from jaxfou._comparing import baselines
from jaxfou._comparing.holdout import Holdout, Model, Predicted, Window, split
from jaxfou._comparing.scores import diebold_mariano, scores
from jaxfou._fitting import Options, check_methods, check_options, fit_quietly
from jaxfou._predicting import Predictor
from jaxfou._runtime import float64, in_threads, progress_bar
from jaxfou._series import prepare
from jaxfou.core._process import model_name

_MAX_ARMA_ORDER = 12
_SCORES = ("mae", "rmse", "willmott1", "willmott2", "coverage", "aic", "dm_p")

Outcome = Predicted | str  # or the reason that there is none


class Comparison(NamedTuple):
    scores: pd.DataFrame
    predictions: pd.DataFrame  # the held-out values, then a column for each model
    parameters: pd.DataFrame  # a row for each model, from its first fit


@float64
def compare(
    data: object,
    holdout: int = 60,
    *,
    horizon: int = 1,
    p: int | Sequence[int | Sequence[int]] = (1, 2, 3, 4),
    method: str | Sequence[str] = "mle",
    sigma: float | Sequence[float | None] | None = None,
    arma: tuple[int, int] = (4, 4),
    refit: int | None = None,
    dt: float | None = None,
    T: float | None = None,
    filter: str | int | Sequence[float] = "daubechies",
    frequencies: str | None = None,
    weight: tuple[float, float] | None = None,
    noise: bool = False,
    detrend: bool = False,
    season: int | None = None,
    alpha: float = 0.05,
    details: bool = False,
    progress: bool | None = None,
) -> Any:
    """Predict the last `holdout` values with FOU models and baselines, and score them.

    Parameters, centring and scaling come from the values before the holdout alone.

    Args:
        horizon: Predict each value from this many steps before it.
        p: The orders to try. An item such as (1, 1) asks for distinct rates.
        method: One estimator or several.
        sigma: None estimates σ, and a number holds it on the standardised series, as the paper
            does with 1. (None, 1) tries both.
        arma: The highest ARMA orders; every lower pair is tried. (0, 0) tries none.
        refit: Fit again on all the values so far, every so many steps.
        dt, T, filter, frequencies, weight, noise: As in `fit`. T spans the whole series.
        detrend, season: As in `fit`, and for the baselines too.
        details: Return the named tuple (scores, predictions, parameters).

    Returns:
        A row for each model: mae, rmse, willmott1, willmott2, coverage, aic, dm_p,
        best_baseline, status and warnings. `dm_p` tests equal squared error against the baseline
        with the least rmse. `status` is "ok" or the reason that the model has no predictions.
    """
    alpha = arguments.number("alpha", alpha, 0, 1)
    observed = prepare(data)
    parts = split(observed, holdout, horizon, refit)
    dt = arguments.step(dt, T, len(observed.values))
    layout: dict[str, object] = {"dt": dt, "detrend": detrend, "season": season}
    special = {"filter": filter, "frequencies": frequencies, "weight": weight, "noise": noise}
    rivals, fous = _baselines(arma), _fou_models(p, method, sigma, layout | special)
    plain = check_options(1, "mle", **layout)
    next(parts.windows(plain))  # a bad season is an error, not a failure of each model
    for message in observed.warnings:
        warnings.warn(message, FitWarning, stacklevel=3)

    outcomes: dict[str, Outcome] = {}
    with progress_bar("Models", len(fous) + len(rivals), progress) as advance:
        fitted = in_threads(lambda o: _attempt(parts, partial(_fou, o), o), fous.values())
        # The baselines change the warning filters while they run, so they stay in this thread.
        others = (_attempt(parts, model, plain) for model in rivals.values())
        for name, outcome in zip([*fous, *rivals], itertools.chain(fitted, others), strict=True):
            outcomes[name] = outcome
            advance(1)

    actual = observed.values[parts.targets]
    table = _score_table(outcomes, list(rivals), actual, parts.horizon, alpha)
    if failed := list(table.index[table["status"] != "ok"]):
        message = f"No predictions from {', '.join(failed)}. The column status says why."
        warnings.warn(message, FitWarning, stacklevel=3)
    if not details:
        return table
    good = {name: each for name, each in outcomes.items() if isinstance(each, Predicted)}
    columns = {"observed": actual} | {name: each.mean for name, each in good.items()}
    return Comparison(
        table,
        pd.DataFrame(columns, index=observed.index[parts.targets]),
        pd.DataFrame([each.parameters for each in good.values()], pd.Index(good, name="model")),
    )


def _fou_models(
    p: object, method: object, sigma: object, shared: dict[str, object]
) -> dict[str, Options]:
    orders = [arguments.order(each) for each in arguments.several(p)]
    if not orders or len(set(orders)) < len(orders):
        raise InputError(
            "Here p lists the orders to try, each once. For distinct rates write p=[(1, 1)], "
            "or --p 1+1."
        )
    models = {}
    for held, order in itertools.product(arguments.several(sigma), orders):
        estimators = check_methods(
            order, method, sigma=held, standardize=held is not None, **shared
        )
        for options in estimators:
            name = model_name(options.p)
            name += f" {options.method}" * (len(estimators) > 1 and options.method != "mle")
            models[name + ("" if held is None else f" sigma={held:g}")] = options
    return models


def _baselines(arma: object) -> dict[str, Model]:
    if len(highest := arguments.several(arma)) != 2:
        raise InputError(f"arma must be the pair of highest orders, such as (4, 4), not {arma!r}.")
    ranges = [range(arguments.count("An ARMA order", k, 0, _MAX_ARMA_ORDER) + 1) for k in highest]
    models: dict[str, Model] = {
        f"ARMA({p},{q})": partial(baselines.arma, (p, q))
        for p, q in itertools.product(*ranges)
        if p or q
    }
    simple = {"HAR": baselines.har, "last value": baselines.last_value}
    return models | simple | {"mean": baselines.training_mean}


def _fou(options: Options, window: Window) -> Predicted:
    training, places = window.training, np.arange(len(window.x))
    result = fit_quietly(training.data, options)
    record = replace(training.record, x=window.x, regressors=training.regressors(places, None))
    origins = places[window.start :] - window.horizon
    law = Predictor(record, result.state.known).ahead(origins, window.horizon)
    return Predicted(
        law.mean(), law.sd() ** 2, result.aic, dict(result.params), (*result.warnings,)
    )


def _attempt(parts: Holdout, model: Model, options: Options) -> Outcome:
    try:
        predicted = parts.predict(model, options)
    except (InputError, EstimationError) as error:
        return str(error)
    usable = np.isfinite(predicted.mean).all() and (predicted.variance >= 0).all()
    return predicted if usable else "Its predictions are not finite."


def _score_table(
    outcomes: dict[str, Outcome], rivals: list[str], actual: np.ndarray, horizon: int, alpha: float
) -> pd.DataFrame:
    rows: dict[str, dict[str, float | str]] = {}
    errors = {}
    for name, outcome in outcomes.items():
        if isinstance(outcome, str):
            rows[name] = {"status": outcome, "warnings": ""}
            continue
        errors[name] = actual - outcome.mean
        rows[name] = {**scores(actual, outcome.mean, outcome.variance, alpha), "aic": outcome.aic}
        rows[name] |= {"status": "ok", "warnings": " ".join(outcome.warnings)}
    best = min((name for name in rivals if name in errors), key=lambda name: rows[name]["rmse"])
    for name, row in rows.items():
        row["best_baseline"] = name == best
        if name in errors:
            row["dm_p"] = diebold_mariano(errors[name], errors[best], horizon)
    columns = [*_SCORES, "best_baseline", "status", "warnings"]
    return pd.DataFrame(list(rows.values()), pd.Index(rows, name="model"), columns)
