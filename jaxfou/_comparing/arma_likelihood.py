"""The exact Gaussian likelihood of an ARMA model, with its mean and variance profiled out.

The model is x_t − μ = e_t + s_t[0] with the state s_{t+1} = T s_t + (φ + θ) e_t, where T is the
companion matrix of φ. Both φ and θ are padded with zeros to the length r = max(p, q). With Φ and Θ
the triangular matrices of the two lag polynomials, Φ(x − μ) = Θe + s_0, and s_0 has covariance σ²P.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.signal import lfilter

# Added to an impulse so that its response never decays into the slow subnormal numbers.
_FLOOR = 1e-100
# A repeated unit root of θ makes that response grow. Past this sum of squares no digit is left.
_LARGEST_RESPONSE = 1e12


class ArmaTerms(NamedTuple):
    """`deviance` is −2 log-likelihood / n, less the constant 1 + log 2π."""

    deviance: float
    mean: float
    variance: float


def companion(coefficients: np.ndarray) -> np.ndarray:
    matrix = np.eye(len(coefficients), k=1)
    matrix[:, 0] = coefficients
    return matrix


def state_covariance(ar: np.ndarray, ma: np.ndarray) -> np.ndarray:
    """P, which solves P = T P Tᵀ + (φ + θ)(φ + θ)ᵀ."""
    return _stationary(_lyapunov(companion(ar)), ar + ma)


def state_responses(ma: np.ndarray, n: int) -> np.ndarray:
    """How each entry of the first state shows in the n innovations, shape (r, n)."""
    return _delays(lfilter([1.0], _polynomial(ma), _impulse(n)), len(ma))


class Complete:
    """The likelihood of a series without gaps, and its gradient, by linear filters.

    With G the responses to s_0, the filtered series Θ⁻¹Φ(x − μ) has covariance σ²(I + GᵀPG).
    """

    def __init__(self, x: np.ndarray) -> None:
        self._columns = np.stack([x, np.ones_like(x)])

    def __call__(self, ar: np.ndarray, ma: np.ndarray) -> tuple[ArmaTerms, np.ndarray, np.ndarray]:
        """The profile, and the slopes of its deviance in φ and in θ."""
        r, n = len(ar), self._columns.shape[1]
        theta, transition, gain = _polynomial(ma), companion(ar), ar + ma
        lyapunov = _lyapunov(transition)
        prior = _stationary(lyapunov, gain)
        responses = state_responses(ma, n)
        gram = responses @ responses.T
        factor, _, inverse, singular = lapack.dgesv(np.eye(r) + gram @ prior, np.eye(r))
        if singular or not gram[0, 0] < _LARGEST_RESPONSE:
            raise np.linalg.LinAlgError
        posterior = prior @ inverse

        filtered = lfilter(_polynomial(-ar), theta, self._columns)
        pulls = filtered @ responses.T @ inverse.T
        shocks = filtered - pulls @ prior @ responses
        products = shocks @ shocks.T + pulls @ prior @ pulls.T
        mean = products[0, 1] / products[1, 1]
        shock, pull = shocks[0] - mean * shocks[1], pulls[0] - mean * pulls[1]
        squares = shock @ shock + pull @ prior @ pull
        profile = _profile(squares, np.log(np.abs(factor.diagonal())).sum(), mean, n)

        # Reverse mode by hand: through the filters first, then through P.
        backward = lfilter([1.0], theta, shock[::-1] / squares)[::-1]
        by_ar = -_lagged_products(backward, self._columns[0] - mean, r)
        by_ma = -_lagged_products(backward, shock, r)
        twice = _delays(lfilter([1.0], theta, responses[0]), 2 * r)
        weighted = posterior @ (responses @ twice.T) / n
        by_ma -= [weighted.trace(k) for k in range(1, r + 1)]
        by_prior = inverse @ gram / n - np.outer(pull, pull) / squares
        adjoint = _solve(lyapunov.T, by_prior.ravel()).reshape(r, r)
        by_gain = adjoint @ gain
        by_ar += by_gain + adjoint @ transition @ prior[0]
        return profile, 2 * by_ar, 2 * (by_ma + by_gain)


class Gapped:
    """The likelihood of a series with gaps, in linear time however many they are.

    Φx has the banded covariance Ω = ΘΘᵀ + P. Integrating out the missing values borders Ω with
    their columns of Φ, and the bordered matrix is banded too when its rows are in order of time.
    """

    def __init__(self, x: np.ndarray, r: int) -> None:
        missing = np.isnan(x)
        self._columns = np.stack([np.where(missing, 0.0, x), ~missing])
        self._count = int((~missing).sum())
        self._rows = rows = np.arange(len(x)) + np.cumsum(missing)
        self._width = width = int((rows[r:] - rows[:-r] + missing[:-r]).max())
        # Where each cell of LAPACK's band storage is found in the entries that `__call__` lists.
        self._sources = np.zeros((rows[-1] + 1, 3 * width + 1), dtype=np.intp)
        for lag in range(r + 1):
            early = np.arange(len(x) - lag)
            gaps = early[missing[early]]
            of_omega = 2 + r + np.minimum(early, r) * (r + 1) + lag
            for i, j, source in (
                (rows[early + lag], rows[early], of_omega),
                (rows[gaps + lag], rows[gaps] - 1, 1 + lag),
            ):
                self._sources[j, 2 * width + i - j] = self._sources[i, 2 * width + j - i] = source

    def __call__(self, ar: np.ndarray, ma: np.ndarray) -> ArmaTerms:
        r, phi, width = len(ar), _polynomial(-ar), self._width
        # Ω's first r + 1 rows, from the diagonal on. The later ones repeat the last of those.
        theta = _delays(np.append(_polynomial(ma), np.zeros(r)), 2 * r + 1)
        corner = theta.T @ theta
        corner[:r, :r] += state_covariance(ar, ma)
        entries = np.concatenate([[0.0], phi, *(corner[t, t : t + r + 1] for t in range(r + 1))])
        right = np.zeros((2, len(self._sources)))
        right[:, self._rows] = [np.convolve(phi, column)[:-r] for column in self._columns]
        band = entries.take(self._sources).T
        factor, _, solved, singular = lapack.dgbsv(width, width, band, right.T, overwrite_ab=True)
        if singular:
            raise np.linalg.LinAlgError
        products = right @ solved
        mean = products[0, 1] / products[1, 1]
        log_determinant = np.log(np.abs(factor[2 * width])).sum()
        return _profile(products[0, 0] - mean * products[0, 1], log_determinant, mean, self._count)


def _profile(squares: float, log_determinant: float, mean: float, n: int) -> ArmaTerms:
    if not 0 < squares < np.inf:
        raise np.linalg.LinAlgError
    return ArmaTerms(float(np.log(squares / n) + log_determinant / n), float(mean), squares / n)


def _lyapunov(transition: np.ndarray) -> np.ndarray:
    """I − T ⊗ T."""
    size = transition.size
    square = transition[:, None, :, None] * transition[None, :, None, :]
    return np.eye(size) - square.reshape(size, size)


def _stationary(lyapunov: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return _solve(lyapunov, (gain[:, None] * gain).ravel()).reshape(len(gain), -1)


def _solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    *_, solution, singular = lapack.dgesv(matrix, right)
    if singular:
        raise np.linalg.LinAlgError
    return solution


def _polynomial(coefficients: np.ndarray) -> np.ndarray:
    return np.concatenate([[1.0], coefficients])


def _impulse(n: int) -> np.ndarray:
    impulse = np.full(n, _FLOOR)
    impulse[0] = 1.0
    return impulse


def _delays(series: np.ndarray, count: int) -> np.ndarray:
    """Row k is the series k steps late."""
    rows = np.zeros((count, len(series)))
    for k in range(min(count, len(series))):
        rows[k, k:] = series[: len(series) - k]
    return rows


def _lagged_products(late: np.ndarray, early: np.ndarray, lags: int) -> np.ndarray:
    """Σ_t late[t] early[t − k] for k from 1 to `lags`."""
    return np.correlate(np.concatenate([late[1:], np.zeros(lags)]), early)
