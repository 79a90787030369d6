"""The dependence in the series against that of fitted models."""

from collections.abc import Mapping
from typing import Any, TypeGuard

import numpy as np
from matplotlib.axes import Axes

from jaxfou._checks import InputError, arguments
from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou._runtime import float64
from jaxfou._series import autocorrelation as sample_autocorrelation
from jaxfou.plots._canvas import DATA, MODEL, axes_or_new, finish, literal
from jaxfou.plots._protocols import Fit

_STYLES = ("-", "--", "-.", ":")
_BANDS = 40
_MOST_ORDINATES = 20_000
_BAND_WIDTH = 0.3  # in the logarithm of the lag
_LEAST_PAIRS = 30


def lag_count(lags: int | None, n: int, usual: int) -> int:
    return max(min(usual, n // 4), 2) if lags is None else arguments.count("lags", lags, 1, n - 1)


@shares_arguments(OF_PICTURES)
@float64
def autocorrelation(fits: Any, lags: int | None = None, *, ax: Axes | None = None) -> Axes:
    """The observed autocorrelation against that of one fit or several, all of one series.

    For fBm it is that of the changes.

    Args:
        fits: A result of `jaxfou.fit`, a list of them, or a mapping from labels to them. It may
            also hold statsmodels' ARMA results.

    Returns:
        The axes.
    """
    if not isinstance(fits, Mapping):
        listed = arguments.several(fits)
        fits = {_label(fit, number, listed): fit for number, fit in enumerate(listed)}
    ours = [fit for fit in fits.values() if _is_ours(fit)]
    if not ours:
        raise InputError("Give at least one result of jaxfou.fit, which holds the series.")
    x, of_changes = _evenly_spaced(ours[0], "autocorrelation"), not ours[0].model.is_stationary
    if any(of_changes == (not _is_ours(fit) or fit.model.is_stationary) for fit in fits.values()):
        raise InputError(
            "Only the changes of fBm have an autocorrelation, so it can't share a picture with a "
            "stationary model. The variogram shows either kind."
        )
    x = np.diff(x) if of_changes else x
    lags = lag_count(lags, len(x), 100)
    ax = axes_or_new(ax)
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(sample_autocorrelation(x, lags), "o", color=DATA, markersize=3, label="observed")
    for number, (label, fit) in enumerate(fits.items()):
        if _is_ours(fit):
            gamma = fit.state.curves.autocovariance(lags + 1)
        else:
            from statsmodels.tsa.arima_process import arma_acovf

            gamma = arma_acovf(fit.polynomial_ar, fit.polynomial_ma, lags + 1)
        ax.plot(gamma / gamma[0], _STYLES[number % len(_STYLES)], label=literal(label))
    return finish(
        ax, "Autocorrelation" + " of the changes" * of_changes, "lag (steps)", "autocorrelation"
    )


@shares_arguments(OF_PICTURES)
@float64
def spectrum(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The periodogram against the fitted spectrum of the sampled process, aliases included.

    For fBm it is that of the changes, since the jump between a path's two ends would swamp its own.

    Returns:
        The axes.
    """
    _evenly_spaced(result, "periodogram")
    curves, unit = result.state.curves, result.state.sample.scale**2 * result.dt / (2 * np.pi)
    x = curves.x
    places, seen = np.arange(len(x)), np.isfinite(x)
    bridged = np.interp(places, places[seen], x[seen])
    of_changes = not result.model.is_stationary
    bridged = np.diff(bridged) if of_changes else bridged
    power = unit * np.abs(np.fft.rfft(bridged)[1:]) ** 2 / len(bridged)
    angles = 2 * np.pi * np.arange(1, len(power) + 1) / len(bridged)
    edges = np.unique(np.geomspace(1, len(power) + 1, _BANDS).round().astype(int)) - 1
    centres, means = (np.add.reduceat(v, edges[:-1]) / np.diff(edges) for v in (angles, power))
    curve = np.geomspace(angles[0], np.pi, 200)
    fitted = unit * curves.spectrum(curve) * (4 * np.sin(curve / 2) ** 2 if of_changes else 1)

    ax = axes_or_new(ax)
    shown = np.unique(np.geomspace(1, len(power), _MOST_ORDINATES).astype(int)) - 1
    label = "periodogram" if seen.all() else "periodogram, gaps bridged"
    ax.loglog(angles[shown] / result.dt, power[shown], ".", color="0.75", ms=2, label=label)
    ax.loglog(centres / result.dt, means, "o", color=DATA, markersize=3, label="band means")
    ax.loglog(curve / result.dt, fitted, color=MODEL, label=result.model.name(result.p))
    ax.set_ylim(bottom=max(ax.get_ylim()[0], fitted.min() / 1e3))
    return finish(
        ax,
        "Spectrum" + " of the changes" * of_changes,
        "ω (radians per unit of time)",
        "spectral density",
    )


@shares_arguments(OF_PICTURES)
@float64
def variogram(result: Fit, *, ax: Axes | None = None) -> Axes:
    """The mean squared change against the lag. For a path at instants, its first slope is 2H.

    Returns:
        The axes.
    """
    curves, unit = result.state.curves, result.state.sample.scale**2
    x, times = curves.x, result.state.sample.observed.times
    distances = np.unique(np.geomspace(1, max(len(x) // 3, 2), 30).round().astype(int))
    if times is None:
        lags, observed = _changes_on_a_grid(x, result.dt, distances)
    else:
        lags, observed = _changes_in_bands(x, times, distances)
    curve = np.geomspace(lags[0], lags[-1], 100)
    ax = axes_or_new(ax)
    ax.loglog(lags, unit * observed, "o", color=DATA, markersize=3, label="observed")
    label = f"{result.model.name(result.p)}, H = {result.model.hurst:.2f}"
    ax.loglog(curve, unit * curves.variogram(curve), color=MODEL, label=label)
    return finish(ax, "Variogram", "lag (units of time)", "mean squared change")


def _changes_on_a_grid(x: np.ndarray, dt: float, distances: np.ndarray) -> np.ndarray:
    """Two rows: the lags that have a pair of values, and the mean squared change at each."""
    squares = ((apart, (x[apart:] - x[:-apart]) ** 2) for apart in distances)
    return np.array([(dt * k, np.nanmean(s)) for k, s in squares if np.isfinite(s).any()]).T


def _changes_in_bands(x: np.ndarray, times: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """The same for irregular times, where values equally many places apart can be at any lag."""
    lags = np.concatenate([times[k:] - times[:-k] for k in distances])
    squares = np.concatenate([(x[k:] - x[:-k]) ** 2 for k in distances])
    # Values may share a time, or have been left out as outliers.
    usable = (lags > 0) & np.isfinite(squares)
    log_lags, squares = np.log(lags[usable]), squares[usable]
    bands = ((log_lags - log_lags.min()) / _BAND_WIDTH).astype(int)
    counts = np.bincount(bands)
    # A short series has few pairs in every band, and must still show its slope.
    kept = counts >= np.clip(np.median(counts[counts > 0]) / 2, 1, _LEAST_PAIRS)
    centres, means = (np.bincount(bands, v)[kept] / counts[kept] for v in (log_lags, squares))
    return np.array([np.exp(centres), means])


def _evenly_spaced(result: Fit, picture: str) -> np.ndarray:
    if result.state.sample.observed.times is not None:
        raise InputError(f"The {picture} needs equal steps. The variogram takes irregular times.")
    return result.state.curves.x


def _is_ours(fit: object) -> TypeGuard[Fit]:
    return hasattr(fit, "state")


def _label(fit: object, number: int, fits: tuple[object, ...]) -> str:
    alike = [getattr(other, "method", None) for other in fits if _name(other) == _name(fit)]
    if len(alike) == 1:
        return _name(fit)
    method = getattr(fit, "method", None)
    return f"{_name(fit)} {method if len(set(alike)) == len(alike) else f'#{number + 1}'}"


def _name(fit: Any) -> str:
    if _is_ours(fit):
        return fit.model.name(fit.p)
    return f"ARMA({len(fit.arparams)},{len(fit.maparams)})"
