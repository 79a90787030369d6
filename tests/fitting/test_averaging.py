"""Regression in the likelihood, and the average over the parameters."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxfou
from jaxfou import InputError
from jaxfou._runtime import float64
from tests.oracles import gamma, real_series, reference

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
RANDOM = np.random.default_rng(5)
X = pd.DataFrame(RANDOM.normal(size=(120, 2)), columns=["rain", "heat"])
Y = X @ [1.0, -0.5] + 0.02 * np.arange(120) + jaxfou.simulate(jaxfou.FOU(0.3, 1.0, 0.5), 120)


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_limits_are_the_reference_posteriors(method, data_dir):
    for (name, p, detrend), rows in reference("posteriors").groupby(["series", "p", "detrend"]):
        x = real_series(data_dir, name)
        result = jaxfou.fit(x, p=int(p), detrend=bool(detrend), method=method)
        ahead, limits = result.forecast(30), [result.coefficients()]
        limits += [ahead.set_axis([f"forecast_{h + 1}" for h in range(30)])]
        limits = pd.concat(limits + [result.conf_int()] * (method == "bayes"))
        for row in rows[rows["quantity"].isin(limits.index)].itertuples():
            found = limits.loc[row.quantity, ["lower", "upper"]].to_numpy(float)
            scale = np.log if row.quantity == "lam" else np.asarray
            expected = scale([row.lower, row.upper])
            assert np.abs(scale(found) - expected).max() < 0.02 * np.ptp(expected), row


def test_a_half_for_h_is_regression_with_ar1_errors():
    from statsmodels.tsa.arima.model import ARIMA

    result = jaxfou.fit(Y, exog=X, detrend=True, hurst=0.5)
    peer = ARIMA(Y, X.assign(trend=np.arange(120.0)), order=(1, 0, 0)).fit(method="innovations_mle")
    terms = ["trend", "rain", "heat"]
    np.testing.assert_allclose(
        result.coefficients()["estimate"][terms], peer.params[terms], atol=2e-4
    )
    assert result.llf == pytest.approx(peer.llf, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"exog": X.assign(both=X.sum(axis=1))}, "'both' is collinear with 'rain', 'heat'"),
        ({"exog": X.mask(X.iloc[7, 1] == X)}, "'heat' is missing in row 8"),
        ({"exog": X, "method": "plugin"}, "can't take exog"),
        ({"errors": np.r_[np.ones(119), -1]}, "negative in row 120"),
        ({"errors": np.r_[np.inf, np.ones(119)]}, "infinite in row 1 "),
        ({"season": 12.5}, "needs harmonics"),
    ],
)
def test_bad_companions_are_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        jaxfou.fit(Y, **options)


def test_a_forecast_needs_the_future_regressors():
    result = jaxfou.fit(Y, exog=X)
    with pytest.raises(InputError, match="rain, heat"):
        result.forecast(3)
    assert len(result.plot().axes) == 6


def test_draws_follow_the_limits_and_the_half_life_halves_the_correlation():
    result = jaxfou.fit(jaxfou.datasets.load("lake_huron"), method="bayes", detrend=True)
    draws = result.draws(4000)
    limits = pd.concat([result.conf_int(0.5), result.coefficients(0.5).iloc[1:]])
    inside = (draws >= limits["lower"][draws.columns]) & (draws <= limits["upper"][draws.columns])
    np.testing.assert_allclose(inside.mean(), 0.5, atol=4 * 0.5 / np.sqrt(4000))
    assert result.plot("posterior").get_ylabel() == "H"
    best = jaxfou.fit(jaxfou.datasets.load("lake_huron"))
    covariances = float64(gamma)(best.model, np.array([0.0, best.half_life()["estimate"]]))
    assert covariances[1] / covariances[0] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.slow
@float64
def test_the_posterior_with_error_bars_is_that_of_a_dense_grid():
    times = np.sort(RANDOM.uniform(0, 100, 60))
    errors = RANDOM.uniform(0.2, 0.6, 60)
    y = jaxfou.simulate(jaxfou.FOU(0.2, 1.0, 0.5), times=times) + errors * RANDOM.normal(size=60)
    result = jaxfou.fit(y, times=times, errors=errors, hurst=0.5, method="bayes")
    steps = np.diff(times)
    step = min(steps.mean(), np.sort(steps)[59 // 4])
    rates, sds = (
        np.geomspace(0.01 / 100, 100 / step, 160),
        y.std(ddof=1) * np.geomspace(0.2, 300, 90),
    )
    logs = np.empty((160, 90))
    for (i, j), _ in np.ndenumerate(logs):
        full = sds[j] ** 2 * np.exp(-rates[i] * np.abs(times[:, None] - times)) + np.diag(errors**2)
        columns = np.column_stack([np.ones(60), y])
        (a, b), (_, c) = columns.T @ np.linalg.solve(full, columns)
        logs[i, j] = -(np.linalg.slogdet(full)[1] + np.log(a) + c - b * b / a) / 2
    ratio = sds / y.std(ddof=1)
    prior = np.outer(np.sqrt(rates * step) / (1 + rates * step), ratio / (1 + ratio**2))
    mass = (np.exp(logs - logs.max()) * prior).sum(axis=1)
    below = np.interp(
        np.log(result.conf_int(0.2).loc["lam"]),
        np.log(rates),
        (mass.cumsum() - mass / 2) / mass.sum(),
    )
    np.testing.assert_allclose(below, [0.1, 0.9], atol=0.025)
    assert result.plot("smooth").containers


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"noise": True}, {"p": (1, 1)}, {"standardize": True, "sigma": 1}]
)
def test_every_option_has_a_posterior_around_its_maximum(options):
    x = jaxfou.simulate(jaxfou.FOU(0.1, 1.0, 0.4), 120, seed=2)
    best, bayes = (jaxfou.fit(x, method=method, **options) for method in ("mle", "bayes"))
    assert bayes.llf == pytest.approx(best.llf)
    ahead, known = bayes.forecast(1).iloc[0], best.forecast(1, known_parameters=True).iloc[0]
    assert abs(ahead["mean"] - known["mean"]) < 0.3 * known["se"]
    assert 0.97 < ahead["se"] / known["se"] < 1.15


@pytest.mark.slow
@pytest.mark.optimised
def test_ranks_of_the_truth_are_uniform():
    """Simulation-based calibration, with H and λ from the prior."""
    random, n, ranks = np.random.default_rng(0), 80, []
    ends = np.arctan(np.sqrt([0.01 / n, 100]))
    for seed in range(500):
        truth = {"hurst": random.uniform(0.01, 0.99), "lam": np.tan(random.uniform(*ends)) ** 2}
        truth |= {"sigma": 1.0, "trend": 0.05}
        x = jaxfou.simulate(jaxfou.FOU(truth["lam"], 1.0, truth["hurst"]), n, seed=seed)
        draws = jaxfou.fit(x + 0.05 * np.arange(n), method="bayes", detrend=True).draws(999, seed)
        ranks.append([(draws[name] < value).mean() for name, value in truth.items()])
    pvalues = [stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)]
    print(dict(zip(truth, np.round(pvalues, 3), strict=True)))
    assert min(pvalues) > 0.01 / 4
