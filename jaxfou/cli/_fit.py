"""`jaxfou fit` and `jaxfou rolling`."""

import json
import math
import sys
import warnings
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import jaxfou
from jaxfou._checks import EstimationError, InputError, code_of, shares_output
from jaxfou._runtime import plain, use_cache
from jaxfou.cli import _options as o
from jaxfou.cli._cluster import check_scheduler, connected
from jaxfou.cli._input import read_input
from jaxfou.cli._report import (
    as_text,
    check_outputs,
    say_remarks,
    write_csv,
    write_plot,
    write_text,
)

if TYPE_CHECKING:
    import pandas as pd

_KINDS = (
    "diagnostics, forecast, autocorrelation, spectrum, variogram, residual_qq, "
    "residual_autocorrelation, likelihood, posterior, check, smooth or events"
)


def fit(
    data: o.Data,
    *,
    all_columns: Annotated[bool, Option("--all-columns", help="Fit every column.")] = False,
    by: o.By = None,
    joint: o.Joint = False,
    rotation: o.Rotation = "auto",
    scheduler: o.Scheduler = None,
    reading: o.Reading,
    fitting: o.Fitting,
    filtering: o.Filtering,
    cov_type: o.CovType = "delta",
    alpha: o.Alpha = 0.05,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the summary.")] = False,
    output: o.Output = None,
    plot: o.Plot = None,
    plot_kind: Annotated[str, Option(metavar="KIND", help=f"{_KINDS}.")] = "diagnostics",
    save: Annotated[
        str | None, Option(metavar="FILE", help="Save the fit, for forecast --model.")
    ] = None,
) -> None:
    """Estimate H, sigma and lambda, with intervals."""
    if not is_joint(joint, rotation, all_columns, by):
        refuse_for_many(all_columns, by, plot=plot, save=save)
    elif plot_kind != "diagnostics":
        raise InputError("A joint fit has one picture, so leave out --plot-kind.")
    check_scheduler(scheduler, bool(all_columns or by) and not joint)
    check_outputs([output, save], plot, data)
    by = by or []
    series, messages, options = begin(data, reading, fitting, filtering, alpha, all_columns, by)
    if (all_columns or by) and not joint:
        with connected(scheduler) as client:
            table = jaxfou.fit_many(
                series, alpha=alpha, cov_type=cov_type, client=client, **options
            )
        _report_panel(table, as_json, output)
        return
    from jaxfou._checks.arguments import choice
    from jaxfou._fitting import PLOT_KINDS

    choice("--plot-kind", plot_kind, PLOT_KINDS)
    with warnings.catch_warnings():
        if shares_output() and not as_json and output is None:
            # The summary is about to show them in the same place.
            warnings.simplefilter("ignore", jaxfou.FitWarning)
        fitter = partial(jaxfou.fit_joint, rotation=rotation) if joint else jaxfou.fit
        result: Any = fitter(series, cov_type=cov_type, **options)
    if save is not None:
        columns = {"errors": fitting.errors, "exog": fitting.exog} | ({"by": by} if joint else {})
        type(result)(replace(result.state, reading=asdict(reading) | columns)).save(save)
    describe = _json_of_joint if joint else _json_of
    write_text(describe(result, alpha, messages) if as_json else result.summary(alpha), output)
    write_plot(lambda: result.plot() if joint else result.plot(plot_kind), plot)


