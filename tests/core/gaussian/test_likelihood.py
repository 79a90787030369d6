import itertools
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.linalg import toeplitz

from jaxfou import FOU, core
from tests.oracles import dense_covariance, dense_log_likelihood, gamma, with_gaps

N = 500
NO_GAPS = np.array([], int)
GAPS = np.r_[0, 17, 18, 100:140, 250:400:3, N - 1]


def draw(covariance):
    return np.linalg.cholesky(covariance) @ np.random.default_rng(0).normal(size=len(covariance))


@pytest.mark.parametrize(
    ("p", "gaps"),
    [(1, NO_GAPS), (2, GAPS)]
    + [
        pytest.param(*case, marks=pytest.mark.slow)
        for case in [(1, GAPS), (2, NO_GAPS), (3, NO_GAPS), (3, GAPS), (4, NO_GAPS), (4, GAPS)]
    ],
)
def test_value_and_gradient_match_dense_cholesky(p, gaps):
    @jax.jit
    @jax.value_and_grad
    def fast(v, x):
        model = FOU(jnp.exp(v[0]), v[1], v[2], p)
        return core.log_likelihood(model, x, 1.0, noise_sd=v[3], missing=gaps)

    def first_row(v):
        row = core.autocovariance(FOU(jnp.exp(v[0]), v[1], v[2], p), jnp.arange(N))
        return row.at[0].add(v[3] ** 2)

    row_slopes, seen = jax.jit(jax.jacfwd(first_row)), np.setdiff1d(np.arange(N), gaps)
    block = np.ix_(seen, seen)
    for hurst, step, noise_sd in itertools.product((0.05, 0.5, 0.95), (5e-4, 0.05, 5), (0, 0.3)):
        covariance = dense_covariance(FOU(step, 1.2, hurst, p), N, noise_sd=noise_sd)
        x, v = with_gaps(draw(covariance), gaps), np.array([np.log(step), 1.2, hurst, noise_sd])
        precision = np.linalg.inv(covariance[block])
        weights = np.outer(precision @ x[seen], precision @ x[seen]) - precision
        score = np.array([np.sum(weights * toeplitz(row)[block]) / 2 for row in row_slopes(v).T])
        value, gradient = fast(v, x)
        assert value == pytest.approx(dense_log_likelihood(covariance, x), rel=1e-6)
        assert np.linalg.norm(gradient - score) < 1e-5 * np.linalg.norm(score)


@pytest.mark.parametrize("n", [1, 3, 101])
def test_short_and_awkward_lengths(n):
    model = FOU((0.01, 0.8), 1.0, 0.8)
    covariance = dense_covariance(model, n, 0.3)
    x = draw(covariance)
    value = jax.jit(core.log_likelihood)(model, x, 0.3)
    assert value == pytest.approx(dense_log_likelihood(covariance, x), rel=1e-7)


@pytest.mark.slow
def test_second_derivatives_and_those_in_the_data_match_finite_differences():
    x = draw(dense_covariance(FOU(0.3, 1.0, 0.7), 60))

    def llf(v):
        return core.log_likelihood(FOU(v[0], 1.0, v[1]), x - v[2], v[3], missing=np.array([4, 30]))

    both, v = jax.jit(jax.value_and_grad(llf)), np.array([0.3, 0.7, 0.2, 0.9])
    steps = [(both(v + h), both(v - h)) for h in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(both(v)[1], [(a[0] - b[0]) / 2e-5 for a, b in steps], rtol=1e-5)
    hessian = jax.jit(jax.hessian(llf))(v)
    np.testing.assert_allclose(hessian, [(a[1] - b[1]) / 2e-5 for a, b in steps], 1e-5, 1e-6)


@jax.jit
@partial(jax.value_and_grad, argnums=(0, 1))
def scattered(model, times, x):
    return core.log_likelihood(model, x, times=times)


@pytest.mark.parametrize("hurst", [0.1, 0.9])
@pytest.mark.slow
def test_irregular_times_match_dense_cholesky(hurst):
    times = np.random.default_rng(1).exponential(size=120).cumsum()

    def covariance(hurst):
        return gamma(FOU(0.05, 1.0, hurst, 2), times[:, None] - times[None, :])

    x = draw(covariance(hurst))
    value, (slopes, by_time) = scattered(FOU(0.05, 1.0, hurst, 2), times, x)
    slope = slopes.hurst
    # Stretching time is the same as scaling λ and σ.
    np.testing.assert_allclose(by_time @ times, 0.05 * slopes.lam + hurst * slopes.sigma, rtol=1e-4)
    below, at, above = (dense_log_likelihood(covariance(hurst + h), x) for h in (-1e-4, 0, 1e-4))
    assert value == pytest.approx(at, rel=1e-7)
    assert slope == pytest.approx((above - below) / 2e-4, rel=1e-3)


def test_a_gap_that_is_not_declared_gives_nan():
    assert np.isnan(jax.jit(core.log_likelihood)(FOU(0.3, 1.0, 0.7), np.r_[1, np.nan, 2], 1.0))
