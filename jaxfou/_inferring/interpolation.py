"""The statistics of a one-rate model between the nodes of a grid in (H, log λΔ)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from jaxfou._runtime import cached_property
from jaxfou.core._search import Statistics, Terms

_DEGREE = 7
_POWERS = np.arange(_DEGREE + 1)


def logit(hurst: np.ndarray) -> np.ndarray:
    """The terms have logarithmic singularities near H = 0 and 1, and are smooth in this."""
    return np.log(hurst / (1 - hurst))


class Axis(Protocol):
    @property
    def nodes(self) -> np.ndarray: ...
    def rows(self, x: np.ndarray) -> np.ndarray:
        """The weights that give the value at each x from those at the nodes."""


@dataclass(frozen=True)
class Polynomial:
    """Through Chebyshev's extreme points, which nest as their count less 1 is doubled."""

    low: float
    high: float
    count: int

    @property
    def nodes(self) -> np.ndarray:
        return self.low + (self.high - self.low) * (1 + self._points) / 2

    @cached_property
    def to_coefficients(self) -> np.ndarray:
        return np.linalg.inv(chebyshev.chebvander(self._points, self.count - 1))

    def rows(self, x: np.ndarray) -> np.ndarray:
        within = 2 * (x - self.low) / (self.high - self.low or 1.0) - 1
        return chebyshev.chebvander(within, self.count - 1) @ self.to_coefficients

    @property
    def _points(self) -> np.ndarray:
        return -np.cos(np.pi * np.arange(self.count) / max(self.count - 1, 1))


class Spline:
    """The not-a-knot spline of degree 7. SciPy's takes longer to import than a fit does to run."""

    def __init__(self, nodes: np.ndarray) -> None:
        self.nodes = nodes
        self._breaks = np.delete(nodes, [1, 2, 3, -4, -3, -2])
        self._widths = np.diff(self._breaks)
        points = (1 - np.cos(np.pi * (_POWERS + 0.5) / len(_POWERS))) / 2
        values = self._b_splines(self._breaks[:-1, None] + self._widths[:, None] * points)
        pieces = np.array([values[i, :, i : i + _DEGREE + 1] for i in range(len(values))])
        # For each piece: the powers of the place within it → each B-spline and two derivatives.
        terms = [np.linalg.solve(np.vander(points - 0.5, increasing=True), pieces)]
        for _ in range(2):
            terms.append(np.diag(_POWERS[1:], 1) @ terms[-1] / self._widths[:, None, None])
        self._pieces = np.concatenate(terms, axis=2)
        self.to_coefficients = np.linalg.inv(self._b_splines(nodes))

    def local(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first B-spline at each x, and the values, slopes and curvatures from it on."""
        piece = self._breaks[1:-1].searchsorted(x)
        within = (x - self._breaks[piece]) / self._widths[piece] - 0.5
        powers = within[:, None, None] ** _POWERS
        return piece, (powers @ self._pieces[piece]).reshape(len(x), 3, -1)

    def rows(self, x: np.ndarray) -> np.ndarray:
        piece, basis = self.local(x)
        dense = np.zeros((len(x), len(self.nodes)))
        dense[np.arange(len(x))[:, None], piece[:, None] + _POWERS] = basis[:, 0]
        return dense @ self.to_coefficients

    def _b_splines(self, x: np.ndarray) -> np.ndarray:
        """Every one at x, by the recursion of Cox and de Boor."""
        beyond = self._widths[[0, -1], None] * _POWERS[1:] / 4
        knots = np.r_[self._breaks[0] - beyond[0, ::-1], self._breaks, self._breaks[-1] + beyond[1]]
        x = x[..., None]
        values = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
        for degree in range(1, _DEGREE + 1):
            rising = (x - knots[:-degree]) / (knots[degree:] - knots[:-degree])
            values = (rising * values)[..., :-1] + ((1 - rising) * values)[..., 1:]
        return values


@dataclass(frozen=True, eq=False)
class Interpolant:
    """`fields` has shape (F, hursts, rates), as `pack` makes them. The first axis is logit H."""

    hursts: Axis
    rates: Axis
    fields: np.ndarray

    def terms_on_grid(self, hursts: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
        return self.hursts.rows(logit(hursts)) @ self.fields[:3] @ self.rates.rows(log_rates).T

    def statistics(self, thetas: np.ndarray) -> Statistics:
        by_hurst = self.hursts.rows(logit(thetas[:, 0])) @ self.fields
        return _unpack((by_hurst * self.rates.rows(thetas[:, 1])).sum(axis=2))

    @cached_property
    def coefficients(self) -> np.ndarray:
        assert isinstance(self.hursts, Spline) and isinstance(self.rates, Spline)
        return self.hursts.to_coefficients @ self.fields[:3] @ self.rates.to_coefficients.T


class SplineBatch:
    """The terms of many series whose interpolants share their splines."""

    def __init__(self, interpolants: list[Interpolant]) -> None:
        distinct = {each: place for place, each in enumerate(dict.fromkeys(interpolants))}
        self._series = np.array([distinct[each] for each in interpolants])
        self._windows = _windows(tuple(distinct))
        hursts, rates = interpolants[0].hursts, interpolants[0].rates
        assert isinstance(hursts, Spline) and isinstance(rates, Spline)
        self._hursts, self._rates = hursts, rates

    def __call__(self, jobs: np.ndarray, thetas: np.ndarray) -> Terms:
        hurst = thetas[:, 0]
        (i, across), (j, along) = self._hursts.local(logit(hurst)), self._rates.local(thetas[:, 1])
        # The chain rule, from logit H back to H.
        stretch = (1 / (hurst * (1 - hurst)))[:, None]
        across[:, 2] = stretch**2 * (across[:, 2] + (2 * hurst - 1)[:, None] * across[:, 1])
        across[:, 1] *= stretch
        windows = self._windows[self._series[jobs], :, i, j]
        found = (across[:, None] @ windows @ along[:, None].swapaxes(2, 3)).reshape(-1, 3, 9)
        return Terms(found[..., 0], found[..., [3, 1]], found[..., [[6, 4], [4, 2]]])


@lru_cache(maxsize=2)
def _windows(interpolants: tuple[Interpolant, ...]) -> np.ndarray:
    stacked = np.array([each.coefficients for each in interpolants])
    return sliding_window_view(stacked, (_DEGREE + 1,) * 2, (2, 3))


def pack(log_det: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The three terms, then the other log pivots and the unit triangle, along a new first axis."""
    diagonal = np.diagonal(root, axis1=-2, axis2=-1)
    pivots, (rows, columns) = np.moveaxis(2 * np.log(diagonal), -1, 0), _below(root.shape[-1])
    triangle = np.moveaxis(root[..., rows, columns] / diagonal[..., columns], -1, 0)
    return np.array([log_det, pivots[:-1].sum(axis=0), pivots[-1], *pivots[:-1], *triangle])


def _unpack(fields: np.ndarray) -> Statistics:
    size = (round((8 * len(fields) - 15) ** 0.5) - 1) // 2
    root = np.tile(np.eye(size), (fields.shape[1], 1, 1))
    rows, columns = _below(size)
    root[:, rows, columns] = fields[2 + size :].T
    root *= np.exp(np.vstack([fields[3 : 2 + size], fields[2]]).T / 2)[:, None, :]
    unused = np.ones(len(root))
    return Statistics(fields[0], root, unused, unused)


def _below(size: int) -> tuple[np.ndarray, ...]:
    return np.nonzero(np.tri(size, k=-1))
