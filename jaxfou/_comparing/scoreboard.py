"""From each model's predictions, stretch by stretch, to the tables of a comparison."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfou._comparing.holdout import Holdout, Predicted
from jaxfou._comparing.scores import diebold_mariano, qlike, scores

_SCORES = ["mae", "rmse", "willmott1", "willmott2", "coverage", "aic", "dm_p"]
_COLUMNS = [*_SCORES, "best_baseline", "status", "warnings", "interval_score"]


class Comparison(NamedTuple):
    scores: pd.DataFrame
    predictions: pd.DataFrame  # the held-out values, then a column for each model
    parameters: pd.DataFrame  # a row for each model, from its first fit


class Forecasts(NamedTuple):
    """For each horizon, rows of the point forecast and its two limits."""

    columns: list[np.ndarray]
    aic: float
    parameters: dict[str, float]
    warnings: Sequence[str]


def forecasts_of(predicted: Predicted, alpha: float, back_transform: bool) -> Forecasts:
    columns = []
    for point, spread in predicted.predictions:
        limits = np.array(spread.interval(alpha))
        with np.errstate(over="ignore", invalid="ignore"):
            mean = point.log_normal_moments()[0] if back_transform else point.mean()
            columns.append(np.vstack([mean, np.exp(limits) if back_transform else limits]))
    return Forecasts(columns, predicted.aic, dict(predicted.parameters), predicted.warnings)


def joined(parts: Sequence[Forecasts | str]) -> Forecasts | str:
    """All the stretches, with the first one's fit. Any failure is the model's."""
    good = [part for part in parts if not isinstance(part, str)]
    for number, part in enumerate(parts):
        if isinstance(part, str):
            return f"Refit {number:,} of {len(parts) - 1:,} failed. {part}" if number else part
    first, warnings = good[0], list(good[0].warnings)
    if later := [part.warnings for part in good[1:] if part.warnings]:
        last = " ".join(later[-1])
        warnings.append(f"{len(later)} of {len(good) - 1} refits had warnings. The last: {last}")
    columns = [np.hstack(each) for each in zip(*(part.columns for part in good), strict=True)]
    return first._replace(columns=columns, warnings=warnings)


def tabulate(
    outcomes: dict[str, Forecasts | str],
    rivals: list[str],
    parts: Holdout,
    alpha: float,
    back_transform: bool,
) -> Comparison:
    observed, tables, predictions = parts.data, [], []
    for place, horizon in enumerate(parts.horizons):
        targets = parts.targets(horizon)
        actual = np.exp(observed.values[targets]) if back_transform else observed.values[targets]
        rows: dict[str, dict[str, object]] = {}
        points = {}
        for name, outcome in outcomes.items():
            rows[name] = {"status": outcome, "warnings": ""}
            if isinstance(outcome, str):
                continue
            mean, lower, upper = columns = outcome.columns[place]
            if not np.isfinite(columns[:, np.isfinite(actual)]).all():
                rows[name]["status"] = "Its predictions are not finite."
                continue
            points[name] = mean
            rows[name] = {**scores(actual, mean, (lower, upper), alpha), "aic": outcome.aic}
            rows[name] |= {"status": "ok", "warnings": " ".join(outcome.warnings)}
            rows[name] |= {"qlike": qlike(actual, mean)} if back_transform else {}
        errors = {name: actual - mean for name, mean in points.items()}
        squares = {name: np.nansum(errors[name] ** 2) for name in rivals if name in errors}
        best = min(squares, key=squares.__getitem__, default=None)
        for name, row in rows.items():
            row["best_baseline"] = name == best
            if name in errors and best is not None:
                row["dm_p"] = diebold_mariano(errors[name], errors[best], horizon)
        names = _COLUMNS + ["qlike"] * back_transform
        tables.append(pd.DataFrame(list(rows.values()), pd.Index(rows, name="model"), names))
        predictions.append(pd.DataFrame({"observed": actual} | points, observed.index[targets]))
    fitted = {name: each.parameters for name, each in outcomes.items() if not isinstance(each, str)}
    parameters = pd.DataFrame(list(fitted.values()), pd.Index(fitted, name="model"))
    if len(tables) == 1:
        return Comparison(tables[0], predictions[0], parameters)
    stacked = (
        pd.concat(each, keys=parts.horizons, names=["horizon"]) for each in (tables, predictions)
    )
    return Comparison(next(stacked), next(stacked), parameters)
