"""What is ambiguous is said, with the option that settles it."""

import io

import numpy as np
import pandas as pd
import pytest

from jaxfou import FitWarning, InputError, read_series
from jaxfou._fitting import take_log
from jaxfou._reading import describe, read_frame
from jaxfou._series import prepare

TWO_SERIES = "Year, Level (ft) ,flow\n2000,1.5,7\n2001,2.5,9\n2002,0.5,4\n"
NOISE = np.random.default_rng(0).normal(50, 3, 60).round(1)


@pytest.mark.parametrize(
    ("text", "option", "settled", "values"),
    [
        (TWO_SERIES, "--column", {"column": "flow"}, [7, 9, 4]),
        ("year;x\n2000;1,234\n2001;2,500", "--decimal", {"decimal": "."}, [1234, 2500]),
        ("year;x\n2000;1,234\n2001;2,500", "--decimal", {"decimal": ","}, [1.234, 2.5]),
        ("year;x\n2000;987\n2001;1.012", "--decimal", {"decimal": ","}, [987, 1012]),
        ("5,5\n3,25\n9,5\n1,5", "--decimal", {"decimal": ","}, [5.5, 3.25, 9.5, 1.5]),
        ("01/02/2024,1\n02/01/2024,2", "--dayfirst", {"dayfirst": True}, [2, 1]),
        ("01/02/2024,1\n02/01/2024,2", "--monthfirst", {"dayfirst": False}, [1, 2]),
        (
            "year,x\n2000,1\n2001,void\n2002,2",
            "--missing=void",
            {"missing": "Void"},
            [1, np.nan, 2],
        ),
        ("t,x\n0,1\n1,5\n2.5,2\n3,4", "--times", {"irregular": True}, [1, 5, 2, 4]),
        ("year\n1990\n1985\n1999", "--time-column", {"time_column": "none"}, [1990, 1985, 1999]),
        ("a,x\n3,1\n1,5\n2,2", "--time-column", {"time_column": "a"}, [5, 2, 1]),
    ],
)
def test_an_ambiguity_names_its_option(read, text, option, settled, values):
    with pytest.raises(InputError, match=option):
        read(text)
    np.testing.assert_array_equal(read(text, **settled), values)


def test_several_sheets_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("North", "South"):
            pd.Series(NOISE, name=name).to_excel(book, sheet_name=name, index=False)
    for sheet in (None, "East", 3):
        with pytest.raises(InputError, match="--sheet") as error:
            read_series(tmp_path / "book.xlsx", sheet=sheet)
        assert "'North', 'South'" in str(error.value)
    assert read_series(tmp_path / "book.xlsx", sheet="South").name == "South"


@pytest.mark.parametrize("column", ["Level (ft)", " level_FT ", 2, "2"])
def test_a_column_by_name_or_number(read, column):
    assert read(TWO_SERIES, column).tolist() == [1.5, 2.5, 0.5]


@pytest.mark.parametrize(
    ("column", "message"),
    [("year", "is the time"), (1, "is the time"), ("depth", "3 'flow'"), (0, "no column")],
)
def test_a_wrong_column_is_refused(read, column, message):
    with pytest.raises(InputError, match=message):
        read(TWO_SERIES, column)


@pytest.mark.parametrize("name", ["time", "hours", "T", "mm", "n"])
def test_a_series_with_the_name_of_a_time_is_still_a_series(read, name):
    values = (NOISE * 10).round()
    assert read(pd.Series(values, name=name).to_csv(index=False)).tolist() == values.tolist()
    with pytest.raises(InputError, match="several numeric columns"):
        read(pd.DataFrame({name: values, "x": NOISE}).to_csv(index=False))


def test_a_constant_column_is_not_a_rival(read):
    assert read(pd.DataFrame({"station": 7, "x": NOISE}).to_csv(index=False)).name == "x"


@pytest.mark.parametrize(
    ("name", "encoding"), [("Température °C", "cp1252"), ("Уровень воды в озере", "cp1251")]
)
def test_a_code_page_is_guessed_and_named(read, name, encoding):
    series = read(f"{name}\n1\n5\n2".encode(encoding))
    assert series.name == name
    assert "--encoding" in prepare(series).notes[0]


