import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import jaxfou
from jaxfou import FOU, InputError
from jaxfou._predicting.predictor import Predictor
from jaxfou._runtime.execution import float64
from jaxfou._series.diagnostics import jarque_bera, ljung_box
from tests.oracles import assert_has_covariance, dense_conditional, dense_covariance, with_gaps

MODEL = FOU(0.1, 1.0, 0.7)


@pytest.mark.parametrize("n", [200, 1300], ids=["dense", "fast"])
@pytest.mark.parametrize("gaps", [[], [3, 90, 91, 92, 180, -20, -2]], ids=["whole", "gaps"])
@float64
def test_every_prediction_matches_dense_conditioning(n, gaps):
    x = with_gaps(jaxfou.simulate(MODEL, n), gaps)
    predictor = Predictor(MODEL, 0.3, x, 1.0, None)
    whole = dense_covariance(MODEL, n + 5, noise_sd=0.3)

    mean, covariance = dense_conditional(whole, np.append(x, [np.nan] * 5))
    np.testing.assert_allclose(predictor.future(5)[0], mean[-5:], atol=1e-8)
    np.testing.assert_allclose(predictor.future(5)[1], covariance[-5:, -5:], atol=1e-8)
    if gaps:
        np.testing.assert_allclose(predictor.gaps()[0], mean[:-5], atol=1e-8)
        np.testing.assert_allclose(predictor.gaps()[1], covariance[:-5, :-5], atol=1e-8)

    for horizon in (1, 7):
        means, variances = predictor.rolling(0, horizon)
        for t in {0, 8, 91, 93, 255 % n, 256 % n, 260 % n, n - 19, n - 1}:
            past = np.where(np.arange(t + 1) <= t - horizon, x[: t + 1], np.nan)
            mean, covariance = dense_conditional(whole[: t + 1, : t + 1], past)
            assert (means[t], variances[t]) == pytest.approx(
                (mean[-1], covariance[-1, -1]), abs=1e-8
            )


@pytest.fixture(scope="module")
def series():
    dates = pd.bdate_range(end="2024-05-31", periods=240)
    return pd.Series(50 + 3 * jaxfou.simulate(MODEL, 240, seed=2), dates)


def test_forecasts_come_in_the_datas_units_and_carry_its_dates_on(series):
    gappy = series.mask(series.index == "2024-05-29")
    result = jaxfou.fit(gappy)
    centred = np.append(gappy - result.params["mean"], [np.nan] * 3)
    mean, covariance = dense_conditional(dense_covariance(result.model, 243), centred)
    found = pd.concat([result.smooth(0.1).loc[gappy.isna()], result.forecast(3, alpha=0.1)])
    assert found.index.strftime("%m-%d").tolist() == ["05-29", "06-03", "06-04", "06-05"]
    np.testing.assert_allclose(found["mean"], result.params["mean"] + mean, rtol=1e-9)
    np.testing.assert_allclose(found["se"], np.sqrt(np.diag(covariance)), rtol=1e-8)
    np.testing.assert_allclose(found["upper"] - found["mean"], 1.644854 * found["se"], rtol=1e-6)
    assert result.smooth()["mean"][gappy.notna()].equals(gappy.dropna())

    paths = result.simulate(3, paths=5000, seed=1)
    assert paths.equals(result.simulate(3, paths=5000, seed=1))
    assert_has_covariance(paths.sub(found["mean"][1:], axis=0).T.to_numpy(), covariance[1:, 1:])


def test_residuals_whiten_the_series_and_their_tests_match_statsmodels(series):
    result = jaxfou.fit(series)
    root = np.linalg.cholesky(dense_covariance(result.model, 240))
    residuals = result.resid.to_numpy()
    np.testing.assert_allclose(root @ residuals, series - result.params["mean"], atol=1e-8)
    theirs = acorr_ljungbox(residuals, [10], model_df=2).iloc[0]
    assert ljung_box(residuals, 10, 2) == pytest.approx(theirs.tolist())
    assert jarque_bera(residuals) == pytest.approx(tuple(stats.jarque_bera(residuals)))
    assert f"Ljung-Box(10) p = {theirs['lb_pvalue']:.3f}" in result.summary()


def test_forecasts_put_the_trend_and_the_season_back(series):
    added = 0.3 * np.arange(250) + 20 * np.cos(2 * np.pi * np.arange(250) / 7)
    plain = jaxfou.fit(series, detrend=True, season=7)
    moved = jaxfou.fit(series + added[:240], detrend=True, season=7)
    np.testing.assert_allclose(moved.params[:3], plain.params[:3], rtol=1e-6)
    np.testing.assert_allclose(moved.forecast(10)["mean"], plain.forecast(10)["mean"] + added[240:])
    assert moved.aic == pytest.approx(2 * (4 + 1 + 6) - 2 * moved.llf)

    design = np.column_stack([np.arange(240), np.eye(7)[np.arange(240) % 7]])
    by_hand = jaxfou.fit(series - design @ np.linalg.lstsq(design, series)[0])
    assert plain.llf == pytest.approx(by_hand.llf)


@pytest.mark.parametrize("steps", [0, -1, 2.5, 10**7, None])
def test_bad_horizons_are_refused(series, steps):
    with pytest.raises(InputError, match="steps"):
        jaxfou.fit(series).forecast(steps)
