"""ARMA(p, q) with a mean: the fitted model and its exact forecasts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from jaxfou._comparing.arma_likelihood import companion, state_covariance, state_responses

# A shorter run of values is quicker to take one at a time.
_LEAST_JUMP = 8


class _State(NamedTuple):
    """The law of the next state, for several series that have their gaps in the same places."""

    means: np.ndarray  # (series, r)
    covariance: np.ndarray  # (r, r), in units of the variance of an innovation


@dataclass(frozen=True, eq=False)
class Arma:
    """x_t − mean = Σ ar_k (x_{t−k} − mean) + e_t + Σ ma_k e_{t−k}, where e has this `variance`.

    `ar` and `ma` are padded with zeros to one length.
    """

    order: tuple[int, int]
    ar: np.ndarray
    ma: np.ndarray
    mean: float
    variance: float
    llf: float
    converged: bool

    @property
    def aic(self) -> float:
        return 2 * (sum(self.order) + 2) - 2 * self.llf

    @property
    def coefficients(self) -> dict[str, float]:
        """Under the names that statsmodels gives them."""
        parts = zip(("ar", "ma"), (self.ar, self.ma), self.order, strict=True)
        return {f"{name}.L{k + 1}": float(c[k]) for name, c, count in parts for k in range(count)}

    def predict(
        self, values: np.ndarray, origins: ArrayLike, horizons: ArrayLike, window: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Means and variances of `values[origin + horizon]`, each of shape (origins, horizons).

        An origin is the position of the last value that it sees, and it sees at most `window`
        values. NaN marks a gap. The targets may lie past the end of `values`.
        """
        origins, horizons = np.atleast_1d(origins), np.atleast_1d(horizons)
        if ((origins < 0) | (origins >= len(values))).any() or (horizons < 1).any():
            raise ValueError("Origins must be positions in the series, and horizons at least 1.")
        # The first row of T^(h − 1) holds delays of the autoregression's impulse response.
        loadings = state_responses(-self.ar, int(horizons.max())).T
        added = np.append(1.0, (loadings[:-1] @ (self.ar + self.ma)) ** 2).cumsum()[horizons - 1]
        loadings = loadings[horizons - 1]
        means, variances = np.empty((2, len(origins), len(horizons)))
        for rows, state in self._states(values - self.mean, origins + 1, window or len(values)):
            means[rows] = self.mean + (state.means[:, None] * loadings).sum(axis=-1)
            variances[rows] = added + (loadings @ state.covariance * loadings).sum(axis=1)
        return means, self.variance * variances

    def _states(
        self, x: np.ndarray, ends: np.ndarray, window: int
    ) -> Iterator[tuple[list[int], _State]]:
        """The state after `x[end - window : end]` for each end, with its rows."""
        stationary = state_covariance(self.ar, self.ma)
        state, reached = _State(np.zeros((1, len(self.ar))), stationary), 0
        alike: dict[bytes, list[int]] = {}
        for row in np.argsort(ends).tolist():
            end = ends[row]
            if end <= window:
                state, reached = self._advance(state, x[None, reached:end]), end
                yield [row], state
            else:
                gaps = np.packbits(np.isnan(x[end - window : end]))
                alike.setdefault(gaps.tobytes(), []).append(row)
        batch = 1 + 2**20 // window
        for group in alike.values():
            for rows in (group[k : k + batch] for k in range(0, len(group), batch)):
                fresh = _State(np.zeros((len(rows), len(self.ar))), stationary)
                yield rows, self._advance(fresh, x[ends[rows, None] + np.arange(-window, 0)])

    def _advance(self, state: _State, x: np.ndarray) -> _State:
        """Kalman's filter along the rows of x."""
        start = 0
        for gap in [*np.flatnonzero(np.isnan(x[0])).tolist(), x.shape[1]]:
            if gap - start >= _LEAST_JUMP:
                state, start = self._jump(state, x[:, start:gap]), gap
            for column in x.T[start : gap + 1]:
                state = self._step(state, column)
            start = gap + 1
        return state

    def _step(self, state: _State, x: np.ndarray) -> _State:
        transition, gain = companion(self.ar), self.ar + self.ma
        means = state.means @ transition.T
        carried = transition @ state.covariance
        covariance = carried @ transition.T + gain[:, None] * gain
        if np.isnan(x[0]):
            return _State(means, covariance)
        shared = carried[:, 0] + gain
        weights = shared / (state.covariance[0, 0] + 1)
        surprises = x - state.means[:, 0]
        return _State(means + surprises[:, None] * weights, covariance - shared[:, None] * weights)

    def _jump(self, state: _State, x: np.ndarray) -> _State:
        """A whole run without gaps at once: filter from the expected state, then correct that."""
        r, n = len(self.ar), x.shape[1]
        # lfilter's state is minus ours.
        shocks, last = lfilter(np.append(1, -self.ar), np.append(1, self.ma), x, zi=-state.means)
        responses = state_responses(self.ma, n)
        prior = state.covariance
        posterior = np.linalg.solve(np.eye(r) + prior @ responses @ responses.T, prior)
        carry = np.linalg.matrix_power(companion(-self.ma), n)
        corrections = shocks @ responses.T @ posterior @ carry.T
        return _State(corrections - last, carry @ posterior @ carry.T)
