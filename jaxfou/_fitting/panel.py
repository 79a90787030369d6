"""`jaxfou.fit_many`: one fit for each column of a table."""

import inspect
import warnings
from collections import Counter
from collections.abc import Hashable, Sequence

import pandas as pd

from jaxfou._checks import FitWarning, arguments
from jaxfou._fitting.data import gather
from jaxfou._fitting.estimation import MANY, Failure, fitting, in_batches
from jaxfou._fitting.options import Options, check_companions, check_irregular, check_options
from jaxfou._fitting.result import FitResult
from jaxfou._fitting.single import fit
from jaxfou._inferring import Task
from jaxfou._runtime import float64, progress_bar, using_workers
from jaxfou._series import Member, split_panel

Row = dict[str, object]
_ENDS = ("", "_se", "_lower", "_upper")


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
    **options: object,
) -> pd.DataFrame:
    """Fit every column of a DataFrame or 2-D array, with the options of `fit`.

    In a long table, `by` names the column that tells the series apart, `column` that of the
    values and `time_column` that of the times. A Series indexed by (id, date) is such a table.

    Returns a row for each series: each parameter with its `_se`, `_lower` and `_upper`, then
    p, nobs, missing, llf, aic, bic, status and warnings. `status` is "ok" or the reason that
    the series has no fit. `errors` and `exog` may name columns.
    """
    inspect.signature(fit).bind(frame, **options)
    alpha = arguments.number("alpha", alpha, 0, 1)
    times, errors, exog = (options.pop(name, None) for name in ("times", "errors", "exog"))
    panel = split_panel(
        frame, by=by, column=column, time_column=time_column, times=times, errors=errors, exog=exog
    )
    # A bad option is the caller's fault, not that of each series in turn.
    checked = check_options(p, method, dt=dt, **options)
    check_companions(checked, errors is not None, exog is not None)
    if times is not None:
        check_irregular(checked)
    lengths = Counter(len(member.data) for member in panel.members)

    def fit_member(member: Member) -> Task[Row]:
        data = gather(member.data, member.times, member.errors, member.exog)
        shared = lengths[len(member.data)] >= MANY
        return row_of((yield from fitting(data, checked, shared, alpha)), alpha)

    rows = []
    with using_workers(workers), progress_bar("Fitting", len(panel), progress) as advance:
        for row in in_batches(fit_member, panel.members, max(lengths)):
            rows.append(row)
            advance(1)
    return table_of(rows, panel.names, checked, "series")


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
    return row | {"missing": missing, "status": "ok", "warnings": " ".join(result.warnings)}


def table_of(
    rows: Sequence[Row | Failure], index: pd.Index, options: Options, noun: str
) -> pd.DataFrame:
    """With one warning for all the rows that failed or have warnings."""
    columns = [name + end for name in options.names for end in _ENDS]
    columns += ["p", "nobs", "missing", "llf", "aic", "bic", "status", "warnings"]
    cells = [row if isinstance(row, dict) else {"status": str(row), "warnings": ""} for row in rows]
    table = pd.DataFrame(cells, index=index, columns=columns)
    failed, warned = (table["status"] != "ok").sum(), (table["warnings"] != "").sum()
    if failed or warned:
        warnings.warn(
            f"Of {len(table):,} {noun}, {failed:,} could not be fitted and {warned:,} have "
            "warnings. The columns status and warnings say why.",
            FitWarning,
            stacklevel=4,
        )
    return table.astype({"nobs": "Int64", "missing": "Int64"})
