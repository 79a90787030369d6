"""`jaxfou.fit_many` and `forecast_many`: one fit for each series of a table."""

import math
import warnings
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxfou._checks import MAX_STEPS, Doubt, EstimationError, FitWarning, InputError, arguments
from jaxfou._docstrings import OF_BATCHES, OF_RESULTS, shares_arguments
from jaxfou._fitting._asking import (
    Options,
    as_regressors,
    check_companions,
    check_irregular,
    check_options,
    regressors_at,
)
from jaxfou._fitting._reporting import FitResult, allowed_labels
from jaxfou._fitting.members import Work
from jaxfou._fitting.one_series import fit
from jaxfou._fitting.pipeline import Failure
from jaxfou._runtime import float64, using_workers
from jaxfou._series import DATED, Member, Panel, is_numbered, split_panel

if TYPE_CHECKING:
    from dask.distributed import Client

_FORECAST = ("mean", "se", "lower", "upper")
Row = dict[str, object]
_Forecast = tuple[pd.DataFrame | Failure, list[str]]  # with the warnings of the fit behind it
_ENDS = ("", "_se", "_lower", "_upper")


@shares_arguments(OF_BATCHES, fit)
@float64
def fit_many(
    frame: object,
    p: int | Sequence[int] | str = 1,
    dt: float | None = None,
    method: str = "mle",
    *,
    by: Hashable | Sequence[Hashable] = None,
    column: Hashable = None,
    time_column: Hashable = None,
    alpha: float = 0.05,
    progress: bool | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    **options: object,
) -> pd.DataFrame:
    """Fit every column of a DataFrame or 2-D array, with the options of `fit`.

    Args:
        options: Any other argument of `fit`. `errors` and `exog` may name columns.

    Returns:
        A row for each series, with every parameter and its `_se`, `_lower` and `_upper`, p, nobs,
        missing, llf, aic, bic, status, warnings and warning_codes. `status` is "ok" or the reason
        that the series has no fit.

    Examples:
        >>> paths = jaxfou.simulate(jaxfou.FOU(0.05, 1.0, 0.3), 500, paths=3)
        >>> jaxfou.fit_many(paths.T)["status"].tolist()
        ['ok', 'ok', 'ok']
    """
    alpha = arguments.number("alpha", alpha, 0, 1)
    panel, checked = checked_panel(frame, p, dt, method, (by, column, time_column), options)
    report = partial(row_of, alpha=alpha)
    with using_workers(workers):
        rows = Work([(each, report) for each in panel.members], checked, alpha).run(
            progress, client
        )
    return table_of(rows, panel.names, checked, "series")


@shares_arguments(fit_many, OF_RESULTS)
@float64
def forecast_many(
    frame: object,
    steps: int = 10,
    p: int | Sequence[int] | str = 1,
    dt: float | None = None,
    method: str = "mle",
    *,
    by: Hashable | Sequence[Hashable] = None,
    column: Hashable = None,
    time_column: Hashable = None,
    alpha: float = 0.05,
    future: object = None,
    known_parameters: bool = False,
    back_transform: bool = False,
    progress: bool | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    **options: object,
) -> pd.DataFrame:
    """Fit every series as `fit_many` does, and forecast it as `FitResult.forecast` does.

    Args:
        future: The regressors' future values: one table for all, or one indexed by (series, time).

    Returns:
        The columns mean, se, lower, upper and status, indexed by (series, time). A series with no
        forecast has one row, whose status is the reason.

    Examples:
        >>> paths = jaxfou.simulate(jaxfou.FOU(0.05, 1.0, 0.3), 500, paths=3)
        >>> jaxfou.forecast_many(paths.T, steps=2).shape
        (6, 5)
    """
    alpha, steps = (
        arguments.number("alpha", alpha, 0, 1),
        arguments.count("steps", steps, 1, MAX_STEPS),
    )
    known = arguments.flag("known_parameters", known_parameters)
    back_transform = arguments.flag("back_transform", back_transform)
    if (future is None) != (options.get("exog") is None):
        raise InputError("Regressors and their future values go together: exog= and future=.")
    panel, checked = checked_panel(frame, p, dt, method, (by, column, time_column), options)
    asked: dict[str, Any] = {"alpha": alpha, "back_transform": back_transform}
    asked["known_parameters"] = known or not checked.uses_likelihood

    def report_on(name: Hashable, member: Member) -> Callable[[FitResult], _Forecast]:
        if isinstance(future, pd.DataFrame | pd.Series) and future.index.nlevels > 1:
            own, end = future.loc[name] if name in future.index else None, None
        else:
            own, end = future, None if future is None else panel.end
        return partial(_forecast, steps, asked, member, own, end)

    tasks = [(m, report_on(name, m)) for name, m in zip(panel.names, panel.members, strict=True)]
    with using_workers(workers):
        reports = Work(tasks, checked, None).run(progress, client)
    found, said = zip(*(r if isinstance(r, tuple) else (r, []) for r in reports), strict=True)
    doubts = {name: own for name, own in zip(panel.names, said, strict=True) if own}
    tables = [each for each in found if isinstance(each, pd.DataFrame)]
    no_time = pd.Index([pd.NaT if tables and isinstance(tables[0].index, DATED) else None])
    pieces = [
        each
        if isinstance(each, pd.DataFrame)
        else pd.DataFrame(dict.fromkeys(_FORECAST, math.nan), no_time)
        for each in found
    ]
    table = pd.concat(pieces, keys=list(panel.names), names=[*panel.names.names, "time"])
    statuses = ["ok" if isinstance(each, pd.DataFrame) else str(each) for each in found]
    table["status"] = np.repeat(np.array(statuses, object), [len(each) for each in pieces])
    table.attrs = {"warnings": doubts}
    failed, warned = len(found) - len(tables), len(table.attrs["warnings"])
    messages = (
        []
        if known or checked.uses_likelihood
        else [
            Doubt(
                "known_parameters",
                f"Forecasts by method {checked.method} take the parameters as known.",
            )
        ]
    )
    if failed or warned:
        messages.append(
            Doubt(
                "see_status",
                f"Of {len(found):,} series, {failed:,} have no forecast and {warned:,} have "
                'warnings. The column status and attrs["warnings"] say why.',
            )
        )
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=3)
    return table


