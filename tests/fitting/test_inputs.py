"""Inputs that trip similar tools."""

import pickle
import warnings

import jax
import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import FOU, EstimationError, FitWarning, InputError
from tests.oracles import dense_covariance, dense_log_likelihood, run_python, with_gaps

METHODS = ["plugin", "whittle", "mle"]
NOISE = np.random.default_rng(5).normal(size=240)
TIME = np.arange(240)


@pytest.fixture(scope="module")
def x():
    return np.round(1000 * jaxfou.simulate(FOU(0.2, 1.0, 0.5), 240, seed=4))


@pytest.mark.parametrize("method", METHODS)
def test_the_container_does_not_matter(x, method):
    expected = jaxfou.fit(x, method=method).params
    forms = [
        x.tolist(),
        x.astype(int),
        x.astype(np.float32),
        x[:, None],
        pd.DataFrame({"x": x}),
        pd.Series(x, index=500 + TIME),
        pd.Series(x, index=np.random.default_rng(0).permutation(240)),
        pd.Series(x, dtype="Float64"),
        pd.Series(x, pd.bdate_range("2020-01-01", periods=240))[::-1],
        np.r_[np.nan, x, np.nan],
    ]
    for form in forms:
        pd.testing.assert_series_equal(jaxfou.fit(form, method=method).params, expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("scale", "shift", "dt"),
    [(1, 1e6, 1), (1e-8, 0, 1), (1e8, 0, 1), (1e150, 0, 1), (1, 0, 1 / 252)],
)
def test_units_do_not_matter(x, method, scale, shift, dt):
    plain, moved = jaxfou.fit(x, method=method), jaxfou.fit(scale * x + shift, dt=dt, method=method)
    hurst, sigma, lam, mean = plain.params
    expected = [hurst, sigma * scale / dt**hurst, lam / dt, scale * mean + shift]
    np.testing.assert_allclose(moved.params, expected, rtol=1e-6)
    np.testing.assert_allclose(moved.conf_int().loc["lam"] * dt, plain.conf_int().loc["lam"], 1e-3)
    assert moved.llf == pytest.approx(plain.llf - 240 * np.log(scale), abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_llf_is_the_full_gaussian_likelihood(x, method):
    result = jaxfou.fit(x, T=24, method=method)
    covariance = dense_covariance(result.model, 240, 0.1)
    assert result.llf == pytest.approx(dense_log_likelihood(covariance, x - result.params["mean"]))
    assert result.bic == pytest.approx(4 * np.log(240) - 2 * result.llf)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [48, 98])
def test_short_series_fit_with_intervals_in_range(x, method, n):
    result = jaxfou.fit(x[:n], method=method)
    limits = result.conf_int(0.001)
    assert (limits["lower"] <= result.params).all() and (result.params <= limits["upper"]).all()
    assert (limits["lower"][:3] >= 0).all() and limits.loc["hurst", "upper"] <= 1
    assert f"{n} values" in result.summary()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("series", "sign"),
    [
        (NOISE, "white noise"),
        (NOISE.cumsum(), "λT"),
        (NOISE.cumsum() + TIME, "detrend"),
        (NOISE.cumsum() / 3 + 2 * np.sin(2 * np.pi * TIME / 12) + NOISE[::-1], "season=12"),
    ],
    ids=["white noise", "random walk", "trend", "season"],
)
def test_what_cannot_be_identified_is_said(series, sign, method):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FitWarning)
        try:
            result = jaxfou.fit(series, method=method)
        except EstimationError as error:
            assert method != "mle" and "Try" in str(error)
            return
    assert [str(warning.message) for warning in caught] == result.warnings
    assert sign in " ".join(result.warnings) and sign in " ".join(result.summary().split())


@pytest.mark.parametrize("method", METHODS)
def test_a_series_that_suits_the_model_draws_no_warning(method):
    x = jaxfou.simulate(FOU(0.05, 1.0, 0.5), 1000, seed=1)
    assert jaxfou.fit(x, method=method).warnings == []


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (np.sin(TIME / 20), r"H is 2\.00.*smoother"),
        ((-1.0) ** TIME + NOISE / 9, "H is -.*alternates"),
    ],
)
def test_the_plugin_never_clamps(series, message):
    with pytest.raises(EstimationError, match=message):
        jaxfou.fit(series, method="plugin")


