"""The likelihood over H and λ."""

import numpy as np
from matplotlib.axes import Axes

from jaxfou._checks import arguments
from jaxfou.core._process import model_name
from jaxfou.plots._canvas import axes_or_new, finish
from jaxfou.plots._protocols import Fit

_DROPS = (0, 1, 3, 10, 30, 100, 300, 1000)
_JOINT_95 = 3  # half the 95 % point of χ² with two degrees of freedom


def likelihood(result: Fit, points: int = 30, *, ax: Axes | None = None) -> Axes:
    """How far the exact log-likelihood falls below its top, on about `points` values each way.

    σ and the mean are at their best unless held. Distinct rates move together, and any noise
    keeps its share, as they are at the maximum.
    """
    rates, hursts, heights = result.state.likelihood_grid(arguments.count("points", points, 5, 200))
    drops = np.minimum(heights.max() - heights, 1e6)
    # Contours are interpolated, and the root of the drop is the nearest to linear.
    grid = (rates, hursts, np.sqrt(drops))
    ax = axes_or_new(ax)
    shades = ["#08306b", "#1c6bb0", "#4b98ca", "#84bcdb", "#b7d4ea", "#d6e6f4", "#ecf3fb", "white"]
    filled = ax.contourf(*grid, levels=np.sqrt(_DROPS), colors=shades, extend="max")
    bar = ax.figure.colorbar(filled, ax=ax, label="log-likelihood below the top")
    bar.set_ticks(np.sqrt(_DROPS).tolist(), labels=[str(drop) for drop in _DROPS])
    ax.contour(*grid, levels=[np.sqrt(_JOINT_95)], colors="C1", linewidths=1)
    ax.plot([], [], color="C1", linewidth=1, label="joint 95 % region")
    name = "lam" if "lam" in result.params else "lam1"
    estimate = (result.params[name], result.params["hurst"])
    ax.plot(*estimate, "x", color="C3", markeredgewidth=2, label=f"{result.method} estimate")
    ax.set_xscale("log")
    ax.legend(loc="lower right", fontsize="small", framealpha=0.85)
    xlabel = "λ (per unit of time)" if name == "lam" else "λ₁ (per unit of time)"
    return finish(ax, f"Likelihood of {model_name(result.model.p)}", xlabel, "H", legend=False)
