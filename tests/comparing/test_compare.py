import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

import jaxfou
from jaxfou import FOU, FitWarning, InputError
from jaxfou._comparing.arma_search import fit_armas
from jaxfou._comparing.scores import diebold_mariano, scores
from jaxfou.cli import main
from tests.oracles import real_series, reference, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
SMALL = {"holdout": 40, "p": 1, "arma": (1, 1), "details": True}


@pytest.fixture(scope="module")
def x():
    return 50 + 3 * jaxfou.simulate(FOU(0.1, 1.0, 0.4), 240, seed=1)


@pytest.mark.parametrize(
    "options",
    [
        {"method": ("mle", "plugin", "whittle"), "sigma": (None, 1)},
        {"horizon": 3, "detrend": True, "season": 5},
        {"refit": 15, "known_parameters": True},
        {
            "refit": 15,
            "window": 100,
            "method": ("mle", "bayes"),
            "horizon": 2,
            "exog": np.sin(np.arange(240)),
        },
        {
            "window": 100,
            "log": True,
            "back_transform": True,
            "errors": 0.5,
            "known_parameters": True,
        },
    ],
)
def test_held_out_values_change_no_parameter_and_no_earlier_prediction(x, options):
    before = jaxfou.compare(x, **SMALL, **options)
    assert (before.scores["status"] == "ok").all()
    for first_changed in (200, 220):
        changed = np.where(np.arange(240) < first_changed, x, 1000 - 5 * x)
        after = jaxfou.compare(changed, **SMALL, **options)
        pd.testing.assert_frame_equal(after.parameters, before.parameters, check_exact=True)
        old, new = (each.predictions.drop(columns="observed") for each in (before, after))
        unaffected = first_changed + options.get("horizon", 1) - 1
        pd.testing.assert_frame_equal(new.loc[:unaffected], old.loc[:unaffected], check_exact=True)
        assert (new.loc[unaffected + 1] != old.loc[unaffected + 1])[
            ["FOU(1)", "ARMA(1,1)", "HAR"]
        ].all()


@pytest.mark.parametrize("horizon", [1, 4])
def test_each_model_predicts_as_it_does_alone(x, horizon):
    found = jaxfou.compare(x, **SMALL, horizon=horizon)
    table, first = found.scores, found.predictions.iloc[0]
    assert list(table.index) == [
        "FOU(1)",
        "ARMA(0,1)",
        "ARMA(1,0)",
        "ARMA(1,1)",
        "HAR",
        "last value",
        "mean",
    ]
    assert first.name == 199 + horizon
    assert (first["last value"], first["mean"]) == pytest.approx((x[199], x[:200].mean()))

    fou = jaxfou.fit(x[:200])
    assert first["FOU(1)"] == pytest.approx(fou.forecast(horizon)["mean"].iloc[-1], rel=1e-9)
    assert table.loc["FOU(1)", "aic"] == fou.aic

    arma = ARIMA(x[:200], order=(1, 0, 1)).fit()
    later = [arma.apply(x[:origin]).get_forecast(horizon) for origin in range(200, 241 - horizon)]
    means, errors = np.array([(f.predicted_mean[-1], f.se_mean[-1]) for f in later]).T
    np.testing.assert_allclose(found.predictions["ARMA(1,1)"], means, rtol=1e-4)
    assert table.loc["ARMA(1,1)", "aic"] == pytest.approx(arma.aic, abs=1e-3)
    covered = np.abs(found.predictions["observed"] - means) <= 1.959964 * errors
    assert table.loc["ARMA(1,1)", "coverage"] == covered.mean()
    assert table.loc["mean", "aic"] == pytest.approx(ARIMA(x[:200]).fit().aic, abs=1e-3)

    lags = np.array(
        [[1, x[t], x[t - 4 : t + 1].mean(), x[t - 21 : t + 1].mean()] for t in range(21, 200)]
    )
    har = sm.OLS(x[21 + horizon : 200], lags[:-horizon]).fit()
    assert first["HAR"] == pytest.approx(har.params @ lags[-1])


def test_scores_by_hand():
    found = scores(
        np.array([1.0, 2, np.nan, 6]),
        np.array([2.0, 2, 0, 3]),
        (np.zeros(4), np.full(4, 4.0)),
        0.05,
    )
    assert list(found.values()) == pytest.approx(
        [4 / 3, np.sqrt(10 / 3), 1 - 4 / 8, 1 - 10 / 22, 2 / 3, 4 + 40 * 2 / 3]
    )


def test_diebold_mariano_is_students_test_at_one_step_and_keeps_its_level_further():
    generator = np.random.default_rng(0)
    a, b = generator.normal(size=(2, 50))
    assert diebold_mariano(a, b, 1) == pytest.approx(stats.ttest_rel(a**2, b**2).pvalue)
    overlapping = np.lib.stride_tricks.sliding_window_view(
        generator.normal(size=(2000, 2, 400)), 5, -1
    )
    rejected = np.mean([diebold_mariano(*pair, 5) < 0.05 for pair in overlapping.sum(-1)])
    assert rejected == pytest.approx(0.05, abs=4 * np.sqrt(0.0475 / 2000))


