"""`jaxfou.scan`: the paper's choice of a filter and of T."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, EstimationError, FitWarning, InputError, arguments
from jaxfou._comparing.holdout import Stretch, split
from jaxfou._comparing.scores import scores
from jaxfou._docstrings import shares_arguments
from jaxfou._fitting import (
    Options,
    check_fit_for,
    check_options,
    fit,
    gather,
    make_sample,
    point_estimate,
)
from jaxfou._predicting import Ensemble, Mixture, Predictor
from jaxfou._runtime import float64, in_threads

DEFAULT_VALUES: dict[str, Sequence[float]] = {
    "filter": range(2, 31),
    "T": (1, 2, 5, 10, 20, 30, 50, 100),
}


@shares_arguments(fit)
@float64
def scan(
    data: object,
    over: str = "filter",
    values: Sequence[float] | None = None,
    holdout: int = 30,
    *,
    p: int = 2,
    method: str = "plugin",
    sigma: float | None = None,
    horizon: int = 1,
    dt: float | None = None,
    T: float | None = None,
    filter: str | int | Sequence[float] = "daubechies",
    frequencies: str | None = None,
    weight: tuple[float, float] | None = None,
    detrend: bool = False,
    season: float | None = None,
) -> pd.DataFrame:
    """The error in predicting the last `holdout` values, for each filter a_k or each span T.

    Scan the training part, not the values that a later comparison will hold out.

    Args:
        over: What to vary: "filter" or "T".
        values: The values to try. For filters they are the orders k, by default from 2 to 30.
        holdout: How many of the last values to predict.
        p: How often the rate is applied.
        method: "plugin" or "whittle".
        sigma: None estimates σ, and a number holds it on the standardised series.
        horizon: Predict each value from this many steps before it.
        season: The length of a cycle, in steps.

    Returns:
        A row for each value, with mae, rmse, the estimates and status.

    Examples:
        >>> lake = jaxfou.datasets.load("lake_huron")
        >>> jaxfou.scan(lake, values=[2, 3], holdout=20).index.tolist()
        [2, 3]
    """
    over = arguments.choice("over", over, tuple(DEFAULT_VALUES))
    method = arguments.choice("The method of a scan", method, ("plugin", "whittle"))
    tried = arguments.several(DEFAULT_VALUES[over] if values is None else values)
    arguments.count("The number of values", len(tried), 1, 1000)
    if over == "T" and (dt is not None or T is not None):
        raise InputError("A scan over T sets the step itself: leave out dt and T.")
    parts = split(gather(data), holdout, arguments.count("horizon", horizon), None, None)
    parts.check_training()
    observed, (stretch,) = parts.data, parts.stretches()
    order, dt = arguments.order(p), arguments.step(dt, T, len(observed.values))
    shared: dict[str, object] = {
        "frequencies": frequencies,
        "weight": weight,
        "detrend": detrend,
        "season": season,
    }
    shared |= {"sigma": sigma, "standardize": sigma is not None}
    settings = []
    for value in tried:
        own_filter = arguments.count("The order of a filter", value) if over == "filter" else filter
        step = arguments.step(None, value, len(observed.values)) if over == "T" else dt
        settings.append(check_options(order, method, filter=own_filter, dt=step, **shared))
    if over == "T" and sigma is None and frequencies != "paper" and weight is None:
        warnings.warn(
            Doubt(
                "scan_without_effect",
                "With σ free, T only sets the unit of time, so these forecasts don't depend on it. "
                "T matters when sigma=1 holds the scale.",
            ),
            FitWarning,
            stacklevel=3,
        )

    def score(options: Options) -> dict[str, object]:
        try:
            law, parameters = _predict(options, stretch)
        except (InputError, EstimationError) as error:
            return {"status": str(error)}
        actual = observed.values[parts.targets(horizon)]
        return {
            **scores(actual, law.mean(), law.interval(0.05), 0.05),
            **parameters,
            "status": "ok",
        }

    columns = ["mae", "rmse", "hurst", "sigma", *settings[0].rate_names, "status"]
    table = pd.DataFrame(list(in_threads(score, settings)), pd.Index(tried, name=over), columns)
    if (table["status"] != "ok").all():
        raise EstimationError(f"No value of the scan gave a fit. {table['status'].iloc[0]}")
    return table


def _predict(options: Options, stretch: Stretch) -> tuple[Mixture, dict[str, float]]:
    check_fit_for(stretch.training, options)
    sample = make_sample(stretch.training, options)
    model = point_estimate(sample, options)
    known = Ensemble.known(model, sample.dt, coefficients=np.zeros(1))
    laws = Predictor(sample.on(stretch.data).record, known).ahead_by(
        stretch.origins, stretch.horizons
    )
    rates = dict(zip(options.rate_names, np.atleast_1d(model.lam), strict=True))
    parameters = {"hurst": model.hurst, "sigma": model.sigma * sample.unit} | rates
    return stretch.in_data_units(sample, laws)[0], parameters
