"""`jaxfou compare`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import jaxfou
from jaxfou._checks import InputError
from jaxfou._runtime import plain, use_cache
from jaxfou.cli import _options as o
from jaxfou.cli._fit import is_joint
from jaxfou.cli._input import read_input
from jaxfou.cli._report import as_text, check_outputs, say, say_remarks, write_csv, write_plot

if TYPE_CHECKING:
    import pandas as pd

_OF_A_SCAN = ("dt", "T", "detrend", "season")
_MODELS_BY_SERIES = 6


def compare(
    data: o.Data,
    *,
    holdout: Annotated[int, Option(help="How many of the last values to predict.")] = 60,
    horizon: Annotated[
        str, Option(metavar="H,H", help="How many steps ahead to predict each.")
    ] = "1",
    p: Annotated[
        str | None,
        Option(
            "--p",
            metavar="P,P",
            help="The orders to try; 1+1 is two distinct rates. [default: 1,2,3,4]",
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME,NAME", help="mle (the default), bayes, plugin or whittle."),
    ] = None,
    sigma: Annotated[
        str, Option(metavar="S,S", help="free, or a value to hold on the standardised series.")
    ] = "free",
    arma: Annotated[str, Option(metavar="P,Q", help="The highest ARMA orders.")] = "4,4",
    refit: Annotated[int | None, Option(metavar="N", help="Fit again every N steps.")] = None,
    window: Annotated[int | None, Option(metavar="N", help="Use only the last N steps.")] = None,
    back_transform: Annotated[
        bool, Option("--back-transform", help="With --log, score in the data's units.")
    ] = False,
    known_parameters: o.KnownParameters = False,
    scan: Annotated[
        str | None,
        Option(metavar="filter|T", help="Scan this choice on the training part instead."),
    ] = None,
    values: Annotated[str | None, Option(metavar="V,V", help="The values to scan.")] = None,
    all_columns: Annotated[
        bool, Option("--all-columns", help="With --joint, every column.")
    ] = False,
    by: o.By = None,
    joint: o.Joint = False,
    rotation: o.Rotation = "auto",
    modelling: o.Modelling,
    filtering: o.Filtering,
    alpha: o.Alpha = 0.05,
    output: o.Output = None,
    plot: o.Plot = None,
    reading: o.Reading,
) -> None:
    """Score FOU against ARMA, HAR and naive forecasts on held-out values."""
    if not is_joint(joint, rotation, all_columns, by) and (all_columns or by):
        raise InputError("compare takes several series only together: add --joint.")
    check_outputs([output], plot, data)
    options = filtering.keywords()
    shared = modelling.keywords()
    options |= {"holdout": holdout} | {name: shared.pop(name) for name in _OF_A_SCAN}
    options["sigma"] = [
        None if s == "free" else o.numbers("--sigma", s)[0] for s in o.names([sigma])
    ]
    if p is not None:
        options["p"] = [o.numbers("--p", each.replace("+", ",")) for each in o.names([p])]
    if method:
        options["method"] = o.names(method)
    if scan is None and values is not None:
        raise InputError("--values are the values of a scan: add --scan filter or --scan T.")
    horizons = o.numbers("--horizon", horizon)
    options["horizon"] = horizons[0] if len(horizons) == 1 else horizons
    further: o.Keywords = {"refit": refit, "window": window, "back_transform": back_transform}
    further |= {"known_parameters": known_parameters, "joint": joint}
    for name, given in (further | o.changed(modelling)).items():
        if scan is not None and given and name not in (*_OF_A_SCAN, "workers"):
            raise InputError(f"A scan does not take --{name.replace('_', '-')}.")
    times, exog = modelling.times, o.names(modelling.exog or [])
    found = read_input(data, reading, times, all_columns, by=by, errors=modelling.errors, exog=exog)
    series = found.data
    if reading.log and not back_transform:
        say("The errors are those of the logarithms.")
    use_cache()
    if scan is None:
        options |= shared | further | found.companions(times) | {"arma": o.numbers("--arma", arma)}
        table = jaxfou.compare(series, alpha=alpha, log=reading.log, rotation=rotation, **options)
        (_print_panel if joint else _print_scores)(table, horizons)
    else:
        from jaxfou._fitting import take_log

        series, doubts = take_log(series) if reading.log else (series, ())
        for doubt in doubts:
            say(f"Warning: {doubt}")
        table = _scan(series, scan, values, options)
        print(as_text(table.drop(columns="status"), 5))
    if joint:
        _say_panel_remarks(table.xs(max(horizons), level="horizon"))
    else:
        say_remarks(table.loc[max(horizons)] if table.index.nlevels > 1 else table)
    if output is not None:
        write_csv(table, output)
    write_plot(lambda: (jaxfou.plots.scan if scan else jaxfou.plots.comparison)(table), plot)


def _print_scores(table: "pd.DataFrame", horizons: tuple[int, ...]) -> None:
    parts = {h: table.loc[h] for h in horizons} if len(horizons) > 1 else {None: table}
    for steps, part in parts.items():
        shown = part.sort_values("rmse").drop(columns=["best_baseline", "status", "warnings"])
        print(f"Horizon {steps}\n" * (steps is not None) + as_text(shown, 5))
        print(f"dm_p tests each against {part['best_baseline'].idxmax()}, the best baseline.")


def _print_panel(table: "pd.DataFrame", horizons: tuple[int, ...]) -> None:
    """For each horizon, the models' errors over the whole panel; then the best ones' by series."""
    for steps in horizons:
        part = table.xs(steps, level="horizon")
        errors = part["rmse"].unstack(sort=False)
        base = "HAR" if errors["HAR"].notna().any() else "mean"
        ratios = errors.div(errors[base], axis=0) ** 2
        overall = (
            ratios.mean()
            .to_frame(f"mse / {base}'s")
            .assign(
                wins=(ratios < 1).sum(),
                losses=(ratios > 1).sum(),
                coverage=part["coverage"].groupby(level="model").mean(),
            )
        )
        overall = overall.sort_values(overall.columns[0])
        print(f"Horizon {steps}: means over the series, with wins and losses against {base}")
        print(as_text(overall, 4))
        print("Root mean square errors")
        print(as_text(errors[overall.index[:_MODELS_BY_SERIES]].rename(index=plain), 5))
    for model, counts in table.attrs["rotations"].items():
        print(f"Rotations of {model}: " + ", ".join(f"{n:,} {name}" for name, n in counts.items()))


def _say_panel_remarks(table: "pd.DataFrame") -> None:
    """Each reason for a failure once, however many series share it."""
    say_remarks(table.droplevel(table.index.names[:-1]).drop_duplicates("status")[["status"]])
    if warned := int((table["warnings"] != "").sum()):
        say(f"{warned:,} of the series' models have warnings, which --output lists.")


def _scan(
    series: "pd.Series", over: str, values: str | None, options: o.Keywords
) -> "pd.DataFrame":
    from jaxfou._checks.arguments import count
    from jaxfou._comparing import DEFAULT_VALUES

    for name in ("p", "method", "sigma"):
        if name in options:
            if len(options[name]) > 1:
                raise InputError(f"A scan takes one value of --{name}.")
            options[name] = options[name][0]
    holdout = count(
        "For a scan, which holds out twice, --holdout", options["holdout"], 1, len(series) // 2
    )
    say(
        f"The last {holdout:,} values are set aside; the scan predicts the {holdout:,} before them."
    )
    series = series.loc[series.first_valid_index() : series.last_valid_index()]
    # T spans the whole series, so that a value means here the step that it means in `compare`.
    share = 1 - holdout / len(series)
    if options["T"] is not None:
        options["T"] *= share
    tried = None if values is None else o.numbers("--values", values)
    if over != "T":
        return jaxfou.scan(series.iloc[:-holdout], over, tried, **options)
    spans = tried or DEFAULT_VALUES["T"]
    table = jaxfou.scan(series.iloc[:-holdout], over, [share * span for span in spans], **options)
    return table.set_axis(list(spans)).rename_axis("T")
