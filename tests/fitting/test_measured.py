"""What a user sees of an exposure, of fBm and fGn, and of an interval in pieces."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

import jaxfou
from jaxfou import FBM, FGN, FOU, InputError
from jaxfou._diagnosing import fit_fgn
from tests.closed_forms import fgn, motion_covariance
from tests.release.command import run

INPUTS = Path(__file__).parent / "inputs"
N = 200
MEASURED = {
    "fgn": (FGN(2.0, 0.7), {"process": "fgn"}),
    "fbm": (FBM(2.0, 0.3), {"process": "fbm", "exposure": 0.5, "detrend": True}),
    "means": (FOU(0.2, 2.0, 0.4), {"exposure": "step", "bounds": {"hurst": (0, 0.9)}}),
    "held rate": (FOU(0.2, 2.0, 0.4), {"lam": 0.2, "bounds": {"sigma": (1, None)}}),
}


def column(file, name):
    return pd.read_csv(INPUTS / f"{file}.csv")[name]


def flat(summary):
    return " ".join(summary.split())


def series_of(case):
    model, options = MEASURED[case]
    x = jaxfou.simulate(model, N + 10, exposure=options.get("exposure"), seed=4)
    return pd.Series(x + 50, pd.date_range("2021", periods=N + 10)), options


def test_a_blurred_track_needs_its_exposure_and_the_summary_says_how():
    x = column("blurred_track", "x")
    instants, means = jaxfou.fit(x), jaxfou.fit(x, exposure="step")
    assert instants.conf_int().loc["hurst", "lower"] > 0.7
    assert re.search(r"taken at instants.*\(--exposure step\)", flat(instants.summary()))
    lower, upper = means.conf_set().loc["hurst"].to_numpy().T
    assert ((lower < 0.5) & (upper > 0.5)).any()
    assert "means over each whole step; for instants leave out" in flat(means.summary())


@pytest.mark.parametrize(("name", "low", "high"), [("anti", 0.25, 0.35), ("persistent", 0.6, 0.9)])
def test_increments_are_told_to_be_fgn(name, low, high):
    x = column("increments", name)
    default, advised = jaxfou.fit(x), jaxfou.fit(x, process="fgn")
    assert "white_noise" not in default.warning_codes
    advice = default.warnings[default.warning_codes.index("looks_like_fgn")]
    assert "--process fgn" in advice
    assert low < advised.params["hurst"] < high and advised.warnings == []
    named = float(re.search(r"H = (0\.\d+)", advice)[1])
    assert named == pytest.approx(advised.params["hurst"], abs=0.015)


@pytest.mark.parametrize("hurst", [0.3, 0.55, 0.85])
def test_the_quick_fit_of_fgn_is_near_dense_algebra(hurst):
    x = jaxfou.simulate(FGN(3.0, hurst), N, seed=1) + 7

    def loss(h):
        covariance = linalg.toeplitz(fgn(np.arange(N), h))
        solved = np.linalg.solve(covariance, np.column_stack([np.ones(N), x]))
        left = x - solved[:, 1].sum() / solved[:, 0].sum()
        scale = left @ np.linalg.solve(covariance, left) / N
        return -stats.multivariate_normal.logpdf(left, None, scale * covariance)

    exact, found = optimize.minimize_scalar(loss, bounds=(0.05, 0.98)), fit_fgn(x)
    assert found.hurst == pytest.approx(exact.x, abs=0.02)
    assert found.llf == pytest.approx(-exact.fun, abs=1)


def test_a_long_noise_is_fitted_in_stretches():
    found = fit_fgn(jaxfou.simulate(FGN(1.0, 0.5), 100_003))
    assert found.hurst == pytest.approx(0.5, abs=0.007)  # 3.5 standard errors
    assert found.llf / 100_003 == pytest.approx(-np.log(2 * np.pi * np.e) / 2, abs=0.008)


def test_a_path_is_told_to_be_fbm_and_then_gets_no_warning_of_a_trend():
    x = jaxfou.simulate(FBM(1.0, 0.8), N, seed=2) + np.arange(N)
    default = jaxfou.fit(x)
    assert "trend" in default.warning_codes
    assert "--process fbm" in default.warnings[default.warning_codes.index("rate_near_zero")]
    assert "looks_like_fbm" in jaxfou.fit(x, process="fgn").warning_codes
    assert jaxfou.fit(x, process="fbm", detrend=True).warnings == []
    assert "trend" not in jaxfou.fit(x, process="fbm").warning_codes


def test_an_ordinary_process_gets_no_advice():
    assert jaxfou.fit(jaxfou.simulate(FOU(0.3, 1.0, 0.5), N)).warnings == []


@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_each_piece_is_explained_and_its_bounds_choose_it(method):
    path = INPUTS / "interval_spans_valley.csv"
    result, found = (
        jaxfou.fit(column(path.stem, "y"), method=method),
        json.loads(run("fit", path, "--method", method, "--json")),
    )
    np.testing.assert_allclose(found["conf_set"]["hurst"], result.conf_set().loc["hurst"])
    rough, smooth = found["pieces"]
    assert re.match("a rough process, which reverts more slowly", rough["meaning"])
    assert re.match("a smooth process with long memory, which reverts more q", smooth["meaning"])
    flags = re.findall(r"\(--bounds (\S+)\)", result.summary())
    assert flags == ["hurst=0:0.5", "hurst=0.5:1"]
    for piece, flag in zip(found["pieces"], flags, strict=True):
        chosen = json.loads(run("fit", path, "--method", method, "--bounds", flag, "--json"))
        assert chosen["pieces"] == [] and piece["bounds"]["hurst"][0] <= chosen["ci"]["hurst"][0]
        assert piece["lower"] < chosen["params"]["hurst"] < piece["upper"]
    if method == "bayes":
        share = (result.draws(20_000)["hurst"] < 0.5).mean()
        assert rough["probability"] == pytest.approx(share, abs=0.015)
        assert f"probability {rough['probability']:.2f}" in flat(result.summary())


def test_the_summary_of_fbm():
    x, options = series_of("fbm")
    text = flat(jaxfou.fit(x, method="bayes", bounds={"hurst": (0, 0.5)}, **options).summary())
    for words in ("fBm by", "the drift", "AIC does not compare", "H flat on [0.01, 0.5]", "trend "):
        assert words in text
    assert not re.search("λ|Half-life|nan|n/a", text)


def test_predictions_of_fbm_begin_after_the_first_value():
    x = jaxfou.simulate(FBM(2.0, 0.3), N) + 50
    result = jaxfou.fit(x, process="fbm", hurst=0.3, sigma=2.0)
    root = np.linalg.cholesky(4 * motion_covariance(np.arange(N), 0.3)[1:, 1:])
    expected = np.append(np.nan, np.linalg.solve(root, x[1:] - x[0]))
    np.testing.assert_allclose(result.resid, expected, atol=1e-6)
    missing = result.predict(horizon=3).isna()
    assert missing[:3].all(axis=None) and not missing[3:].any(axis=None)


@pytest.mark.slow
def test_forecasts_whose_windows_overlap_are_refused():
    times = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, 60))
    x = jaxfou.simulate(FOU(0.2, 1.0, 0.5), times=times, exposure=0.5)
    result = jaxfou.fit(x, times=times, exposure=0.5, hurst=0.5)
    assert result.forecast(times=times[-1] + np.array([0.5, 1.0]))["se"].is_monotonic_increasing
    for ahead in ([0.4, 2.0], [1.0, 1.2]):
        for predict in (result.forecast, result.simulate):
            with pytest.raises(InputError, match="windows overlap"):
                predict(times=times[-1] + np.array(ahead))


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * (case != "fgn")) for case in MEASURED]
)
def test_every_way_to_a_forecast_keeps_the_options(case, tmp_path):
    x, options = series_of(case)
    result = jaxfou.fit(x[:N], **options)
    expected, later = result.forecast(3), result.append(x[N:]).forecast(3)
    result.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["format"] == 2
    for copy in (jaxfou.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert copy.summary() == result.summary()
        pd.testing.assert_frame_equal(copy.forecast(3), expected)
        pd.testing.assert_frame_equal(copy.apply(x).forecast(3), later)
    refitted = result.append(x[N:], refit=True).params
    pd.testing.assert_series_equal(refitted, jaxfou.fit(x, **options).params)

    many = jaxfou.forecast_many(x[:N].to_frame("x"), 3, **options)
    np.testing.assert_allclose(many[expected.columns], expected, rtol=1e-4)
    windows = jaxfou.rolling(x, N, 10, **options)
    np.testing.assert_allclose(windows["hurst"], [result.params["hurst"], windows["hurst"].iloc[1]])
    orders = {} if "process" in options else {"p": 1}
    scores, predictions, _ = jaxfou.compare(x, 10, arma=(0, 0), details=True, **orders, **options)
    name = result.model.name(1)
    assert np.isnan(scores.loc[name, "aic"]) == (case == "fbm")
    assert predictions[name].iloc[0] == pytest.approx(expected["mean"].iloc[0], rel=1e-6)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--bounds", "hurst=0.5"], "NAME=LOW:HIGH"),
        (["--bounds", "hurst=0:0.5,hurst=0:1"], "twice"),
        (["--exposure", "6h"], "the word step"),
        (["--process", "fbm", "--lam", "1"], "has no rate"),
    ],
)
def test_bad_flags(flags, cause):
    with pytest.raises(AssertionError, match=cause):
        run("fit", "dataset:nile", *flags)
