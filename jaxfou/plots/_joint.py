"""A joint fit: what its components are, and its forecasts."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxfou._checks import InputError, arguments
from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou._runtime import plain
from jaxfou.plots._canvas import DATA, MODEL, figure_or_new, finish, literal, time_axis
from jaxfou.plots._protocols import Joint

_SERIES_SHOWN, _MOST_SERIES, _MOST_LABELS = 4, 24, 40


@shares_arguments(OF_PICTURES)
def joint(
    result: Joint,
    steps: int | None = None,
    *,
    series: Sequence[Hashable] | None = None,
    history: int | None = None,
    exog: object = None,
    known_parameters: bool = False,
    figure: Figure | None = None,
) -> Figure:
    """The loadings and each component's H, beside the forecasts of the first four `series`.

    Without a rotation, the series' correlations stand in for the loadings.

    Args:
        result: A result of `jaxfou.fit_joint`.
        series: The names of the series whose forecasts to draw.

    Returns:
        The figure.
    """
    panel = result.state.panel
    chosen = list(panel.names[:_SERIES_SHOWN] if series is None else arguments.several(series))
    arguments.count("The number of series to draw", len(chosen), 1, _MOST_SERIES)
    for name in chosen:
        if name not in panel.names:
            raise InputError(f"The fit has no series '{plain(name)}'.")
    if steps is None:
        steps = int(np.clip(len(panel.index) // 8, 5, 20)) if exog is None else len(exog)  # type: ignore[arg-type]
    known = known_parameters or result.method in ("plugin", "whittle")
    table = result.forecast(steps, exog=exog, known_parameters=known)
    history = max(6 * steps, 60) if history is None else arguments.count("history", history)
    figure = figure_or_new(figure, 11, max(6.0, 1.7 * len(chosen)))
    halves = figure.add_gridspec(1, 2, width_ratios=(1, 1.25))
    left = halves[0].subgridspec(2, 1, height_ratios=(2.4, 1))
    right = halves[1].subgridspec(len(chosen), 1)
    _draw_mixture(figure.add_subplot(left[0]), result)
    _draw_hursts(figure.add_subplot(left[1]), result)
    ax = None
    for place, name in enumerate(chosen):
        past = panel.values[-history:, panel.names.get_loc(name)]
        past = pd.Series(np.exp(past) if result.log else past, panel.index[-history:])
        ax = figure.add_subplot(right[place], sharex=ax)
        axis = _draw_forecast(ax, past, table.loc[name])
        ax.label_outer()
        title = "Forecasts, with 95 % intervals" * (name == chosen[0])
        finish(ax, title, axis * (name == chosen[-1]), literal(name), legend=False)
    return figure


def _draw_mixture(ax: Axes, result: Joint) -> None:
    loadings = result.loadings.to_numpy()
    if result.rotation == "none":
        shown, title = result.state.mixing.correlation, "Correlation of the innovations"
    else:
        shown = loadings / np.hypot.reduce(loadings, axis=1)[:, None]
        title = f"Loadings ({result.rotation}), in sds of the changes"
    image = ax.imshow(shown, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")  # type: ignore[arg-type]
    ax.figure.colorbar(image, ax=ax, shrink=0.8)
    if len(loadings) <= _MOST_LABELS:
        ax.set_yticks(range(len(loadings)), map(literal, result.loadings.index), fontsize="x-small")
    ax.locator_params(axis="x", integer=True)
    finish(ax, title, "component", "series", legend=False)


def _draw_hursts(ax: Axes, result: Joint) -> None:
    numbers = np.arange(len(result.components))
    limits = np.array([each.conf_int().loc["hurst"] for each in result.components])
    ax.vlines(numbers, *limits.T, color=MODEL, alpha=0.5)
    ax.plot(numbers, [each.params["hurst"] for each in result.components], "o", color=MODEL, ms=4)
    ax.set(xlim=(-0.5, len(numbers) - 0.5), ylim=(0, 1))
    ax.locator_params(axis="x", integer=True)
    finish(ax, "H, with 95 % intervals", "component", "H", legend=False)


def _draw_forecast(ax: Axes, past: pd.Series, table: pd.DataFrame) -> str:
    """Returns the name of the time axis."""
    places, name = time_axis(ax, past.index.append(table.index).rename(past.index.names[0]))
    ax.plot(places[: len(past)], past.to_numpy(), ".-", color=DATA, lw=0.9, ms=2)
    ahead = places[len(past) :]
    ax.plot(ahead, table["mean"].to_numpy(), ".-", color=MODEL, ms=2)
    ax.fill_between(ahead, table["lower"], table["upper"], color=MODEL, alpha=0.2, lw=0)
    return name
