"""H and the half-life under each assumption."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou.plots._canvas import DATA, MODEL, figure_or_new, finish
from jaxfou.plots._protocols import Fit

_LEAST_REACH = 2.0  # of the axis of half-lives past its points, so that small gaps look small


@shares_arguments(OF_PICTURES)
def check(result: Fit, alpha: float = 0.05, *, figure: Figure | None = None) -> Figure:
    """The table of `FitResult.check`: H with its interval, and the half-life, in each row.

    Returns:
        The figure.
    """
    table = result.check(alpha)
    rows, lives = np.arange(len(table)), table["half_life"].to_numpy()
    pieces = list(table.attrs["pieces"].values())
    colours = [MODEL, *[DATA] * (len(table) - 1)]
    figure = figure_or_new(figure, 9, 1.5 + 0.4 * len(table))
    widths = [2, 1] if np.isfinite(lives).any() else [1]
    left, *others = figure.subplots(
        1, len(widths), sharey=True, squeeze=False, width_ratios=widths
    )[0]
    for lower, upper in pieces[0]:
        left.axvspan(lower, upper, color=MODEL, alpha=0.15, lw=0)
    left.axvline(0.5, color="0.7", linestyle=":", linewidth=1)
    bars = [(row, *ends) for row, own in enumerate(pieces) for ends in own]
    left.hlines(*np.transpose(bars), colors=[colours[row] for row, *_ in bars])
    left.scatter(table["hurst"], rows, c=colours, zorder=3, clip_on=False)
    for row in rows[table["hurst"].isna()]:
        left.text(0.01, row, "no fit", color=DATA, va="center", style="italic")
    left.set_yticks(rows, table.index)
    left.set(xlim=(0, 1), ylim=(len(table) - 0.5, -0.5))
    title = f"H, with its {100 * (1 - alpha):.10g} % interval"
    finish(left, title, "H", "assumption", legend=False)
    for right in others:
        right.scatter(lives, rows, c=colours, zorder=3)
        right.set_xscale("log")
        right.set_xlim(np.nanmin(lives) / _LEAST_REACH, np.nanmax(lives) * _LEAST_REACH)
        is_narrow = np.nanmax(lives) < 30 * np.nanmin(lives)
        right.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,)))
        right.xaxis.set_major_formatter("{x:g}")
        right.xaxis.set_minor_formatter(NullFormatter())
        right.grid(axis="y", color="0.92")
        finish(right, "Half-life", "units of time", "", legend=False)
    return figure
