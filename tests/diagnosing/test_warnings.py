"""Each warning about the values names its cause, and its remedy works."""

import re

import numpy as np
import pandas as pd
import pytest

import jaxfou
from tests.oracles import dense_covariance


def warning_of(result, code):
    return result.warnings[result.warning_codes.index(code)]


def test_rounding_is_named_with_the_errors_to_give(rounded):
    assert "rounding" not in jaxfou.fit(rounded["exact"]).warning_codes
    result = jaxfou.fit(rounded["rounded"])
    assert "multiples of 1," in warning_of(result, "rounding")
    assert "errors=0.29 (--errors 0.29)" in warning_of(result, "rounding")
    assert "changing_variance" not in result.warning_codes
    by_formula = jaxfou.fit(rounded["rounded"], method="plugin")
    assert 'method="mle", errors=0.29' in warning_of(by_formula, "rounding")


@pytest.mark.slow
def test_the_errors_of_rounding_mend_hurst(rounded):
    warning = warning_of(jaxfou.fit(rounded["rounded"]), "rounding")
    every = int(re.search(r"on one value in (\d+)", warning)[1])
    mended = jaxfou.fit(rounded["rounded"].iloc[::every], errors=0.29)
    lower, upper = mended.conf_int().loc["hurst"]
    assert "rounding" not in mended.warning_codes and lower < 0.48 < upper
    assert "rounding" in jaxfou.fit(rounded["rounded"], errors=0.1).warning_codes
    assert "rounding" not in jaxfou.fit(rounded["rounded"], noise=True).warning_codes


def test_fine_rounding_is_no_matter(rounded):
    assert "rounding" not in jaxfou.fit(rounded["exact"].round(2)).warning_codes


def test_zero_flows_sit_on_a_bound(inputs):
    result = jaxfou.fit(pd.read_csv(inputs / "zero_flows.csv")["flow"])
    assert warning_of(result, "piled_on_bound").startswith("47% of the values sit on a bound")
    assert "changing_variance" not in result.warning_codes


def test_a_variance_that_grows_with_the_level_points_to_logarithms(rounded):
    exact = rounded["exact"]
    levels = np.exp((exact - exact.mean()) / exact.std())
    assert "log=True" in warning_of(jaxfou.fit(levels), "changing_variance")
    restless = 100 + (exact.diff().fillna(0) * np.repeat([1, 3], 400)).cumsum()
    assert "log=True" not in warning_of(jaxfou.fit(restless), "changing_variance")


def test_under_a_logarithm_the_unit_and_the_bound_are_the_datas(rounded):
    result = jaxfou.fit(rounded["rounded"].clip(lower=15), log=True)
    assert "errors=0.29 " in warning_of(result, "rounding")
    assert "the least one, 15." in warning_of(result, "piled_on_bound")


def test_the_score_for_noise_is_that_of_dense_algebra():
    n, random = 200, np.random.default_rng(0)
    x = jaxfou.simulate(jaxfou.FOU(0.2, 1.0, 0.8), n, dt=0.5) + 0.3 * random.standard_normal(n)
    result = jaxfou.fit(x, dt=0.5, mean=0.0)

    def covariance(theta):
        return dense_covariance(jaxfou.FOU(theta[2], theta[1], theta[0]), n, 0.5)

    theta = result.params.to_numpy()[:3]
    moves = [(covariance(theta + h) - covariance(theta - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    precision = np.linalg.inv(covariance(theta))
    pulls = precision @ x
    images = np.array([*moves, np.eye(n)]) @ pulls
    slope = (pulls @ pulls - np.trace(precision)) / 2
    expected = slope * np.sqrt(np.linalg.inv(images @ precision @ images.T / 2)[-1, -1])
    assert abs(expected) > 0.5
    assert result.state.solution.analysis.noise_score == pytest.approx(expected, abs=0.01)


@pytest.mark.slow
def test_error_bars_that_are_too_small_point_to_noise(inputs):
    table = pd.read_csv(inputs / "errors_too_small.csv")

    def fit(errors, noise=False):
        return jaxfou.fit(table["mag"], times=table["mjd"], errors=table[errors], noise=noise)

    assert "noise=True (--noise)" in warning_of(fit("err"), "noise")
    assert "noise" not in fit("err_true").warning_codes
    lower, upper = (mended := fit("err", noise=True)).conf_int().loc["hurst"]
    assert lower < 0.5 < upper and "noise" not in mended.warning_codes
