"""What the pictures share."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from scipy.special import ndtri

from jaxfou._runtime import plain

DATA, MODEL = "0.3", "C0"
_LONGEST_LABEL = 40
_MOST_MARKERS = 4000


def axes_or_new(ax: Axes | None) -> Axes:
    return figure_or_new(None, 7.5, 4.2).add_subplot() if ax is None else ax


def figure_or_new(figure: Figure | None, width: float, height: float) -> Figure:
    return plt.figure(figsize=(width, height), layout="constrained") if figure is None else figure


def literal(text: object) -> str:
    """A name that matplotlib shows as it is, and does not read as mathematics."""
    shown = plain(text)
    shown = shown if len(shown) <= _LONGEST_LABEL else shown[: _LONGEST_LABEL - 1] + "…"
    return shown.replace("$", r"\$")


def finish(ax: Axes, title: str, xlabel: str, ylabel: str, legend: bool = True) -> Axes:
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        ax.legend(loc="best", fontsize="small", framealpha=0.85)
    return ax


def time_axis(ax: Axes, index: pd.Index) -> tuple[np.ndarray, str]:
    """Where to draw each label of an index, and the name of the axis."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy(), literal(index.name or "date")
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return index.to_numpy(), literal(
            index.name or ("time" if index.dtype.kind == "f" else "observation")
        )
    return np.arange(len(index)), "observation"


def normal_qq(ax: Axes, values: np.ndarray, mean: float, sd: float, line: str) -> None:
    ordered = np.sort(values)
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    # Thinning evenly along the axis keeps every point of the tails.
    wanted = np.linspace(normal[0], normal[-1], _MOST_MARKERS)
    shown = np.unique(np.searchsorted(normal, wanted).clip(0, len(normal) - 1))
    ax.plot(normal[shown], ordered[shown], ".", color=DATA, markersize=3, label="observed")
    ax.plot(normal[[0, -1]], mean + sd * normal[[0, -1]], color=MODEL, label=line)
