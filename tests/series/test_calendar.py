import numpy as np
import pandas as pd
import pytest

from jaxfou import InputError
from jaxfou._series import prepare


def noise(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)), index)


CALENDARS = {
    "D": "one day",
    "W": "one week",
    "28D": "4 weeks",
    "MS": "one month",
    "ME": "one month",
    "BMS": "one month",
    "BME": "one month",
    "QE": "one quarter",
    "YS": "one year",
    "2h": "2 hours",
    "25h": "25 hours",
    "250ms": "250 milliseconds",
}


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("frequency", CALENDARS)
def test_a_hole_becomes_a_gap_and_the_dates_go_on(frequency, zone):
    dates = pd.date_range("1981-03-01", periods=56, freq=frequency, tz=zone)
    series = noise(dates[:50].delete([20, 21]))
    observed = prepare(series)
    assert observed.step == CALENDARS[frequency]
    assert list(observed.index) == list(dates[:50])
    np.testing.assert_array_equal(observed.values, series.reindex(dates[:50]))
    assert "2 absent steps" in observed.warnings[0]
    assert list(observed.future_index(6)) == list(dates[50:])


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000", periods=33, freq="Q"),
        pd.period_range("2000", periods=33, freq="M"),
        pd.timedelta_range(0, periods=33, freq="10s"),
    ],
)
def test_periods_and_durations_are_time_too(index):
    observed = prepare(noise(index[:30].delete(9)))
    assert list(observed.index) == list(index[:30])
    assert list(observed.future_index(3)) == list(index[30:])


@pytest.mark.parametrize("convert", [lambda dates: dates.date, lambda dates: dates.astype(str)])
def test_date_objects_and_iso_text_are_dates(convert):
    dates = pd.date_range("2020", periods=30)
    assert list(prepare(noise(convert(dates.delete(9)))).index) == list(dates)


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_trading_days_are_consecutive(week):
    dates = pd.bdate_range("2020-01-06", periods=106, freq="C", weekmask=week)
    series = noise(dates[:100].delete([10, 40, 41]))
    observed = prepare(series)
    np.testing.assert_array_equal(observed.values, series)
    assert (observed.step, observed.warnings) == ("one trading day", ())
    assert "3 absent weekdays" in observed.notes[0]
    assert list(observed.future_index(6)) == list(dates[100:])


def test_years_without_trading_are_a_gap():
    dates = pd.bdate_range("2000", periods=1000)
    observed = prepare(noise(dates[:100].append(dates[900:])))
    assert list(observed.index) == list(dates)
    assert np.isnan(observed.values[100:900]).all()
    assert "between 2000-05-19 and 2003-06-16" in observed.warnings[0]


def test_too_many_absent_weekdays_are_not_holidays():
    dates = pd.bdate_range("2000", periods=100)
    assert np.isnan(prepare(noise(dates.delete(range(1, 99, 4)))).values).sum() == 25


def test_empty_weekend_rows_are_skipped_and_empty_weekdays_are_gaps():
    series = noise(pd.date_range("2020-01-06", periods=68))
    series[series.index.day_of_week > 4] = np.nan
    series["2020-01-15"] = np.nan
    observed = prepare(series)
    assert (len(observed.values), np.isnan(observed.values).sum()) == (50, 1)


def test_a_long_run_of_missing_values_is_reported():
    series = noise(pd.date_range("2020", periods=100))
    series.iloc[10:60] = np.nan
    assert "hole between 2020-01-10 and 2020-03-01" in prepare(series).warnings[0]


@pytest.mark.parametrize(
    ("order", "note"),
    [(slice(None, None, -1), "newest first"), (np.r_[1, 0, 2:30], "out of order")],
)
def test_dates_are_sorted_and_said_to_be(order, note):
    series = noise(pd.date_range("2020", periods=30))
    observed = prepare(series.iloc[order])
    np.testing.assert_array_equal(observed.values, series)
    assert note in observed.notes[0]


def test_a_forecast_starts_after_the_last_value():
    series = noise(pd.date_range("2020", periods=30))
    series.iloc[-5:] = np.nan
    assert prepare(series).future_index(1)[0] == pd.Timestamp("2020-01-26")


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/London", "Australia/Sydney"])
@pytest.mark.parametrize("frequency", ["30min", "h", "D"])
@pytest.mark.parametrize("clock", ["zoned", "local", "utc"])
def test_summer_time_leaves_the_steps_consecutive(zone, frequency, clock):
    dates = pd.date_range("2021-03-01", "2021-11-30", freq=frequency, tz=zone)
    index = {"zoned": dates, "local": dates.tz_localize(None), "utc": dates.tz_convert(None)}
    series = noise(index[clock])
    observed = prepare(series)
    np.testing.assert_array_equal(observed.values, series)
    assert observed.warnings == ()


def test_nights_of_a_market_are_joined_with_a_warning_and_other_holes_are_gaps():
    clock = pd.date_range("2020-01-06", "2020-02-04", freq="30min")
    bars = clock[(clock.day_of_week < 5) & (clock.hour >= 9) & (clock.hour < 16)]
    observed = prepare(noise(bars[:-14].delete(20)))
    assert list(observed.index) == list(bars[:-14])
    assert "19 regular breaks" in observed.warnings[0]
    assert list(observed.future_index(14)) == list(bars[-14:])


def test_hours_lost_at_random_are_not_taken_for_nights():
    hours = pd.date_range("2020-06-01", periods=24 * 14, freq="h")
    lost = np.random.default_rng(0).choice(np.arange(1, len(hours) - 1), 100, replace=False)
    assert np.isnan(prepare(noise(hours.delete(lost))).values).sum() == 100


def test_an_unsteady_clock_is_regular_and_said_to_be():
    seconds = 60 * np.arange(100) + np.random.default_rng(0).integers(-1, 2, 100)
    observed = prepare(noise(pd.to_datetime(seconds, unit="s")))
    assert (observed.step, len(observed.values)) == ("one minute", 100)
    assert "taken as equal" in observed.notes[0]


def test_a_week_that_ends_early_is_still_a_week():
    dates = pd.date_range("2020-01-03", periods=30, freq="W-FRI").tolist()
    dates[14] -= pd.Timedelta(days=1)
    assert prepare(noise(dates)).step == "one week"


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["2020-01-01", "2020-01-02", "2020-01-02"], "2020-01-02 is repeated"),
        (["2020-01-01", None, "2020-01-03"], "position 1 is missing"),
        (["2020-01-01", "2020-01-04", "2020-01-11", "2020-01-16"], r"times=.*--times"),
        (["2020-01-01 00:00", "2020-01-01 00:01", "2120-01-01 00:00"], "hole between"),
    ],
)
def test_dates_without_a_step_are_refused(dates, message):
    with pytest.raises(InputError, match=message):
        prepare(noise(pd.DatetimeIndex(dates)))


def test_irregular_times_are_advised_and_the_advice_works():
    seconds = np.random.default_rng(0).integers(1, 99, 20_000).cumsum()
    series = noise(pd.to_datetime(seconds, unit="s"))
    with pytest.raises(InputError, match="--times"):
        prepare(series)
    assert len(prepare(series, times=series.index).times) == 20_000
