"""outliers=, shifts= and events(), wherever a user meets them."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import InputError
from jaxfou.cli import main

INPUTS = Path(__file__).parent / "inputs"
SPIKE, SHIFT = pd.Timestamp("2021-09-08"), pd.Timestamp("2022-01-20")
AUTO = {"outliers": "auto", "shifts": "auto"}
CODES = {"spike", "shift", "last_value", "too_many_events"}


@pytest.fixture(scope="module")
def spiked():
    return jaxfou.read_series(INPUTS / "one_spike.csv", column="level")


@pytest.fixture(scope="module")
def both(spiked):
    return spiked + 6.0 * (spiked.index >= SHIFT)


@pytest.fixture(scope="module")
def mended(both):
    return jaxfou.fit(both, **AUTO)


def said(result, code):
    return result.warnings[result.warning_codes.index(code)]


def test_a_spike_is_named_and_nothing_is_removed(spiked):
    result = jaxfou.fit(spiked)
    assert result.nobs == 500 and result.params["hurst"] == pytest.approx(0.22, abs=0.01)
    assert "2021-09-08" in said(result, "spike") and 'outliers="auto"' in said(result, "spike")
    events, clean = result.events(), pd.read_csv(INPUTS / "one_spike.csv")["clean"]
    assert list(events.columns) == ["kind", "size", "pvalue", "allowed_for"]
    assert list(events.index) == [SPIKE] and not events["allowed_for"].any()
    assert events["size"].item() == pytest.approx(spiked[SPIKE] - clean[250], abs=1.0)
    assert not CODES & set(jaxfou.fit(clean).warning_codes)


def test_a_shift_is_named_and_once_allowed_for_leaves_no_trend():
    y = jaxfou.read_series(INPUTS / "level_shift.csv", column="y")
    assert "at 300" in said(jaxfou.fit(y, detrend=True), "shift")
    result = jaxfou.fit(y, detrend=True, shifts="auto")
    assert list(result.coefficients().index) == ["mean", "trend", "shift 300"]
    assert result.coefficients().loc["trend", "pvalue"] > 0.1
    assert not CODES & set(result.warning_codes)


def test_the_nile_dropped_in_1899():
    nile = jaxfou.datasets.load("nile")
    result = jaxfou.fit(nile)
    assert "1899" in said(result, "shift") and "one shift, left in" in result.summary()
    (event,) = result.events().itertuples()
    assert (event.Index, event.kind) == (1899, "shift")
    assert event.size == pytest.approx(nile.loc[1899:].mean() - nile.loc[:1898].mean(), rel=0.05)
    # The test is of the likelihood ratio of two whole fits, among 2n such tests.
    from scipy.stats import chi2

    named = jaxfou.fit(nile, shifts=[1899])
    alone = chi2.sf(2 * (named.llf - result.llf), 1)
    assert named.events()["pvalue"].item() == pytest.approx(alone, rel=1e-4)
    assert event.pvalue == pytest.approx(200 * alone, rel=1e-4)


def test_outliers_are_missing_values_and_shifts_are_regressors(both, mended):
    step = pd.Series(1.0 * (both.index >= SHIFT), both.index, name="step")
    by_hand = jaxfou.fit(both.mask(both.index == SPIKE), exog=step)
    named = jaxfou.fit(both, outliers=["2021-09-08"], shifts=SHIFT)
    for result in (mended, named):
        np.testing.assert_allclose(result.params, by_hand.params, rtol=1e-5)
        np.testing.assert_allclose(result.coefficients(), by_hand.coefficients(), rtol=1e-4)
        assert result.events()["allowed_for"].to_dict() == {SPIKE: True, SHIFT: True}
    expected = by_hand.forecast(3, exog=pd.DataFrame({"step": np.ones(3)}))
    np.testing.assert_allclose(mended.forecast(3), expected, rtol=1e-5)
    assert "missing: 2021-09-08" in mended.summary() and "shift 2022-01-20" in mended.summary()


def test_only_the_kind_that_was_asked_for_is_allowed_for(both):
    result = jaxfou.fit(both, outliers="auto")
    assert result.events()["allowed_for"].to_dict() == {SPIKE: True, SHIFT: False}
    assert CODES & set(result.warning_codes) == {"shift"}


@pytest.mark.parametrize("options", [AUTO, {"outliers": [SPIKE], "shifts": ["2022-01-20"]}])
def test_events_are_saved_and_stand_when_values_are_appended(both, options, tmp_path):
    result = jaxfou.fit(both[:-10], **options).append(both[-10:-5])
    result.save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["format"] == 2
    for copy in (jaxfou.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert copy.nobs == 494
        pd.testing.assert_frame_equal(copy.forecast(2), result.forecast(2))
        pd.testing.assert_frame_equal(copy.events(), result.events())
        again = copy.append(both[-5:], refit=True)
        np.testing.assert_allclose(again.params, jaxfou.fit(both, **options).params)


def test_an_outlier_that_was_corrected_counts_again(both, mended):
    assert mended.apply(both[100:]).nobs == 399
    assert mended.apply(both.mask(both.index == SPIKE, 20.0)).nobs == 500


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outliers": "auto", "method": "plugin"}, 'outliers is an option of method="mle"'),
        ({"shifts": [SHIFT], "method": "whittle"}, 'shifts is an option of method="mle"'),
        ({"outliers": ["2030-01-01"]}, "outliers must be .* no row at 2030-01-01"),
        ({"shifts": "all"}, 'shifts must be "auto" or labels'),
        ({"outliers": True}, "can't hold bool"),
        ({"outliers": np.arange(500) == 250}, r"series.index\[mask\]"),
        ({"shifts": ["2021-01-01"]}, "'shift 2021-01-01' is constant"),
    ],
)
def test_bad_arguments_are_refused(spiked, options, message):
    with pytest.raises(InputError, match=message):
        jaxfou.fit(spiked, **options)


def test_batches_find_and_take_events(both, mended):
    frame = pd.DataFrame({"whole": both, "late": both[300:]})
    table = jaxfou.fit_many(frame, **AUTO)
    assert table["outliers"].tolist() == ["2021-09-08", ""]
    assert table.loc["whole", "hurst"] == pytest.approx(mended.params["hurst"], abs=1e-4)
    named = jaxfou.fit_many(frame, outliers=[SPIKE], shifts=[SHIFT])
    np.testing.assert_allclose(named["hurst"], table["hurst"], atol=1e-4)
    assert ["label_left_out" in codes for codes in named["warning_codes"]] == [False, True]
    assert "spike" in jaxfou.fit_many(frame)["warning_codes"]["whole"]
    forecasts = jaxfou.forecast_many(frame, 2, **AUTO).loc["whole", "mean"]
    np.testing.assert_allclose(forecasts, mended.forecast(2)["mean"], rtol=1e-4)
    for options in (AUTO, {"outliers": [SPIKE], "shifts": [SHIFT]}):
        windows = jaxfou.rolling(both, 250, 125, **options)
        assert windows["outliers"].tolist() == ["", "2021-09-08", "2021-09-08"]
        assert windows["shifts"].tolist() == ["", "", "2022-01-20"]


def test_compare_never_looks_past_an_origin(both):
    def predictions(series):
        options = {"p": 1, "arma": (0, 0), "refit": 20, "known_parameters": True, "details": True}
        return jaxfou.compare(series, 40, **options, **AUTO)

    changed = both.copy()
    changed.iloc[470] += 30
    changed.iloc[485:] -= 8
    first, second = predictions(both), predictions(changed)
    own = [found.predictions.filter(like="FOU(1)") for found in (first, second)]
    pd.testing.assert_frame_equal(own[0].iloc[:11], own[1].iloc[:11])
    assert not np.allclose(own[0].iloc[11], own[1].iloc[11])
    # The held-out spike is scored.
    assert second.scores.loc["FOU(1)", "rmse"] > 30 / np.sqrt(40) > first.scores["rmse"]["FOU(1)"]


def test_the_command_line_takes_the_flags_and_the_file_again(both, mended, tmp_path, capsys):
    data, saved = str(tmp_path / "data.csv"), str(tmp_path / "fit.json")
    both.to_csv(data)
    flags = ["--outliers", "auto", "--shifts", "2022-01-20", "--json", "--save", saved]
    assert main(["fit", data, *flags]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["outliers"], report["shifts"]) == (["2021-09-08"], ["2022-01-20"])
    assert main(["forecast", data, "--model", saved, "--steps", "1"]) == 0
    first = capsys.readouterr().out.splitlines()[1].split(",")[1]
    assert float(first) == pytest.approx(mended.forecast(1)["mean"].item(), rel=1e-5)


def test_plots_mark_the_events(both, mended):
    plt = pytest.importorskip("matplotlib.pyplot")
    lines = {line.get_label(): line for line in mended.plot("events").lines}
    assert lines["spike, allowed for"].get_ydata() == both[SPIKE]
    assert lines["shift, allowed for"].get_xdata()[0] == SHIFT
    labels = mended.plot("forecast", history=200).get_legend_handles_labels()[1]
    assert "shift, allowed for" in labels and "spike, allowed for" not in labels
    plt.close("all")


@pytest.mark.slow
def test_sktime_keeps_the_events_through_an_update(both):
    pytest.importorskip("sktime")
    from jaxfou.sktime import FOUForecaster

    y = both.to_period("D")
    forecaster = FOUForecaster(**AUTO).fit(y[:-5]).update(y[-5:], update_params=False)
    expected = jaxfou.fit(y[:-5], **AUTO).append(y[-5:]).forecast(2)["mean"]
    np.testing.assert_allclose(forecaster.predict([1, 2]), expected, rtol=1e-6)
    assert forecaster.result_.nobs == 499
