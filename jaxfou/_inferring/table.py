"""The likelihood of short, unbroken series on one grid of (H, λΔ), which they all share.

Levinson's recursion gives each node's whitening filter a, which does not depend on the data. Those
filters span about 40 dimensions, so a series is passed through 40 of them once, and Gohberg and
Semencul's formula then gives xᵀΣ⁻¹x at every node as a small quadratic form.
"""

from functools import cache, lru_cache, partial
from threading import Lock
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfou._inferring.interpolation import Interpolant, Spline, logit, pack
from jaxfou._runtime import compiled, in_threads
from jaxfou.core import FOU
from jaxfou.core._process import contour_nodes, contour_weights, fast_length, variance
from jaxfou.core._search import FASTEST, HURST_RANGE, SLOWEST

LONGEST, HIGHEST_ORDER, MOST_REGRESSORS = 1024, 4, 16
_HURSTS, _RANK = 32, 40
_LOW, _HIGH = SLOWEST / LONGEST, FASTEST * 1e8  # of the contour
_SAMPLED = 19  # every so many nodes' filters span the rest
_KEPT_EVERY, _KEPT_UP_TO = 64, 512  # lengths from which the recursion can start again
_IN_CACHE = 2**15  # numbers in one chunk of the recursion


class _Levinson(NamedTuple):
    """After some steps of the recursion. The last axis is the nodes."""

    filters: np.ndarray
    variance: np.ndarray  # of the innovation
    total: np.ndarray  # Σ a, tracked apart because γ(0) multiplies it
    log_det: np.ndarray
    mean_precision: np.ndarray  # 1ᵀΣ⁻¹1


class _Filters(NamedTuple):
    basis: np.ndarray  # (rank, n)
    log_variance: np.ndarray  # of the innovation
    spectra: np.ndarray  # (2, rank, frequencies): of the basis, and of its mirror image
    loadings: np.ndarray  # (rank, nodes), scaled to an innovation of 1
    mean_weights: np.ndarray  # (rank, n): Σ⁻¹1 is in proportion to the loadings times this
    mean_total: np.ndarray
    log_det: np.ndarray
    mean_precision: np.ndarray


def tabulate(columns: np.ndarray, has_mean: bool, p: int) -> Interpolant:
    """`columns` are the regressors and the series. With `has_mean`, the first is the constant."""
    table, filters = _table(p), _filters(p, len(columns))
    (n, size), loadings, first = columns.shape, filters.loadings, int(has_mean)
    period = 2 * fast_length(n)
    transforms = np.fft.rfft(columns.T[first:], period)[:, None, None]
    outputs = np.fft.irfft(filters.spectra * transforms, period)[..., :n]

    # Cholesky's factor for all the nodes at once. The constant's column comes in closed form.
    root = np.zeros((size, size, loadings.shape[1]))
    if has_mean:
        means = (filters.mean_weights @ columns).T @ loadings / filters.mean_total
        root[:, 0] = means * np.sqrt(filters.mean_precision)
    with np.errstate(all="ignore"):
        for i in range(first, size):
            for j in range(first, i + 1):
                both = outputs[i - first] @ outputs[j - first].swapaxes(1, 2)
                gram = np.einsum("rn,rn->n", (both[0] - both[1]) @ loadings, loadings)
                left = gram - (root[i, :j] * root[j, :j]).sum(axis=0)
                root[i, j] = np.sqrt(left) if i == j else left / root[j, j]
        fields = pack(filters.log_det, np.moveaxis(root, -1, 0))
    return Interpolant(table.hursts, table.rates, fields.reshape(len(fields), _HURSTS, -1))


def filters_at(p: int, thetas: np.ndarray, n: int) -> np.ndarray:
    """The filter of length n at each θ, scaled to an innovation of 1."""
    table, filters = _table(p), _filters(p, n)
    across, along = table.hursts.rows(logit(thetas[:, 0])), table.rates.rows(thetas[:, 1])
    rows = (across[:, :, None] * along[:, None, :]).reshape(len(thetas), -1)
    # The filters that start with 1 change slowly, and so does the logarithm of their scale.
    leading_one = (rows * np.exp(filters.log_variance / 2)) @ filters.loadings.T @ filters.basis
    return leading_one * np.exp(-rows @ filters.log_variance / 2)[:, None]


@cache
def hurst_axis() -> Spline:
    hursts = np.linspace(*HURST_RANGE, 2001)
    return Spline(logit(_spaced(hursts, 1 + 0.25 / hursts + 0.2 / (1 - hursts), _HURSTS)))


def _spaced(fine: np.ndarray, density: np.ndarray, count: int) -> np.ndarray:
    reached = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
    return np.interp(np.linspace(0, reached[-1], count), reached, fine)


