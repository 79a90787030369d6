"""`jaxfou.compare`."""

import itertools
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from jaxfou._checks import Doubt, FitWarning, InputError, arguments
from jaxfou._comparing.contest import Contest
from jaxfou._comparing.holdout import split
from jaxfou._comparing.scoreboard import tabulate
from jaxfou._comparing.together import compare_panel
from jaxfou._docstrings import OF_BATCHES, OF_RESULTS, shares_arguments
from jaxfou._fitting import (
    Options,
    check_methods,
    check_options,
    fit,
    gather,
    has_failed,
    make_sample,
    status_of,
    without_named_outliers,
)
from jaxfou._joining import aligned, check_arguments, fit_joint
from jaxfou._runtime import float64, progress_bar, using_workers
from jaxfou._series import split_panel

_MAX_ARMA_ORDER = 12
_USUAL_ORDERS = (1, 2, 3, 4)


@shares_arguments(OF_RESULTS, OF_BATCHES, fit_joint, fit)
@float64
def compare(
    data: object,
    holdout: int = 60,
    *,
    horizon: int | Sequence[int] = 1,
    p: int | Sequence[int | Sequence[int]] = _USUAL_ORDERS,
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
    season: float | None = None,
    alpha: float = 0.05,
    details: bool = False,
    progress: bool | None = None,
    window: int | None = None,
    log: bool = False,
    back_transform: bool = False,
    known_parameters: bool = False,
    times: object = None,
    errors: object = None,
    exog: object = None,
    harmonics: int | None = None,
    workers: int | None = None,
    outliers: object = None,
    shifts: object = None,
    process: str = "fou",
    exposure: float | str | None = None,
    lam: float | Sequence[float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    joint: bool = False,
    rotation: str = "auto",
    by: Hashable | Sequence[Hashable] = None,
    column: Hashable = None,
    time_column: Hashable = None,
    **options: object,
) -> Any:
    """Predict the last `holdout` values with FOU models and baselines, and score them.

    Parameters, centring and scaling come from the values before the holdout alone.

    Args:
        horizon: Predict each value from this many steps before it. Several give an index
            (horizon, model).
        p: The orders to try. An item such as (1, 1) asks for distinct rates.
        method: One estimator or several.
        sigma: None estimates σ, and a number holds it on the standardised series, as the paper
            does with 1. (None, 1) tries both.
        arma: The highest ARMA orders; every lower pair is tried. (0, 0) tries none.
        refit: Fit again on all the values so far, every so many steps.
        window: Fit to, and predict from, only the last so many steps.
        log: Fit and score the logarithms.
        back_transform: With `log`, score each model's log-normal mean in the data's units.
        options: Any other option of `fit`, for the FOU models.
        details: Return the named tuple (scores, predictions, parameters).
        joint: `data` is a panel. Add each FOU model's joint fit and the factor HAR, and index the
            table by (series, horizon, model). `scored` counts the values behind each row.
        data: One series as `fit` takes it, or with `joint` a table as `fit_joint` takes it.
        holdout: How many of the last values to predict.
        dt: The length of one step.
        T: The span of the whole series, holdout included.
        detrend: Estimate a linear trend. The baselines remove it by least squares, as they do a
            season and regressors.
        exog: Regressors for the whole series, holdout included, one in each column.
        times: The time of each value, when the steps are not equal. The baselines take the values
            as consecutive.
        errors: The known standard deviation of each value. The baselines take the values as exact.
        outliers: The labels of wrong values, which are missing for every model. "auto" is for the
            FOU models alone, and looks only inside each training window, so a held-out spike is
            still scored.
        shifts: The label of the first value at each new level, which the baselines remove by least
            squares; or "auto", as for `outliers`.
        process: "fou", "fbm" or "fgn". The last two have no orders to try, and the aic of "fbm" is
            NaN, since that of changes does not compare with the others.

    Returns:
        A row for each model, with mae, rmse, willmott1, willmott2, coverage, aic, dm_p,
        best_baseline, status, warnings, interval_score and, back-transformed, qlike. `dm_p` tests
        equal squared error against the baseline with the least rmse. `status` is "ok" or the
        reason that the model has no predictions.

    Examples:
        >>> lake = jaxfou.datasets.load("lake_huron")
        >>> scores = jaxfou.compare(lake, holdout=20, p=2, method="plugin", arma=(0, 0))
        >>> bool(scores.loc["FOU(2)", "rmse"] < scores.loc["mean", "rmse"])
        True
    """
    alpha, known = (
        arguments.number("alpha", alpha, 0, 1),
        arguments.flag("known_parameters", known_parameters),
    )
    log, back = arguments.flag("log", log), arguments.flag("back_transform", back_transform)
    if back and not log:
        raise InputError("back_transform undoes the logarithm, so it needs log=True (--log).")
    options |= {"outliers": outliers, "shifts": shifts, "process": process}
    options |= {"exposure": exposure, "lam": lam, "bounds": bounds}
    if p is _USUAL_ORDERS and not check_options(process=process).kind.has_rates:
        p = 1
    panel, columns = None, {"by": by, "column": column, "time_column": time_column}
    if arguments.flag("joint", joint):
        for held in arguments.several(sigma):
            check_arguments(options | {"times": times, "errors": errors, "sigma": held}, rotation)
        panel = aligned(split_panel(data, exog=exog, **columns), log)
    elif rotation != "auto" or any(value is not None for value in columns.values()):
        raise InputError("rotation, by, column and time_column are for a panel: add joint=True.")
    gathered = gather(data, times, errors, exog, log) if panel is None else panel.calendar
    events = check_options(outliers=outliers, shifts=shifts)
    gathered = without_named_outliers(gathered, events.outliers, events.shifts)
    parts, highest = split(gathered, holdout, horizon, refit, window), _highest_orders(arma)
    step = None if dt is None and T is None else arguments.step(dt, T, len(gathered.places))
    layout: dict[str, object] = {
        "dt": step,
        "detrend": detrend,
        "season": season,
        "harmonics": harmonics,
    }
    own = {"filter": filter, "frequencies": frequencies, "weight": weight, "noise": noise}
    fous = _fou_models(p, method, sigma, layout | own | options)
    # The paper's methods remove every term by least squares, as the baselines need.
    plain, stretches = check_options(1, "plugin", **layout), parts.stretches()
    shifted = replace(plain, shifts=() if events.shifts == "auto" else events.shifts)
    contest = Contest(fous, shifted, highest, alpha, back, known)
    for message in gathered.warnings:
        warnings.warn(message, FitWarning, stacklevel=3)
    with using_workers(workers):
        if panel is not None:
            found = compare_panel(panel, parts, contest, rotation, progress)
        else:
            parts.check_training()
            make_sample(stretches[0].training, plain)  # a bad term is no one model's failure
            with progress_bar("Fits", len(stretches) * (len(fous) + 1), progress) as advance:
                outcomes = contest.outcomes(stretches, advance)
            found = tabulate(outcomes, contest.rivals(stretches), parts, alpha, back)
    if left_out := list(dict.fromkeys(name for each in stretches for name in each.left_out)):
        count = sum(bool(each.left_out) for each in stretches)
        status = status_of(left_out, f"in {count:,} of {len(stretches):,} training windows")
        found.scores["status"] = found.scores["status"].replace("ok", status)
    if failed := list(found.scores.index[has_failed(found.scores)].unique("model")):
        message = Doubt(
            "see_status", f"No predictions from {', '.join(failed)}. The column status says why."
        )
        warnings.warn(message, FitWarning, stacklevel=3)
    return found if details else found.scores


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
            name = options.model_name
            name += f" {options.method}" * (len(estimators) > 1 and options.method != "mle")
            models[name + ("" if held is None else f" sigma={held:g}")] = options
    return models


def _highest_orders(arma: object) -> tuple[int, int]:
    if len(highest := arguments.several(arma)) != 2:
        raise InputError(f"arma must be the pair of highest orders, such as (4, 4), not {arma!r}.")
    p, q = (arguments.count("An ARMA order", k, 0, _MAX_ARMA_ORDER) for k in highest)
    return p, q
