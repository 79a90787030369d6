"""append, apply, rolling and forecast_many."""

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import InputError
from jaxfou._runtime import float64
from tests.oracles import gamma

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
DAYS = pd.date_range("2021-01-01", periods=130, name="day")
RANDOM = np.random.default_rng(3)
RAIN = pd.DataFrame({"rain": RANDOM.normal(size=130)}, DAYS)
ERRORS = pd.Series(RANDOM.uniform(0.1, 0.4, 130), DAYS)
Y = 5 + 2 * RAIN["rain"] + jaxfou.simulate(jaxfou.FOU(0.2, 1.0, 0.4), 130, seed=1)


@pytest.fixture(scope="module")
def plain():
    return jaxfou.fit(Y[:100])


@float64
@pytest.mark.parametrize("with_errors", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_appended_forecasts_are_dense_conditioning_on_the_whole(with_errors):
    errors = ERRORS if with_errors else None
    old = jaxfou.fit(Y[:100], exog=RAIN, errors=errors, detrend=True)
    before = old.forecast(3, exog=RAIN, known_parameters=True)
    new = old.append(Y[100:120].drop(DAYS[[100, 107, 108]]), exog=RAIN, errors=errors)
    found = new.forecast(10, exog=RAIN, known_parameters=True)

    beta, places = old.coefficients()["estimate"], np.arange(130)
    level = beta["mean"] + beta["trend"] * (places - 49.5)
    level = level + beta["rain"] * (RAIN["rain"] - RAIN["rain"][:100].mean()).to_numpy()
    full = gamma(old.model, places)[np.abs(places[:, None] - places)]
    seen = np.delete(places[:120], [100, 107, 108])
    noise = np.diag(with_errors * ERRORS.to_numpy()[seen] ** 2)
    weights = np.linalg.solve(full[np.ix_(seen, seen)] + noise, full[seen, 120:]).T
    sd = np.sqrt(np.diag(full[120:, 120:] - weights @ full[seen, 120:]))
    mean = level[120:] + weights @ (Y.to_numpy() - level)[seen]
    assert np.abs((found[["mean", "se"]].to_numpy().T - [mean, sd]) / sd).max() < 1e-6
    assert found.index.equals(DAYS[120:])
    pd.testing.assert_series_equal(new.params, old.params)
    pd.testing.assert_frame_equal(old.forecast(3, exog=RAIN, known_parameters=True), before)


def test_a_refit_is_a_fresh_fit(plain):
    found, fresh = plain.append(Y[100:], refit=True), jaxfou.fit(Y)
    pd.testing.assert_frame_equal(found.forecast(5), fresh.forecast(5))
    assert plain.apply(Y, refit=True).llf == fresh.llf


def test_bare_values_are_the_next_steps_and_apply_sees_the_same(plain):
    one_by_one = plain.append(Y.iloc[100]).append([np.nan]).append(Y[102:].to_numpy())
    whole = plain.apply(Y.mask(DAYS[101] == DAYS))
    pd.testing.assert_frame_equal(one_by_one.forecast(4), whole.forecast(4), check_freq=False)
    assert one_by_one.llf == pytest.approx(whole.llf)
    assert whole.nobs == 129
    assert "100 values" in whole.summary()


def test_apply_continues_the_trend_by_date():
    result = jaxfou.fit(Y[:100] + 0.3 * np.arange(100), detrend=True)
    later = Y + 0.3 * np.arange(130)
    far = [
        r.forecast(400).iloc[-1]["mean"] for r in (result.apply(later[60:]), result.apply(later))
    ]
    assert far[0] == pytest.approx(far[1], abs=0.2)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (Y[99:102], {}, "2021-04-10 does not come after"),
        (Y[100:102].shift(6, freq="h"), {}, "2021-04-11 06:00.* does not follow"),
        (Y[100::7], {}, "does not follow the fit's step"),
        (Y[100:].tz_localize("UTC"), {}, "time zone"),
        (Y[100:], {"errors": 0.1}, "had no errors"),
        ([], {}, "no values"),
    ],
)
def test_values_off_the_calendar_are_refused(plain, values, options, cause):
    with pytest.raises(InputError, match=cause):
        plain.append(values, **options)


def test_a_holiday_is_no_gap_in_appended_trading_days():
    traded = Y.set_axis(pd.bdate_range("2021-01-04", periods=133).delete([30, 70, 110]))
    assert len(jaxfou.fit(traded[:100]).append(traded[100:]).resid) == 130


def test_each_window_is_a_fit_and_a_failure_costs_only_its_row():
    series = Y.copy()
    series[:50] = 1.0
    table = jaxfou.rolling(series, window=50, step=40)
    assert table.index.equals(DAYS[[49, 89, 129]])
    assert list(table["status"] == "ok") == [False, True, True]
    last = jaxfou.fit(Y[80:])
    assert table["hurst"].iloc[-1] == pytest.approx(last.params["hurst"])
    np.testing.assert_allclose(table.filter(like="half_life").iloc[-1], last.half_life())
    assert len(jaxfou.plots.rolling(table).axes) == 2


def test_many_forecasts_are_those_of_each_fit(plain):
    table = jaxfou.forecast_many(pd.DataFrame({"flat": 1.0, "y": Y[:100]}), steps=3)
    assert table.index.names[-1] == "time"
    np.testing.assert_allclose(table.loc["y"].drop(columns="status"), plain.forecast(3))
    assert "constant" in table.loc["flat", "status"].item()


@pytest.mark.parametrize("model", [jaxfou.FOU(0.2, 1.0, 0.4), jaxfou.FOU(0.002, 1.0, 0.9)])
def test_forecasts_through_shared_filters_are_those_of_single_fits(model):
    paths = jaxfou.simulate(model, 100, paths=32, seed=4)
    table = jaxfou.forecast_many(paths.T, steps=5).drop(columns="status")
    for k in (0, 1, 32 - 1):
        alone = jaxfou.fit(paths[k]).forecast(5)
        errors = np.abs(table.loc[k].to_numpy() - alone.to_numpy()) / alone[["se"]].to_numpy()
        assert errors.max() < 1e-3
