"""`jaxfou forecast`: from a fresh fit, a saved one, or one for each series."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import jaxfou
from jaxfou._checks import EstimationError, InputError
from jaxfou._runtime import check_output, use_cache
from jaxfou.cli import _options as o
from jaxfou.cli._cluster import check_scheduler, connected
from jaxfou.cli._fit import begin, is_joint, refuse_for_many
from jaxfou.cli._input import read_future, read_input
from jaxfou.cli._report import check_outputs, say, say_remarks, write_csv, write_plot

if TYPE_CHECKING:
    import pandas as pd

_BACK = "The fit is to the logarithms; the forecasts are back in the data's units."


def forecast(
    data: Annotated[
        str | None, Argument(help="A file, - or dataset:NAME. With --model, newer data if any.")
    ] = None,
    *,
    steps: Annotated[int, Option(help="How many steps ahead.")] = 10,
    model: Annotated[str | None, Option(metavar="FILE", help="A fit from fit --save.")] = None,
    future: Annotated[
        str | None, Option(metavar="FILE", help="The regressors' future values.")
    ] = None,
    known_parameters: o.KnownParameters = False,
    all_columns: Annotated[bool, Option("--all-columns", help="Forecast every column.")] = False,
    by: o.By = None,
    joint: o.Joint = False,
    rotation: o.Rotation = "auto",
    scheduler: o.Scheduler = None,
    reading: o.Reading,
    fitting: o.Fitting,
    filtering: o.Filtering,
    alpha: o.Alpha = 0.05,
    output: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Forecast a series, as CSV in the data's units."""
    if model is None and not is_joint(joint, rotation, all_columns, by):
        refuse_for_many(all_columns, by, plot=plot)
    check_scheduler(scheduler, bool(all_columns or by) and not joint and model is None)
    check_outputs([output], plot, data)
    for path in filter(None, (output, plot)):
        check_output(path, [name for name in (model, future) if name])
    if data is None and model is None:
        raise InputError("Give the data, or a saved fit with --model.")
    from jaxfou._checks import MAX_STEPS
    from jaxfou._checks.arguments import count

    count("--steps", steps, 1, MAX_STEPS)
    if model is not None:
        result = _opened(model, fitting, filtering, rotation)
        if isinstance(result, jaxfou.JointResult):
            result, reading = _saved_joint(result, model, data, reading, fitting, by)
            names, joint = result.state.panel.calendar.exog_names, True
        elif joint:
            raise InputError(f"The fit in {model} is of one series, so leave out --joint.")
        else:
            refuse_for_many(all_columns, by, model=model)
            result, reading = _saved(result, model, data, reading, fitting)
            names = result.state.sample.observed.exog_names
    else:
        series, _, options = begin(
            str(data), reading, fitting, filtering, alpha, all_columns, by or []
        )
        names = () if options["exog"] is None else tuple(options["exog"].columns)
    if bool(names) != (future is not None):
        raise InputError(
            f"The regressors {', '.join(names)} need their future values: give --future FILE."
            if names
            else "--future holds regressors, and the fit has none."
        )
    exog = None if future is None else read_future(future, reading, names)
    asked: o.Keywords = {"alpha": alpha, "known_parameters": known_parameters}
    if reading.log:
        say(_BACK)
    if (all_columns or by) and not joint:
        with connected(scheduler) as client:
            table = jaxfou.forecast_many(
                series, steps, future=exog, client=client, **asked, **options
            )
        _report_many(table, output)
        return
    if model is None:
        fitter = partial(jaxfou.fit_joint, rotation=rotation) if joint else jaxfou.fit
        result = fitter(series, **options)
    table = result.forecast(steps, exog=exog, **asked)
    write_csv(table if joint else table.rename_axis(table.index.name or "time"), output)
    draw = result.plot if joint else partial(result.plot, "forecast")
    write_plot(lambda: draw(steps=steps, exog=exog, known_parameters=known_parameters), plot)


def _report_many(table: "pd.DataFrame", output: str | None) -> None:
    say_remarks(table[table["status"] != "ok"].droplevel(-1))
    for name, messages in table.attrs["warnings"].items():
        say(f"{name}: {' '.join(messages)}")
    write_csv(table, output)
    if (table["status"] != "ok").all():
        raise EstimationError("No series could be forecast.")


def _opened(path: str, fitting: o.Fitting, filtering: o.Filtering, rotation: str) -> Any:
    given = (
        o.changed(fitting) | o.changed(filtering) | ({} if rotation == "auto" else {"rotation": 1})
    )
    for name in sorted(given.keys() - {"errors", "exog", "times", "workers"}):
        raise InputError(f"--{name} is an option of a fit, and --model has one already.")
    use_cache()
    return jaxfou.load(path)


def _reading_as_stored(reading: o.Reading, stored: Mapping[str, Any], log: bool) -> o.Reading:
    """The data is read as it was for the fit, unless a flag says otherwise."""
    flags = {name: stored[name] for name in asdict(reading) if name in stored}
    return replace(o.Reading(**flags | o.changed(reading)), log=log)


def _saved_joint(
    result: "jaxfou.JointResult",
    path: str,
    source: str | None,
    reading: o.Reading,
    fitting: o.Fitting,
    by: list[str] | None,
) -> tuple["jaxfou.JointResult", o.Reading]:
    if reading.log and not result.log:
        raise InputError(f"The fit in {path} is not to logarithms, so leave out --log.")
    if fitting.times or fitting.errors:
        raise InputError("A joint fit has neither irregular times nor errors.")
    stored = result.state.reading
    reading = _reading_as_stored(reading, stored, result.log)
    if source is None:
        return result, reading
    by, exog = by or stored.get("by") or [], fitting.exog or stored.get("exog")
    names = o.names(exog) if exog else result.state.panel.calendar.exog_names
    found = read_input(source, reading, False, not by, by=by, exog=names)
    from jaxfou.cli._grown import joint_brought_up_to_date

    return joint_brought_up_to_date(result, found), reading


def _saved(
    result: "jaxfou.FitResult",
    path: str,
    source: str | None,
    reading: o.Reading,
    fitting: o.Fitting,
) -> tuple["jaxfou.FitResult", o.Reading]:
    state = result.state
    data, stored = state.sample.observed, state.reading
    if stored and reading.log and not stored.get("log"):
        raise InputError(f"The fit in {path} is not to logarithms, so leave out --log.")
    # In a fit that 0.2.0 saved, only the command line's flags tell of the logarithms.
    log = state.options.log or reading.log or bool(stored.get("log"))
    result = jaxfou.FitResult(replace(state, options=replace(state.options, log=log)))
    reading = _reading_as_stored(reading, stored, log)
    if source is None:
        return result, reading
    irregular, exog = data.times is not None, fitting.exog or stored.get("exog")
    found = read_input(
        source,
        reading,
        irregular,
        errors=fitting.errors or stored.get("errors"),
        exog=o.names(exog) if exog else data.exog_names,
    )
    from jaxfou.cli._grown import brought_up_to_date

    return brought_up_to_date(result, found), reading
