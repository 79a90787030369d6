import jax
import numpy as np
import pytest
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_hess

import jaxfou
from jaxfou import FOU, core
from jaxfou._inferring.likelihood import run_jobs
from tests.oracles import dense_covariance, dense_log_likelihood, gamma, with_gaps


@pytest.fixture(scope="module")
def x():
    return 10 + jaxfou.simulate(FOU(0.2, 2.0, 0.45), 250, seed=4)


def dense_llf(x, hurst, sigma, lam, mean, noise_sd=0.0, p=1):
    covariance = dense_covariance(FOU(lam, sigma, hurst, p), len(x), noise_sd=noise_sd)
    return dense_log_likelihood(covariance, x - mean)


def assert_is_a_maximum(result, llf):
    """No nudge of a free parameter may raise the dense likelihood."""
    params = result.params.to_numpy()
    assert result.llf == pytest.approx(llf(params), abs=1e-5)
    for nudge in 0.02 * np.diag(result.bse)[result.bse > 0]:
        assert max(llf(params + nudge), llf(params - nudge)) < llf(params)


@pytest.mark.parametrize(
    "held",
    [{}, {"hurst": 0.6}, {"sigma": 1.5}, {"mean": 9.0}, {"hurst": 0.4, "sigma": 2.5, "mean": 10.0}],
)
def test_maximises_the_dense_likelihood(x, held):
    result = jaxfou.fit(x, **held)
    assert_is_a_maximum(result, lambda v: dense_llf(x, *v))
    assert result.aic == pytest.approx(2 * (4 - len(held)) - 2 * result.llf)
    for name, value in held.items():
        assert (result.params[name], result.bse[name]) == (value, 0)
        assert result.conf_int().loc[name].tolist() == [value, value]


def test_gaps_and_noise_are_exact():
    signal = jaxfou.simulate(FOU(0.1, 1.0, 0.7), 250, seed=2)
    x = with_gaps(signal + np.random.default_rng(0).normal(size=250) * 0.7, np.r_[5, 60:80, 200])
    result = jaxfou.fit(x, noise=True)
    assert result.nobs == 228
    assert_is_a_maximum(result, lambda v: dense_llf(x, *v))
    lower, upper = result.conf_int().loc["noise_sd"]
    assert 0 <= lower < 0.7 < upper < 1.4


def test_distinct_rates():
    x = jaxfou.simulate(FOU((0.03, 0.8), 1.0, 0.7), 250, seed=1)
    result = jaxfou.fit(x, p=(1, 1), hurst=0.7)
    assert list(result.params.index) == ["hurst", "sigma", "lam1", "lam2", "mean"]
    assert_is_a_maximum(result, lambda v: dense_llf(x, v[0], v[1], (v[2], v[3]), v[4], p=(1, 1)))
    limits = result.conf_int()
    assert (
        limits.loc["lam1", "upper"]
        < limits.loc["lam2", "lower"]
        < 0.8
        < limits.loc["lam2", "upper"]
    )


def test_irregular_times_agree_with_gaps_on_a_grid(x):
    kept = np.sort(np.random.default_rng(0).choice(np.arange(1, 249), 200, replace=False))
    kept = np.r_[0, kept, 249]
    on_grid = jaxfou.fit(with_gaps(x, np.setdiff1d(np.arange(250), kept)), dt=0.5)
    scattered = jaxfou.fit(x[kept], times=100 + 0.5 * kept)
    assert scattered.llf == pytest.approx(on_grid.llf, abs=1e-6)
    np.testing.assert_allclose(scattered.params, on_grid.params, rtol=1e-3)
    np.testing.assert_allclose(scattered.conf_int(), on_grid.conf_int(), rtol=5e-3)
    for known, tolerance in ((True, 1e-3), (False, 5e-3)):
        later = scattered.forecast(times=[225, 225.5], known_parameters=known)
        np.testing.assert_allclose(later, on_grid.forecast(2, known_parameters=known), tolerance)
    np.testing.assert_allclose(scattered.resid, on_grid.resid.dropna(), atol=1e-3)
    assert scattered.forecast(2).index.tolist() == [225, 225.5]
    with pytest.raises(jaxfou.InputError, match="come after"):
        scattered.forecast(times=[200.0])


