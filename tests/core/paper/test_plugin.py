import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gamma as gamma_function

import jaxfou
from jaxfou import FOU, core
from jaxfou.core import Status
from jaxfou.core._paper.delta import _log_moment_covariance
from jaxfou.core._paper.filters import filter_taps, moment_filters
from tests.oracles import dense_covariance

MODEL = FOU(0.8, 1.0, 0.6, 2)
plugin = jax.jit(lambda x, dt: core.plugin(x, dt, 2))


@pytest.fixture(scope="module")
def x():
    return jaxfou.simulate(MODEL, 500, 0.1)


def test_the_map_inverts_the_variance():
    assert core.plugin_lambda(1.0, 0.6, core.variance(MODEL), 2) == pytest.approx(0.8, rel=1e-13)


def test_ratios_across_p_are_those_of_the_papers_table_5():
    rates = np.array([core.plugin_lambda(1.0, 0.2468, 1.0, p) for p in (1, 2, 3, 4)])
    np.testing.assert_allclose(rates / rates[0], np.array([1974, 1112, 851, 715]) / 1974, rtol=2e-3)


def test_second_differences_give_the_textbook_formulas(x):
    near, far = np.mean(np.diff(x, 2) ** 2), np.mean((x[4:] - 2 * x[2:-2] + x[:-4]) ** 2)
    hurst = np.log2(far / near) / 2
    sigma = np.sqrt(near / (4 - 4**hurst)) / 0.1**hurst
    for filter in (2, (1, -2, 1)):
        model = core.plugin(x, 0.1, 2, filter=filter).model
        assert (model.hurst, model.sigma) == pytest.approx((hurst, sigma), rel=1e-12)


@pytest.mark.parametrize("filter", [1, (1, -1, 0), (1, 2, 1), (0, 0, 0), "haar", 500])
def test_bad_filters_are_refused(filter):
    with pytest.raises(ValueError, match="filter"):
        filter_taps(filter)


@given(st.floats(-15, 15), st.floats(-6, 6), st.sampled_from([-1, 1]))
def test_equivariance(x, log_scale, log_dt, sign):
    scale, dt = np.exp(log_scale), np.exp(log_dt)
    plain, moved = plugin(x, 1.0).model, plugin(sign * scale * x, dt).model
    expected = (plain.hurst, plain.lam / dt, plain.sigma * scale / dt**plain.hurst)
    np.testing.assert_allclose((moved.hurst, moved.lam, moved.sigma), expected, rtol=1e-9)


def test_each_failure_has_its_status():
    t = np.arange(500.0)
    rows = [0 * t + 3, t, np.where(t == 7, np.nan, t**2), (-1) ** t + np.sin(t) / 9, np.sin(t / 30)]
    found = jax.vmap(plugin, (0, None))(np.array(rows), 1.0)
    assert found.status.tolist() == [*[Status.BAD_DATA] * 3, 2, 3]
    assert np.isnan(jax.tree.leaves(found.model)).all()
    assert core.plugin(np.sin(t**2).cumsum(), 1.0, sigma=-1.0).status == Status.BAD_DATA


@pytest.mark.parametrize("hurst", [0.1, 0.3, 0.5, 0.7])
def test_asymptotic_variance_matches_the_closed_form(hurst):
    ratio = gamma_function([3 - 4 * hurst, 4 * hurst - 1]) / gamma_function(
        [2 - 2 * hurst, 2 * hurst]
    )
    expected = 0.8 * (4 * hurst - 1) * (1 + ratio.prod()) / (2 * hurst) ** 2
    assert core.asymptotic_variance(FOU(0.8, 1.7, hurst)) == pytest.approx(expected, rel=1e-11)


def test_asymptotic_variance_beyond_the_closed_form():
    model, density = FOU(0.8, 1.0, 0.9, 3), jax.jit(core.spectral_density)
    integral = 2 * quad(lambda w: float(density(model, w)) ** 2, 0, np.inf)[0]
    slope = 0.8 / (2 * 0.9 * float(core.variance(model)))
    assert core.asymptotic_variance(model) == pytest.approx(slope**2 * 4 * np.pi * integral, 1e-6)
    assert core.asymptotic_variance(FOU(0.8, 1.0, 0.8)) == np.inf


@pytest.mark.parametrize("demeaned", [False, True])
def test_covariance_of_the_moments_matches_dense_traces(demeaned):
    n, taps = 30, filter_taps("daubechies")
    covariance = dense_covariance(FOU(0.8, 1.0, 0.7), 40, 0.1)
    centring = np.eye(n) - demeaned / n
    products = []
    for a in moment_filters(taps):
        rows = np.array([np.correlate(unit, a) for unit in centring]).T
        products.append(rows.T @ rows @ covariance[:n, :n])
    expected = [[2 * np.sum(a * b.T) / a.trace() / b.trace() for a in products] for b in products]
    found = _log_moment_covariance(jnp.asarray(covariance[0]), n, taps, demeaned)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.slow
def test_covariance_of_a_standardised_series_with_sigma_held():
    paths = jaxfou.simulate(FOU(0.5, 1.0, 0.5), 1000, 0.05, paths=2000)
    paths = (paths - paths.mean(1, keepdims=True)) / paths.std(1, keepdims=True)
    options = {"sigma": 1.0, "demeaned": True, "standardized": True}
    estimator = jax.vmap(lambda x: core.plugin_with_covariance(x, 0.05, **options))
    found, covariance = jax.jit(estimator)(paths)
    ratio = np.sqrt(covariance[:, 2, 2].mean()) / np.log(found.model.lam).std()
    assert ratio == pytest.approx(1, abs=4 / np.sqrt(2 * 2000))
