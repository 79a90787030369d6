import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import jaxfou
from jaxfou import FOU, FitWarning, InputError
from jaxfou._predicting import Ensemble, Mixture, Predictor, Record
from jaxfou._runtime import float64
from jaxfou._series import jarque_bera, ljung_box
from tests.oracles import (
    assert_has_covariance,
    dense_conditional,
    dense_covariance,
    gamma,
    with_gaps,
)

MODEL = FOU(0.1, 1.0, 0.7)
GAPS = [3, 31, 32, 90, 91, 92, 180, -20, -2]


def assert_is_the_law(found, mean, variance):
    """To 1e-6 of the standard deviation."""
    sd = np.sqrt(variance)
    assert (np.abs(found.mean() - mean) < 1e-6 * sd).all()
    np.testing.assert_allclose(found.sd(), sd, rtol=1e-6)


def case(kind, n):
    """A record with noise of sd 0.3, five later times, and the process's covariance at them all."""
    random = np.random.default_rng(0)
    steps = random.integers(0, 40, n + 5) / 16 if kind == "irregular" else np.ones(n + 5)
    times = np.append(steps[:n], np.maximum(steps[n:], 1)).cumsum() - steps[0]
    lags, where = np.unique(np.abs(times[:, None] - times), return_inverse=True)
    process = gamma(MODEL, lags)[where]
    errors = random.uniform(0.1, 0.5, n) if kind in ("irregular", "errors") else None
    noise = 0.09 + np.append(np.zeros(n) if errors is None else errors**2, np.zeros(5))
    x = (np.linalg.cholesky(process + np.diag(noise)) @ random.normal(size=n + 5))[:n]
    gaps = {
        "gaps": GAPS,
        "errors": GAPS,
        "mostly gaps": random.permutation(n - 2)[: n * 9 // 10] + 1,
    }
    x = with_gaps(x, gaps.get(kind, []))
    record = Record(
        x, np.zeros((n, 0)), False, 1.0, times[:n] if kind == "irregular" else None, errors
    )
    return Predictor(record, Ensemble.known(MODEL, 1.0, 0.3)), times, process, noise


@pytest.mark.parametrize(
    ("kind", "n"),
    [(kind, 200) for kind in ("whole", "gaps", "errors", "irregular")]
    + [
        pytest.param(kind, 2000, marks=pytest.mark.slow)
        for kind in ("gaps", "mostly gaps", "irregular")
    ],
)
@float64
def test_every_prediction_matches_dense_conditioning(kind, n):
    predictor, times, process, noise = case(kind, n)
    x, none = predictor.record.x, np.zeros((n + 5, 0))

    def dense(known, targets):
        known = known[np.isfinite(x[known])]
        cross = process[np.ix_(known, targets)]
        weights = np.linalg.solve(process[np.ix_(known, known)] + np.diag(noise[known]), cross)
        return x[known] @ weights, np.diag(process)[targets] - (weights * cross).sum(axis=0)

    mean, variance = dense(np.arange(n), np.arange(n + 5))
    assert_is_the_law(predictor.future(times[n:], none[:5]), mean[n:], variance[n:] + 0.09)
    assert_is_the_law(predictor.smooth(times[::-1], none, True), mean[::-1], variance[::-1])

    origins = np.array([-3, 0, 8, 31, 32, 91, 93, n - 19, n - 8])
    # Windows that overlap share one factorisation, and those far apart each have their own.
    for window, some in ((None, origins), (70, origins[4:]), (70, np.arange(60, 105))):
        laws = predictor.ahead_by(some, (1, 7), window)
        for horizon, law in zip((1, 7), laws, strict=True):
            firsts = np.maximum(some + 1 - (window or n), 0)
            pairs = [
                dense(np.arange(a, t + 1), [max(t + horizon, 0)])
                for a, t in zip(firsts, some, strict=True)
            ]
            mean, variance = np.hstack(pairs)
            assert_is_the_law(law, mean, variance + 0.09)


@pytest.mark.parametrize("freedom", [1.0, 7.0, 45.0, np.inf])
def test_a_mixtures_limits_leave_their_share_in_each_tail(freedom):
    random = np.random.default_rng(0)
    centres, scales = 3 * random.normal(size=(20, 6)), np.exp(2 * random.normal(size=(20, 6)))
    law = Mixture(centres, scales, weights := random.dirichlet(np.ones(6)), freedom)
    for alpha in (0.5, 0.05, 1e-4):
        lower, upper = (end[:, None] for end in law.interval(alpha))
        tails = [
            stats.t.cdf(lower, freedom, centres, scales),
            stats.t.sf(upper, freedom, centres, scales),
        ]
        np.testing.assert_allclose(np.array(tails) @ weights, alpha / 2, rtol=1e-6)


@pytest.fixture(scope="module")
def series():
    dates = pd.bdate_range(end="2024-05-31", periods=240)
    return pd.Series(50 + 3 * jaxfou.simulate(MODEL, 240, seed=2), dates)


def test_forecasts_come_in_the_datas_units_and_carry_its_dates_on(series):
    gappy = series.mask(series.index == "2024-05-29")
    result = jaxfou.fit(gappy)
    centred = np.append(gappy - result.params["mean"], [np.nan] * 3)
    mean, covariance = dense_conditional(dense_covariance(result.model, 243), centred)
    future = result.forecast(3, alpha=0.1, known_parameters=True)
    found = pd.concat([result.smooth(0.1).loc[gappy.isna()], future])
    assert found.index.strftime("%m-%d").tolist() == ["05-29", "06-03", "06-04", "06-05"]
    np.testing.assert_allclose(found["mean"], result.params["mean"] + mean, rtol=1e-9)
    np.testing.assert_allclose(found["se"], np.sqrt(np.diag(covariance)), rtol=1e-8)
    np.testing.assert_allclose(found["upper"] - found["mean"], 1.644854 * found["se"], rtol=1e-6)
    assert result.smooth()["mean"][gappy.notna()].equals(gappy.dropna())
    at_dates = result.smooth(0.1, times=["2024-05-29", "2024-05-30"])
    np.testing.assert_allclose(at_dates.iloc[0], found.iloc[0])
    assert at_dates.iloc[1, :2].tolist() == pytest.approx([series["2024-05-30"], 0], abs=1e-6)

    paths = result.simulate(3, paths=5000, seed=1, known_parameters=True)
    assert paths.equals(result.simulate(3, paths=5000, seed=1, known_parameters=True))
    assert_has_covariance(paths.sub(found["mean"][1:], axis=0).T.to_numpy(), covariance[1:, 1:])


def test_averaged_paths_have_the_forecasts_limits(series):
    result, count = jaxfou.fit(series[:60], detrend=True), 20_000
    averaged, known = result.forecast(20), result.forecast(20, known_parameters=True)
    assert averaged["mean"].equals(known["mean"]) and (averaged["se"] > known["se"]).all()
    paths = result.simulate(20, count)
    for beyond in (paths.lt(averaged["lower"], axis=0), paths.gt(averaged["upper"], axis=0)):
        np.testing.assert_allclose(
            beyond.mean(axis=1), 0.025, atol=4 * np.sqrt(0.025 * 0.975 / count)
        )


def test_the_papers_methods_say_that_they_take_the_parameters_as_known(series):
    result = jaxfou.fit(series, method="plugin")
    with pytest.warns(FitWarning, match="take the parameters as known"):
        table = result.forecast(2)
    assert table.equals(result.forecast(2, known_parameters=True))
    assert "parameters as known" in result.summary()


def test_residuals_whiten_the_series_and_their_tests_match_statsmodels(series):
    result = jaxfou.fit(series)
    root = np.linalg.cholesky(dense_covariance(result.model, 240))
    residuals = result.resid.to_numpy()
    np.testing.assert_allclose(root @ residuals, series - result.params["mean"], atol=1e-8)
    theirs = acorr_ljungbox(residuals, [10], model_df=2).iloc[0]
    assert ljung_box(residuals, 10, 2) == pytest.approx(theirs.tolist())
    assert jarque_bera(residuals) == pytest.approx(tuple(stats.jarque_bera(residuals)))
    assert f"Ljung-Box(10) p = {theirs['lb_pvalue']:.3f}" in result.summary()


def test_paths_at_any_times_have_the_models_covariance():
    times = np.random.default_rng(0).permutation(np.geomspace(0.1, 50, 70))
    paths = jaxfou.simulate(MODEL, times=np.append(times, times[5]), paths=5000)
    assert_has_covariance(paths[:, :70], gamma(MODEL, times[:, None] - times))
    np.testing.assert_array_equal(paths[:, 70], paths[:, 5])


@pytest.mark.parametrize("steps", [0, -1, 2.5, 10**7, None])
def test_bad_horizons_are_refused(series, steps):
    with pytest.raises(InputError, match="steps"):
        jaxfou.fit(series).forecast(steps)
