import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import FOU, FitWarning, InputError


@pytest.fixture(scope="module")
def frame():
    frame = pd.DataFrame(jaxfou.simulate(FOU(0.2, 1.0, 0.5), 240, paths=3).T, columns=list("abc"))
    frame.loc[:50, "b"] = frame.loc[100, "c"] = np.nan
    return frame.assign(flat=1.0, words="text")


def test_each_row_is_that_columns_fit_and_failures_stop_nothing(frame):
    with pytest.warns(FitWarning, match="2 could not be fitted"):
        table = jaxfou.fit_many(frame, dt=0.1, alpha=0.1)
    assert table["nobs"][:3].tolist() == [240, 189, 239]
    assert "constant" in table.loc["flat", "status"]
    assert table.loc[["flat", "words"], "hurst"].isna().all()
    for name in "abc":
        result, row = jaxfou.fit(frame[name], dt=0.1), table.loc[name]
        assert (row["status"], row["lam"], row["lam_se"]) == (
            "ok",
            result.model.lam,
            result.bse["lam"],
        )
        assert row["hurst_upper"] == result.conf_int(0.1).loc["hurst", "upper"]


def test_a_method_that_cannot_take_gaps_says_so_in_that_row(frame):
    status = jaxfou.fit_many(frame[list("abc")].to_numpy(), method="plugin")["status"]
    assert status[:2].tolist() == ["ok", "ok"]
    assert "mle" in status[2]


@pytest.mark.parametrize(
    "options", [{"method": "ols"}, {"dt": -1}, {"season": 1}, {"detrend": True, "mean": 0}]
)
def test_a_bad_option_is_raised_once(frame, options):
    with pytest.raises(InputError):
        jaxfou.fit_many(frame, **options)


@pytest.mark.parametrize("form", ["frame", "csv", "parquet"])
def test_a_long_panel_gives_the_fits_of_the_wide_one(frame, form, tmp_path):
    wide = frame[list("abc")].set_axis(pd.bdate_range("2020", periods=240, name="date"))
    long = wide.reset_index().melt("date", var_name="ticker", value_name="rv").dropna()
    long = long.sample(frac=1, random_state=0)
    if form == "frame":
        table = jaxfou.fit_many(long, dt=0.1, by="ticker", column="rv", time_column="date")
    else:
        getattr(long, f"to_{form}")(tmp_path / "long", index=False)
        table = jaxfou.fit_many(jaxfou.read_series(tmp_path / "long", by="ticker"), dt=0.1)
    pd.testing.assert_frame_equal(table, jaxfou.fit_many(wide, dt=0.1))
