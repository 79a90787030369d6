import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxfou import InputError, read_series
from jaxfou._series import prepare, split_panel

DAYS = pd.date_range("2020-01-01", periods=30, name="date")
WIDE = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), DAYS, ["a", "b"])
LONG = WIDE.reset_index().melt("date", var_name="id", value_name="x")
CLOCKS = {
    "date": [pd.date_range("2021-03-01", periods=40, freq=step) for step in ("D", "B", "ME", "h")],
    "time": [pd.date_range("2021-03-27", periods=40, freq="h", tz="Europe/Berlin")],
    "frame": [pd.RangeIndex(40), pd.RangeIndex(100, 180, 2)],
}


def assert_same(member, series):
    found, expected = prepare(member.data), prepare(series)
    np.testing.assert_array_equal(found.values, expected.values)
    assert (found.name, found.step, list(found.index)) == (
        expected.name,
        expected.step,
        list(expected.index),
    )


@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32 - 1),
    clock=st.sampled_from([index.rename(name) for name in CLOCKS for index in CLOCKS[name]]),
    names=st.sampled_from([["a", "b", "c"], [1, 2, 10]]),
    drops_missing=st.booleans(),
    form=st.sampled_from(["frame", "indexed", "polars", "csv", "parquet"]),
)
def test_a_long_panel_in_any_order_is_the_wide_one(seed, clock, names, drops_missing, form):
    random = np.random.default_rng(seed)
    wide = pd.DataFrame(random.normal(size=(40, 3)), clock, names)
    wide.iloc[: random.integers(8), 1] = wide.iloc[random.integers(40, size=4), 2] = np.nan
    long = wide.reset_index().melt(clock.name, var_name="which", value_name="x").infer_objects()
    long = (long.dropna() if drops_missing else long).sample(frac=1, random_state=random)
    if form == "indexed":
        panel = split_panel(long.set_index(["which", clock.name])["x"])
    elif form in ("frame", "polars"):
        table = long if form == "frame" else pl.from_pandas(long)
        panel = split_panel(table, by="which", column="x", time_column=clock.name)
    else:
        file = io.BytesIO()
        getattr(long, f"to_{form}")(file, index=False)
        panel = split_panel(read_series(io.BytesIO(file.getvalue()), by="which"))
    assert list(panel) == names
    for name in names:
        assert_same(panel[name], wide[name])


CUBE = xr.DataArray(WIDE.T.to_numpy(), {"site": ["a", "b"], "time": DAYS.to_numpy()})


@pytest.mark.parametrize(
    "data",
    [
        WIDE.reset_index(),
        dict(WIDE),
        pl.from_pandas(WIDE.reset_index()).with_columns(pl.col("date").dt.date()),
        pl.from_pandas(WIDE.reset_index()).lazy(),
        pa.Table.from_pandas(WIDE),
        CUBE,
        CUBE.to_dataset("site"),
        CUBE.to_dataset(name="x"),
        xr.merge([CUBE.to_dataset("site"), {"bounds": (("time", "end"), np.c_[DAYS, DAYS])}]),
        pd.concat(dict(WIDE)),
        WIDE.stack(),
    ],
)
def test_every_container_of_a_panel(data):
    panel = split_panel(data)
    assert list(panel) == ["a", "b"]
    assert_same(panel["b"], WIDE["b"])


@pytest.mark.parametrize(
    "data",
    [
        pl.from_pandas(WIDE["a"].reset_index()),
        pa.table({"date": DAYS.date, "a": WIDE["a"].to_numpy()}),
        CUBE.isel(site=[0]).rename("a"),
        xr.DataArray(WIDE["a"].to_numpy(), {"when": ("obs", DAYS)}, ["obs"], "a"),
        pd.concat({"one": WIDE["a"]}),
    ],
)
def test_one_series_keeps_its_dates_and_its_name(data):
    observed = prepare(data)
    assert (observed.name, list(observed.index)) == ("a", list(DAYS))
    np.testing.assert_array_equal(observed.values, WIDE["a"])