def _forecast(
    steps: int,
    asked: dict[str, Any],
    member: Member,
    future: object,
    end: pd.Index | None,
    result: FitResult,
) -> _Forecast:
    """`end` is that of the table, if `future` is shared by all its series."""
    try:
        if end is not None:
            future = _from_the_end_of_the_table(future, steps, end, member, result)
        return result.forecast(steps, exog=future, **asked), result.warnings
    except (InputError, EstimationError) as error:
        return error, result.warnings


def _from_the_end_of_the_table(
    future: object, steps: int, end: pd.Index, member: Member, result: FitResult
) -> object:
    """Future regressors with no labels follow the table's `end`. A series that stops before that
    takes its first steps' regressors from the table."""
    observed = result.state.sample.observed
    names, clock = observed.exog_names, observed.index.name
    if observed.times is not None or not is_numbered(as_regressors(future, clock, names)[0].index):
        return future
    if observed.stride is None:
        late = len(member.data) - 1 - observed.rows[-1]
    else:
        late = round(observed.at(end).places[0] - observed.places[-1])
    if late <= 0:
        return future
    known, labelled = as_regressors(member.exog, clock, names)
    try:
        known = known.reindex(member.data.index) if labelled and observed.stride is None else known
        if observed.stride is None:
            known = known.iloc[-late:][:steps].reset_index(drop=True)
        elif not labelled:
            known = known.set_axis(member.data.index)
        first = regressors_at(names, known, observed.ahead(min(late, steps)))
    except InputError as error:
        raise InputError(
            f"The series ends {late:,} step(s) before the table, where future= starts. {error}"
        ) from None
    later = regressors_at(names, future, observed.ahead(late + steps)[late:])
    return np.vstack([first, later])[:steps]  # type: ignore[list-item]


def status_of(left_out: Sequence[str], where: str) -> str:
    """The status of a fit that succeeded, perhaps without some regressors."""
    terms = ", ".join(f"'{name}'" for name in left_out)
    return f"ok; left out {terms}, which is constant {where}" if left_out else "ok"


def has_failed(table: pd.DataFrame) -> pd.Series:
    return ~table["status"].str.fullmatch("ok(;.*)?")


def checked_panel(
    frame: object,
    p: object,
    dt: object,
    method: object,
    layout: tuple[Hashable | Sequence[Hashable], Hashable, Hashable],
    options: dict[str, object],
) -> tuple[Panel, Options]:
    """A bad option is the caller's fault, not that of each series in turn."""
    times, errors, exog = (options.pop(name, None) for name in ("times", "errors", "exog"))
    by, column, time_column = layout
    panel = split_panel(
        frame, by=by, column=column, time_column=time_column, times=times, errors=errors, exog=exog
    )
    checked = check_options(p, method, dt=dt, **options)
    check_companions(checked, errors is not None, exog is not None)
    if times is not None:
        check_irregular(checked)
    return panel, checked


def row_of(result: FitResult, alpha: float) -> Row:
    state = result.state
    numbers = state.parameter_table(alpha).tolist()
    row: Row = {
        name + end: value
        for name, values in zip(state.options.names, numbers, strict=True)
        for end, value in zip(_ENDS, values, strict=True)
    }
    row |= state.criteria | {"p": result.p, "nobs": result.nobs}
    missing = len(state.sample.x) - result.nobs
    row |= {"warnings": " ".join(result.warnings), "warning_codes": " ".join(result.warning_codes)}
    row |= {name: ", ".join(labels) for name, labels in allowed_labels(state).items()}
    return row | {"missing": missing, "status": "ok"}


def table_of(
    rows: Sequence[Row | Failure],
    index: pd.Index,
    options: Options,
    noun: str,
    more: Sequence[str] = (),
) -> pd.DataFrame:
    """With one warning for all the rows that failed or have warnings."""
    columns = [name + end for name in options.names for end in _ENDS]
    columns += [
        *more,
        "p",
        "nobs",
        "missing",
        "llf",
        "aic",
        "bic",
        "status",
        "warnings",
        "warning_codes",
    ]
    columns += [name for name in ("outliers", "shifts") if getattr(options, name)]
    silent = {"warnings": "", "warning_codes": ""}
    cells = [row if isinstance(row, dict) else {"status": str(row)} | silent for row in rows]
    table = pd.DataFrame(cells, index=index, columns=columns)
    failed, warned = has_failed(table).sum(), (table["warnings"] != "").sum()
    if failed or warned:
        warnings.warn(
            Doubt(
                "see_status",
                f"Of {len(table):,} {noun}, {failed:,} could not be fitted and {warned:,} have "
                "warnings. The columns status and warnings say why.",
            ),
            FitWarning,
            stacklevel=4,
        )
    return table.astype({"nobs": "Int64", "missing": "Int64"})
