import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou.sktime import FOUForecaster

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")


def test_forecasts_and_updates_are_those_of_the_fit():
    index = pd.period_range("2000-01", periods=110, freq="M")
    X = pd.DataFrame({"rain": np.random.default_rng(0).normal(size=110)}, index)
    y = 2 * X["rain"] + jaxfou.simulate(jaxfou.FOU(0.3, 1.0, 0.6), 110)
    forecaster = FOUForecaster().fit(y[:100], X[:100])
    forecaster.update(y[100:105], X[100:105], update_params=False)
    result = jaxfou.fit(y[:100], exog=X).append(y[100:105], exog=X)
    expected = result.forecast(5, 0.2, exog=X).iloc[[1, 4]]
    np.testing.assert_allclose(forecaster.predict([2, 5], X[105:]), expected["mean"])
    found = forecaster.predict_interval([2, 5], X[105:], coverage=0.8)
    np.testing.assert_allclose(found, expected[["lower", "upper"]])
    assert found.index.equals(expected.index)


def test_an_exact_line_is_continued_with_a_warning():
    with pytest.warns(jaxfou.FitWarning, match="exact line"):
        forecaster = FOUForecaster().fit(pd.Series(3 + 2.0 * np.arange(20)))
    np.testing.assert_allclose(forecaster.predict_interval([1, 2]), [[43, 43], [45, 45]])


@pytest.mark.slow
def test_every_check_of_sktime_passes():
    from sktime.utils.estimator_checks import check_estimator

    results = check_estimator(FOUForecaster, verbose=False)
    assert len(results) > 100
    assert {name: found for name, found in results.items() if found != "PASSED"} == {}


MONTHS = pd.period_range("2000-01", periods=108, freq="M")
PEAKED = pd.Series(20 + jaxfou.simulate(jaxfou.FOU(0.3, 1.0, 0.6), 108), MONTHS) + 30 * (
    MONTHS.month == 7
)


def test_a_revised_old_value_is_merged():
    forecaster = FOUForecaster(season=12).fit(PEAKED[:96])
    forecaster.update(PEAKED[50:51] + 1, update_params=False)
    # The cutoff is now that value's, and nothing after it may enter a forecast.
    revised = PEAKED[:100] + (np.arange(100) == 50)
    result = jaxfou.fit(PEAKED[:96], season=12)
    np.testing.assert_allclose(
        forecaster.predict([1, 3]), result.apply(revised[:51]).forecast(3)["mean"][::2]
    )
    forecaster.update(PEAKED[96:100], update_params=False)
    assert forecaster.result_.nobs == 100
    np.testing.assert_allclose(
        forecaster.predict([1, 2]), result.apply(revised).forecast(2)["mean"]
    )


def test_absent_periods_are_gaps():
    forecaster = FOUForecaster(season=12).fit(PEAKED[:90].drop(MONTHS[40:43]))
    assert forecaster.predict(range(1, 13)).idxmax().month == 7
    forecaster.update(PEAKED[94:96], update_params=False)
    assert forecaster.predict(range(1, 13)).idxmax().month == 7


@pytest.mark.slow
def test_an_integer_index_with_a_step_is_the_clock():
    y = PEAKED[:96].set_axis(np.arange(0, 480, 5))
    forecaster, result = (
        FOUForecaster(season=12, log=True).fit(y),
        jaxfou.fit(y, season=12, log=True),
    )
    np.testing.assert_allclose(forecaster.predict_residuals(y), y - result.predict()["mean"])
    found = forecaster.predict([1, 5, 10])
    np.testing.assert_allclose(found.loc[[480, 485]], result.forecast(2)["mean"])
    assert abs(found.loc[476] - y.iloc[-1]) < 1
