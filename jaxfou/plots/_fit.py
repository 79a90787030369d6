"""A fit's forecasts and residuals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfou._checks import arguments
from jaxfou._checks.arguments import normal_quantile
from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou._series import autocorrelation as sample_autocorrelation
from jaxfou.plots._canvas import (
    DATA,
    MODEL,
    axes_or_new,
    figure_or_new,
    finish,
    literal,
    normal_qq,
    time_axis,
)
from jaxfou.plots._dependence import autocorrelation, lag_count, spectrum, variogram
from jaxfou.plots._events import mark_events
from jaxfou.plots._protocols import Fit

_SMOOTH_POINTS = 800


@shares_arguments(OF_PICTURES)
def forecast(
    result: Fit,
    steps: int | None = None,
    *,
    history: int | None = None,
    ax: Axes | None = None,
    times: object = None,
    exog: object = None,
    known_parameters: bool = False,
) -> Axes:
    """The last `history` values, then the forecast with its 50 %, 80 % and 95 % intervals.

    Returns:
        The axes.
    """
    observed = result.state.sample.observed
    if steps is None and times is None:
        usual = int(np.clip(len(observed.values) // 8, 5, 100))
        steps = usual if exog is None else len(np.asarray(exog))
    known = known_parameters or result.method in ("plugin", "whittle")
    fans = [
        result.forecast(steps, alpha, times=times, exog=exog, known_parameters=known)
        for alpha in (0.5, 0.2, 0.05)
    ]
    history = max(8 * len(fans[0]), 150) if history is None else arguments.count("history", history)
    past = _in_data_units(result)[0][-history:]
    ax = axes_or_new(ax)
    places, name = time_axis(ax, observed.index[-history:].append(fans[0].index))
    _draw_values(ax, result, places[: len(past)])
    # The fan opens from the last value, so that even one step shows.
    ahead, label = places[len(past) - 1 :], f"{result.model.name(result.p)} forecast"
    ax.plot(ahead, np.append(past[-1], fans[0]["mean"]), color=MODEL, label=label)
    levels = "50, 80 and 95 %" + ", parameters known" * known
    for fan, text in zip(fans, (levels, None, None), strict=True):
        lower, upper = (np.append(past[-1], fan[end]) for end in ("lower", "upper"))
        ax.fill_between(ahead, lower, upper, color=MODEL, alpha=0.18, lw=0, label=text)
    low, high = ax.get_ylim()
    room = 0.16  # for the legend
    is_log = result.state.options.log
    ax.set_ylim(low, high * (high / low) ** room if is_log else high + room * (high - low))
    ax.legend(loc="upper center", ncols=3, fontsize="small", frameon=False, columnspacing=1)
    return finish(ax, "Series and forecast", name, _name(result), legend=False)


@shares_arguments(OF_PICTURES)
def smooth(
    result: Fit, times: object = None, *, exog: object = None, ax: Axes | None = None
) -> Axes:
    """The values, and the process without noise given them all, with its 95 % band.

    Args:
        times: Where to draw the process, as labels of the index's kind.
        exog: The values of the regressors at `times`.

    Returns:
        The axes.
    """
    sample, ax = result.state.sample, axes_or_new(ax)
    index = sample.observed.index
    if times is None and sample.observed.times is not None and sample.observed.exog is None:
        if isinstance(index, pd.DatetimeIndex):
            times = pd.date_range(index[0], index[-1], periods=_SMOOTH_POINTS)
        elif index.dtype.kind in "iuf":
            times = np.linspace(index[0], index[-1], _SMOOTH_POINTS)
    table = result.smooth(times=times, noise_free=True, exog=exog).sort_index()
    _draw_values(ax, result, time_axis(ax, index)[0])
    places, name = time_axis(ax, table.index)
    ax.plot(places, table["mean"], color=MODEL, linewidth=1, label=result.model.name(result.p))
    ax.fill_between(
        places, table["lower"], table["upper"], color=MODEL, alpha=0.25, lw=0, label="95 %"
    )
    return finish(ax, "The process behind the values", name, _name(result))


@shares_arguments(OF_PICTURES)
def events(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The whole series, outliers included, with each of `result.events()` marked.

    Returns:
        The axes.
    """
    table, given, ax = result.events(), result.state.sample.given, axes_or_new(ax)
    places, name = time_axis(ax, given.index)
    _draw_values(ax, result, places, with_marks=False)
    values, rows = _given_values(result), np.array(table.attrs["rows"], int)
    for (kind, allowed), which in table.groupby(["kind", "allowed_for"]).indices.items():
        mark_events(ax, places, values, rows[which], kind, allowed)
    title = "Spikes, shifts and shocks" + ": none found" * table.empty
    return finish(ax, title, name, _name(result))


