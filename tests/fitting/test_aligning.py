"""Values, times and regressors go to their own dates, whatever holds them."""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import jaxfou
from jaxfou import FitWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
INPUTS = Path(__file__).parent / "inputs"
DAYS = pd.date_range("2024-01-01", periods=130, name="date")
X = pd.DataFrame(np.random.default_rng(3).normal(size=(130, 2)), DAYS, ["rain", "wind"])
Y = pd.Series(20 + jaxfou.simulate(jaxfou.FOU(0.2, 1.0, 0.4), 130, seed=1), DAYS, name="y")
WET = (Y + 3 * X["rain"]).rename("y")
CONTAINERS = {
    "polars": lambda series: pl.from_pandas(series.reset_index()),
    "pyarrow": lambda series: pa.Table.from_pandas(series.reset_index()),
    "dict": lambda series: series.to_dict(),
}


@pytest.fixture(scope="module")
def plain():
    return jaxfou.fit(Y[:100])


@pytest.fixture(scope="module")
def wet():
    return jaxfou.fit(WET[:100], exog=X)


def assert_same_forecasts(found, expected, **options):
    tables = (each.forecast(3, known_parameters=True, **options) for each in (found, expected))
    pd.testing.assert_frame_equal(
        *tables, check_freq=False, check_index_type=False, check_names=False
    )


@pytest.mark.parametrize("held", CONTAINERS.values(), ids=CONTAINERS)
def test_appended_dates_count_in_any_container(plain, held):
    with pytest.raises(InputError, match="2024-04-05 does not come after"):
        plain.append(held(Y[95:105]))
    assert len(plain.append(held(Y[110:115])).state.sample.x) == 115
    assert_same_forecasts(plain.append(held(Y[100:110][::-1])), plain.append(Y[100:110]))


def test_regressors_align_with_a_polars_frame_and_need_no_pyarrow(wet, monkeypatch):
    frame, exog = (pl.from_pandas(part.reset_index()) for part in (WET[:100], X[::-1]))
    monkeypatch.setattr(pl.DataFrame, "to_pandas", None)  # which is what needs pyarrow
    for regressors in (X[:100][::-1], exog, X[:100].reset_index(drop=True)):
        np.testing.assert_allclose(jaxfou.fit(frame, exog=regressors).params, wet.params)


def test_times_align_by_label_as_errors_do():
    times = pd.Series(np.arange(130.0), DAYS)
    result = jaxfou.fit(Y[:100], times=times[:100][::-1])
    np.testing.assert_array_equal(result.state.sample.observed.values, Y[:100])
    appended = result.append(Y[100:103], times=times[::-1])
    np.testing.assert_array_equal(appended.state.sample.observed.values, Y[:103])
    with pytest.raises(InputError, match="no single row for the label 2024-01-01"):
        jaxfou.fit(Y[:100], times=times[1:101])


HOURS = pd.date_range("2024-03-04 09:00", periods=24 * 40, freq="h")


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2024-01-01", periods=130),
        HOURS[(HOURS.hour >= 9) & (HOURS.hour < 14) & (HOURS.day_of_week < 5)][:130],
    ],
    ids=["trading days", "sessions"],
)
def test_apply_keeps_the_phase_of_the_season(index):
    series = Y.set_axis(index) + 5 * (np.arange(130) % 7)
    result = jaxfou.fit(series[:100], season=7)
    found, expected = (
        r.forecast(5) for r in (result.apply(series[100:]), result.append(series[100:]))
    )
    np.testing.assert_allclose(found["mean"], expected["mean"], atol=0.05)