@partial(compiled, static="p")
def _weights(hursts: Array, rates: Array, p: int) -> tuple:
    def at(hurst: Array, rate: Array) -> tuple:
        model = FOU(rate, 1.0, hurst, p)
        weights, beyond = contour_weights(model, _LOW, _HIGH)
        return weights.real, weights.imag, beyond, variance(model)

    return jax.vmap(jax.vmap(at, (None, 0)), (0, None))(hursts, rates)


class _Table:
    def __init__(self, p: int) -> None:
        # A higher order has a narrower ridge in λ, and nothing changes fast at either end.
        logs = np.linspace(np.log(_LOW), np.log(FASTEST), 2001)
        density = 1 + 1.5 / (1 + np.exp(-logs - 7.5)) / (1 + np.exp(logs - 3))
        self.hursts, self.rates = hurst_axis(), Spline(_spaced(logs, density, 48 + 24 * p))
        # The lock is never held during the recursion, which waits for threads that may need it.
        self._lock, self._p = Lock(), p
        self._states: dict[int, _Levinson] = {}

    def after(self, n: int) -> _Levinson:
        """The filters of length n. Each step is the same to the last bit wherever it starts."""
        with self._lock:
            if not self._states:
                self._begin()
            self._reach(n)
        state = self._states[max(length for length in list(self._states) if length <= n)]
        stops = [*range(_KEPT_EVERY, min(n, _KEPT_UP_TO) + 1, _KEPT_EVERY), n]
        for stop in stops:
            if stop > len(state.filters):
                state = self._extend(state, stop)
                if stop != n or (n % _KEPT_EVERY == 0 and n <= _KEPT_UP_TO):
                    self._states[stop] = state
        return state

    def _begin(self) -> None:
        hursts, rates = 1 / (1 + np.exp(-self.hursts.nodes)), np.exp(self.rates.nodes)
        real, imaginary, beyond, total = map(np.asarray, _weights(hursts, rates, self._p))
        self._weights = np.dstack([real, -imaginary, beyond]).reshape(total.size, -1).T
        self._variances, ones = total.ravel(), np.ones(total.size)
        self._semivariogram = np.zeros((1, total.size))
        first = self._variances
        self._states[1] = _Levinson(ones[None], first, ones, np.log(first), 1 / first)

    def _reach(self, stop: int) -> None:
        nodes = contour_nodes(self._p, _LOW, _HIGH)
        while (known := len(self._semivariogram)) < stop:
            kernel = -np.expm1(1j * np.outer(known + np.arange(_KEPT_EVERY), nodes))
            rows = np.hstack([kernel.real, kernel.imag, np.ones((_KEPT_EVERY, 1))]) @ self._weights
            self._semivariogram = np.vstack([self._semivariogram, rows])

    def _extend(self, state: _Levinson, stop: int) -> _Levinson:
        def chunk(first: int) -> _Levinson:
            some = slice(first, first + width)
            part = _Levinson(*(array[..., some] for array in state))
            return _recurse(part, self._semivariogram[:stop, some].copy(), self._variances[some])

        # The width divides the number of nodes, and no chunk's length changes a sum's order.
        width = 256 if stop * 256 <= 2 * _IN_CACHE else 128
        parts = in_threads(chunk, range(0, len(self._variances), width))
        return _Levinson(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def _recurse(state: _Levinson, semivariogram: np.ndarray, variance: np.ndarray) -> _Levinson:
    """Levinson's recursion on γ(0) − γ, which keeps its digits where γ hardly falls."""
    known, innovation, total, log_det, precision = state
    filters = np.zeros_like(semivariogram)
    filters[: len(known)] = known
    for k in range(len(known), len(filters)):
        inner = np.einsum("kn,kn->n", filters[:k], semivariogram[k:0:-1])
        reflection = (inner - variance * total) / innovation
        rise = inner / variance if k == 1 else 1 + reflection
        filters[1 : k + 1] += reflection * filters[k - 1 :: -1]
        innovation, total = innovation * rise * (1 - reflection), total * rise
        log_det, precision = log_det + np.log(innovation), precision + total * total / innovation
    return _Levinson(filters, innovation, total, log_det, precision)


_tables: dict[int, _Table] = {}


def has_table(p: int) -> bool:
    return p in _tables


def _table(p: int) -> _Table:
    return _tables.get(p) or _tables.setdefault(p, _Table(p))


@lru_cache(maxsize=32)
def _filters(p: int, n: int) -> _Filters:
    state = _table(p).after(n)
    basis = np.linalg.svd(state.filters[:, ::_SAMPLED], full_matrices=False)[0][:, :_RANK].T
    loadings = basis @ state.filters / np.sqrt(state.variance)
    mirrored = np.hstack([np.zeros((len(basis), 1)), basis[:, :0:-1]])
    spectra = np.fft.rfft([basis, mirrored], 2 * fast_length(n)).conj()
    weights = np.cumsum(basis - mirrored, axis=1)
    total = weights.sum(axis=1) @ loadings
    logs = np.log(state.variance)
    return _Filters(
        basis, logs, spectra, loadings, weights, total, state.log_det, state.mean_precision
    )
