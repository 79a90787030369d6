"""A fit's forecasts and residuals."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfou._checks import arguments
from jaxfou._checks.arguments import normal_quantile
from jaxfou._series import autocorrelation as sample_autocorrelation
from jaxfou.core._process import model_name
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
from jaxfou.plots._protocols import Fit


def forecast(
    result: Fit,
    steps: int | None = None,
    *,
    history: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The last `history` values, then the forecast with its 50 %, 80 % and 95 % intervals."""
    observed = result.state.sample.observed
    steps = int(np.clip(len(observed.values) // 8, 5, 100)) if steps is None else steps
    future = result.forecast(steps)
    steps = len(future)
    history = max(8 * steps, 150) if history is None else arguments.count("history", history)
    past = observed.values[-history:]
    ax = axes_or_new(ax)
    places, name = time_axis(ax, observed.index[-history:].append(future.index))
    ax.plot(places[: len(past)], past, color=DATA, linewidth=0.8, label="observed")
    # A value with a gap on each side has no line to show it.
    absent = np.pad(np.isnan(past), 1, constant_values=True)
    alone = absent[:-2] & absent[2:]
    ax.plot(places[: len(past)][alone], past[alone], ".", color=DATA, markersize=2)
    # The fan opens from the last value, so that even one step shows.
    ahead = places[len(past) - 1 :]
    mean, se = np.append(past[-1], future["mean"]), np.append(0.0, future["se"])
    ax.plot(ahead, mean, color=MODEL, label=f"{model_name(result.model.p)} forecast")
    for level, label in ((0.5, "50, 80 and 95 %"), (0.8, None), (0.95, None)):
        reach = normal_quantile(1 - level) * se
        ax.fill_between(
            ahead, mean - reach, mean + reach, color=MODEL, alpha=0.18, lw=0, label=label
        )
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.16 * (high - low))
    ax.legend(loc="upper center", ncols=3, fontsize="small", frameon=False, columnspacing=1)
    return finish(ax, "Series and forecast", name, literal(observed.name or "value"), legend=False)


def residual_qq(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The standardised residuals against the normal law."""
    ax = axes_or_new(ax)
    normal_qq(ax, result.resid.dropna().to_numpy(), 0.0, 1.0, "N(0, 1)")
    return finish(ax, "Residual Q-Q", "normal quantile", "standardised residual")


def residual_autocorrelation(
    result: Fit, lags: int | None = None, *, ax: Axes | None = None
) -> Axes:
    """The autocorrelation of the standardised residuals, against the band of white noise."""
    lags = lag_count(lags, len(result.resid), 40)
    values = sample_autocorrelation(result.resid.to_numpy(), lags)[1:]
    band = normal_quantile(0.05) / np.sqrt(result.nobs)
    ax = axes_or_new(ax)
    ax.axhspan(-band, band, color=MODEL, alpha=0.18, lw=0, label="95 % band of white noise")
    ax.bar(np.arange(1, lags + 1), values, width=0.4, color=DATA)
    ax.set_ylim(np.array([-1.1, 1.5]) * max(band, np.nanmax(np.abs(values))))
    return finish(ax, "Residual autocorrelation", "lag (steps)", "autocorrelation")


def diagnostics(result: Fit, *, figure: Figure | None = None) -> Figure:
    """The forecast, the fitted dependence against the observed, and the residuals."""
    panels = [forecast, autocorrelation, spectrum, variogram, residual_qq, residual_autocorrelation]
    if result.state.sample.observed.times is not None:
        panels = [forecast, variogram, residual_qq, residual_autocorrelation]
    figure = figure_or_new(figure, 12, 1.7 * len(panels))
    for panel, ax in zip(panels, figure.subplots(len(panels) // 2, 2).flat, strict=True):
        panel(result, ax=ax)  # type: ignore[operator]
    return figure
