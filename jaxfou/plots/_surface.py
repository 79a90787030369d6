"""The likelihood and the posterior over H and λ, or over the one of them that is estimated."""

import numpy as np
from matplotlib.axes import Axes

from jaxfou._checks import arguments
from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou.plots._canvas import MODEL, axes_or_new, finish
from jaxfou.plots._protocols import Fit

_DRAWS = 20_000
_DROPS = (0, 1, 3, 10, 30, 100, 300, 1000)
_JOINT_95 = 3  # half the 95 % point of χ² with two degrees of freedom
_SINGLE_95 = 1.92  # and with one
_DEEPEST = 12  # a curve is drawn down to this far below its top


@shares_arguments(OF_PICTURES)
def likelihood(result: Fit, points: int = 30, *, ax: Axes | None = None) -> Axes:
    """How far the exact log-likelihood falls below its top, on about `points` values each way.

    σ and the mean are at their best unless held. Distinct rates move together, and any noise
    keeps its share, as they are at the maximum. For fBm and fGn it is a curve over H.

    Args:
        points: About how many values of each parameter to evaluate, from 5 to 200.

    Returns:
        The axes.
    """
    rates, hursts, heights = result.state.likelihood_grid(arguments.count("points", points, 5, 200))
    drops = np.minimum(heights.max() - heights, 1e6)
    ax, title = axes_or_new(ax), f"Likelihood of {result.model.name(result.p)}"
    if not result.model.has_rates:
        return finish(
            _curve(ax, result, hursts, drops[:, 0]), title, "H", "log-likelihood below the top"
        )
    # Contours are interpolated, and the root of the drop is the nearest to linear.
    grid = (rates, hursts, np.sqrt(drops))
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
    return finish(ax, title, xlabel, "H", legend=False)


def _curve(ax: Axes, result: Fit, hursts: np.ndarray, drops: np.ndarray) -> Axes:
    from scipy.interpolate import CubicSpline

    near = np.flatnonzero(drops < _DEEPEST)
    shown = slice(max(near[0] - 1, 0), near[-1] + 2)
    fine = np.linspace(hursts[shown][0], hursts[shown][-1], 200)
    ax.plot(fine, CubicSpline(hursts[shown], drops[shown])(fine), color=MODEL)
    ax.axhline(_SINGLE_95, color="C1", linewidth=1, label=f"{_SINGLE_95} below the top")
    ax.axvline(result.params["hurst"], color="C3", label=f"{result.method} estimate")
    ax.set_ylim(_DEEPEST, -0.5)
    return ax


@shares_arguments(OF_PICTURES)
def posterior(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The posterior of H and the first rate, as the regions that hold 50 %, 80 % and 95 % of it.

    If only one of them is estimated it is a histogram of that, and if neither, of σ.

    Returns:
        The axes.
    """
    from scipy.ndimage import gaussian_filter

    name = "lam" if "lam" in result.params else "lam1"
    draws, ax = result.draws(_DRAWS), axes_or_new(ax)
    title = f"Posterior of {result.model.name(result.p)}"
    xlabel = f"{'λ' if name == 'lam' else 'λ₁'} (per unit of time)"
    free = [key for key in ("hurst", name) if key in draws and np.ptp(draws[key]) > 0]
    if len(free) < 2:
        key = free[0] if free else "sigma"
        _histogram(ax, draws[key].to_numpy(), is_log=key == name)
        ax.axvline(result.params[key], color="C3", label=f"{result.method} estimate")
        return finish(ax, title, {"hurst": "H", "sigma": "σ"}.get(key, xlabel), "draws")
    ax.set_xscale("log")
    logs = np.log(draws[name].to_numpy())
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


def _histogram(ax: Axes, values: np.ndarray, is_log: bool) -> None:
    edges = np.histogram_bin_edges(np.log(values) if is_log else values, 60)
    ax.hist(values, (np.exp(edges) if is_log else edges).tolist(), color=MODEL)
    ax.set_xscale("log" if is_log else "linear")
