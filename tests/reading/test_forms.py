"""However a series is saved, it reads back with the same values and the same index."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxfou import datasets, read_series

LAKE = datasets.load("lake_huron")
DAILY = pd.Series(
    np.random.default_rng(0).normal(0, 2000, 90).round(2),
    pd.bdate_range("1999-11-15", periods=91, name="date").delete(30),
    name="price",
)
both_series = pytest.mark.parametrize("series", [LAKE, DAILY], ids=["lake", "daily"])


def assert_same(found, expected):
    np.testing.assert_array_equal(found.to_numpy(), expected.to_numpy(), strict=True)
    assert list(found.index) == list(expected.index)


def with_line(text, position, line):
    lines = text.splitlines()
    return "\n".join([*lines[:position], line, *lines[position:]])


def european(text):
    return text.replace(",", ";").replace(".", ",")


def zipped(text):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("data/series.csv", text)
    return buffer.getvalue()


FORMS = {
    "clean": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";"),
    "spaces": lambda text: text.replace(",", " "),
    "aligned": lambda text: re.sub(r"(?m)^|,", "    ", text),
    "padded": lambda text: text.replace(",", " , "),
    "quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "markdown": lambda text: with_line(
        re.sub(r"(?m)^(.+),(.+)$", r"| \1 | \2 |", text), 1, "|---|---|"
    ),
    "decimal commas": european,
    "decimal commas and spaces": lambda text: european(text).replace(";", " "),
    "quoted decimal commas": lambda text: re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "double spaced": lambda text: text.replace("\n", "\n\n"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: f"Données à jour\n{text}".encode("cp1252"),
    "title": lambda text: f"Table 3, as of 2024-01-31\nSource:,NOAA\n\n{text}",
    "count first": lambda text: "98\n" + text,
    "details": lambda text: f"latitude,longitude\n52.5,13.4\n\nRows,98\n{text}",
    "comments": lambda text: "# made in 2024\n" * 200 + with_line(text, 9, "# new gauge, 1,2"),
    "header in a comment": lambda text: f"# {text}",
    "units": lambda text: with_line(text, 1, "-,(ft)"),
    "group names": lambda text: f"When,What\n{text}",
    "repeated header": lambda text: with_line(text, 50, text.splitlines()[0]),
    "empty rows": lambda text: with_line(with_line(text, 5, ""), 9, ",") + "\n,\n" * 500,
    "footer": lambda text: f"{text}Total,123.45\n\nSource: NOAA, 2024\n(c) The authors",
    "hint": lambda text: "sep=;\n" + text.replace(",", ";"),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "text column": lambda text: re.sub(r"(?m)^(?=.)", '"Harbor # 2, MI",', text),
    "values first": lambda text: re.sub(r"(?m)^(.+),(.+)$", r"\2,\1", text),
    "newest first": lambda text: "\n".join(text.splitlines()[:1] + text.splitlines()[:0:-1]),
    "sideways": lambda text: "\n".join(
        map(",".join, zip(*(line.split(",") for line in text.splitlines()), strict=True))
    ),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
    "zip": zipped,
}


@both_series
@pytest.mark.parametrize("form", FORMS)
def test_text_forms(read, series, form):
    found = read(FORMS[form](series.to_csv(lineterminator="\n")))
    assert_same(found, series)
    assert found.name == series.name


@both_series
@pytest.mark.parametrize("separator", [",", ";", " "])
def test_no_header(read, series, separator):
    assert_same(read(series.to_csv(header=False, sep=separator)), series)


@both_series
def test_row_numbers_are_not_the_series(read, series):
    assert_same(read(series.reset_index().to_csv()), series)
    assert_same(read(series.reset_index().sample(frac=1, random_state=0).to_csv()), series)
    as_r_writes = series.reset_index().rename(lambda row: f"{row + 1}").to_csv(sep=" ").lstrip()
    assert_same(read(as_r_writes, series.name), series)


@pytest.mark.parametrize(
    "write",
    [
        lambda cells: "\n".join(cells),
        lambda cells: "Lake level, in feet\n" + "\n".join(cells),
        lambda cells: "level\n" + "\n".join(cells).replace(".", ","),
        lambda cells: "\n".join(cells) + "\nMean: 579",
        lambda cells: " ".join(cells),
        lambda cells: "level," + ",".join(cells),
        lambda cells: "[" + ",\n ".join(cells) + "]",
        lambda cells: pd.Series(cells).to_csv(),
    ],
)
def test_a_bare_list(read, write):
    assert_same(read(write([f"{value:g}" for value in LAKE])), LAKE.reset_index(drop=True))


@pytest.mark.parametrize(
    "write",
    [
        lambda value: f"{value:,.2f}",
        lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
        lambda value: f"{value:,.2f}".translate(str.maketrans(",.", "\u202f,")),
        lambda value: f"{value:,.2f}".replace(",", "'"),
        lambda value: f"{value:.8E}".replace("E", "D"),
        lambda value: f"{value:+}".replace("-", "−"),
        lambda value: f"${value}" if value > 0 else f"({-value})",
        lambda value: f"{value} %",
    ],
)
def test_number_spellings(read, write):
    assert_same(read(DAILY.map(write).to_csv()), DAILY)


@pytest.mark.parametrize("separator", [",", "\t", "   "])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y", "%y/%m/%d", "%Y/%m/%d"),
        *("%Y%m%d", "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%A %d %B %Y", "%b %d %Y"),
        *("%Y-%m-%dT00:00:00", "%m/%d/%Y 12:00:00 AM", "%Y-%m-%d 00:00:00+09:00", "%Y年%m月%d日"),
    ],
)
def test_date_spellings(read, spelling, separator):
    rows = [f"{date.strftime(spelling)}{separator}{value}" for date, value in DAILY.items()]
    assert_same(read("\n".join([f"date{separator}price", *rows])), DAILY)


@pytest.mark.parametrize(
    ("header", "spelling", "frequency"),
    [
        *[("month", text, "MS") for text in ("%Y-%m", "%m/%Y", "%Y%m", "%YM%m", "%b-%y", "%Y.%m")],
        ("year,month", "%Y,%m", "MS"),
        ("Year,Month", "%Y,%B", "MS"),
        ("month,day,year", "%m,%d,%Y", "D"),
        ("year,doy", "%Y,%j", "D"),
        ("week", "%G-W%V", "W-MON"),
        ("date", '"%b %d, %Y"', "D"),
        ("date,time", "%Y-%m-%d,%H:%M", "h"),
        ("date,time", "%d/%m/%Y,%H.%M.%S", "6h"),
        ("time", "%Y-%m-%d %H:%M EST", "h"),
        ("date,hour", "%Y%m%d,%H", "h"),
        ("time", "%d/%m/%Y %I:%M %p", "12h"),
        ("time", "%Y-%m-%d %H:%M:%S.%f", "250ms"),
    ],
)
def test_other_calendars(read, header, spelling, frequency):
    series = DAILY.set_axis(pd.date_range("1998-01-01", periods=90, freq=frequency))
    rows = [f"{date.strftime(spelling)},{value}" for date, value in series.items()]
    assert_same(read("\n".join([f"{header},price", *rows])), series)


@pytest.mark.parametrize("spelling", ["%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y-%m-%d 00:00"])
def test_dates_cut_up_by_spaces(read, spelling):
    rows = [f"{date.strftime(spelling)} {value}" for date, value in DAILY[::-1].items()]
    assert_same(read("\n".join(rows)), DAILY)


def test_split_and_decimal_years(read):
    seasons = read("\n".join(f"{y}/{(y + 1) % 100:02},{value}" for y, value in LAKE.items()))
    assert_same(seasons.set_axis(seasons.index.year), LAKE)
    months = LAKE.set_axis((1958 + np.arange(98) / 12).round(2))
    assert_same(read(months.to_csv(header=False)), months)


def test_a_bare_list_that_starts_with_a_long_gap(read):
    np.testing.assert_array_equal(read("NA\n" * 1500 + "1\n5")[-3:], [np.nan, 1, 5])


def test_quarters(read):
    series = DAILY.set_axis(pd.date_range("1998", periods=90, freq="QS"))
    assert_same(read(series.to_period("Q").to_csv()), series)
    parts = {"year": series.index.year, "qtr": series.index.quarter, "x": series}
    assert_same(read(pd.DataFrame(parts).to_csv(index=False)), series)


def test_dates_as_counts(read):
    days = (DAILY.index - pd.Timestamp("1899-12-30")).days
    assert_same(read(DAILY.set_axis(days).to_csv()), DAILY)
    assert_same(read(DAILY.set_axis((days - 25569) * 86400).to_csv()), DAILY.tz_localize("UTC"))


def test_offsets_that_change_with_summer_time(read):
    series = DAILY.set_axis(pd.date_range("2021-10-30", periods=90, freq="h", tz="Europe/Berlin"))
    assert_same(read(series.to_csv()), series)
    assert_same(read(series.tz_localize(None).to_csv()), series.tz_localize(None))


def test_times_of_day_run_past_midnight(read):
    found = read("time,x\n23:58,1\n23:59,5\n00:00,2\n00:01,4")
    assert_same(found, pd.Series([1.0, 5, 2, 4], pd.timedelta_range("23:58:00", None, 4, "min")))


@pytest.mark.parametrize("mark", ["", "NA", "nan", "NULL", "n/A", ".", "***", "#N/A", " - "])
def test_marks_of_missing(read, mark):
    series = LAKE.mask(LAKE.index % 10 == 7)
    assert_same(read(series.to_csv(na_rep=mark)), series)
    assert_same(read(series.to_csv(na_rep=mark, index=False)), series.reset_index(drop=True))


@pytest.mark.parametrize("header", ["Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec", None])
@pytest.mark.parametrize("separator", [",", " "])
def test_a_grid_is_one_monthly_series(read, header, separator):
    series = DAILY.set_axis(pd.date_range("1990", periods=90, freq="MS"))
    cells = [*map(str, series), *["***"] * 6]
    rows = [f"{1990 + i},{','.join(cells[12 * i : 12 * i + 12])}" for i in range(8)]
    lines = [header or "year," + ",".join(map(str, range(1, 13))), *reversed(rows)]
    assert_same(read("\n".join(lines).replace(",", separator)), series)


@both_series
def test_a_workbook(tmp_path, series):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.Series(["From NOAA", 2024]).to_excel(book, sheet_name="About", index=False)
        series.to_excel(book, sheet_name="Data", startrow=3, startcol=1)
        book.sheets["Data"]["A1"] = "Table 1"
    for sheet in (None, "data", 2, "2"):
        assert_same(read_series(tmp_path / "book.xlsx", sheet=sheet), series)


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (LAKE.to_numpy(), LAKE.reset_index(drop=True)),
        (LAKE.reset_index().to_numpy(), LAKE),
        (DAILY.to_frame().to_records(), DAILY),
    ],
)
def test_an_array(tmp_path, array, expected):
    np.save(tmp_path / "x.npy", array)
    assert_same(read_series(tmp_path / "x.npy"), expected)


def test_standard_input_and_datasets(monkeypatch):
    piped = io.TextIOWrapper(io.BytesIO(LAKE.to_csv().encode("utf-16")))
    monkeypatch.setattr(sys, "stdin", piped)
    assert_same(read_series("-"), LAKE)
    assert_same(read_series("dataset:lake_huron"), LAKE)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 2**32 - 1),
    length=st.integers(20, 80),
    exponent=st.integers(-12, 12),
    times=st.sampled_from([None, "years", "D", "B", "MS", "h"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    missing=st.sampled_from(["NA", "NaN", ".", "***", "null"]),
    title=st.sampled_from(["", "Relevé 12\n\n", "# note, 1\n"]),
    footer=st.sampled_from(["", "\n\n", "\nSource: a survey of 2024\n"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    has_header=st.booleans(),
)
def test_random_series_in_random_forms(
    read,
    seed,
    length,
    exponent,
    times,
    marks,
    missing,
    title,
    footer,
    line_end,
    encoding,
    has_header,
):
    random = np.random.default_rng(seed)
    series = pd.Series(random.normal(size=length) * 10.0**exponent, name="débit")
    series[random.random(length) < 0.1] = np.nan
    if times == "years":
        series.index = pd.RangeIndex(1900, 1900 + length, name="year")
    elif times:
        series.index = pd.date_range("2001-01-01", periods=length, freq=times, name="date")
    table = series.to_csv(
        sep=marks[0],
        decimal=marks[1],
        na_rep=missing,
        index=bool(times),
        header=has_header,
        lineterminator="\n",
    )
    content = (title + table + footer).replace("\n", line_end).encode(encoding)
    # Without a time column, 1,5 is truly ambiguous.
    assert_same(read(content, decimal=None if times else marks[1]), series)