def _series(result: Fit, *, ax: Axes) -> Axes:
    """In place of a forecast, which would need the regressors' future."""
    observed = result.state.sample.observed
    places, name = time_axis(ax, observed.index)
    _draw_values(ax, result, places)
    return finish(ax, "Series", name, _name(result))


def _name(result: Fit) -> str:
    name = result.state.sample.observed.name or "value"
    return literal(name.removeprefix("log ") if result.state.options.log else name)


def _in_data_units(result: Fit) -> tuple[np.ndarray, np.ndarray | None]:
    """The values and their errors, with any logarithm undone."""
    values, errors = result.state.sample.observed.values, result.state.sample.observed.errors
    if not result.state.options.log:
        return values, errors
    return np.exp(values), None if errors is None else errors * np.exp(values)


def _given_values(result: Fit) -> np.ndarray:
    values = result.state.sample.given.values
    return np.exp(values) if result.state.options.log else values


def _mark_allowed(ax: Axes, result: Fit, places: np.ndarray, shown: np.ndarray) -> None:
    """An outlier is drawn no further out than the values `shown`, which it would flatten."""
    skipped = len(result.state.sample.given.values) - len(places)
    values = _given_values(result)[skipped:]
    values = values.clip(np.fmin.reduce(shown), np.fmax.reduce(shown))
    allowed = sorted(result.state.sample.allowed_events)
    for kind in sorted({kind for _, kind in allowed}):
        rows = np.array([row for row, own in allowed if own == kind]) - skipped
        mark_events(ax, places, values, rows[rows >= 0], kind.name.lower(), allowed=True)


def _draw_values(ax: Axes, result: Fit, places: np.ndarray, with_marks: bool = True) -> None:
    """The last values, one for each place, and the events among them that were allowed for."""
    values, errors = _in_data_units(result)
    values = values[-len(places) :]
    if result.state.options.log:
        ax.set_yscale("log")
    if with_marks:
        _mark_allowed(ax, result, places, values)
    if errors is not None:
        bars = errors[-len(places) :]
        ax.errorbar(places, values, bars, fmt=".", color=DATA, ms=3, lw=0.6, label="observed")
        return
    ax.plot(places, values, color=DATA, linewidth=0.8, label="observed")
    # A value with a gap on each side has no line to show it.
    absent = np.pad(np.isnan(values), 1, constant_values=True)
    alone = absent[:-2] & absent[2:]
    ax.plot(places[alone], values[alone], ".", color=DATA, markersize=2)


@shares_arguments(OF_PICTURES)
def residual_qq(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The standardised residuals against the normal law.

    Returns:
        The axes.
    """
    ax = axes_or_new(ax)
    normal_qq(ax, result.resid.dropna().to_numpy(), 0.0, 1.0, "N(0, 1)")
    return finish(ax, "Residual Q-Q", "normal quantile", "standardised residual")


@shares_arguments(OF_PICTURES)
def residual_autocorrelation(
    result: Fit, lags: int | None = None, *, ax: Axes | None = None
) -> Axes:
    """The autocorrelation of the standardised residuals, against the band of white noise.

    Returns:
        The axes.
    """
    lags = lag_count(lags, len(result.resid), 40)
    values = sample_autocorrelation(result.resid.to_numpy(), lags)[1:]
    band = normal_quantile(0.05) / np.sqrt(result.nobs)
    ax = axes_or_new(ax)
    ax.axhspan(-band, band, color=MODEL, alpha=0.18, lw=0, label="95 % band of white noise")
    ax.bar(np.arange(1, lags + 1), values, width=0.4, color=DATA)
    ax.set_ylim(np.array([-1.1, 1.5]) * max(band, np.nanmax(np.abs(values))))
    return finish(ax, "Residual autocorrelation", "lag (steps)", "autocorrelation")


@shares_arguments(OF_PICTURES)
def diagnostics(result: Fit, *, figure: Figure | None = None) -> Figure:
    """The forecast, the fitted dependence against the observed, and the residuals.

    Returns:
        The figure.
    """
    panels = [forecast, autocorrelation, spectrum, variogram, residual_qq, residual_autocorrelation]
    if result.state.sample.observed.times is not None:
        panels = [forecast, variogram, residual_qq, residual_autocorrelation]
    if result.state.sample.observed.exog is not None:
        panels[0] = _series
    figure = figure_or_new(figure, 12, 1.7 * len(panels))
    for panel, ax in zip(panels, figure.subplots(len(panels) // 2, 2).flat, strict=True):
        panel(result, ax=ax)  # type: ignore[operator]
    return figure
