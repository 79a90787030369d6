"""Line breaks in names, stacked series, bad cells, rival times, and comments that name nothing."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jaxfou import FitWarning, InputError, read_series
from jaxfou._reading import Beside, check_options, describe, read_columns

INPUTS = Path(__file__).parent / "inputs"
VALUES = np.round(10 + np.sin(np.arange(60) / 3), 3)


def lines(*columns, sep=","):
    return "".join(sep.join(map(str, row)) + "\n" for row in zip(*columns, strict=False))


@pytest.mark.parametrize("name", ["Wind\n(m s-1)", "Flow\r\nm3/s", 'a\n"b",\n\nc', "Level\n2"])
@pytest.mark.parametrize("position", [1, 2])
def test_a_quoted_line_break_is_part_of_the_name(read, name, position):
    table = pd.read_csv(INPUTS / "newline_in_header.csv")
    table = table.rename(columns={table.columns[position]: name})
    for column in table.columns[1:]:
        series = read(table.to_csv(index=False), column)
        assert series.name == " ".join(column.split())
        assert series.tolist() == table[column].tolist()
        assert list(series.index) == list(pd.DatetimeIndex(table["date"]))


def test_lines_keep_their_numbers_below_a_quoted_line_break(read):
    notes = ['"gauge\nmoved"', *["ok"] * 59]
    text = 't,"flow\n(m3)",note\n' + lines(range(60), [*VALUES[:9], "oops", *VALUES[10:]], notes)
    with pytest.raises(InputError, match="line 13 has 'oops'"):
        read(text, "flow (m3)")


def test_inch_marks_join_no_lines(read):
    assert read("t,x,pipe\n" + lines(range(60), VALUES, ['6"'] * 60)).tolist() == VALUES.tolist()


@pytest.mark.parametrize("time_column", [None, 1])
def test_stacked_curves_are_refused_where_the_time_starts_again(time_column):
    options = check_options(irregular=True, time_column=time_column)
    with pytest.raises(InputError, match="column 1 starts again at line 34"):
        read_columns(INPUTS / "stacked_curves.dat", 2, [Beside(3, "--errors")], options)


def test_stacked_series_with_times_of_their_own(read):
    times = np.r_[np.arange(60) * 1.1, np.arange(60) * 1.1 + 0.37].round(2)
    with pytest.raises(InputError, match="starts again at line 62"):
        read("time,x\n" + lines(times, np.r_[VALUES, VALUES + 9]), irregular=True)
    with pytest.warns(FitWarning, match="starts again at line 62.*merged"):
        assert len(read("time,x\n" + lines(times, np.r_[VALUES, VALUES]), irregular=True)) == 120


def test_blocks_out_of_order_are_one_series(read):
    order = np.r_[30:60, 0:30]
    assert read("time,x\n" + lines(order, VALUES[order])).tolist() == VALUES.tolist()


def test_upper_limits_are_missing_with_the_one_option_that_is_advised():
    path, table = INPUTS / "upper_limits.csv", pd.read_csv(INPUTS / "upper_limits.csv")
    with pytest.raises(InputError, match=re.escape("13 like '>14.685' (from line 6)")) as refusal:
        read_series(path, "mag", irregular=True)
    options = check_options(
        irregular=True, missing=re.findall(r"--missing=(.*)\)", str(refusal.value))
    )
    frame = read_columns(path, "mag", [Beside("mag_err", "--errors")], options)
    np.testing.assert_array_equal(frame["mag"], pd.to_numeric(table["mag"], errors="coerce"))
    assert frame.index.tolist() == table["HJD"].tolist()


@pytest.mark.parametrize("share", [0.1, 0.7])
def test_every_kind_of_bad_cell_is_reported_at_once(read, share):
    cells, rows = VALUES.astype(object), np.arange(5, 5 + int(60 * share))
    cells[rows] = [f"<0.{row}" for row in rows]
    cells[rows[:3]] = "trace", "not measured", "inf"
    text = "date,x\n" + lines(pd.date_range("2024-01-01", periods=60).date, cells)
    with pytest.raises(InputError, match=r"'trace'.*'not measured'.*'inf'.*'<0.8' \(from line 10"):
        read(text)
    expected = np.where(np.isin(np.arange(60), rows), np.nan, VALUES)
    np.testing.assert_array_equal(read(text, missing="non-numeric"), expected)


@pytest.mark.parametrize("column", ["____up(m)", 5, None])
def test_a_year_of_two_digits_before_the_name_of_the_month(column):
    series = read_series(INPUTS / "yymondd.tenv3", column)
    assert list(series.index) == list(pd.date_range("2012-03-01", periods=200))
    assert series.tolist() == np.loadtxt(INPUTS / "yymondd.tenv3", skiprows=1, usecols=4).tolist()


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("version", [f"{40 + row}.45.{row}" for row in range(60)]),
        ("retrieved", ["2025-06-30"] * 60),
        ("year", [2012] * 30 + [2013] * 30),
    ],
)
def test_a_column_that_cannot_be_the_time_hides_none_that_can(read, name, cells):
    with pytest.warns(FitWarning, match="taken from column 'mjd' instead"):
        series = read(f"{name},mjd,x\n" + lines(cells, range(55987, 56047), VALUES), "x")
    assert series.to_dict() == dict(zip(range(55987, 56047), VALUES, strict=True))


@pytest.mark.parametrize(
    "comment", ["offset 5712", "gain 2.5", "source: buoy", "n=60 runs", "made 2024-01-31"]
)
def test_a_comment_that_states_something_names_no_column(read, comment):
    series = read(f"# {comment}\n" + lines(range(60), VALUES, sep=" "))
    assert (series.name, series.index.name, series.tolist()) == ("column 2", None, VALUES.tolist())


@pytest.mark.parametrize("comments", ["# time flux", "# time flux\n# offset 5712"])
def test_a_comment_may_still_name_the_columns(read, comments):
    assert read(f"{comments}\n" + lines(range(60), VALUES, sep=" ")).name == "flux"


def test_unnamed_decimal_years_step_by_a_month():
    series = read_series(INPUTS / "decimal_years_noheader.txt", 2)
    assert series.index.name == "year"
    assert describe(series).endswith("1990.7917 to 2010.7083, step: one month.")


@pytest.mark.parametrize(
    ("start", "step", "name"),
    [(1990, 1 / 4, "year"), (2012.1, 1 / 365.25, "year"), (1990, 0.1, None), (100, 1 / 12, None)],
)
def test_which_unnamed_times_are_years(read, start, step, name):
    assert read(lines((start + step * np.arange(60)).round(5), VALUES), 2).index.name == name


@pytest.mark.parametrize("marks", [",.", ".,"])
def test_unnamed_times_with_marks_for_thousands(read, marks):
    years = (1990 + np.arange(60) / 12).round(4)
    text = lines((f"{year:,.4f}" for year in years), VALUES, sep=";")
    series = read(text.translate(str.maketrans(",.", marks)), 2)
    assert series.to_dict() == dict(zip(years, VALUES, strict=True))


def test_months_as_a_spreadsheets_day_numbers(read):
    months = pd.date_range("1990-10-01", periods=60, freq="MS")
    days = (months - pd.Timestamp("1899-12-30")).days
    assert list(read("month,x\n" + lines(days, VALUES)).index) == list(months)
    assert read("month,x\n" + lines(range(4000, 4060), VALUES)).index[0] == 4000


@pytest.mark.parametrize("form", ["{} ", '"{}"', "{},", '"{}";;'])
def test_lines_that_an_editor_or_a_spreadsheet_has_wrapped(read, form):
    def wrapped(name):
        return "\n".join(map(form.format, (INPUTS / name).read_text().splitlines()))

    assert read(wrapped("yymondd.tenv3"), 5).equals(read_series(INPUTS / "yymondd.tenv3", 5))
    with pytest.raises(InputError, match="starts again at line 34"):
        read(wrapped("stacked_curves.dat"), 2, irregular=True)


def test_a_column_of_points_among_decimal_commas_is_not_read_in_silence(read):
    text = "t;a;b\n" + lines(range(60), ["1,5", "2,5"] * 30, map("{:.3f}".format, VALUES), sep=";")
    with pytest.warns(FitWarning, match="'10.000'.*--decimal.*read as thousands"):
        assert read(text, "b").iloc[0] == 10000
    assert read(text, "b", decimal=".").tolist() == VALUES.tolist()