def test_a_code_page_can_be_given(read):
    assert read("výška ř\n1\n5\n2".encode("cp852"), encoding="cp852").name == "výška ř"


def test_months_that_only_one_order_spaces_evenly(read):
    months = pd.date_range("2000", periods=60, freq="MS")
    with pytest.warns(FitWarning, match="read day first.*--dayfirst"):
        series = read(pd.Series(NOISE, months).to_csv(date_format="%d/%m/%Y"))
    assert list(series.index) == list(months)


def test_a_point_that_may_separate_thousands_is_doubted(read):
    with pytest.warns(FitWarning, match="--decimal"):
        assert read("x\n987\n1.012\n995").tolist() == [987, 1.012, 995]


def test_a_blank_line_in_a_bare_list_is_reported(read):
    with pytest.warns(FitWarning, match="write NA"):
        assert read("1\n5\n\n2\n4").tolist() == [1, 5, 2, 4]


def test_the_header_of_an_unnamed_pandas_series_is_not_a_value(read):
    with pytest.warns(FitWarning, match="write it as 0.0"):
        assert read(pd.Series(NOISE).to_csv(index=False)).tolist() == NOISE.tolist()
    assert read("0\n1.5\n0\n2.5").tolist() == [0, 1.5, 0, 2.5]


@pytest.mark.parametrize(
    ("text", "row"),
    [("first,9\n2001,1\n2002,5\n2003,2", "first 9"), ("2001,1\n2002,5\n2003,2\nlast,9", "last 9")],
)
def test_a_row_with_a_value_is_not_skipped_in_silence(read, text, row):
    with pytest.warns(FitWarning, match=row):
        assert read(f"year,x\n{text}").tolist() == [1, 5, 2]


def test_unreadable_times_are_reported(read):
    with pytest.warns(FitWarning, match="'date' could not be read"):
        assert read("date,x\nspring,1\nsummer,5\nautumn,2").tolist() == [1, 5, 2]


@pytest.mark.parametrize(("code", "count"), [(-200, 2), (0, 5), (-999, 1), (9999, 3)])
def test_a_code_for_missing_is_noticed_and_can_be_declared(read, code, count):
    values = NOISE.copy()
    values[10 : 10 + count] = code
    text = pd.Series(values, name="x").rename_axis("minute").to_csv()
    with pytest.warns(FitWarning, match=f"--missing={code}"):
        assert read(text).tolist() == values.tolist()
    series = read(text, missing=[str(code)])
    assert (series.isna().sum(), series.index[0]) == (count, 0)


def test_dry_days_are_not_a_code(read):
    rain = np.maximum(NOISE - 50, 0).round(1)
    assert read(pd.Series(rain, name="rain").to_csv()).tolist() == rain.tolist()


def test_a_hole_in_numeric_time_is_a_gap(read):
    text = "year,x\n2005,3\n2004,1\n2001,5\n2000,2"
    with pytest.warns(FitWarning, match="between 2001 and 2004"):
        series = read(text)
    np.testing.assert_array_equal(series, [2, 5, np.nan, np.nan, 1, 3])
    assert "newest first" in prepare(series).notes[0]
    assert describe(series) == "Read 'x': 4 values, 2 missing, 2000 to 2005, step: one year."
    assert describe(read(text, irregular=True)).endswith(
        "0 missing, 2000 to 2005, step: irregular."
    )


def test_the_description_counts_absent_dates_and_trimmed_ends(read):
    series = read("month,\x1bx\n2000-01,NA\n2000-02,1\n2000-03,5\n2000-05,2")
    assert describe(series) == (
        "Read 'x': 3 values, 1 missing (1 more trimmed from the ends), 2000-02 to 2000-05, "
        "step: one month."
    )


