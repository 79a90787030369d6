"""`jaxfou.fit_many`: one fit for each column of a table."""

import inspect
import warnings
from collections.abc import Hashable, Sequence

import pandas as pd

from jaxfou._checks import EstimationError, FitWarning, InputError, arguments
from jaxfou._fitting.options import check_irregular, check_options
from jaxfou._fitting.single import fit, fit_quietly
from jaxfou._runtime import in_threads, progress_bar
from jaxfou._series import prepare, split_panel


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
    **options: object,
) -> pd.DataFrame:
    """Fit every column of a DataFrame or 2-D array, with the options of `fit`.

    In a long table, `by` names the column that tells the series apart, `column` that of the
    values and `time_column` that of the times. A Series indexed by (id, date) is such a table.

    Returns a row for each series: each parameter with its `_se`, `_lower` and `_upper`, then
    p, nobs, missing, llf, aic, bic, status and warnings. `status` is "ok" or the reason that
    the series has no fit. Series of similar length share one compiled program, on every core.
    """
    inspect.signature(fit).bind(frame, **options)
    alpha = arguments.number("alpha", alpha, 0, 1)
    times = options.pop("times", None)
    panel = split_panel(frame, by=by, column=column, time_column=time_column, times=times)
    # A bad option is the caller's fault, not that of each series in turn.
    checked = check_options(p, method, dt=dt, **options)
    if times is not None:
        check_irregular(checked)

    def fit_column(position: int) -> dict[str, object]:
        try:
            member = panel.members[position]
            observed = prepare(member.data, times=member.times)
            result = fit_quietly(observed, checked)
            limits = result.conf_int(alpha)
            row = {**result.params, **result.bse.add_suffix("_se")}
            for end in limits:
                row |= limits[end].add_suffix(f"_{end}").to_dict()
            row |= {name: getattr(result, name) for name in ("p", "nobs", "llf", "aic", "bic")}
        except (InputError, EstimationError) as error:
            return {"status": str(error), "warnings": ""}
        missing = len(observed.values) - result.nobs
        return row | {"missing": missing, "status": "ok", "warnings": " ".join(result.warnings)}

    rows = []
    with progress_bar("Fitting", len(panel), progress) as advance:
        for row in in_threads(fit_column, range(len(panel))):
            rows.append(row)
            advance(1)
    columns = [name + end for name in checked.names for end in ("", "_se", "_lower", "_upper")]
    columns += ["p", "nobs", "missing", "llf", "aic", "bic", "status", "warnings"]
    table = pd.DataFrame(rows, index=panel.names, columns=columns)
    failed, warned = (table["status"] != "ok").sum(), (table["warnings"] != "").sum()
    if failed or warned:
        warnings.warn(
            f"Of {len(table):,} series, {failed:,} could not be fitted and {warned:,} have "
            "warnings. The columns status and warnings say why.",
            FitWarning,
            stacklevel=2,
        )
    return table.astype({"nobs": "Int64", "missing": "Int64"})
