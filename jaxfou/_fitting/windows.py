"""`jaxfou.rolling`: one fit for each window of a series."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from jaxfou._checks import FitWarning, InputError, arguments
from jaxfou._docstrings import OF_BATCHES, shares_arguments
from jaxfou._fitting._asking import (
    Options,
    check_companions,
    check_fit_for,
    check_irregular,
    check_options,
    gather,
    named_events,
    without_constant_regressors,
)
from jaxfou._fitting._estimating import half_life
from jaxfou._fitting._reporting import FitResult
from jaxfou._fitting.dispatch import fit_each
from jaxfou._fitting.many_series import Row, row_of, status_of, table_of
from jaxfou._fitting.one_series import fit
from jaxfou._runtime import float64, progress_bar, using_workers
from jaxfou._series import Observed

_HALF_LIFE = ("half_life", "half_life_lower", "half_life_upper")


@shares_arguments(OF_BATCHES, fit)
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
    """Fit a window that slides along the series from its start, with the options of `fit`.

    Args:
        window: The length of each window, in steps.
        step: The number of steps from one window to the next.
        options: Any other argument of `fit`. `T` is the span of the whole series.

    Returns:
        The columns of `fit_many`, and half_life with its `_lower` and `_upper`, by each window's
        last time.

    Examples:
        >>> path = jaxfou.simulate(jaxfou.FOU(0.05, 1.0, 0.3), 700)
        >>> jaxfou.rolling(path, window=500, step=100).index.tolist()
        [499, 599, 699]
    """
    alpha, step = arguments.number("alpha", alpha, 0, 1), arguments.count("step", step)
    times, errors, exog = (options.pop(name, None) for name in ("times", "errors", "exog"))
    checked = check_options(p, method, dt=dt, **options)
    whole = gather(data, times, errors, exog, checked.log)
    window, length = arguments.count("window", window, checked.least_length), len(whole.values)
    if window > length:
        raise InputError(
            f"window={window:,} is longer than the series, which has {length:,} steps."
        )
    if whole.times is not None:
        check_irregular(checked)
        check_fit_for(whole, checked)
    elif checked.span is not None:
        checked = replace(checked, dt=checked.span / length, span=None)
    check_companions(checked, whole.errors is not None, whole.exog is not None)
    named_events(whole, checked.outliers, checked.shifts)  # a wrong label is no window's fault
    for message in whole.warnings:
        warnings.warn(message, FitWarning, stacklevel=3)
    whole, ends = replace(whole, warnings=()), range(window, length + 1, step)
    # A regressor that is constant throughout is a mistake, which each window reports.
    may_leave_out = not without_constant_regressors(whole, length)[1]

    left_out: dict[int, Sequence[str]] = {}

    def ask(end: int) -> tuple[Observed, Options]:
        stretch = whole[end - window : end].trimmed()
        stretch, left_out[end] = (
            without_constant_regressors(stretch, window) if may_leave_out else (stretch, ())
        )
        return stretch, checked.within(stretch)

    def report(end: int, result: FitResult) -> Row:
        lives = dict(zip(_HALF_LIFE, half_life(result.state, alpha).tolist(), strict=True))
        status = status_of(left_out.pop(end), "in this window")
        return row_of(result, alpha) | lives | {"missing": window - result.nobs, "status": status}

    with using_workers(workers), progress_bar("Fitting", len(ends), progress) as advance:
        rows = list(fit_each(ends, ask, report, window, alpha, advance))
    return table_of(rows, whole.index[window - 1 :: step], checked, "windows", _HALF_LIFE)
