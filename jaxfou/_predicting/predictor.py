"""Exact Gaussian predictions from a fitted model, in the units of `Sample.x`."""

from dataclasses import dataclass, replace
from functools import partial

import jax
import numpy as np

from jaxfou._checks import EstimationError, check_unobserved
from jaxfou._runtime import compiled, padded_sampling
from jaxfou.core import FOU
from jaxfou.core._gaussian import Grid, Scattered, sampled_log_likelihood, unobserved_law
from jaxfou.core._process import (
    Spacings,
    autocovariance,
    gap_bucket,
    in_steps,
    length_bucket,
    rates_of,
    sampled_autocovariance,
    sampled_spectra,
)

# Up to this length a dense Cholesky factor is done before the fast program has compiled.
DENSE_LENGTH = 1024

_autocovariance = compiled(autocovariance)
_sampled_autocovariance = compiled(sampled_autocovariance, "n")
_unobserved_law = compiled(unobserved_law, "steps")
_log_likelihood = compiled(sampled_log_likelihood)

Law = tuple[np.ndarray, np.ndarray]  # a mean vector and a covariance matrix


@dataclass(frozen=True, eq=False)
class Predictor:
    """A model and a centred series `x`, with NaN at its gaps."""

    model: FOU
    noise_sd: float
    x: np.ndarray
    dt: float
    times: np.ndarray | None

    def log_likelihood(self) -> float:
        x, sampling = padded_sampling(self.x, self.dt, self.times)
        return float(_checked(_log_likelihood(self.model, x, sampling, self.noise_sd)))

    def autocovariance(self, lags: int) -> np.ndarray:
        """γ at 0, 1, ..., lags − 1 steps, with the noise."""
        gamma = np.array(_sampled_autocovariance(self.model, length_bucket(lags), self.dt))[:lags]
        gamma[0] += self.noise_sd**2
        return gamma

    def spectrum(self, angles: np.ndarray) -> np.ndarray:
        """Σ γ(t) exp(−iωt) over whole steps t, with the noise, at ω in radians per step."""
        size = length_bucket(len(self.x))
        return np.asarray(_sampled_spectrum(self.model, self.dt, angles, size)) + self.noise_sd**2

    def variogram(self, lags: np.ndarray) -> np.ndarray:
        gamma = np.asarray(_autocovariance(self.model, np.append(0.0, lags)))
        return 2 * (gamma[0] - gamma[1:] + self.noise_sd**2)

    def future(self, steps: int, times: np.ndarray | None = None) -> Law:
        """The law of the next values; at `times`, if the series is irregular."""
        if self.times is None and len(self.x) + steps > DENSE_LENGTH:
            return self._after(len(self.x), steps)
        longer = replace(
            self,
            x=np.pad(self.x, (0, steps), constant_values=np.nan),
            times=None if self.times is None or times is None else np.append(self.times, times),
        )
        mean, covariance = Predictor._dense_gaps(longer)
        return mean[-steps:], covariance[-steps:, -steps:]

    def gaps(self) -> Law:
        """The law of the missing values given all the others."""
        count = int(np.isnan(self.x).sum())
        if len(self.x) <= DENSE_LENGTH:
            return self._dense_gaps()
        mean, covariance = self._fast_law(len(self.x), 1)
        return mean[1 : 1 + count], covariance[1 : 1 + count, 1 : 1 + count]

    def rolling(self, start: int, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of each value from `start` on, given those `horizon` or more back.

        The past is conditioned on once for a whole block of values. Within the block, one
        Cholesky factor gives the prediction from every origin.
        """
        n, gaps = len(self.x), int(np.isnan(self.x).sum())
        dense = self.times is not None or n <= DENSE_LENGTH
        block = max(256 if n <= 20_000 else 1024, gap_bucket(min(max(gaps, horizon), 1024)))
        means, variances = [], []
        for first in range(start, n, n if dense else block):
            stop = n if dense else min(first + block, n)
            known = 0 if dense else max(first - horizon + 1, 0)
            if known:
                prior, covariance = self._after(known, block + horizon - 1)
            else:
                prior, covariance = np.zeros(stop), self._matrix(stop)
            size = stop - known
            shift, variance = _from_every_origin(
                self.x[known:stop] - prior[:size], covariance[:size, :size], horizon
            )
            means.append((prior[:size] + shift)[first - known :])
            variances.append(variance[first - known :])
        return np.concatenate(means), np.concatenate(variances)

    def _after(self, known: int, steps: int) -> Law:
        if gaps := int(np.isnan(self.x).sum()):
            # The allowance lets any series that could be fitted be predicted a block ahead.
            ahead = max(steps - 2 * DENSE_LENGTH, 0)
            check_unobserved(gaps + ahead, len(self.x), "Gaps and far steps come to {:,} values")
        mean, covariance = self._fast_law(known, gap_bucket(steps))
        return mean[:steps], covariance[:steps, :steps]

    def _fast_law(self, known: int, steps: int) -> Law:
        x, grid = padded_sampling(self.x, self.dt, None)
        assert isinstance(grid, Grid)
        past = grid._replace(length=np.int64(known))
        mean, covariance = _unobserved_law(self.model, x, past, steps, self.noise_sd)
        return _checked(mean), _checked(covariance)

    def _matrix(self, size: int) -> np.ndarray:
        """The covariance matrix of the first `size` values."""
        if self.times is None:
            places = np.arange(size)
            return self.autocovariance(size)[np.abs(places[:, None] - places)]
        _, scattered = padded_sampling(self.x, self.dt, self.times)
        matrix = np.asarray(_scattered_matrix(self.model, scattered))[:size, :size]
        return matrix + self.noise_sd**2 * np.eye(size)

    def _dense_gaps(self) -> Law:
        seen = np.isfinite(self.x)
        matrix = self._matrix(len(self.x))
        innovations, loadings = _innovations(self.x, matrix)
        loadings = loadings[~seen]
        return loadings @ innovations, matrix[np.ix_(~seen, ~seen)] - loadings @ loadings.T


@partial(compiled, static="n")
def _sampled_spectrum(model: FOU, dt: float, angles: jax.Array, n: int) -> jax.Array:
    model = in_steps(model, dt)
    rates, counts = rates_of(model)
    return sampled_spectra(sum(counts), angles, n, rates.min(), Spacings.equal())(model)


@compiled
def _scattered_matrix(model: FOU, sampling: Scattered) -> jax.Array:
    return sampling.matrix(sampling.autocovariance(model, 0))


def _innovations(x: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The independent shocks behind the observed values, and every value's loading on them."""
    from scipy.linalg import solve_triangular

    seen = np.isfinite(x)
    loadings = np.empty((len(x), seen.sum()))
    loadings[seen] = root = cholesky(covariance[np.ix_(seen, seen)])
    loadings[~seen] = solve_triangular(root, covariance[np.ix_(seen, ~seen)], lower=True).T
    return solve_triangular(root, x[seen], lower=True), loadings


def _from_every_origin(
    x: np.ndarray, covariance: np.ndarray, horizon: int
) -> tuple[np.ndarray, np.ndarray]:
    seen = np.isfinite(x)
    innovations, loadings = _innovations(x, covariance)
    known = np.flatnonzero(seen) <= np.arange(len(x))[:, None] - horizon
    # What an observed value's unknown shocks leave is its variance, with no subtraction.
    unexplained = np.where(seen, 0.0, np.diag(covariance) - (loadings**2).sum(axis=1))
    variance = np.where(known, 0.0, loadings**2).sum(axis=1) + unexplained
    return np.where(known, loadings, 0.0) @ innovations, variance


def cholesky(covariance: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise _singular() from None


def _checked(values: jax.Array) -> np.ndarray:
    if not np.isfinite(values).all():
        raise _singular()
    return np.asarray(values)


def _singular() -> EstimationError:
    return EstimationError(
        "The fitted model's covariance matrix is singular to rounding: H is too near 1 for so "
        "small a λΔ. Fit the differences of the series, or use noise=True."
    )
