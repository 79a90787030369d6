"""`jaxfou simulate`, `jaxfou study` and `jaxfou reproduce`."""

import itertools
from typing import Annotated

from typer import Option
from typer.models import OptionInfo

import jaxfou
from jaxfou._checks import InputError
from jaxfou._runtime import use_cache
from jaxfou.cli import _options as o
from jaxfou.cli._cluster import connected
from jaxfou.cli._report import as_text, check_outputs, write_csv, write_plot

Order = Annotated[str, Option("--p", metavar="P", help="The order, or multiplicities such as 1,2.")]
Replications = Annotated[int, Option(help="Paths for each design.")]
Checkpoint = Annotated[str | None, Option(metavar="DIR", help="Save progress here, and resume.")]


def _axis(flag: str, help: str) -> OptionInfo:
    return Option(flag, metavar="X,X", help=help)


def simulate(
    *,
    lam: Annotated[
        str | None, _axis("--lam", "The rate, or distinct rates such as 0.3,0.8.")
    ] = None,
    hurst: Annotated[float, Option(help="H, between 0 and 1.")],
    n: Annotated[int, Option("--n", "-n", help="Points in each path.")],
    sigma: Annotated[float, Option(help="The scale.")] = 1.0,
    p: Order = "1",
    dt: o.Step = None,
    T: o.Span = None,
    process: o.Process = "fou",
    exposure: o.Exposure = None,
    paths: Annotated[int, Option(help="How many paths, one in each column.")] = 1,
    seed: o.Seed = 0,
    output: o.Output = None,
) -> None:
    """Write exact paths as CSV."""
    check_outputs([output])
    use_cache()
    import pandas as pd

    from jaxfou._checks.arguments import step

    model = _model(process, lam, sigma, hurst, p)
    drawn = jaxfou.simulate(model, n, dt, paths, seed, T=T, exposure=o.exposure_in(exposure))
    spacing = step(dt, T, n)
    times = pd.Index([f"{spacing * (i + 1):.14g}" for i in range(n)], name="time")
    columns = ["x"] if paths == 1 else [f"path{i}" for i in range(paths)]
    write_csv(pd.DataFrame(drawn.T, times, columns, copy=False), output)


def study(
    *,
    lam: Annotated[
        list[str] | None, _axis("--lam", "The rate, or distinct rates. Repeat for a grid.")
    ] = None,
    hurst: Annotated[list[str], _axis("--hurst", "H. Several make a grid, here and below.")],
    n: Annotated[list[str], _axis("--n", "Points in each path.")],
    sigma: Annotated[list[str] | None, _axis("--sigma", "The scale. [default: 1]")] = None,
    dt: Annotated[list[str] | None, _axis("--dt", "The step. [default: 1]")] = None,
    T: Annotated[list[str] | None, _axis("--T", "The span, so that dt = T / n.")] = None,
    p: Order = "1",
    process: o.Process = "fou",
    exposure: Annotated[
        list[str] | None, _axis("--exposure", "The time that each value is a mean over, or step.")
    ] = None,
    replications: Replications = 1000,
    method: Annotated[
        list[str] | None,
        Option(
            "--method",
            "--methods",
            metavar="NAME,NAME",
            help="plugin, whittle, mle, bayes. [default: plugin where it applies, or mle]",
        ),
    ] = None,
    seed: o.Seed = 0,
    coverage: Annotated[bool, Option("--coverage", help="Also check the intervals.")] = False,
    alpha: o.Alpha = 0.05,
    hold_hurst: Annotated[float | None, Option(help="Fit with H held at this value.")] = None,
    hold_sigma: Annotated[float | None, Option(help="Fit with sigma held at this value.")] = None,
    hold_lam: Annotated[
        str | None, _axis("--hold-lam", "Fit with the rates held at these.")
    ] = None,
    bounds: o.Bounds = None,
    estimate_mean: Annotated[
        bool, Option("--estimate-mean", help="Don't take the mean as known to be 0.")
    ] = False,
    filtering: o.Filtering,
    checkpoint: Checkpoint = None,
    scheduler: o.Scheduler = None,
    workers: Annotated[int | None, Option(help="Threads. [default: every core]")] = None,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Write every estimate as CSV.")
    ] = None,
    summary: Annotated[str | None, Option(metavar="FILE", help="Write the summary as CSV.")] = None,
    plot: o.Plot = None,
) -> None:
    """Run a Monte Carlo study of the estimators, on one design or a grid."""
    options = filtering.keywords()
    check_outputs([output, summary], plot)
    use_cache()

    def axis(flag: str, texts: list[str] | None) -> tuple[float, ...] | None:
        return o.numbers(flag, ",".join(texts)) if texts else None

    rates: list[str | None] = [*lam] if lam else [None]
    cells = itertools.product(rates, axis("--sigma", sigma) or [1.0], axis("--hurst", hurst) or ())
    models = [_model(process, rate, scale, h, p) for rate, scale, h in cells]
    options |= {"hurst": hold_hurst, "sigma": hold_sigma, "mean": None if estimate_mean else 0.0}
    options |= {"coverage": coverage, "alpha": alpha, "checkpoint": checkpoint, "workers": workers}
    options |= {"n": axis("--n", n), "dt": axis("--dt", dt), "T": axis("--T", T), "seed": seed}
    options |= {"replications": replications, "bounds": o.bounds_in(bounds)}
    options["lam"] = None if hold_lam is None else o.numbers("--hold-lam", hold_lam)
    options["exposure"] = [o.exposure_in(text) for text in o.names(exposure or [])] or None
    if method:
        options["methods"] = o.names(method)
    with connected(scheduler) as client:
        result = jaxfou.study(models, client=client, **options)
    if output is not None:
        result.to_csv(output)
    table = result.summary()
    print(as_text(result.designs), end="\n\n")
    print(as_text(table.drop(columns=result.designs.columns, errors="ignore")))
    if summary is not None:
        write_csv(table, summary)
    write_plot(result.plot, plot)


def reproduce(
    replications: Replications = 100,
    seed: o.Seed = 0,
    checkpoint: Checkpoint = None,
    scheduler: o.Scheduler = None,
    output: o.Output = None,
) -> None:
    """Simulate the paper's Tables 1 to 4, beside the printed values."""
    check_outputs([output])
    use_cache()
    from jaxfou._studying import paper

    with connected(scheduler) as client:
        table = paper.reproduce(replications, seed=seed, checkpoint=checkpoint, client=client)
    print(paper.as_tables(table, replications))
    if output is not None:
        write_csv(table, output)


def _model(
    process: str, lam: str | None, sigma: float, hurst: float, p: str
) -> "jaxfou.FOU | jaxfou.FBM | jaxfou.FGN":
    from jaxfou._checks.arguments import choice

    if choice("--process", process, ("fou", "fbm", "fgn")) == "fou":
        if lam is None:
            raise InputError("Give the rate with --lam, or choose --process fbm or fgn.")
        return jaxfou.FOU(o.numbers("--lam", lam), sigma, hurst, o.numbers("--p", p))
    if lam is not None or p != "1":
        raise InputError(f"--process {process} has no rates, so leave out --lam and --p.")
    return (jaxfou.FBM if process == "fbm" else jaxfou.FGN)(sigma, hurst)
