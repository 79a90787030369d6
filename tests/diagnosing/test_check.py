"""`check()`: each row is the fit that its arguments give, and the sentences follow from them."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import FOU
from jaxfou._fitting._reporting import verdict
from jaxfou._fitting._reporting.assumptions import Assumption, Outcome

DAYS = pd.date_range("2021", periods=200, name="date")
CLEAN = pd.Series(jaxfou.simulate(FOU(0.1, 1.0, 0.6), 200, seed=2), DAYS, name="level")
SPIKED = CLEAN + 15 * (DAYS == "2021-04-01")


def verdict_of(result):
    return " ".join(result.check().attrs["verdict"])


def assert_rows_are_fits(series, alpha=0.05, **options):
    table = jaxfou.fit(series, **options).check(alpha)
    for row in table.itertuples():
        result = jaxfou.fit(series, **options | eval(f"dict({row.arguments})"))
        expected = [result.params["hurst"], *result.conf_int(alpha).loc["hurst"]]
        assert [row.hurst, row.lower, row.upper] == pytest.approx(expected, abs=1e-6)
        assert row.half_life == pytest.approx(result.half_life()["estimate"], rel=1e-4, nan_ok=True)
        is_alike = result.nobs == series.count()
        assert row.aic == pytest.approx(result.aic if is_alike else np.nan, nan_ok=True)
    return table


def test_each_row_is_the_fit_that_it_names():
    table = assert_rows_are_fits(SPIKED, 0.1)
    assert list(table) == ["hurst", "lower", "upper", "half_life", "aic", "arguments", "status"]
    assert list(table.index) == [
        "as fitted",
        "means over the step",
        "noise",
        "events allowed for",
        "robust",
    ]
    assert np.isnan(table.loc["events allowed for", "aic"]) and set(table["status"]) == {"ok"}
    assert table["upper"]["as fitted"] < 0.6 < table["upper"]["events allowed for"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "absent"),
    [
        ({"method": "whittle", "frequencies": "fourier", "detrend": True}, None),
        ({"method": "bayes"}, None),
        ({"exposure": "step"}, "means over the step"),
        ({"process": "fgn", "noise": True, "cov_type": "robust"}, "means over the step"),
        ({"hurst": 0.6, "cov_type": "robust"}, "robust"),
        ({"noise": True, "outliers": "auto", "shifts": "auto"}, "noise"),
    ],
)
def test_the_rows_follow_the_fits_own_options(options, absent):
    if options.get("method") == "whittle":
        table = jaxfou.fit(CLEAN, **options).check()
        expected = jaxfou.fit(CLEAN, detrend=True).params["hurst"]
        assert table.loc["robust", "hurst"] == pytest.approx(expected)
        assert table.loc["robust", "arguments"] == 'method="mle", cov_type="robust"'
    else:
        assert absent not in assert_rows_are_fits(CLEAN, **options).index


def test_the_sentences_name_a_spike_and_leave_a_clean_fit_standing():
    said = verdict_of(jaxfou.fit(SPIKED))
    assert "one spike (at 2021-04-01)" in said and "don't rely on the fit as it is" in said
    said = verdict_of(jaxfou.fit(CLEAN))
    assert "No spike or shift" in said and "don't rely on the fit" not in said


def test_the_table_prints_its_sentences_and_acts_as_any_other():
    result = jaxfou.fit(CLEAN)
    table = result.check()
    assert "As fitted, H is" in repr(table) and "<p>As fitted" in table._repr_html_()
    assert repr(pickle.loads(pickle.dumps(table))) == repr(table)
    assert type(table[["hurst"]]) is pd.DataFrame
    table.loc["noise", "hurst"] = 7.0
    assert result.check().loc["noise", "hurst"] < 1
    appended = result.append([0.0, 0.1]).check()
    pd.testing.assert_frame_equal(appended, result.check())
    assert "the 200 values that were fitted" in appended.attrs["verdict"][-1]
    with pytest.raises(jaxfou.InputError, match="alpha"):
        result.check(95)


@pytest.mark.slow
def test_an_assumption_with_no_fit_keeps_its_row_and_says_why():
    from jaxfou.core._search import LEAST_LENGTH

    result = jaxfou.fit(CLEAN[:LEAST_LENGTH])
    table = result.check()
    assert "needs at least" in table.loc["noise", "status"] and np.isnan(table["hurst"]["noise"])
    assert "There is no fit for 'noise'" in verdict_of(result)
    assert [text.get_text() for text in result.plot("check").axes[0].texts] == ["no fit"]


def test_the_picture_shows_the_table():
    result = jaxfou.fit(SPIKED)
    table, (left, right) = result.check(), result.plot("check").axes
    assert [label.get_text() for label in left.get_yticklabels()] == list(table.index)
    bars, dots = left.collections
    ends = pd.DataFrame(np.concatenate(bars.get_segments())).groupby(1)[0].agg(["min", "max"])
    np.testing.assert_allclose(ends, table[["lower", "upper"]])
    np.testing.assert_allclose(dots.get_offsets()[:, 0], table["hurst"])
    np.testing.assert_allclose(right.collections[0].get_offsets()[:, 0], table["half_life"])


@pytest.mark.slow
def test_rounding_takes_the_place_of_unknown_noise(rounded):
    table = jaxfou.fit(rounded["rounded"]).check()
    row = table.loc["noise"]
    every = int(row["arguments"].removeprefix("errors=0.29 on one value in "))
    thinned = jaxfou.fit(rounded["rounded"].iloc[::every], errors=0.29)
    assert row["hurst"] == pytest.approx(thinned.params["hurst"], abs=1e-3)
    assert row["lower"] < 0.48 < row["upper"] and np.isnan(row["aic"])


def test_the_niles_interval_is_given_in_its_pieces_and_its_shift_is_named():
    result = jaxfou.fit(jaxfou.datasets.load("nile"))
    pieces = result.conf_set().loc["hurst"].to_numpy()
    assert " or ".join(f"{a:.2f} to {b:.2f}" for a, b in pieces) in verdict_of(result)
    assert "one shift (at 1899)" in verdict_of(result)


@pytest.mark.slow
def test_errors_that_grow_with_the_level_point_to_logarithms():
    levels = np.exp(CLEAN / CLEAN.std())
    assert "log=True" in verdict_of(jaxfou.fit(levels))
    assert "log=True" not in verdict_of(jaxfou.fit(levels, log=True))
    assert "log=True" not in verdict_of(jaxfou.fit(CLEAN + 20))


def outcome(name, hurst, lower, upper, aic, **changes):
    limits = {"lower": lower, "upper": upper, "pieces": [[lower, upper]]}
    return Outcome(Assumption(name, changes), hurst=hurst, aic=aic, **limits)


def test_fits_to_different_values_are_not_ranked():
    first = outcome("as fitted", 0.85, 0.8, 0.9, 100.0)
    said = verdict._about_measuring(outcome("noise", 0.97, 0.9, 1.0, np.nan, noise=True), first)
    assert "don't compare" in said and "nan" not in said


@pytest.mark.slow
def test_the_conclusion_follows_the_fit_that_the_data_lean_to(data_dir):
    path = data_dir / "as-published" / "q0951LT_USNO_DES_PS_2008_2023.dat"
    with warnings.catch_warnings():
        warnings.simplefilter("error", jaxfou.FitWarning)  # its largest error bars are no codes
        values, errors = (jaxfou.read_series(path, column, irregular=True) for column in (2, 3))
    said = verdict_of(jaxfou.fit(values, times=values.index, errors=errors))
    assert "lean to the fit with noise=True" in said and "above ½" in said
