"""`jaxfou.fit_many`: one fit for each column of a table."""

import inspect
import warnings
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._checks import EstimationError, FitWarning, InputError, arguments, check_columns
from jaxfou._fitting.options import check_options
from jaxfou._fitting.sample import check_layout
from jaxfou._fitting.single import fit, fit_quietly, is_auto
from jaxfou._runtime import in_threads, progress_bar
from jaxfou._series import prepare


def fit_many(
    frame: Any,
    p: Any = 1,
    dt: float | None = None,
    method: str = "mle",
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit every column of a DataFrame or 2-D array, with the options of `fit`.

    Returns a row for each column: each parameter with its `_se`, `_lower` and `_upper`, then
    p, nobs, missing, llf, aic, bic, status and warnings. `status` is "ok" or the reason that
    the series has no fit. Series of similar length share one compiled program, on every core.
    """
    inspect.signature(fit).bind(frame, **options)
    alpha = arguments.number("alpha", alpha, 0, 1)
    frame, times = _as_frame(frame), options.pop("times", None)
    # A bad option is the caller's fault, not that of each series in turn.
    of_the_model = {k: v for k, v in options.items() if k not in ("T", "detrend", "season")}
    checked = check_options(1 if is_auto(p) else p, method, **of_the_model)
    layout = (options.get("T"), options.get("detrend", False), options.get("season"))
    check_layout(checked, times is not None, dt, *layout)

    def fit_column(position: int) -> dict[str, Any]:
        try:
            observed = prepare(frame.iloc[:, position], times=times)
            result = fit_quietly(observed, p, dt, method, **options)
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
    with progress_bar("Fitting", frame.shape[1], progress) as advance:
        for row in in_threads(fit_column, range(frame.shape[1])):
            rows.append(row)
            advance(1)
    columns = [name + end for name in checked.names for end in ("", "_se", "_lower", "_upper")]
    columns += ["p", "nobs", "missing", "llf", "aic", "bic", "status", "warnings"]
    table = pd.DataFrame(rows, index=frame.columns.rename("series"), columns=columns)
    failed, doubtful = (table["status"] != "ok").sum(), (table["warnings"] != "").sum()
    if failed or doubtful:
        warnings.warn(
            f"Of {len(table):,} series, {failed:,} could not be fitted and {doubtful:,} have "
            "warnings. The columns status and warnings say why.",
            FitWarning,
            stacklevel=2,
        )
    return table.astype({"nobs": "Int64", "missing": "Int64"})


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, dict):
        data = {name: pd.Series(values) for name, values in data.items()}
    elif hasattr(data, "__array__") and not isinstance(data, pd.DataFrame | pd.Series):
        data = np.asanyarray(data)
    try:
        frame = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"Give a table with one series in each column: {error}.") from None
    if frame.shape[1] == 0:
        raise InputError("The table has no columns to fit.")
    check_columns(frame.shape[1])
    return frame