def test_a_polars_series_keeps_its_name_its_nulls_and_its_zone():
    observed = prepare(pl.Series("level", [1, None, 5, 2]))
    assert (observed.name, np.isnan(observed.values).tolist()) == ("level", [0, 1, 0, 0])
    times = pl.from_pandas(DAYS.tz_localize("Asia/Tokyo").to_series())
    assert str(prepare(pa.array(WIDE["a"]), times=times).index[0]) == "2020-01-01 00:00:00+09:00"


@pytest.mark.parametrize(
    ("levels", "names", "is_panel"),
    [
        ([["a", "b"], DAYS[:12]], None, True),
        ([[7, 8], DAYS[:12]], None, True),
        ([DAYS[:12], [7, 8]], ["date", "permno"], True),
        ([[7, 8], range(12)], ["particle", "frame"], True),
        ([[2001, 2002], range(1, 13)], ["year", "month"], False),
        ([range(2001, 2013), ["Jan", "Jul"]], None, False),
        ([DAYS[:2], range(12)], ["date", "hour"], False),
    ],
)
def test_an_index_with_several_levels(levels, names, is_panel):
    series = WIDE["a"][:24].set_axis(pd.MultiIndex.from_product(levels, names=names))
    assert len(split_panel(series)) == 1 + is_panel
    if is_panel:
        with pytest.raises(InputError, match="fit_many"):
            prepare(series)
    else:
        np.testing.assert_array_equal(prepare(series).values, series)


@pytest.mark.parametrize("times", [None, True, "date"])
def test_errors_and_regressors_follow_their_rows(times):
    table = LONG.assign(sd=LONG["x"].abs(), z=2 * LONG["x"]).drop(35).sample(frac=1, random_state=0)
    member = split_panel(table, by="id", times=times, errors="sd", exog=["z"])["b"]
    assert (member.data.count(), len(member.data)) == (29, 29 if times else 30)
    assert times is None or list(member.times) == list(DAYS.delete(5))
    np.testing.assert_array_equal(member.errors, member.data.abs())
    np.testing.assert_array_equal(member.exog["z"], 2 * member.data)


def test_a_wide_table_shares_its_regressors_and_may_have_errors_for_each_series():
    panel = split_panel(WIDE.assign(z=range(30)), errors=WIDE[["b", "a"]].abs(), exog="z")
    assert list(panel) == ["a", "b"]
    assert panel["a"].errors.tolist() == WIDE["a"].abs().tolist()
    assert panel["b"].exog["z"].tolist() == list(range(30))


@pytest.mark.parametrize("index", [None, ["id", "year", "month"]])
def test_an_absent_month_of_a_long_table_is_a_gap(index):
    months = np.arange(60) % 30
    table = LONG[["id", "x"]].assign(year=2001 + months // 12, month=1 + months % 12).drop(40)[::-1]
    panel = split_panel(table.set_index(index)) if index else split_panel(table, by="id")
    np.testing.assert_array_equal(prepare(panel["b"].data).values, WIDE["b"].mask(DAYS[10] == DAYS))


def test_series_keep_calendars_of_their_own():
    weekly = LONG[(LONG["id"] == "a") | (LONG["date"].dt.day_of_week == 0)]
    assert prepare(split_panel(weekly, by="id")["b"].data).step == "one week"


def test_a_series_with_a_repeated_date_fails_alone():
    panel = split_panel(pd.concat([LONG, LONG[:1]]), by="id")
    assert_same(panel["b"], WIDE["b"])
    with pytest.raises(InputError, match="2020-01-01 is repeated"):
        prepare(panel["a"].data)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (LONG, {}, "by='id'"),
        (LONG, {"by": "ticker"}, "no column 'ticker'.*'id'"),
        (LONG.assign(y=1.0), {"by": "id"}, "column=: one of 'x', 'y'"),
        (LONG.assign(id=LONG["id"].mask(LONG.index == 4)), {"by": "id"}, "position 4"),
        (LONG.assign(date="spring"), {"by": "id"}, "to_datetime"),
        (LONG, {"by": "id", "errors": [1.0, 2.0]}, "2 rows"),
    ],
)
def test_a_bad_panel_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        split_panel(table, **options)
