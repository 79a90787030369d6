"""The truncated Cramér-von Mises test of normality."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxfou._checks import InputError
from jaxfou._series import as_floats, as_series

LEAST_SAMPLE = 5
_SIMULATIONS = 1999
_LARGEST_DRAWN = 1000
_PIECES, _CELLS = 64, 1024


class NormalityTest(NamedTuple):
    statistic: float
    pvalue: float


def normality_test(sample: object) -> NormalityTest:
    """Test whether a sample is normal, by m ∫ (F_m − Φ)² / φ over [−a, a] once it is standardised.

    The end point is a = Φ⁻¹(1 − 1/m). The p-value comes from 1,999 seeded simulations, so it is
    the same on every call and is never below 0.0005.

    Args:
        sample: Independent values, none of them missing.

    Returns:
        The named tuple (statistic, pvalue).

    Examples:
        >>> jaxfou.normality_test([2.0**k for k in range(20)]).pvalue < 0.01
        True
    """
    values = as_floats(as_series(sample, "sample"), "sample")
    if np.isnan(values).any():
        raise InputError("The sample has missing values. Leave them out first.")
    if len(values) < LEAST_SAMPLE or values.min() == values.max():
        raise InputError(f"The test needs at least {LEAST_SAMPLE} values that are not all equal.")
    statistic = float(_statistics(values[None, :] / np.abs(values).max())[0])
    beyond = np.count_nonzero(_null_statistics(len(values)) >= statistic)
    return NormalityTest(statistic, (1 + int(beyond)) / (1 + _SIMULATIONS))


def _end_point(m: int) -> float:
    from scipy.special import ndtri

    return float(-ndtri(1 / m))


def _integrand(share_below: np.ndarray, z: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    return (share_below - ndtr(z)) ** 2 * np.sqrt(2 * np.pi) * np.exp(z**2 / 2)


def _statistics(samples: np.ndarray) -> np.ndarray:
    """The statistic of each row, by Gauss's two-point rule between the jumps of F_m."""
    rows, m = samples.shape
    end = _end_point(m)
    z = (samples - samples.mean(axis=1, keepdims=True)) / samples.std(axis=1, ddof=1, keepdims=True)
    grid = np.tile(np.linspace(-end, end, _PIECES + 1), (rows, 1))
    knots = np.hstack([np.sort(z), grid])
    order = np.argsort(knots, axis=1, kind="stable")
    share_below = np.cumsum(order < m, axis=1)[:, :-1] / m
    knots = np.take_along_axis(knots, order, axis=1).clip(-end, end)
    half = np.diff(knots) / 2
    left, right = (knots[:, :-1] + half * (1 + side / np.sqrt(3)) for side in (-1, 1))
    return m * (half * (_integrand(share_below, left) + _integrand(share_below, right))).sum(axis=1)


@lru_cache(maxsize=64)
def _null_statistics(m: int) -> np.ndarray:
    generator = np.random.default_rng(0)
    if m <= _LARGEST_DRAWN:
        return _statistics(generator.standard_normal((_SIMULATIONS, m)))
    return _binned_null_statistics(m, generator)


def _binned_null_statistics(m: int, generator: np.random.Generator) -> np.ndarray:
    """Draw a large sample's counts in fine cells in place of its values, at a cost free of m."""
    from scipy.special import ndtr

    end = _end_point(m)
    edges, width = np.linspace(-end - 2, end + 2, _CELLS + 1, retstep=True)
    chances = np.diff(ndtr(edges))
    shares = generator.multinomial(m, chances / chances.sum(), _SIMULATIONS) / m
    centres = edges[1:] - width / 2
    mean = shares @ centres
    sd = np.sqrt((shares @ centres**2 - mean**2 - width**2 / 12) * m / (m - 1))
    z = (edges[1:] - mean[:, None]) / sd[:, None]
    terms = np.where(np.abs(z) <= end, _integrand(shares.cumsum(axis=1), z), 0.0)
    return m * terms.sum(axis=1) * width / sd
