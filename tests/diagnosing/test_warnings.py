"""Each warning about the values names its cause, and its remedy works."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfou
from jaxfou._fitting import check_options, gather, make_sample
from jaxfou._fitting._doubting.misfit import misfit_warnings
from tests.oracles import dense_covariance


def warning_of(result, code):
    return result.warnings[result.warning_codes.index(code)]


def said(series, log=False, errors=None, **options):
    """The warnings that need no estimate, by their codes."""
    checked = check_options(log=log, **options)
    sample = make_sample(gather(series, errors=errors, log=log), checked)
    return {doubt.code: doubt for doubt in misfit_warnings(sample, checked, None)}


def test_rounding_is_named_with_the_errors_to_give(rounded):
    assert not said(rounded["exact"]) and not said(rounded["exact"].round(2))
    (warning,) = said(rounded["rounded"]).values()
    assert "multiples of 1," in warning and "errors=0.29 (--errors 0.29)" in warning
    assert 'method="mle", errors=0.29' in said(rounded["rounded"], method="plugin")["rounding"]
    # A whole number would name a column.
    assert "(--errors 29.0)" in said(100 * rounded["rounded"])["rounding"]


def test_errors_that_suffice_end_the_warning_of_rounding(rounded):
    assert not said(rounded["rounded"], errors=0.29) and not said(rounded["rounded"], noise=True)
    assert "rounding" in said(rounded["rounded"], errors=0.1)


@given(st.floats(-250, 250), st.sampled_from([-1, 1]), st.floats(-100, 100))
def test_no_warning_depends_on_the_units(rounded, power, sign, origin):
    exact = rounded["exact"]
    restless = (exact.diff().fillna(0) * np.repeat([1, 3], 400)).cumsum()
    flawed = {"rounding": exact.round(), "piled_on_bound": exact.clip(14)}
    for code, series in (flawed | {"changing_variance": restless}).items():
        assert list(said(sign * 10**power * (origin + series))) == [code]


@pytest.mark.slow
def test_the_advice_about_rounding_mends_hurst(rounded):
    result = jaxfou.fit(rounded["rounded"])
    every = int(re.search(r"on one value in (\d+)", warning_of(result, "rounding"))[1])
    mended = jaxfou.fit(rounded["rounded"].iloc[::every], errors=0.29)
    lower, upper = mended.conf_int().loc["hurst"]
    assert "rounding" not in mended.warning_codes
    assert result.conf_int().loc["hurst", "upper"] < lower < 0.48 < upper


def test_zero_flows_sit_on_a_bound(inputs):
    (warning,) = said(pd.read_csv(inputs / "zero_flows.csv")["flow"]).values()
    assert warning.startswith("47% of the values sit on a bound")


def test_a_variance_that_grows_with_the_level_points_to_logarithms(rounded):
    exact = rounded["exact"]
    levels = np.exp((exact - exact.mean()) / exact.std())
    assert "log=True" in said(levels)["changing_variance"] and not said(levels, log=True)
    restless = 100 + (exact.diff().fillna(0) * np.repeat([1, 3], 400)).cumsum()
    assert "log=True" not in said(restless)["changing_variance"]


def test_under_a_logarithm_the_unit_and_the_bound_are_the_datas(rounded):
    found = said(rounded["rounded"].clip(lower=15), log=True)
    assert "errors=0.29 " in found["rounding"] and "the least one, 15." in found["piled_on_bound"]


@pytest.mark.parametrize(
    "values",
    [
        np.arange(60.0) ** 2,
        np.tile([0.0, 1.0], 30),
        np.repeat([0.0, 1.0], 30),
        np.append(np.zeros(59), 1.0),
        np.append(1.0, np.full(59, 2.0)),
        1.7e308 * np.sin(np.arange(60.0) ** 2),
    ],
)
def test_a_degenerate_series_breaks_no_look(values):
    for gap in (None, 7):
        found = said(np.where(np.arange(60) == gap, np.nan, values))
        assert not any(re.search(r"\b(nan|inf)\b", text) for text in found.values())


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