def rolling(
    data: o.Data,
    *,
    window: Annotated[int, Option(help="The length of each window, in steps.")],
    step: Annotated[int, Option(help="The steps from one window to the next.")] = 1,
    all_columns: Annotated[bool, Option("--all-columns", help="Every column.")] = False,
    by: o.By = None,
    reading: o.Reading,
    fitting: o.Fitting,
    filtering: o.Filtering,
    cov_type: o.CovType = "delta",
    alpha: o.Alpha = 0.05,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Fit each window of a series, as CSV."""
    refuse_for_many(all_columns, by, plot=plot)
    check_outputs([output], plot, data)
    series, _, options = begin(data, reading, fitting, filtering, alpha, all_columns, by or [])
    options["cov_type"] = cov_type
    if all_columns or by:
        table = _roll_each(series, window, step, options | {"alpha": alpha})
    else:
        table = jaxfou.rolling(series, window, step, alpha=alpha, **options)
        table = table.rename_axis([name or "time" for name in table.index.names])
    write_csv(table, output)
    from jaxfou._fitting import has_failed

    if has_failed(table).all():
        raise EstimationError(f"No window could be fitted. {table['status'].iloc[0]}")
    write_plot(lambda: jaxfou.plots.rolling(table), plot)


def _roll_each(frame: object, window: int, step: int, options: o.Keywords) -> "pd.DataFrame":
    import pandas as pd

    from jaxfou._series import split_panel

    panel = split_panel(frame, **{name: options.pop(name) for name in ("times", "errors", "exog")})
    tables = []
    for member in panel.members:
        own: o.Keywords = {"times": member.times, "errors": member.errors, "exog": member.exog}
        try:
            tables.append(jaxfou.rolling(member.data, window, step, **own, **options))
        except InputError as error:
            tables.append(pd.DataFrame({"status": str(error)}, [None]))
    table = pd.concat(tables, keys=list(panel.names), names=[*panel.names.names, "time"])
    return table[max((each.columns for each in tables), key=len)]


def is_joint(joint: bool, rotation: str, all_columns: bool, by: list[str] | None) -> bool:
    """The value of --joint, once the flags that go with it are checked."""
    if joint and not (all_columns or by):
        raise InputError(
            "--joint fits several series: add --all-columns, or --by for a long table."
        )
    if rotation != "auto" and not joint:
        raise InputError("--rotation is that of a joint fit: add --joint.")
    return joint


def refuse_for_many(all_columns: bool, by: list[str] | None, **files: str | None) -> None:
    for flag, path in files.items():
        if path is not None and (all_columns or by):
            verb = "draws" if flag == "plot" else "takes"
            choice = "--column" if all_columns else "--where in place of --by"
            raise InputError(f"--{flag} {verb} one series: choose it with {choice}.")


def begin(
    source: str,
    reading: o.Reading,
    fitting: o.Fitting,
    filtering: o.Filtering,
    alpha: float,
    all_columns: bool = False,
    by: list[str] | None = None,
) -> tuple["pd.Series | pd.DataFrame", list[str], o.Keywords]:
    """The data, the warnings from reading it, and the arguments of the fit."""
    options = fitting.keywords() | filtering.keywords() | {"log": reading.log}
    found = read_input(
        source,
        reading,
        fitting.times,
        all_columns,
        by=by,
        errors=fitting.errors,
        exog=o.names(fitting.exog or []),
    )
    data, messages = found.data, found.warnings
    use_cache()
    from jaxfou._checks.arguments import number

    number("--alpha", alpha, 0, 1)
    return data, messages, options | found.companions(fitting.times)


def _json_of(result: "jaxfou.FitResult", alpha: float, reading_warnings: list[str]) -> str:
    return json_text(_facts_of(result, alpha, reading_warnings))


def _json_of_joint(result: "jaxfou.JointResult", alpha: float, reading_warnings: list[str]) -> str:
    scores = None if result.selection is None else result.selection["score"].to_dict()
    return json_text(
        {
            "series": list(map(plain, result.loadings.index)),
            "nobs": result.nobs,
            "method": result.method,
            "rotation": result.rotation,
            "scores": scores,
            "loadings": result.loadings.to_numpy().tolist(),
            "components": [_facts_of(each, alpha, []) for each in result.components],
            "warnings": reading_warnings + result.warnings,
            "warning_codes": [*map(code_of, reading_warnings), *result.warning_codes],
        }
    )


def _facts_of(result: "jaxfou.FitResult", alpha: float, reading_warnings: list[str]) -> o.Keywords:
    from jaxfou._fitting import allowed_labels, explained_pieces

    try:
        llf = result.llf
    except EstimationError as error:
        llf, reading_warnings = math.nan, [*reading_warnings, str(error)]
    limits = result.conf_int(alpha)
    return {
        "nobs": result.nobs,
        "dt": result.dt,
        "p": result.p,
        "method": result.method,
        "params": result.params.to_dict(),
        "se": result.bse.to_dict(),
        "ci": {name: limits.loc[name].tolist() for name in limits.index},
        "llf": llf,
        "warnings": reading_warnings + result.warnings,
        "half_life": result.half_life(alpha).to_dict(),
        "coefficients": result.coefficients(alpha).to_dict("index"),
        "warning_codes": [*map(code_of, reading_warnings), *result.warning_codes],
        "process": result.state.options.process,
        "exposure": result.state.sample.exposure,
        "conf_set": {name: own.tolist() for name, own in result.state.pieces(alpha).items()},
        "pieces": [piece._asdict() for piece in explained_pieces(result.state, alpha)],
        **allowed_labels(result.state),
    }


def json_text(value: object) -> str:
    # JSON has no NaN or infinity. Reading them back as None turns each into null.
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2)


def _report_panel(table: "pd.DataFrame", as_json: bool, output: str | None) -> None:
    say_remarks(table)
    if as_json:
        rows = table.reset_index().astype(object)
        write_text(json_text(rows.where(rows.notna(), None).to_dict("records")), output)
    elif output is None and sys.stdout.isatty():
        brief = table.drop(
            columns=table.filter(regex="_(lower|upper)$|^(aic|bic|warning.*)$").columns
        )
        brief["status"] = brief["status"].where(brief["status"] == "ok", "failed")
        print(as_text(brief.rename(index=plain)))
    else:
        write_csv(table, output)
    if (table["status"] != "ok").all():
        raise EstimationError("No series could be fitted.")
