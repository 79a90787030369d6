"""`jaxfou.rolling`: one fit for each window of a series."""

import inspect
import warnings
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from jaxfou._checks import FitWarning, InputError, arguments
from jaxfou._fitting.data import gather
from jaxfou._fitting.derived import half_life
from jaxfou._fitting.estimation import MANY, fitting, in_batches
from jaxfou._fitting.options import check_companions, check_fit_for, check_irregular, check_options
from jaxfou._fitting.panel import Row, row_of, table_of
from jaxfou._fitting.single import fit
from jaxfou._inferring import Task
from jaxfou._runtime import float64, progress_bar, using_workers

_HALF_LIFE = ("half_life", "half_life_lower", "half_life_upper")


@float64
def rolling(
    data: object,
    window: int,
    step: int = 1,
    p: int | Sequence[int] | str = 1,
    dt: float | None = None,
    method: str = "mle",
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
    workers: int | None = None,
    **options: object,
) -> pd.DataFrame:
    """Fit every `step`th window of `window` steps, from the first on, with the options of `fit`.

    Returns the columns of `fit_many`, and half_life with its `_lower` and `_upper`, by each
    window's last time. `T` is the span of the whole series.
    """
    inspect.signature(fit).bind(data, **options)
    alpha, step = arguments.number("alpha", alpha, 0, 1), arguments.count("step", step)
    whole = gather(data, *(options.pop(name, None) for name in ("times", "errors", "exog")))
    checked, observed = check_options(p, method, dt=dt, **options), whole.observed
    window, length = arguments.count("window", window, checked.least_length), len(observed.values)
    if window > length:
        raise InputError(
            f"window={window:,} is longer than the series, which has {length:,} steps."
        )
    if observed.times is not None:
        check_irregular(checked)
        check_fit_for(whole, checked)
    elif checked.span is not None:
        checked = replace(checked, dt=checked.span / length, span=None)
    check_companions(checked, whole.errors is not None, whole.exog is not None)
    for message in observed.warnings:
        warnings.warn(message, FitWarning, stacklevel=3)
    whole, ends = (
        replace(whole, observed=replace(observed, warnings=())),
        range(window, length + 1, step),
    )

    def fit_window(end: int) -> Task[Row]:
        stretch = whole[end - window : end].trimmed()
        result = yield from fitting(stretch, checked, len(ends) >= MANY, alpha)
        lives = dict(zip(_HALF_LIFE, half_life(result.state, alpha).tolist(), strict=True))
        return row_of(result, alpha) | lives | {"missing": window - result.nobs}

    rows = []
    with using_workers(workers), progress_bar("Fitting", len(ends), progress) as advance:
        for row in in_batches(fit_window, ends, window):
            rows.append(row)
            advance(1)
    return table_of(rows, observed.index[window - 1 :: step], checked, "windows", _HALF_LIFE)