def test_a_bad_column_does_not_stop_a_panel():
    text = "year,a,b,a,note\n2000,1,2,3,x\n2001,5,oops,1,y\n2002,2,4,7,z"
    with pytest.warns(FitWarning, match="line 3 has 'oops'"):
        frame = read_frame(io.StringIO(text))
    assert list(frame) == ["a (column 2)", "b", "a (column 4)"]
    assert prepare(frame["a (column 4)"]).values.tolist() == [3, 1, 7]
    with pytest.raises(InputError, match="line 3 has 'oops'"):
        prepare(frame["b"])
    assert describe(frame) == "Read 3 columns: 6 values, 3 missing, 2000 to 2002, step: one year."


def test_with_zero_missing_the_log_leaves_out_negatives_and_says_so(read):
    logs, (doubt,) = take_log(read("1\n0\n-2\n1", missing=0))
    assert "-2 in row 3" in doubt and "treated as missing" in doubt
    np.testing.assert_array_equal(logs, [0, np.nan, np.nan, 0])


@pytest.mark.parametrize(
    ("spelling", "header", "separator"),
    [
        ("%d%m%Y%H", "when", ","),
        ("%Y.%j.%H", "stamp", ";"),
        ("%Hh on %d of %B %Y", "when", ","),
        ("%y %j %H", "a b c", " "),
    ],
)
def test_any_spelling_of_times_can_be_given(read, spelling, header, separator):
    hours = pd.date_range("2021-01-08", periods=60, freq="h")
    rows = [f"{hour:{spelling}}{separator}{x}" for hour, x in zip(hours, NOISE, strict=True)]
    series = read("\n".join([f"{header}{separator}x", *rows]), time_format=spelling)
    assert series.to_dict() == dict(zip(hours, NOISE, strict=True))


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("YYYYMMDD", "codes of strptime"),
        ("%d/%m/%Y", "No column follows"),
        ("%Y|%j", "line 4 has '2001.400'"),
    ],
)
def test_a_wrong_spelling_of_times_is_refused(read, spelling, message):
    with pytest.raises(InputError, match=message):
        read("day,x\n2001|364,1.5\n2001|365,5.5\n2001|400,2.5", time_format=spelling)


@pytest.mark.parametrize("spelling", ["%y%m%d", "%d%m%Y", "%m%d%Y", "%Y%j", "%y%m%d%H%M"])
def test_dates_in_other_orders_of_digits(read, spelling):
    days = pd.date_range("2021-01-08", periods=60, name="date")
    assert list(
        read(pd.Series(NOISE, days).to_csv(date_format=spelling, header=["x"])).index
    ) == list(days)


def test_unix_time_that_spells_dates_for_a_while_is_still_unix_time(read):
    series = read(
        pd.Series(NOISE[:20], pd.Index(1701011200 + np.arange(20), name="time"), name="x").to_csv()
    )
    assert series.index[0] == pd.Timestamp(1701011200, unit="s", tz="UTC")


def test_one_bad_stamp_does_not_make_the_rest_unix_time(read):
    hours = pd.date_range("2022", periods=60, freq="h", name="time")
    text = pd.Series(NOISE, hours, name="x").to_csv(date_format="%Y%m%d%H%M")
    with pytest.raises(InputError, match="line 26 has '202201020070'"):
        read(text.replace("202201020000", "202201020070"))


def test_a_years_average_among_its_months_is_left_out(read):
    rows = [f"{2001 + i // 13},M{1 + i % 13:02},{x}" for i, x in enumerate(NOISE[:39])]
    series = read("\n".join(["year,period,x", *rows]))
    assert series.tolist() == np.delete(NOISE[:39], [12, 25, 38]).tolist()
    assert "3 rows for a whole year" in prepare(series).notes[0]


def test_rain_after_the_hour_is_not_the_minute(read):
    hours, rain = pd.date_range("2022", periods=60, freq="h"), np.maximum(NOISE - 52, 0).round()
    rows = [
        f"{hour:%Y,%m,%d,%H},{mm:g},{x}" for hour, mm, x in zip(hours, rain, NOISE, strict=True)
    ]
    assert list(read("\n".join(["year,month,day,hour,mm,x", *rows]), "x").index) == list(hours)