def test_a_coarse_step_and_a_grid_past_nyquist_are_said():
    x = jaxfou.simulate(FOU(0.7, 1.0, 0.7), 1000)
    assert "too large" in jaxfou.fit(x, method="plugin").warnings[0]
    assert "Nyquist" in jaxfou.fit(x, T=60, method="whittle", frequencies="paper").warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 1, "T": 5}, "not both"),
        ({"dt": 0}, "above 0"),
        ({"dt": np.nan}, "finite"),
        ({"p": 0}, "at least 1"),
        ({"p": 1.5}, "whole number"),
        ({"p": 21}, "limit is 20"),
        ({"p": (1,) * 5}, "limit is 4"),
        ({"p": (1, 1), "method": "plugin"}, "one rate"),
        ({"method": "ols"}, "mle, plugin, whittle"),
        ({"hurst": 1}, "between 0 and 1"),
        ({"sigma": -1}, "above 0"),
        ({"filter": (1, -1, 0)}, "order 2"),
        ({"filter": None}, "filter"),
        ({"method": "plugin", "noise": True}, "mle"),
        ({"frequencies": "paper"}, "whittle"),
        ({"method": "whittle", "frequencies": TIME}, "fourier, paper"),
        ({"method": "whittle", "weight": 3}, "pair"),
        ({"method": "plugin", "times": TIME**2}, "equal steps"),
        ({"times": TIME**2, "dt": 1}, "no step"),
        ({"season": 200}, "at least 400"),
        ({"detrend": True, "mean": 0}, "no single mean"),
    ],
)
def test_bad_options_name_the_cause(x, options, message):
    with pytest.raises(InputError, match=message):
        jaxfou.fit(x, **options)


def test_bad_series_name_the_cause(x):
    with pytest.raises(InputError, match="at least 54"):
        jaxfou.fit(x[:50], method="plugin", filter=26)
    with pytest.raises(InputError, match="at least 8"):
        jaxfou.fit(x[:5])
    with pytest.raises(InputError, match=r'first at 9.*method="mle"'):
        jaxfou.fit(with_gaps(x, [9]), method="whittle")


@pytest.mark.slow
def test_the_papers_variants(x):
    by_hand = jaxfou.fit((x - x.mean()) / x.std(ddof=1), dt=10 / 240, method="plugin", sigma=1)
    result = jaxfou.fit(x, T=10, method="plugin", standardize=True, sigma=1)
    np.testing.assert_allclose(result.params[:3], by_hand.params[:3])
    np.testing.assert_allclose(result.forecast(2)["se"], x.std(ddof=1) * by_hand.forecast(2)["se"])

    limit = jaxfou.fit(x, T=10, method="plugin", hurst=0.5, cov_type="asymptotic")
    assert limit.bse["lam"] == pytest.approx(np.sqrt(2 * limit.params["lam"] / 10))
    with pytest.raises(EstimationError, match="infinite"):
        jaxfou.fit(x, method="plugin", hurst=0.8, cov_type="asymptotic")


@pytest.mark.slow
def test_auto_takes_the_least_aic():
    x = jaxfou.simulate(FOU(0.3, 1.0, 0.7, 3), 240)
    result = jaxfou.fit(x, p="auto", method="plugin")
    criteria = [jaxfou.fit(x, p=p, method="plugin").aic for p in (1, 2, 3, 4)]
    assert result.selection["aic"].tolist() == criteria
    assert result.p == 1 + np.argmin(criteria) > 1


def test_the_users_precision_is_left_alone(x):
    with jax.enable_x64(False):
        result = jaxfou.fit(x, method="plugin")
        assert result.forecast(1)["mean"].dtype == result.params.dtype == np.float64
        assert not jax.config.jax_enable_x64


def test_importing_changes_no_setting_and_starts_no_backend():
    script = """
import jax, jaxfou
from jax._src import xla_bridge
before = dict(jax.config.values)
for name in jaxfou.__all__:
    getattr(jaxfou, name)
assert jax.config.values == before and not xla_bridge.backends_are_initialized()
"""
    finished = run_python("-W", "error", "-c", script)
    assert finished.returncode == 0, finished.stderr


def test_a_result_survives_pickling(x):
    result = jaxfou.fit(x, method="plugin")
    copy = pickle.loads(pickle.dumps(result))
    assert type(copy) is jaxfou.FitResult
    assert copy.summary() == result.summary()
    assert copy.forecast(2).equals(result.forecast(2))
