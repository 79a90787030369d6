"""Durbin and Levinson's recursion: the filters that turn a series into its innovations.

Row t of the lower triangular matrix W takes values 0 to t and gives the error in predicting
value t, over its standard deviation. So WᵀW is the inverse of the covariance. The recursion runs on
the semivariogram, and so keeps its digits however far the variance exceeds that of one change.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou._runtime import compiled
from jaxfou.core._process import length_bucket

# So many rows are made by each call, so that one compiled program serves any number of them.
_ROWS_AT_ONCE = 64


class Dependence(NamedTuple):
    """A stationary series' variance γ(0), and γ(0) − γ(t) at the lags t = 0, 1, 2, ..."""

    variance: float
    semivariogram: np.ndarray


class _Filter(NamedTuple):
    """The error in predicting a value from the `order` values before it.

    `by_lag` holds its weights from that value backwards, and `by_time` the same from the first
    value onwards. `level` is γ(0) times their sum, and `variance` is that of the error.
    """

    by_lag: Array
    by_time: Array
    level: Array
    variance: Array
    order: Array


def _first_filter(variance: float, size: int) -> _Filter:
    one, variance = np.eye(1, size)[0], np.float64(variance)
    return _Filter(one, one, variance, variance, np.int64(0))  # type: ignore[arg-type]


def _next_filter(last: _Filter, semivariogram: Array) -> _Filter:
    later = jnp.concatenate([jnp.zeros(1), last.by_time[:-1]])
    fall = later @ semivariogram
    reflection = (last.level - fall) / last.variance
    # At order 0 the level equals the variance, so this is 1 − reflection with no digit lost.
    rest = (last.variance - last.level + fall) / last.variance
    return _Filter(
        last.by_lag - reflection * later,
        later - reflection * last.by_lag,
        last.level * rest,
        last.variance * rest * (2 - rest),
        last.order + 1,
    )


@compiled
def _rows_from(start: _Filter, semivariogram: Array, first: Array) -> tuple[_Filter, Array]:
    def emit(last: _Filter, _: None) -> tuple[_Filter, Array]:
        return _next_filter(last, semivariogram), last.by_time / jnp.sqrt(last.variance)

    start = jax.lax.while_loop(
        lambda last: last.order < first, lambda last: _next_filter(last, semivariogram), start
    )
    return jax.lax.scan(emit, start, length=_ROWS_AT_ONCE)


@compiled
def _whitened(start: _Filter, semivariogram: Array, x: Array) -> tuple[Array, Array]:
    def emit(last: _Filter, _: None) -> tuple[_Filter, tuple[Array, Array]]:
        return _next_filter(last, semivariogram), (last.by_time @ x, last.variance)

    return jax.lax.scan(emit, start, length=x.size)[1]


def whitening_rows(dependence: Dependence, first: int, stop: int) -> np.ndarray:
    """Rows `first` to `stop` − 1 of W, shape (stop − first, stop)."""
    semivariogram = _padded(dependence.semivariogram[:stop])
    state, blocks = _first_filter(dependence.variance, len(semivariogram)), []
    for start in range(first, stop, _ROWS_AT_ONCE):
        state, rows = _rows_from(state, semivariogram, np.int64(start))
        blocks.append(np.asarray(rows)[: stop - start, :stop])
    return np.vstack(blocks)


def autoregression(dependence: Dependence, order: int) -> np.ndarray:
    """The whitening filter that looks `order` steps back, with the weight of lag 0 first."""
    return whitening_rows(dependence, order, order + 1)[0, ::-1]


def whiten(dependence: Dependence, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """W x, and the standard deviation of each prediction error."""
    semivariogram = _padded(dependence.semivariogram[: len(x)])
    found = _whitened(
        _first_filter(dependence.variance, len(semivariogram)), semivariogram, _padded(x)
    )
    errors, variances = (np.asarray(part)[: len(x)] for part in found)
    return errors / np.sqrt(variances), np.sqrt(variances)


def _padded(values: np.ndarray) -> np.ndarray:
    return np.pad(values, (0, length_bucket(len(values)) - len(values)))
