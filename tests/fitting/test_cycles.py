"""The warning that a series has a season, and the advice in it."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import jaxfou
from jaxfou import FOU
from jaxfou._fitting import check_options, gather, make_sample
from jaxfou._fitting._doubting.series_warnings import series_warnings
from tests.oracles import ROOT


def noise(n, memory=0.7, seed=0):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=n))


def wave(n, period):
    return np.sin(2 * np.pi * np.arange(n) / period + 1)


def dated(values, step):
    return pd.Series(values, pd.date_range("2003-02-01", periods=len(values), freq=step))


def holed(values, share, seed=1):
    lost = np.random.default_rng(seed).random(len(values)) < share
    lost[[0, -1]] = False
    return np.where(lost, np.nan, values)


def pulses(n, period, width=1):
    return 1.0 * (np.arange(n) % period < width)


def opening_hours(days):
    opens = pd.bdate_range("2021-03-03 10:00", periods=days, normalize=False)
    return opens.repeat(13) + np.tile(pd.to_timedelta(30 * np.arange(13), "min"), days)


SEASONAL = {
    "a year of weeks": (dated(4 * wave(340, 365.25 / 7) + noise(340), "W"), 52.179),
    "three years of days": (dated(8 * wave(1250, 365.25) + noise(1250, 0.8), "D"), 365.25),
    "a day of ten minutes": (dated(6 * wave(800, 144) + noise(800, 0.9), "10min"), 144),
    "a year of weekdays": (dated(4 * wave(1700, 260.89) + noise(1700), "B"), 260.89),
    "a tide": (dated(3 * wave(700, 12.42) + noise(700), "h"), 12.42),
    "no calendar": (pd.Series(4 * wave(1000, 87.3) + noise(1000)), 87.3),
    "a busy Monday": (dated(3 * pulses(200, 7) + noise(200), "D"), 7),
    "a pulse, no calendar": (pd.Series(5 * pulses(400, 25) + noise(400)), 25),
    "a saw": (pd.Series(np.arange(600) % 37.5 / 6 + noise(600)), 37.5),
    "the opening bell": (pd.Series(3 * pulses(390, 13) + noise(390), opening_hours(30)), 13),
    "a December, with gaps": (dated(holed(5 * pulses(180, 12) + noise(180), 0.2), "MS"), 12),
    "a year, half missing": (dated(holed(5 * wave(2000, 365.25) + noise(2000), 0.5), "D"), 365.25),
}
INPUTS = ROOT / "tests" / "reading" / "inputs"


def cycle_warning(series, **options):
    (found,) = series_warnings([make_sample(gather(series), check_options(**options))])
    return next((message for message in found if "strong cycle" in message), "")


def advice(series):
    found = re.findall(r"(season|harmonics)=([\d.]+)", cycle_warning(series))
    return {name: float(value) for name, value in found}


@pytest.mark.parametrize("kind", SEASONAL)
def test_the_season_is_found_and_the_advice_removes_it(kind):
    series, period = SEASONAL[kind]
    options = advice(series)
    assert options["season"] == pytest.approx(period, rel=0.005)
    assert not cycle_warning(series, **options)


def test_the_calendars_periods_are_preferred():
    daily = advice(jaxfou.read_series(INPUTS / "annual_cycle_daily.csv"))
    assert daily == {"season": 365.25, "harmonics": 3}
    assert advice(jaxfou.read_series(INPUTS / "december_peak_monthly.csv")) == {"season": 12}


@pytest.mark.parametrize("model", [FOU(0.002, 1.0, 0.1), FOU(0.01, 1.0, 0.9), FOU(0.5, 1.0, 0.7)])
def test_a_series_with_no_season_seldom_draws_the_warning(model):
    # At 1 in 1,000, more than 3 in 300 has a chance of 3e-4.
    assert (
        sum(bool(cycle_warning(dated(x, "D"))) for x in jaxfou.simulate(model, 240, paths=300)) <= 3
    )


@pytest.mark.slow
def test_a_mean_that_is_not_determined_is_said():
    result = jaxfou.fit(jaxfou.read_series(INPUTS / "smooth_hourly_temperature.csv"))
    assert any("mean is not determined" in message for message in result.warnings)
