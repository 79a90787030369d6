import io
import sys

import numpy as np
import pandas as pd
import pytest

from jaxfou import FitWarning, InputError, read_series
from jaxfou._fitting import gather
from jaxfou._reading import check_options, describe, read_frame
from jaxfou._series import split_panel

RANDOM = np.random.default_rng(0)
DAYS = pd.date_range("2020-01-01", periods=30, name="date")
WIDE = pd.DataFrame(RANDOM.normal(9, 1, (30, 3)).round(3), DAYS, ["007", "NA", "SD"])
LONG = WIDE.reset_index().melt("date", var_name="who", value_name="x")


@pytest.mark.parametrize("name", WIDE)
def test_names_are_taken_as_written(read, name):
    text = LONG.sort_values("date", kind="stable").to_csv(index=False)
    for series in (read(text, where={"who": name}), read(text, by="who").loc[name]):
        assert series.to_dict() == WIDE[name].to_dict()


def test_the_time_names_no_series(read):
    with pytest.raises(InputError, match="'date' is the time"):
        read(LONG.to_csv(index=False), "x", by="date")


def test_where_ignores_case_and_the_spelling_of_numbers(read):
    text = LONG.assign(depth=np.repeat([0.5, 1, 2], 30)).to_csv(index=False)
    assert read(text, "x", where={"WHO": "sd"}).tolist() == WIDE["SD"].tolist()
    assert read(text, "x", where={"depth": 1}).tolist() == WIDE["NA"].tolist()
    assert read(text, "x", where={4: "0.50"}).tolist() == WIDE["007"].tolist()
    with pytest.raises(InputError, match=r"No row has 'ZZ'.*007, NA, SD"):
        read(text, "x", where={"who": "ZZ"})


def test_a_bad_cell_is_placed_in_the_whole_file(read):
    text = LONG.assign(x=LONG["x"].astype(str).mask(LONG.index == 70, "oops")).to_csv(index=False)
    assert len(read(text, where={"who": "NA"})) == 30
    with pytest.raises(InputError, match="line 72 has 'oops'"):
        read(text, where={"who": "SD"})


def test_two_columns_that_split_the_rows_are_both_named(read):
    text = pd.concat([LONG.assign(what="up"), LONG.assign(what="down", x=-LONG["x"])]).to_csv(
        index=False
    )
    with pytest.raises(InputError, match=r"--by what --by who|--by who --by what"):
        read(text, "x")
    with pytest.raises(InputError, match="--where what=up"):
        read(text, where={"who": "SD"})
    panel = split_panel(read(text, by=["who", "what"]))
    assert panel["SD", "down"].data.tolist() == (-WIDE["SD"]).tolist()


def test_series_that_follow_each_other_in_time(read):
    table = pd.DataFrame(
        {
            "date": pd.date_range("2020", periods=90),
            "x": LONG["x"],
            "station": np.repeat([4, 5, 6], 30),
        }
    )
    with pytest.warns(FitWarning, match=r"may hold several series.*--by station"):
        read(table.to_csv(index=False))
    text = table.assign(x=table["x"] + 50 * table["station"]).to_csv(index=False)
    with pytest.raises(InputError, match=r"--by station.*each of the values"):
        read(text)
    assert len(read(text, where={"station": [4, 5, 6]})) == 90


def test_flags_and_calendar_columns_split_nothing(read):
    days = pd.date_range("2020", periods=90)
    rain = np.maximum(LONG["x"] - 9.5, 0).to_numpy()
    table = {
        "date": days,
        "x": rain,
        "wet": np.where(rain > 0, "yes", "no"),
        "day": days.day_name(),
        "qc": RANDOM.choice(["A", "P"], 90),
    }
    assert len(read(pd.DataFrame(table).to_csv(index=False), "x")) == 90


def test_counts_under_the_name_of_an_instrument_are_a_series(read):
    table = pd.DataFrame(RANDOM.poisson(3, (90, 3)), columns=["sensor", "channel 2", "x"])
    with pytest.raises(InputError, match="1 'sensor', 2 'channel 2', 3 'x'"):
        read(table.to_csv(index=False))


def test_a_grid_for_each_station(read):
    values = RANDOM.normal(size=(6, 12)).round(2)
    table = pd.DataFrame(values, columns=pd.date_range("2001", periods=12, freq="MS").month_name())
    table.insert(0, "year", [2001, 2002, 2003] * 2)
    text = table.assign(site=list("aaabbb")).to_csv(index=False)
    with pytest.raises(InputError, match="--by site"):
        read(text)
    for series in (read(text, where={"site": "b"}), read(text, by="site").loc["b"]):
        assert series.tolist() == values[3:].ravel().tolist()


def test_all_columns_of_some_rows():
    text = LONG.assign(y=-LONG["x"], who=np.repeat([1, 2, 3], 30)).to_csv(index=False)
    assert list(read_frame(io.StringIO(text), check_options(where={"who": 2}))) == ["x", "y"]
    with pytest.raises(InputError, match="--where who=1"):
        read_frame(io.StringIO(text))


def test_a_logarithm_spoils_only_its_own_series(read):
    series = read(LONG.assign(x=LONG["x"].mask(LONG.index == 3, 0)).to_csv(index=False), by="who")
    assert describe(series) == "Read 'x': 3 series, 90 values, 0 missing, 2020-01-01 to 2020-01-30."
    panel = split_panel(series)
    np.testing.assert_array_equal(gather(panel["SD"].data, log=True).values, np.log(WIDE["SD"]))
    with pytest.raises(InputError, match=r"'007' has 0 in row 4 \(2020-01-04\)"):
        gather(panel["007"].data, log=True)


@pytest.mark.parametrize("form", ["parquet", "feather"])
@pytest.mark.parametrize(
    "index",
    [
        DAYS,
        DAYS.tz_localize("Asia/Tokyo"),
        pd.Index(DAYS.date, name="day"),
        pd.RangeIndex(1990, 2020, name="year"),
    ],
)
def test_parquet_and_feather(read, form, index):
    series, file = WIDE["SD"].set_axis(index).astype("Float64"), io.BytesIO()
    getattr(series.to_frame().assign(note="a"), f"to_{form}")(file)
    found = read(file.getvalue())
    assert (found.name, found.tolist()) == ("SD", series.tolist())
    assert found.index.astype(str).tolist() == index.astype(str).tolist()
    with pytest.raises(InputError, match="damaged"):
        read(file.getvalue()[:-30])


def test_a_missing_package_is_named(tmp_path, monkeypatch):
    WIDE.to_parquet(tmp_path / "x.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_series(tmp_path / "x.parquet")