@pytest.mark.parametrize("refit", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_mistyped_year_warns_of_its_hole(plain, refit):
    with pytest.warns(FitWarning, match="hole between 2024-04-09 and 2042-04-10"):
        plain.append(pd.Series([20.0], pd.to_datetime(["2042-04-10"])), refit=refit)


FIRSTS = pd.date_range("2010-01-01", periods=130, freq="BMS")


@pytest.mark.parametrize(
    "index",
    [
        pd.Index((1990 + (np.arange(130) + 0.5) / 12).round(2)),
        pd.date_range("2024-03-03", periods=130, freq="6h").tz_localize("Europe/Rome"),
        FIRSTS.where(
            (FIRSTS.month != 1) | (FIRSTS.day != 1) | (FIRSTS.year < 2019),
            FIRSTS + pd.Timedelta("1D"),
        ),
    ],
    ids=["decimal years", "local six hours", "first business days"],
)
def test_append_takes_the_calendars_that_fit_takes(index):
    series = Y.set_axis(index)
    result = jaxfou.fit(series[:100])
    for row in range(100, 115):
        result = result.append(series.iloc[row : row + 1])
    assert list(result.append(series.iloc[115:]).state.sample.observed.index) == list(index)


def test_one_value_of_an_xarray_keeps_its_date(plain):
    for one in (xr.DataArray(Y).isel(date=[102]), xr.DataArray(Y).isel(date=102)):
        assert plain.append(one).forecast(1).index[0] == DAYS[103]


def test_the_step_stands_when_a_fit_with_a_span_grows():
    assert jaxfou.fit(Y[:65], T=10).append(Y[65:], refit=True).dt == 10 / 65


def test_a_row_of_regressors_is_one_row(wet):
    expected = wet.append(WET[100:101], exog=X)
    for row in (X.iloc[100], X.iloc[100][::-1].rename(None), X.iloc[100].to_dict()):
        pd.testing.assert_frame_equal(wet.forecast(1, exog=row), wet.forecast(1, exog=X))
        assert_same_forecasts(wet.append(WET.iloc[100], exog=row), expected, exog=X)
    with pytest.raises(InputError, match="no single row for 2024-04-10"):
        wet.forecast(1, exog=X.iloc[101])


def test_future_regressors_in_order_follow_the_end_of_the_table():
    frame = pd.DataFrame({"whole": WET[:100], "early": WET[:97]})
    table = jaxfou.forecast_many(frame, 5, exog=X[:100], future=X[100:105].to_numpy())
    for name in frame:
        expected = jaxfou.fit(frame[name], exog=X).forecast(5, exog=X)
        np.testing.assert_allclose(table.loc[name, "mean"], expected["mean"], rtol=1e-5)
    long = frame.join(X).reset_index().melt(["date", *X], var_name="site").dropna()
    table = jaxfou.forecast_many(long, 5, by="site", exog=list(X), future=X[100:105].to_numpy())
    assert "ends 3 step(s) before the table" in table.loc["early", "status"].item()
    assert (table.loc["whole", "status"] == "ok").all()


@pytest.mark.parametrize(
    ("calendar", "step"), [("360_day", "D"), ("noleap", "D"), ("noleap", "MS")]
)
def test_a_climate_model_keeps_its_own_calendar(calendar, step, tmp_path):
    pytest.importorskip("cftime")
    dates = xr.date_range("2024-01-01", periods=130, freq=step, calendar=calendar, use_cftime=True)
    array = xr.DataArray(Y.to_numpy(), {"time": dates})
    result = jaxfou.fit(array[:100].drop_isel(time=[20, 21]))
    gaps = np.isnan(result.state.sample.observed.values)
    assert (len(gaps), np.flatnonzero(gaps).tolist()) == (100, [20, 21])
    result.save(tmp_path / "fit.json")
    result = jaxfou.load(tmp_path / "fit.json").append(array[101:120]).append(array[120:121])
    assert list(result.forecast(9).index) == list(dates[121:])
    assert result.apply(array[50:110]).forecast(1).index[0] == dates[110]


def test_a_value_far_from_its_forecast_is_named(plain):
    wrong = Y[100:110].mask(DAYS[100:110] == "2024-04-13", 2000.0)
    for move in (plain.append, plain.apply, lambda new: plain.append(new, refit=True)):
        with pytest.warns(FitWarning, match="2000 at 2024-04-13"):
            assert "surprising_value" in move(wrong).warning_codes
    assert plain.append(Y[100:]).warnings == plain.apply(Y).warnings == plain.warnings


def test_new_values_get_the_checks_of_fitted_ones(plain):
    with pytest.warns(FitWarning, match="40 missing values in a row"):
        plain.append([*[np.nan] * 40, 20.0])
    with pytest.raises(InputError, match="infinite value"):
        plain.append([np.inf])


def test_rolling_leaves_out_a_term_that_is_constant_in_a_window():
    table = pd.read_csv(INPUTS / "late_dummy.csv", index_col=0, parse_dates=True)
    found = jaxfou.rolling(table["flow"], 100, 100, exog=table[["rain", "dam"]])
    assert found["status"].iloc[0].startswith("ok; left out 'dam'")
    assert found["status"].iloc[-1] == "ok"
    alone = jaxfou.fit(table["flow"][:100], exog=table[["rain"]])
    assert found["llf"].iloc[0] == pytest.approx(alone.llf)


@pytest.mark.parametrize("name", ["july_peak_from_october.csv", "decimal_years_noheader.txt"])
def test_the_summary_names_every_month_and_the_unit_of_the_trend(name):
    series = jaxfou.read_series(INPUTS / name, 2)
    result = jaxfou.fit(series, detrend=True, season=12)
    rows = {line.split()[0]: line.split()[1:] for line in result.summary().splitlines()}
    months = pd.date_range("2000", periods=12, freq="MS").month_name()
    effects = pd.Series([float(rows[month][0]) for month in months], months)
    assert effects.idxmax() == "July" and abs(effects.sum()) < 0.02
    assert "The trend is the change in one month." in result.summary()
    assert list(result.coefficients().index[2:]) == [f"season{k}" for k in range(1, 12)]
    # The twelfth month is no term, yet it is known as well as the others are.
    assert float(rows["September"][1]) == pytest.approx(float(rows["October"][1]), rel=0.1)


def test_labels_are_found_as_a_user_types_them(plain):
    timeline = plain.state.sample.observed
    assert timeline.rows_of(["2024-01-03", "2024-02-01"]).tolist() == [2, 31]
    assert timeline.rows_of(DAYS[5].date()).tolist() == [5]
    with pytest.raises(InputError, match="no row at 2025-01-01"):
        timeline.rows_of(["2025-01-01"])
    years = jaxfou.fit(Y[:100].set_axis(1990 + np.arange(100) / 12)).state.sample.observed
    assert years.rows_of(["1990.08", "1991"]).tolist() == [1, 12]


def test_a_fit_to_logarithms_takes_and_gives_the_datas_units(tmp_path):
    logs = jaxfou.fit(np.log(Y[:100])).append(np.log(Y[100:]))
    jaxfou.fit(Y[:100], log=True).save(tmp_path / "fit.json")
    assert json.loads((tmp_path / "fit.json").read_text())["format"] == 2
    result = pickle.loads(pickle.dumps(jaxfou.load(tmp_path / "fit.json").append(Y[100:])))
    assert_same_forecasts(result, logs, back_transform=True)
    np.testing.assert_allclose(result.forecast(3), logs.forecast(3, back_transform=True))
    np.testing.assert_allclose(result.resid, logs.resid)
    np.testing.assert_allclose(result.predict()["upper"], np.exp(logs.predict()["upper"]))
    np.testing.assert_allclose(result.smooth()["mean"], Y)
    np.testing.assert_allclose(result.simulate(2, 3), np.exp(logs.simulate(2, 3)))
    assert result.apply(Y, refit=True).llf == pytest.approx(jaxfou.fit(np.log(Y)).llf)
    with pytest.raises(InputError, match="only positive numbers"):
        result.append([-1.0])


def test_the_batches_take_logarithms_and_one_bad_series_fails_alone():
    frame, alone = pd.DataFrame({"y": Y, "bad": Y - 20})[:100], jaxfou.fit(Y[:100], log=True)
    fits, forecasts = jaxfou.fit_many(frame, log=True), jaxfou.forecast_many(frame, 2, log=True)
    assert "logarithm" in fits.loc["bad", "status"]
    assert fits.loc["y", "llf"] == pytest.approx(alone.llf)
    assert jaxfou.rolling(Y[:100], 100, log=True)["llf"].item() == pytest.approx(alone.llf)
    np.testing.assert_allclose(forecasts.loc["y", "mean"], alone.forecast(2)["mean"], rtol=1e-5)


def test_every_option_of_a_fit_reaches_the_command_line_and_sktime():
    from jaxfou._fitting import OPTIONS
    from jaxfou.sktime import FOUForecaster
    from tests.release.command import run

    arguments = set(inspect.signature(jaxfou.fit).parameters)
    assert arguments - set(OPTIONS) == {"data", "p", "method", "times", "errors", "exog", "workers"}
    assert set(OPTIONS) <= arguments
    # These belong to the paper's estimators, or to the choice of a unit.
    special = {"filter", "frequencies", "weight", "cov_type", "standardize", "sigma", "dt", "T"}
    assert set(OPTIONS) - special <= set(FOUForecaster().get_params())
    for command, lacks in {
        "fit": (),
        "rolling": (),
        "forecast": (),
        "compare": ("hurst", "mean"),
    }.items():
        flags = run(command, "--help")
        absent = {name for name in OPTIONS if f"--{name.replace('_', '-')}" not in flags}
        assert absent <= {*lacks, "cov_type", "standardize"}, command


def test_empty_weekend_rows_are_no_steps_when_they_come_one_by_one():
    series = Y.where(DAYS.day_of_week < 5)
    result = jaxfou.fit(series[:96])
    for row in range(96, 106):
        result = result.append(series[row : row + 1])
    np.testing.assert_array_equal(result.state.sample.observed.values, series[:106].dropna())


def test_future_regressors_follow_the_table_when_its_labels_have_no_rule():
    frame = pd.DataFrame({"whole": WET[:100], "early": WET[:97]}).set_axis(range(100, 0, -1))
    exog, future = X[:100].to_numpy(), X[100:105].to_numpy()
    table = jaxfou.forecast_many(frame, 5, exog=exog, future=future)
    expected = jaxfou.fit(WET[:97], exog=X).forecast(5, exog=X)
    np.testing.assert_allclose(table.loc["early", "mean"], expected["mean"], rtol=1e-5)
