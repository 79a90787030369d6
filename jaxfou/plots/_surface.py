"""The likelihood over H and λ."""

import itertools

import numpy as np
from matplotlib.axes import Axes

from jaxfou._checks import arguments
from jaxfou._fitting import FitResult, LikelihoodSurface, model_name
from jaxfou._runtime import float64, in_threads
from jaxfou.plots._canvas import axes_or_new, finish

_DROPS = (0, 1, 3, 10, 30, 100, 300, 1000)
_JOINT_95 = 3  # half the 95 % point of χ² with two degrees of freedom


@float64
def likelihood(result: FitResult, points: int = 30, *, ax: Axes | None = None) -> Axes:
    """How far the exact log-likelihood falls below its top, on about `points` values each way.

    σ and the mean are at their best unless held. Distinct rates move together, and any noise
    keeps its share, as they are at the maximum.
    """
    points = arguments.count("points", points, 5, 200)
    sample, q = result._sample, len(result._options.counts)
    surface = LikelihoodSurface(sample, result._options)
    peaks = surface.peaks()
    top = np.array(peaks[0].point.theta)
    # A long series has a narrow peak, so the grid is finer around it.
    near = np.array([-8, -4, -2.5, -1.5, -0.7, 0, 0.7, 1.5, 2.5, 4, 8])
    hursts = np.union1d(np.linspace(0.01, 0.99, points), top[0] + near * 0.5 / np.sqrt(result.nobs))
    hursts = hursts[(hursts >= 0.01) & (hursts <= 0.99)]
    slowest = min(np.log(0.1 / len(sample.x)), top[1])
    near_rates = top[1] + near / np.sqrt(max(np.exp(top[1]) * len(sample.x), 16))
    fastest = max(np.log(30 / surface.short_step), top[1])
    log_steps = np.union1d(np.linspace(slowest, fastest, points), near_rates)

    def height(cell: tuple[float, float]) -> float:
        theta = top.copy()
        theta[0] = cell[0]
        theta[1 : 1 + q] += cell[1] - top[1]
        return surface.height(theta)

    heights = np.array(list(in_threads(height, itertools.product(hursts, log_steps))))
    drops = np.minimum(heights.max() - heights, 1e6).reshape(len(hursts), -1)
    # Contours are interpolated, and the root of the drop is the nearest to linear.
    grid = (np.exp(log_steps) / sample.dt, hursts, np.sqrt(drops))
    ax = axes_or_new(ax)
    shades = ["#08306b", "#1c6bb0", "#4b98ca", "#84bcdb", "#b7d4ea", "#d6e6f4", "#ecf3fb", "white"]
    filled = ax.contourf(*grid, levels=np.sqrt(_DROPS), colors=shades, extend="max")
    bar = ax.figure.colorbar(filled, ax=ax, label="log-likelihood below the top")
    bar.set_ticks(np.sqrt(_DROPS).tolist(), labels=[str(drop) for drop in _DROPS])
    ax.contour(*grid, levels=[np.sqrt(_JOINT_95)], colors="C1", linewidths=1)
    ax.plot([], [], color="C1", linewidth=1, label="joint 95 % region")
    name = result._options.rate_names[0]
    estimate = (result.params[name], result.params["hurst"])
    ax.plot(*estimate, "x", color="C3", markeredgewidth=2, label=f"{result.method} estimate")
    ax.set_xscale("log")
    ax.legend(loc="lower right", fontsize="small", framealpha=0.85)
    xlabel = "λ (per unit of time)" if q == 1 else "λ₁ (per unit of time)"
    return finish(ax, f"Likelihood of {model_name(result.p)}", xlabel, "H", legend=False)
