"""The likelihood and the posterior over H and λ."""

import numpy as np
from matplotlib.axes import Axes

from jaxfou._checks import arguments
from jaxfou.plots._canvas import MODEL, axes_or_new, finish
from jaxfou.plots._protocols import Fit

_DRAWS = 20_000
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
    return finish(ax, f"Likelihood of {result.model.name(result.p)}", xlabel, "H", legend=False)


def posterior(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The posterior of H and the first rate, as the regions that hold 50 %, 80 % and 95 % of it."""
    from scipy.ndimage import gaussian_filter

    name = "lam" if "lam" in result.params else "lam1"
    draws, ax = result.draws(_DRAWS), axes_or_new(ax)
    logs, title = np.log(draws[name].to_numpy()), f"Posterior of {result.model.name(result.p)}"
    xlabel = f"{'λ' if name == 'lam' else 'λ₁'} (per unit of time)"
    ax.set_xscale("log")
    if np.ptp(draws["hurst"]) == 0:
        ax.hist(draws[name], np.exp(np.histogram_bin_edges(logs, 60)).tolist(), color=MODEL)
        ax.axvline(result.params[name], color="C3", label=f"{result.method} estimate")
        return finish(ax, title, xlabel, "draws")
    counts, *edges = np.histogram2d(logs, draws["hurst"], 70)
    density = gaussian_filter(counts, 1.2)
    ranked = np.sort(density, axis=None)[::-1]
    levels = ranked[np.searchsorted(np.cumsum(ranked) / ranked.sum(), [0.95, 0.8, 0.5, 0.0])]
    across, up = ((e[1:] + e[:-1]) / 2 for e in edges)
    shades = ["#d6e6f4", "#84bcdb", "#1c6bb0"]
    ax.contourf(np.exp(across), up, density.T, levels=levels, colors=shades)
    for shade, label in zip(shades, ("95 %", "80 %", "50 %"), strict=True):
        ax.fill([], [], color=shade, label=label)
    estimate = (result.params[name], result.params["hurst"])
    ax.plot(*estimate, "x", color="C3", markeredgewidth=2, label=f"{result.method} estimate")
    ax.legend(loc="upper left", fontsize="small", framealpha=0.85)
    return finish(ax, title, xlabel, "H", legend=False)
