"""Spikes, shifts and shocks, marked on a picture of the series."""

import numpy as np
from matplotlib.axes import Axes

_COLOURS = {"spike": "C3", "shift": "C1", "shock": "C2"}
_MARKERS = {"spike": "o", "shock": "^"}


def mark_events(
    ax: Axes, places: np.ndarray, values: np.ndarray, rows: np.ndarray, kind: str, allowed: bool
) -> None:
    """Mark the events of one kind at these rows. Those left in the data are hollow or dotted."""
    if not len(rows):
        return
    label, colour = kind + ", allowed for" * allowed, _COLOURS[kind]
    if kind == "shift":
        for row in rows:
            own = label if row == rows[0] else None
            ax.axvline(places[row], color=colour, lw=1.2, ls="-" if allowed else ":", label=own)
        return
    marker = "x" if allowed else _MARKERS[kind]
    ax.plot(
        places[rows], values[rows], marker, color=colour, fillstyle="none", label=label, zorder=3
    )