def test_bursts_far_apart_resolve_a_rate_that_the_mean_step_could_not():
    kept = np.sort(np.random.default_rng(0).choice(500, 50, replace=False))
    bursts = jaxfou.simulate(FOU(0.3, 1.0, 0.4), 500, 0.1, 5)[:, kept]
    times = (1e5 * np.arange(5)[:, None] + 0.1 * kept).ravel()
    result = jaxfou.fit(bursts.ravel(), times=times, mean=0.0)
    lags, where = np.unique(np.abs(np.subtract.outer(times, times)).round(1), return_inverse=True)

    def dense(v):
        covariance = gamma(FOU(v[2], v[1], v[0]), lags)[where.reshape(250, 250)]
        return dense_log_likelihood(covariance, bursts.ravel() - v[3])

    assert_is_a_maximum(result, dense)
    assert result.params["lam"] * result.dt > 100
    # This path is the one in a hundred that looks noisy by chance, as the likelihood ratio agrees.
    gain = jaxfou.fit(bursts.ravel(), times=times, mean=0.0, noise=True).llf - result.llf
    assert result.warning_codes == ["noise"] and 2 < np.sqrt(2 * gain) < 3.5
    lower, upper = result.conf_int().loc["lam"]
    assert lower < 0.3 < upper < 1

    dots = result.plot("variogram").lines[0]
    lags, squares = dots.get_xdata(), dots.get_ydata()
    expected = 2 * (gamma(result.model, 0.0) - gamma(result.model, lags))
    assert lags.min() < 0.5 and np.abs(np.log(squares / expected)).max() < 0.7


def test_covariance_is_the_inverse_of_the_dense_hessian(x):
    result = jaxfou.fit(x, mean=10.0)
    hessian = approx_hess(result.params.to_numpy()[:3], lambda v: dense_llf(x, *v, 10.0), 1e-4)
    np.testing.assert_allclose(result.cov_params().iloc[:3, :3], np.linalg.inv(-hessian), rtol=5e-3)


def test_limits_are_where_the_dense_restricted_likelihood_has_dropped(x):
    def restricted(v):
        covariance = gamma(FOU(np.exp(v[2]), np.exp(v[1]), v[0]), np.arange(250))
        covariance = covariance[np.abs(np.subtract.outer(np.arange(250), np.arange(250)))]
        return dense_log_likelihood(np.diff(np.diff(covariance, axis=0)), np.diff(x))

    def highest(start, held=None):
        bounds = [(0.01, 0.99), (None, None), (None, None)]
        if held is not None:
            bounds[held] = (start[held],) * 2
        return -minimize(lambda v: -restricted(v), start, bounds=bounds, method="L-BFGS-B").fun

    result = jaxfou.fit(x)
    working = np.log(result.params[:3]).to_numpy().copy()
    working[0] = result.params["hurst"]
    top = highest(working)
    for place, name in enumerate(["hurst", "sigma", "lam"]):
        for limit in result.conf_int(0.1).loc[name]:
            start = working.copy()
            start[place] = np.log(limit) if place else limit
            assert np.sqrt(2 * (top - highest(start, place))) == pytest.approx(1.6449, abs=0.01)


def test_the_interval_of_a_random_walk_reaches_zero():
    result = jaxfou.fit(np.random.default_rng(1).normal(size=250).cumsum())
    assert result.conf_int().loc["lam", "lower"] == 0
    assert any("can't be told from 0" in warning for warning in result.warnings)


def test_an_estimate_on_a_bound_is_reported():
    result = jaxfou.fit(np.random.default_rng(0).normal(size=250).cumsum().cumsum())
    assert result.params["hurst"] == pytest.approx(0.99)
    assert np.isnan(result.bse["hurst"])
    assert any("on the bound" in warning for warning in result.warnings)


def test_a_search_that_is_cut_short_is_reported(x, monkeypatch):
    def cut_short(work):
        return [
            [end._replace(ascent=end.ascent._replace(converged=False)) for end in ends]
            for ends in run_jobs(work)
        ]

    monkeypatch.setattr("jaxfou._inferring.peaks.run_jobs", cut_short)
    assert "not_converged" in jaxfou.fit(x).warning_codes


def test_the_core_agrees_with_the_front(x):
    with jax.enable_x64(True):
        estimator = jax.jit(lambda sigma: core.mle(x, 0.5, sigma=sigma, mean=None))
        found = estimator(2.5)
        assert estimator(-1.0).status == core.Status.BAD_DATA
        numbers = [found.model.hurst, found.model.sigma, found.model.lam, found.mean, found.llf]
        numbers = np.array(numbers)
    result = jaxfou.fit(x, dt=0.5, sigma=2.5)
    np.testing.assert_allclose(numbers, [*result.params, result.llf], rtol=1e-4)


def test_lengths_in_one_bucket_share_a_compilation(x, caplog):
    jaxfou.fit(x).summary()
    with jax.log_compiles():
        for n in (90, 171, 233):
            jaxfou.fit(x[:n], dt=0.1).summary()
    assert "Compiling" not in caplog.text
    with jax.log_compiles():
        jax.jit(lambda v: v + 1)(1.0)
    assert "Compiling" in caplog.text
