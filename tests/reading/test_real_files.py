import numpy as np
import pandas as pd
import pytest

from jaxfou import FitWarning, InputError, read_series
from jaxfou._fitting import gather
from jaxfou._reading import check_options, describe, read_frame
from jaxfou._series import prepare


def test_fred(data_dir):
    found = read_series(data_dir / "as-published/DTB3.csv")
    clean = pd.read_csv(data_dir / "tbill_3m_daily.csv", index_col=0, parse_dates=True)
    np.testing.assert_array_equal(found, clean["rate_pct"])
    assert list(found.index) == list(clean.index)


def test_giss(data_dir):
    found = read_series(data_dir / "as-published/GLB.Ts+dSST.csv")
    assert list(found.index) == list(pd.date_range("1880-01", "2022-06", freq="MS"))
    assert found.iloc[[0, 1, 12, -1]].tolist() == [-0.18, -0.23, -0.18, 0.91]


def test_noaa(data_dir):
    path = data_dir / "as-published/co2_mm_mlo.txt"
    with pytest.raises(InputError, match="4 'monthly average'"):
        read_series(path)
    found = read_series(path, 4)
    assert found.iloc[0] == 315.71
    assert describe(found).endswith("814 values, 0 missing, 1958-03 to 2025-12, step: one month.")


@pytest.mark.parametrize(
    ("name", "length", "gaps", "step"),
    [
        ("series_a", 197, 0, "2 hours"),
        ("nile_minima", 663, 0, "one year"),
        ("nhemi_temp", 1632, 0, "one month"),
        ("spx_rv5", 5079, 0, "one trading day"),
        ("tbill_3m_daily", 17188, 725, "one trading day"),
        ("ny_ozone_with_gaps", 153, 37, "one day"),
    ],
)
def test_steps_and_gaps(data_dir, name, length, gaps, step):
    observed = prepare(read_series(data_dir / f"{name}.csv"))
    assert (len(observed.values), np.isnan(observed.values).sum()) == (length, gaps)
    assert (observed.step, observed.warnings) == (step, ())


def test_a_monitor_without_signal(data_dir):
    with pytest.warns(FitWarning, match="0 appears 363 times"):
        read_series(data_dir / "icu_spo2_hr.csv", "spo2_pct")


def test_a_panel_of_markets(data_dir):
    panel = read_frame(data_dir / "oxfordman_rk_panel.csv", check_options(missing=0))
    markets = {name: gather(panel[name], log=True) for name in panel}
    doubted = [name for name in panel if any("logarithm" in w for w in markets[name].warnings)]
    assert doubted and all("DJI" in name or "KS11" in name for name in doubted)
    assert [market.step for market in markets.values()] == ["one trading day"] * 31
    assert "hole between 2008-01-09 and 2015-09-21" in markets["STI"].warnings[0]
