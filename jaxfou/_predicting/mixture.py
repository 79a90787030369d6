"""Mixtures of Student laws: what a forecast or a coefficient has, once θ is averaged over."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

_MANY_DEGREES = 40
_NEWTON_STEPS, _SETTLED = 60, 1e-6


@dataclass(frozen=True, eq=False)
class Mixture:
    """Several quantities. Row i of `centres` and `scales` has a column for each of the `weights`.

    With infinite `freedom` the laws are normal.
    """

    centres: np.ndarray
    scales: np.ndarray
    weights: np.ndarray
    freedom: float

    def __getitem__(self, rows: slice | np.ndarray | Sequence[int]) -> "Mixture":
        return replace(self, centres=self.centres[rows], scales=self.scales[rows])

    def moved(self, shift: np.ndarray, factor: float) -> "Mixture":
        """The law of shift + factor × each quantity."""
        centres = shift[:, None] + factor * self.centres
        return replace(self, centres=centres, scales=factor * self.scales)

    def widened(self, factor: float) -> "Mixture":
        return replace(self, scales=factor * self.scales)

    def mean(self) -> np.ndarray:
        return self.centres @ self.weights

    def sd(self) -> np.ndarray:
        widening = np.sqrt(1 + 2 / (self.freedom - 2)) if self.freedom > 2 else np.inf
        spreads = np.hypot(widening * self.scales, self.centres - self.mean()[:, None])
        return np.hypot.reduce(spreads * np.sqrt(self.weights), axis=1)

    def log_normal_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd of the exponential. A Student law has neither, so each is taken as
        normal."""
        levels = np.exp(self.centres + self.scales**2 / 2)
        mean = levels @ self.weights
        variances = levels**2 * np.expm1(self.scales**2) + (levels - mean[:, None]) ** 2
        return mean, np.sqrt(variances @ self.weights)

    def two_sided_p(self) -> np.ndarray:
        """Twice the smaller tail at 0."""
        tails = [_cdf(side * self.centres / self.scales, self.freedom) for side in (-1, 1)]
        return 2 * np.minimum(*(tail @ self.weights for tail in tails))

    def interval(self, alpha: float) -> tuple[np.ndarray, np.ndarray]:
        """Equal tails. The upper one is the lower one of the mirror image, to keep its digits."""
        centres, scales = np.vstack([self.centres, -self.centres]), np.vstack([self.scales] * 2)
        both = replace(self, centres=centres, scales=scales).quantile(alpha / 2)
        return both[: len(self.centres)], -both[len(self.centres) :]

    def quantile(self, level: float) -> np.ndarray:
        """By Newton's method on the logarithm of the tail, inside the components' quantiles."""
        if self.freedom == np.inf and len(self.weights) == 1:
            return self.centres[:, 0] + self.scales[:, 0] * NormalDist().inv_cdf(level)
        from scipy.special import stdtrit

        own = self.centres + self.scales * stdtrit(self.freedom, level)
        low, high, found = own.min(axis=1), own.max(axis=1), own @ self.weights
        rows = np.flatnonzero((high > low) & (self.scales > 0).all(axis=1))
        for _ in range(_NEWTON_STEPS):
            if not rows.size:
                break
            at, scales = found[rows], self.scales[rows]
            t = (at[:, None] - self.centres[rows]) / scales
            tail = _cdf(t, self.freedom) @ self.weights
            density = (_density(t, self.freedom) / scales) @ self.weights
            low[rows] = np.where(tail < level, at, low[rows])
            high[rows] = np.where(tail < level, high[rows], at)
            with np.errstate(all="ignore"):
                miss = np.log(tail / level)
                newton = at - miss * tail / density
            inside = (newton >= low[rows]) & (newton <= high[rows])
            found[rows] = np.where(inside, newton, (low[rows] + high[rows]) / 2)
            rows = rows[~(inside & (np.abs(miss) < _SETTLED))]
        return found


def _cdf(t: np.ndarray, freedom: float) -> np.ndarray:
    from scipy.special import ndtr, stdtr

    if freedom == np.inf:
        return ndtr(t)
    if freedom < _MANY_DEGREES:
        return stdtr(freedom, t)
    # Hill's (1970) normalising transform is as good there, and many times as fast.
    y, b = (freedom - 0.5) * np.log1p(t**2 / freedom), 48 * (freedom - 0.5) ** 2
    rest = (((0.4 * y + 3.3) * y + 24) * y + 85.5) / (0.8 * y**2 + 100 + b)
    return ndtr(np.copysign((1 + (y + 3 - rest) / b) * np.sqrt(y), t))


def _density(t: np.ndarray, freedom: float) -> np.ndarray:
    from scipy.special import betaln

    if freedom == np.inf:
        return np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi)
    log_level = betaln(freedom / 2, 0.5) + np.log(freedom) / 2
    return np.exp(-(freedom + 1) / 2 * np.log1p(t**2 / freedom) - log_level)
