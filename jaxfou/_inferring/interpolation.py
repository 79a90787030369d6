"""The statistics of a likelihood between the nodes of a Chebyshev grid in (logit H, log λΔ)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from jaxfou._runtime import cached_property
from jaxfou.core._search import Statistics


def logit(hurst: np.ndarray) -> np.ndarray:
    """The terms have logarithmic singularities near H = 0 and 1, and are smooth in this."""
    return np.log(hurst / (1 - hurst))


def expit(logits: np.ndarray) -> np.ndarray:
    """The inverse of `logit`. SciPy's takes longer to import than a fit does to run."""
    return 1 / (1 + np.exp(-logits))


@dataclass(frozen=True)
class Polynomial:
    """Through Chebyshev's extreme points, which nest as their count less 1 is doubled.

    It is a polynomial in asinh((x − focus) / width), which draws the nodes towards the `focus`.
    """

    low: float
    high: float
    count: int
    focus: float = 0.0
    width: float = 1e6

    @cached_property
    def nodes(self) -> np.ndarray:
        low, high = self._ends
        return self.focus + self.width * np.sinh(low + (high - low) * (1 + _points(self.count)) / 2)

    def rows(self, x: np.ndarray) -> np.ndarray:
        """The weights that give the value at each x, inside the range, from those at the nodes."""
        return self.chebyshev(x) @ to_coefficients(self.count)

    def chebyshev(self, x: np.ndarray) -> np.ndarray:
        """Each of Chebyshev's polynomials, with a row for each x."""
        low, high = self._ends
        within = (2 * (self._warped(x) - low) / (high - low or 1.0) - 1).clip(-1.0, 1.0)
        return np.cos(np.arccos(within)[:, None] * np.arange(self.count))

    @cached_property
    def _ends(self) -> np.ndarray:
        return self._warped(np.array([self.low, self.high]))

    def _warped(self, x: np.ndarray) -> np.ndarray:
        return np.arcsinh((x - self.focus) / self.width)


@dataclass(frozen=True, eq=False)
class Interpolant:
    """`fields` has the shape (F, hursts, rates), as `fields_of` makes them."""

    hursts: Polynomial
    rates: Polynomial
    fields: np.ndarray

    def terms_on_grid(self, hursts: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
        """`Statistics.terms`, with a row for each H."""
        return self.hursts.rows(logit(hursts)) @ self.fields[:3] @ self.rates.rows(log_rates).T

    def statistics(self, hursts: np.ndarray, log_rates: np.ndarray) -> Statistics:
        """At each pair. The two variances are not kept, and are 1."""
        by_hurst = self.hursts.rows(logit(hursts)) @ self.fields
        fields = (by_hurst * self.rates.rows(log_rates)).sum(axis=2)
        size = (round((8 * len(fields) - 15) ** 0.5) - 1) // 2
        root = np.tile(np.eye(size), (len(hursts), 1, 1))
        rows, columns = _below(size)
        root[:, rows, columns] = fields[2 + size :].T
        root *= np.exp(np.vstack([fields[3 : 2 + size], fields[2]]).T / 2)[:, None, :]
        return Statistics(fields[0], root, np.ones(len(root)), np.ones(len(root)))


def fields_of(statistics: Statistics) -> np.ndarray:
    """Smooth functions that give the statistics back, along a new first axis.

    They are the three terms, the regressors' log pivots, and the root with a unit diagonal.
    """
    root = statistics.root
    diagonal, (rows, columns) = np.diagonal(root, axis1=1, axis2=2), _below(root.shape[-1])
    triangle = root[:, rows, columns] / diagonal[:, columns]
    return np.vstack([statistics.terms, 2 * np.log(diagonal[:, :-1].T), triangle.T])


@cache
def _below(size: int) -> tuple[np.ndarray, ...]:
    return np.nonzero(np.tri(size, k=-1))


def _points(count: int) -> np.ndarray:
    return -np.cos(np.pi * np.arange(count) / max(count - 1, 1))


@cache
def to_coefficients(count: int) -> np.ndarray:
    """From the values at the nodes to the coefficients of the Chebyshev series."""
    return np.linalg.inv(chebyshev.chebvander(_points(count), count - 1))
