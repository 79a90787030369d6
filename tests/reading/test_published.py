"""Made-up values in the forms that real publishers and instruments write."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxfou import FitWarning, InputError, read_series
from jaxfou._series import prepare

INPUTS = Path(__file__).parent / "inputs"


def cells(name, column, **options):
    return pd.read_csv(INPUTS / name, **options)[column].to_numpy(float)


@pytest.mark.parametrize(
    ("name", "column", "start", "frequency", "options"),
    [
        ("stamp_yyyymmddhhmm.csv", "TA", "2022-01-01", "30min", {}),
        ("yyyymm_under_year.csv", "Value", "2001-01", "MS", {}),
        ("gmt_offset_stamp.csv", "Close", "2024-01-11 00:00+01:00", "h", {}),
        ("names_then_units.txt", "PRES", "2022-01-01 00:50", "h", {"sep": r"\s+", "skiprows": [1]}),
        ("year_and_period.csv", "Value", "2001-01", "MS", {}),
        ("semimonthly.csv", "value", "2001-01-15", "SME", {}),
    ],
)
def test_dated_columns(name, column, start, frequency, options):
    observed, expected = prepare(read_series(INPUTS / name, column)), cells(name, column, **options)
    dates = list(pd.date_range(start, periods=len(expected) + 3, freq=frequency))
    np.testing.assert_array_equal(observed.values, expected)
    assert [*observed.index, *observed.future_index(3)] == dates
    assert (observed.name, observed.warnings) == (column, ())


@pytest.mark.parametrize("name", ["stamp_yyyymmddhhmm.csv", "year_and_period.csv"])
def test_a_second_clock_or_a_label_is_no_rival_series(name):
    assert read_series(INPUTS / name).name in ("TA", "Value")


def test_a_time_of_day_in_digits():
    table = pd.read_csv(INPUTS / "date_and_hhmmss.csv", dtype=str)
    series = read_series(INPUTS / "date_and_hhmmss.csv", "<CLOSE>")
    assert series.tolist() == table["<CLOSE>"].astype(float).tolist()
    assert list(series.index) == list(pd.to_datetime(table["<DATE>"] + table["<TIME>"]))
    assert prepare(series).step == "one hour"


def test_the_start_of_each_interval_is_its_time_in_any_order_of_columns(read):
    table = pd.read_csv(INPUTS / "stamp_yyyymmddhhmm.csv")
    assert read(table.iloc[:, ::-1].to_csv(index=False)).index[0] == pd.Timestamp("2022-01-01")
    with pytest.raises(InputError, match="no series"):
        read(table.drop(columns="TA").to_csv(index=False))


def test_twice_a_month_is_said():
    assert "2 times a month" in prepare(read_series(INPUTS / "semimonthly.csv")).notes[0]


def test_an_identifier_is_not_preferred_to_a_time():
    table = pd.read_csv(INPUTS / "tracker_unsorted.csv", skiprows=[1, 2, 3]).sort_values("FRAME")
    series = read_series(INPUTS / "tracker_unsorted.csv", "POSITION_X")
    assert series.tolist() == table["POSITION_X"].tolist()


@pytest.mark.parametrize("irregular", [False, True])
def test_two_particles(irregular):
    path = INPUTS / "tracker_two_particles.csv"
    with pytest.raises(InputError, match=r"--where particle=0.*--by particle"):
        read_series(path, "x", irregular=irregular)
    series = read_series(path, "x", where={"particle": 1}, irregular=irregular)
    assert series.tolist() == cells(path.name, "x")[1::2].tolist()
    assert list(series.index) == list(range(50))
    assert read_series(path, "x", by="particle").loc[1].tolist() == series.tolist()


def test_a_light_curve_without_names():
    path = INPUTS / "lightcurve_noheader.dat"
    with pytest.warns(FitWarning, match="column 1 may be the time.*--time-column=1.*--times"):
        read_series(path, 2)
    series = read_series(path, 2, time_column=1, irregular=True)
    np.testing.assert_array_equal(series.reset_index(), np.loadtxt(path)[:, :2])


def test_a_code_in_a_skewed_column():
    with pytest.warns(FitWarning, match="-200 appears 20 times"):
        read_series(INPUTS / "code_minus200_skewed.csv")


def test_the_longest_of_three_holes():
    [warning] = prepare(read_series(INPUTS / "three_holes.csv")).warnings
    assert "8 absent steps in all" in warning
    assert "longest is a gap of 3," in warning


def test_a_market_opens_at_the_same_local_time_after_the_clocks_change():
    future = prepare(read_series(INPUTS / "intraday_offsets_dst.csv")).future_index(1)
    assert future[0].isoformat() == "2024-03-20T09:30:00-04:00"


def test_stars_that_touch_a_number():
    series = read_series(INPUTS / "grid_stars_touch.txt")
    lines = (INPUTS / "grid_stars_touch.txt").read_text().splitlines()
    assert series.tolist() == [
        float(c) for row in lines[3:] if row[:1] == "2" for c in row.split()[1:13]
    ]
    assert list(series.index) == list(pd.date_range("2001-01", "2010-12", freq="MS"))


def test_a_grid_between_its_span_and_its_code():
    series = read_series(INPUTS / "grid_with_year_range.txt")
    grid = np.loadtxt(INPUTS / "grid_with_year_range.txt", skiprows=1, max_rows=10)
    assert series.tolist() == grid[:, 1:].ravel()[:-3].tolist()
    assert list(series.index) == list(pd.date_range("2001-01", "2010-09", freq="MS"))


def test_years_along_the_top():
    series = read_series(INPUTS / "wide_years_bracketed.csv", "Aland")
    row = pd.read_csv(INPUTS / "wide_years_bracketed.csv", na_values="..").iloc[0, 4:]
    np.testing.assert_array_equal(series, row.astype(float))
    assert (series.name, list(series.index)) == ("Aland", list(range(1960, 1960 + len(row))))


def test_a_model_calendar():
    observed = prepare(read_series(INPUTS / "calendar_360.csv"))
    np.testing.assert_array_equal(observed.values, cells("calendar_360.csv", "tas"))
    assert (observed.step, observed.warnings) == ("one day", ())
    assert "360-day calendar" in observed.notes[0]


def rewritten(folder, name, change):
    lines = (INPUTS / name).read_text().splitlines()
    (folder / name).write_text("\n".join(change(lines)), encoding="utf-8")
    return folder / name


def no_break_spaces(lines):
    return [line.replace(" ", "\N{NO-BREAK SPACE}") for line in lines]


def an_empty_line_among_the_names(lines):
    return [*lines[:2], "", *lines[2:]]


def columns_reversed(lines):
    return [",".join(line.split(",")[::-1]) for line in lines]


def newest_year_first(lines):
    rows = [line.split(",") for line in lines]
    return [",".join(row[:4] + row[:3:-1]) for row in rows]


@pytest.mark.parametrize(
    ("name", "column", "change"),
    [
        ("names_then_units.txt", "PRES", no_break_spaces),
        ("grid_stars_touch.txt", None, no_break_spaces),
        ("tracker_unsorted.csv", "POSITION_X", an_empty_line_among_the_names),
        ("wide_years_bracketed.csv", "Aland", columns_reversed),
        ("wide_years_bracketed.csv", "Aland", newest_year_first),
    ],
)
def test_a_change_of_layout_changes_no_value(tmp_path, name, column, change):
    found = read_series(rewritten(tmp_path, name, change), column)
    pd.testing.assert_series_equal(found, read_series(INPUTS / name, column), check_names=False)


def test_a_no_break_space_among_plain_ones_joins_a_name(tmp_path):
    rows = [f"{1950 + i} {i * i % 31}.5 {i * i % 61}.25" for i in range(30)]
    (tmp_path / "wells.txt").write_text("\n".join(["year well\xa01 well\xa02", *rows]), "utf-8")
    assert read_series(tmp_path / "wells.txt", "well 2").tolist()[:3] == [0.25, 1.25, 4.25]
