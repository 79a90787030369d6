"""Fractional Brownian motion and its noise, against closed forms and dense contrasts."""

from functools import partial

import jax
import mpmath
import numpy as np
import pytest

import jaxfou
from jaxfou import core
from tests import closed_forms, dense
from tests.inferring import agreement
from tests.oracles import assert_has_covariance, real_series

NO_RATE = (1.0, 1.0)


def fbm_record(n, hurst, *, gaps=0, noise=False, irregular=False, width=None, trend=False):
    random = np.random.default_rng(n)
    times = np.cumsum(0.05 + random.exponential(size=n)) if irregular else None
    covariance = closed_forms.averaged(closed_forms.fbm, width) if width else closed_forms.fbm
    record = partial(dense.Record, covariance, times=times, rates=NO_RATE, stationary=False)
    x = 100 + 2 * dense.draw(record(np.zeros(n)).signal(hurst, None), random)
    x += noise * random.normal(size=n) + trend * 0.3 * np.arange(n)
    x[1 + random.choice(n - 2, gaps, replace=False)] = np.nan
    return record(x, noise=noise, trend=trend)


def fgn_record(n, hurst, *, gaps=0, trend=False):
    random = np.random.default_rng(n)
    x = 5 + 2 * dense.draw(dense.matrix_of(closed_forms.fgn, np.arange(n) * 1.0, hurst), random)
    x[1 + random.choice(n - 2, gaps, replace=False)] = np.nan
    return dense.Record(closed_forms.fgn, x, trend=trend, rates=NO_RATE)


def fit(record, **options):
    process = "fgn" if record.stationary else "fbm"
    options |= {"times": record.times, "noise": record.noise, "detrend": record.trend}
    return jaxfou.fit(record.values, process=process, **options)


@pytest.mark.parametrize("hurst", [0.02, 0.499, 0.83, 0.98])
def test_the_covariance_of_the_noise_keeps_its_digits_at_long_lags(hurst):
    lags = [0, 1, 2, 7, 100, 10**4, 10**7]
    with mpmath.workdps(50):
        powers = [[abs(mpmath.mpf(k + j)) ** (2 * hurst) for j in (-1, 0, 1)] for k in lags]
        expected = [float(2 * (before - 2 * at + after)) for before, at, after in powers]
    with jax.enable_x64(True):
        found = core.autocovariance(jaxfou.FGN(2.0, hurst), np.array(lags, dtype=float))
    np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize("hurst", [0.1, 0.9])
def test_simulated_noise_and_the_changes_of_a_path_have_the_covariance_of_fgn(hurst):
    noise = jaxfou.simulate(jaxfou.FGN(2.0, hurst), 24, 0.5, paths=4000)
    paths = jaxfou.simulate(jaxfou.FBM(2.0, hurst), 25, 0.5, paths=4000)
    matrix = 4 * dense.matrix_of(partial(closed_forms.fgn, dt=0.5), 0.5 * np.arange(24), hurst)
    assert_has_covariance(noise, matrix)
    assert_has_covariance(np.diff(paths), matrix)


def test_a_path_simulated_at_irregular_times_has_the_right_changes():
    times = np.cumsum(0.05 + np.random.default_rng(0).exponential(size=40))
    paths = jaxfou.simulate(jaxfou.FBM(2.0, 0.8), times=times, paths=4000)
    matrix = 4 * dense.matrix_of(closed_forms.fbm, times, 0.8)
    assert_has_covariance(np.diff(paths), np.diff(np.diff(matrix), axis=0))


def test_the_nile_minima_as_fgn(data_dir):
    result = jaxfou.fit(real_series(data_dir, "nile_minima"), process="fgn")
    assert result.params["hurst"] == pytest.approx(0.83146, abs=2e-4)
    assert result.llf == pytest.approx(-3757.4626, abs=2e-4)
    assert "lam" not in result.params


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.95])
def test_the_cores_likelihood_of_fbm_is_that_of_its_changes(hurst):
    record = fbm_record(300, hurst, gaps=9, noise=True)
    options = {"noise_sd": 1.0, "missing": np.flatnonzero(~record.seen)}
    with jax.enable_x64(True):
        likelihood = jax.jit(partial(core.log_likelihood, **options))
        found = float(likelihood(jaxfou.FBM(2.0, hurst), record.values, 1.0))
    assert found == pytest.approx(record.llf(hurst, 2.0, None, 1.0), abs=agreement.LLF_ERROR)


@pytest.mark.parametrize("make", [fbm_record, fgn_record])
def test_the_step_changes_only_sigma(make):
    record = make(200, 0.7)
    in_steps, in_years = fit(record), fit(record, dt=1 / 252)
    hurst, sigma = in_steps.params[["hurst", "sigma"]]
    np.testing.assert_allclose(
        in_years.params[["hurst", "sigma"]], [hurst, sigma * 252**hurst], 1e-4
    )
    assert in_years.llf == pytest.approx(in_steps.llf, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("hurst", [0.15, 0.85])
@pytest.mark.parametrize(
    "options",
    [
        {"gaps": 40, "noise": True},
        {"gaps": 600, "noise": True},
        {"irregular": True},
        {"gaps": 10, "width": 1.0},
    ],
    ids=str,
)
def test_two_thousand_values_of_fbm(hurst, options):
    record = fbm_record(2000, hurst, **options)
    result = fit(record, exposure=options.get("width"))
    agreement.assert_likelihood(result, record)
    agreement.assert_known_forecasts(result, record, np.array([1, 2, 50]))


RECORDS = {
    "fgn": partial(fgn_record, 200, 0.7),
    "fbm": partial(fbm_record, 200, 0.3),
    "fgn, short and near 1": partial(fgn_record, 40, 0.95),
    "fgn, long and near 0": partial(fgn_record, 600, 0.04),
    "fgn with gaps and a trend": partial(fgn_record, 300, 0.8, gaps=12, trend=True),
    "fbm with gaps and a drift": partial(fbm_record, 300, 0.7, gaps=12, trend=True),
    "fbm at irregular times": partial(fbm_record, 150, 0.85, irregular=True),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (len(name) > 3)) for name in RECORDS]
)
def test_estimates_and_limits_are_those_of_a_dense_grid(name):
    surface = dense.Surface(RECORDS[name]())
    by_mle, by_bayes = fit(surface.record), fit(surface.record, method="bayes")
    agreement.assert_maximum(by_mle, surface)
    agreement.assert_profile_limits(by_mle, surface)
    agreement.assert_posterior(by_bayes, surface)
    agreement.assert_averaged_limits([by_mle, by_bayes], surface)


@pytest.mark.slow
def test_the_profile_limits_of_fbm_with_gaps_and_noise():
    surface = dense.Surface(fbm_record(250, 0.6, gaps=10, noise=True))
    result = fit(surface.record)
    agreement.assert_maximum(result, surface)
    agreement.assert_profile_limits(result, surface)
