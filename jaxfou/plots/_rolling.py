"""The table of `rolling`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou.plots._canvas import MODEL, figure_or_new, finish, time_axis


@shares_arguments(OF_PICTURES)
def rolling(table: pd.DataFrame, *, figure: Figure | None = None) -> Figure:
    """H and the half-life by each window's last time. A band that leaves the picture has no end.

    fBm and fGn have no half-life, and σ takes its place.

    Args:
        table: The table from `jaxfou.rolling`.

    Returns:
        The figure.
    """
    figure = figure_or_new(figure, 9, 6)
    has_rates = any(str(name).startswith("lam") for name in table.columns)
    second = ("half_life", "Half-life", "units of time") if has_rates else ("sigma", "Scale", "σ")
    panels = (("hurst", "Roughness", "H"), second)
    for ax, (name, title, ylabel) in zip(figure.subplots(2), panels, strict=True):
        places, xlabel = time_axis(ax, table.index)
        values = table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy(float).T
        shown = values[np.isfinite(values) & (values > 0)]
        if name == "half_life" and shown.size:
            bottom, top = shown.min() / 2, 2 * max(np.quantile(shown, 0.9), np.nanmax(values[0]))
            ax.set(yscale="log", ylim=(bottom, top))
            values = values.clip(bottom / 10, top * 10)
        ax.plot(places, values[0], ".-", color=MODEL, markersize=3, label="estimate")
        ax.fill_between(
            places, values[1], values[2], color=MODEL, alpha=0.2, lw=0, label="interval"
        )
        finish(ax, title, xlabel, ylabel)
    return figure
