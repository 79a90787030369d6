"""The looks that every fit takes, on series made by plain recursions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from jaxfou._diagnosing import clustering, piles, rough_errors, rounding_unit, thinning_for
from jaxfou._predicting import Record


def ar1(shocks):
    return signal.lfilter([1.0], [1.0, -0.9], shocks)


def record(x, times=None, errors=None):
    return Record(x, np.ones((len(x), 1)), True, 1.0, times, errors)


SHOCKS = np.random.default_rng(0).standard_normal((300, 500))
PATHS = ar1(SHOCKS)


@given(st.floats(-100, 100), st.floats(-1e4, 1e4), st.floats(0.2, 3), st.integers(0, 299))
def test_the_unit_is_found_in_any_units_and_from_any_origin(power, origin, sds, row):
    unit = 10**power
    values = unit * (origin + np.round(PATHS[row] / sds))
    assert rounding_unit(values) == pytest.approx(unit, rel=1e-9)
    assert rounding_unit(unit * (origin + PATHS[row])) == 0


def test_the_unit_survives_a_conversion_a_steep_trend_and_a_few_filled_values():
    whole = np.round(60 + PATHS[0])
    celsius = np.round((whole - 32) / 1.8, 2).astype(np.float32).astype(float)
    assert rounding_unit(celsius) == pytest.approx(1 / 1.8, rel=0.01)
    assert rounding_unit((PATHS[0] + 370 * np.arange(500))[np.arange(500) % 7 < 5]) == 0
    filled = np.where(np.arange(500) % 40 == 7, 60 + PATHS[0], whole)
    assert rounding_unit(filled) == pytest.approx(1, rel=0.01)
    assert rounding_unit(np.round(PATHS[0] + 37.3 * np.arange(500))) == pytest.approx(1)


def test_thinning_leaves_rounding_errors_that_are_nearly_white():
    exact = np.random.default_rng(1).standard_normal(40_000).cumsum()
    assert thinning_for(1.5 * np.round(exact / 1.5), 1.5) == 1
    values = 8 * np.round(exact / 8)
    every = thinning_for(values, 8)
    errors = values - exact
    assert np.corrcoef(errors[1:], errors[:-1])[0, 1] > 0.4
    assert abs(np.corrcoef(errors[every:], errors[:-every])[0, 1]) < 0.03 and every < 20


def test_the_pull_of_noise_on_a_random_walk_is_the_root_of_its_length():
    # Noise v gives the changes a correlation of −v, which n of them measure to 1 / √n.
    walk = np.random.default_rng(2).standard_normal(10_000).cumsum()
    assert rough_errors(record(walk)).pull_of_noise == pytest.approx(100, rel=0.06)


def test_piles_are_found_at_either_end_and_rounding_alone_makes_none():
    low, high = np.quantile(PATHS[0], [0.2, 0.9])
    found = piles(PATHS[0].clip(low, high))
    assert found == [(low, 0.2, True), (high, 0.1, False)]
    assert piles(np.random.default_rng(3).poisson(1.5, 500).astype(float))[0].value == 0
    assert not any(piles(np.round(path / sds)) for path in PATHS[:100] for sds in (0.3, 1.5))


def test_the_statistic_is_ljung_and_boxs_on_the_ranks():
    expected = acorr_ljungbox(stats.rankdata(np.abs(PATHS[0])), [10])["lb_stat"].item()
    assert clustering(PATHS[0]).statistic == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("design", ["plain", "student", "gaps", "bursts", "seasons of errors"])
def test_only_a_changing_variance_is_taken_for_one(design):
    random = np.random.default_rng(4)
    places = np.arange(500)

    def is_flagged(shocks):
        x, times, errors = ar1(shocks), None, None
        if design == "student":
            x = ar1(shocks / np.sqrt(random.chisquare(3, 500)))
        elif design == "gaps":
            x[random.random(500) < 0.2] = np.nan
        elif design == "bursts":
            kept = (places % 100 < 50) | (places % 5 == 0)
            x, times = x[kept], 1.0 * places[kept]
        elif design == "seasons of errors":
            errors = np.where(places % 100 < 50, 0.2, 1.2)
            x = x + errors * random.standard_normal(500)
        return clustering(rough_errors(record(x, times, errors)).values).is_clear

    # At 1 %, more than 9 of 300 happens once in a thousand runs.
    assert sum(map(is_flagged, SHOCKS)) <= 9
    assert sum(map(is_flagged, SHOCKS[:50] * np.where(places < 250, 1, 4))) >= 47