def test_a_model_that_fails_is_reported_and_the_rest_go_on(x):
    with pytest.warns(FitWarning, match=r"FOU\(1\) plugin, HAR"):
        table = jaxfou.compare(
            with_gaps(x[:60], [9, 50]), 30, p=1, method=("mle", "plugin"), arma=(1, 0)
        )
    assert "at least 34" in table.loc["HAR", "status"]
    assert table["rmse"].notna().equals(table["status"] == "ok")
    assert table["best_baseline"].idxmax() == table["rmse"].iloc[2:].idxmin()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holdout": 230}, "leaves 10 values"),
        ({"holdout": 0}, "at least 1"),
        ({"horizon": 0}, "at least 1"),
        ({"horizon": 61}, "holdout at least as long"),
        ({"arma": 3}, "pair"),
        ({"p": (1, 1)}, "distinct rates"),
        ({"season": 150}, "season"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(InputError, match=message):
        jaxfou.compare(x, **options)


def test_a_scan_scores_as_a_comparison_does(x):
    table = jaxfou.scan(x, "filter", [2, 6, 100], holdout=60, p=1, sigma=1, T=10)
    alone = jaxfou.compare(x, p=1, method="plugin", filter=6, sigma=1, T=10, arma=(0, 0))
    assert table.loc[6, "mae"] == pytest.approx(alone.loc["FOU(1) sigma=1", "mae"])
    assert "at least 202" in table.loc[100, "status"]


def test_the_span_matters_only_when_sigma_is_held(x):
    with pytest.warns(FitWarning, match="don't depend on it"):
        assert np.ptp(jaxfou.scan(x, "T")["mae"]) < 1e-9
    assert np.ptp(jaxfou.scan(x, "T", sigma=1)["mae"]) > 1e-3


@pytest.mark.slow
def test_volatility_is_forecast_as_well_as_by_the_usual_models(data_dir):
    errors = jaxfou.compare(real_series(data_dir, "spx_rv5"), 1015, p=1, arma=(1, 1))["rmse"]
    assert errors["FOU(1)"] == pytest.approx(0.3176, abs=5e-5)
    assert errors[["HAR", "ARMA(1,1)"]].tolist() == pytest.approx([0.3192, 0.3193], abs=2e-4)


def test_a_window_at_several_horizons_is_a_fit_to_each_window(x):
    options = {"p": 1, "method": "bayes", "arma": (1, 0), "log": True, "back_transform": True}
    found = jaxfou.compare(x, 40, window=150, refit=20, horizon=(1, 5), details=True, **options)
    assert found.scores.index.names == ["horizon", "model"]
    for end in (200, 220):
        expected = jaxfou.fit(np.log(x[end - 150 : end]), method="bayes").forecast(
            5, back_transform=True
        )
        ours = [found.predictions.loc[(h, end - 1 + h), "FOU(1)"] for h in (1, 5)]
        np.testing.assert_allclose(ours, expected["mean"].iloc[[0, 4]], rtol=1e-8)
    alone = jaxfou.compare(x, 40, window=150, refit=20, horizon=5, **options)
    pd.testing.assert_frame_equal(alone, found.scores.loc[5])
    ratios = x[200:] / found.predictions.loc[1, "HAR"].to_numpy()
    assert found.scores.loc[(1, "HAR"), "qlike"] == pytest.approx(
        np.mean(ratios - np.log(ratios) - 1)
    )

    # Values that have left the window, and were not fitted to, change nothing.
    changed = np.where(np.arange(240) < 70, 2 * x, x)
    after = jaxfou.compare(changed, 40, window=150, refit=20, details=True, **options).predictions
    np.testing.assert_allclose(after.loc[220:], found.predictions.loc[1].loc[220:], rtol=1e-12)


@pytest.mark.parametrize("gaps", [[], [5, 6, 7, 100, 190]], ids=["whole", "gaps"])
@pytest.mark.filterwarnings("ignore")
def test_the_armas_are_statsmodels_or_better(x, gaps):
    values = with_gaps((x - x.mean()) / x.std(), gaps)
    for (p, q), ours in fit_armas(values[:200], (2, 1)).items():
        theirs, parameters = (
            ARIMA(values[:200], order=(p, 0, q)),
            [ours.mean, *ours.coefficients.values(), ours.variance],
        )
        assert ours.llf == pytest.approx(theirs.loglike(parameters), abs=1e-6)
        assert ours.llf > theirs.fit().llf - 1e-4
        for window in (None, 30):
            means, variances = ours.predict(values, [205], [1, 3], window)
            law = (
                ARIMA(values[206 - (window or 206) : 206], order=(p, 0, q))
                .filter(parameters)
                .get_forecast(3)
            )
            np.testing.assert_allclose(means[0], law.predicted_mean[::2], atol=1e-7)
            np.testing.assert_allclose(variances[0], law.var_pred_mean[::2], atol=1e-7)


@pytest.mark.slow
def test_the_rolling_backtest_of_seven_stocks(data_dir, tmp_path):
    stocks, expected = pd.read_csv(data_dir / "risklab_volatility.csv"), reference("backtest")
    flags = "--method bayes --p 1 --arma 0,0 --window 500 --refit 20 --horizon 1,5,20"
    flags += " --log --back-transform"
    wins, source, scores = 0, tmp_path / "stock.csv", tmp_path / "scores.csv"
    for stock, rows in expected.groupby("stock"):
        (values := stocks[stock].dropna()).to_csv(source, index=False)
        assert (
            main(
                [
                    "compare",
                    str(source),
                    "--holdout",
                    str(len(values) - 500),
                    "-o",
                    str(scores),
                    *flags.split(),
                ]
            )
            == 0
        )
        errors = pd.read_csv(scores).pivot(index="horizon", columns="model", values="rmse")
        print(
            stock, errors[["FOU(1)", "HAR"]].to_numpy() / rows[["fou_rmse", "har_rmse"]].to_numpy()
        )
        np.testing.assert_allclose(
            errors[["FOU(1)", "HAR"]], rows[["fou_rmse", "har_rmse"]], rtol=0.005
        )
        wins += (errors["FOU(1)"] < errors["HAR"]).sum()
    print(f"below HAR in {wins} of 21")
    assert wins >= 20
