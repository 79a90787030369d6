"""The tables of `compare` and `scan`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from jaxfou._checks import arguments
from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou.plots._canvas import DATA, MODEL, axes_or_new, figure_or_new, finish, literal

_ERRORS = {"mae": "mean absolute error", "rmse": "root mean square error"}


@shares_arguments(OF_PICTURES)
def comparison(table: pd.DataFrame, score: str = "rmse", *, ax: Axes | None = None) -> Axes:
    """Each model's error from `compare`, the best at the top; for several horizons, by horizon.

    For a panel, a model's error is its mean over the series, each relative to that series' least.

    Args:
        table: The scores from `jaxfou.compare`.

    Returns:
        The axes.
    """
    if table.index.nlevels > 2:
        errors = table[arguments.choice("score", score, tuple(_ERRORS))].unstack()
        relative = errors.div(errors.min(axis=1), axis=0).groupby(level="horizon").mean().stack()
        ax = _by_horizon(relative.rename(score), axes_or_new(ax))
        ax.set_ylabel(f"{_ERRORS[score]} ÷ the least, mean over the series")
        return ax
    if table.index.nlevels > 1:
        return _by_horizon(table[arguments.choice("score", score, tuple(_ERRORS))], axes_or_new(ax))
    errors = table[arguments.choice("score", score, tuple(_ERRORS))].dropna().sort_values()
    if ax is None:
        ax = figure_or_new(None, 7.5, 1.5 + 0.2 * len(errors)).add_subplot()
    ours, rows = errors.index.str.startswith("FOU"), np.arange(len(errors))
    ax.plot(errors[ours], rows[ours], "o", color=MODEL, label="FOU")
    ax.plot(errors[~ours], rows[~ours], "s", color=DATA, markersize=4, label="baseline")
    ax.set_yticks(rows, [literal(name) for name in errors.index], fontsize="small")
    ax.set_ylim(len(errors) - 0.5, -0.5)
    ax.grid(axis="y", color="0.92")
    return finish(ax, "Held-out error", _ERRORS[score], "model")


def _by_horizon(errors: pd.Series, ax: Axes) -> Axes:
    wide = errors.unstack().dropna(axis=1, how="all")
    ranked = (wide.div(wide.min(axis=1), axis=0)).mean().sort_values().index
    ours = ranked.str.contains("FOU")
    for name in [*ranked[ours], *ranked[~ours][:4]]:
        ax.plot(wide[name], "o-" if "FOU" in name else "s--", ms=4, label=literal(name))
    ax.set_xticks(wide.index)
    return finish(ax, "Held-out error, with the best baselines", "horizon", _ERRORS[errors.name])


@shares_arguments(OF_PICTURES)
def scan(table: pd.DataFrame, score: str = "mae", *, ax: Axes | None = None) -> Axes:
    """The error from `scan` against the filter's order or against T.

    Args:
        table: The table from `jaxfou.scan`.

    Returns:
        The axes.
    """
    errors = table[arguments.choice("score", score, tuple(_ERRORS))].sort_index()
    over_filters = table.index.name == "filter"
    ax = axes_or_new(ax)
    ax.plot(errors.index, errors, "o-", color=DATA, markersize=4, label="held-out error")
    if errors.max() - errors.min() > 1e-6 * errors.max():
        least = f"least, at {errors.idxmin():g}"
        ax.plot(errors.idxmin(), errors.min(), "o", color=MODEL, markersize=9, label=least)
    else:
        # Magnifying rounding error would show a choice where there is none.
        ax.set_ylim(0.9 * errors.max(), 1.1 * errors.max())
    if over_filters:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    title, xlabel = (
        ("filter", "order k of the binomial filter") if over_filters else ("T", "span T")
    )
    return finish(ax, f"Choice of {title}", xlabel, _ERRORS[score])
