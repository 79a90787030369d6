"""Intervals in the cases where the plain formulas would miss."""

import numpy as np
import pytest

import jaxfou
from jaxfou import FOU


def assert_covers(covered):
    assert np.mean(covered) >= 0.95 - 3 * np.sqrt(0.0475 / np.size(covered))


@pytest.mark.slow
@pytest.mark.optimised
def test_sigma_held_on_a_standardised_series():
    paths = jaxfou.simulate(FOU(0.5, 1.0, 0.5), 250, 0.2, 150)
    table = jaxfou.fit_many(paths.T, dt=0.2, standardize=True, sigma=1)
    for name in ("hurst", "lam"):
        assert_covers((table[f"{name}_lower"] <= 0.5) & (table[f"{name}_upper"] >= 0.5))
    assert table["hurst_se"].mean() == pytest.approx(table["hurst"].std(), rel=3.5 / np.sqrt(300))
    np.testing.assert_allclose(table["aic"] + 2 * table["llf"], 8)


@pytest.mark.slow
def test_whittle_rates_that_tie():
    found = jaxfou.study(FOU((0.3, 0.8), 1.0, 0.7), 1000, 0.1, 300, "whittle", coverage=True)
    rows = found.estimates.query("status == 0")
    assert np.isinf(rows["lam2_upper"]).mean() > 0.2
    for name, truth in (("lam1", 0.3), ("lam2", 0.8)):
        assert_covers((rows[f"{name}_lower"] <= truth) & (truth <= rows[f"{name}_upper"]))


@pytest.mark.slow
def test_forecasts_with_a_season_from_few_cycles():
    covered = []
    for x in jaxfou.simulate(FOU(0.5, 1.0, 0.5), 121, paths=200):
        result = jaxfou.fit(x[:120], season=24, hurst=0.5)
        lower, upper = result.forecast(1).iloc[0][["lower", "upper"]]
        covered.append(lower <= x[120] <= upper)
    assert_covers(covered)
    assert any("5.0 cycles" in warning for warning in result.warnings)


def test_standard_errors_do_not_depend_on_the_unit_of_time():
    x = jaxfou.simulate(FOU(0.05, 1.0, 0.85), 250, seed=2)
    errors = [jaxfou.fit(x, dt=dt).bse["hurst"] for dt in (1, 1e-9, 1e9)]
    np.testing.assert_allclose(errors, errors[0], rtol=2e-3)
