import contextlib
import gzip
import io
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxfou import FitWarning, InputError, read_series
from jaxfou._checks import limits
from jaxfou._reading import describe, read_frame

YEARS = "year,x\n" + "".join(f"{1000 + i},{i * i % 17}.5\n" for i in range(1200))


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


BAD_FILES = {
    "empty": ("", "empty"),
    "only comments": ("# nothing\n\n", "empty"),
    "only a header": ("year,x\n", "no values"),
    "prose": ("Dear reader,\nthere are no numbers here.", "no column of numbers"),
    "only dates": ("date\n2020-01-01\n2020-01-02", "only the time"),
    "all missing": ("year,x\n2000,NA\n2001,NA\n2002,NA", "no values in column 'x'"),
    "text in a cell": ("# note\n\nyear,x\n2000,1\n\n2001,1O\n2002,3", "line 6 has '1O'"),
    "text in the first cell": ("x\n<0.5\n1\n5\n2", "line 2 has '<0.5'"),
    "text in the second cell": ("1\noops\n5\n2\n7\n4\n3\n9", "line 2 has 'oops'"),
    "text in the last cell": ("x\n1\n5\n2\n3a", "line 5 has '3a'"),
    "a footnote": ("x\n1\n5²\n2", "'5²'"),
    "infinity": ("x\n1\n1e999\n2", "line 3.*infinite"),
    "two decimal marks": ("year;x\n2000;1.5\n2001;2,5", "line 3 has '2,5'"),
    "an impossible date": ("date,x\n2021-02-28,1\n2021-02-30,2", "line 3 has '2021-02-30'"),
    "two date orders": ("date,x\n13/01/2020,1\n01/14/2020,2", "--dayfirst"),
    "a repeated date": ("date,x\n2021-02-27,1\n2021-02-27,2", "2021-02-27 is repeated"),
    "a repeated year": ("year,x\n2000,1\n2001,2\n2001,3", "2001 is repeated"),
    "a value without a time": ("year,x\n2000,1\n,2\n2002,3\n2003,1", "line 3 has an empty cell"),
    "a long row": (YEARS.replace("1005,", "1005,1,"), "line 7 has more cells"),
    "a late long row": (YEARS.replace("2150,", "2150,1,"), "line 1152 has more cells"),
    "unquoted decimal commas": (YEARS.replace(".", ","), "line 2 has more cells"),
    "a short row": ("year a b\n2000 1 2\n2001 3\n2002 4 5\n2003 1 1", "Line 3 has fewer"),
    "an open quote": (YEARS.replace("1005,", '1005,"'), "line 7 is never closed"),
    "a picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    "a web page": ("<!DOCTYPE html><title>404</title>", "web page"),
    "JSON": ('{"x": [1, 2]}', "JSON"),
    "zero bytes": (YEARS.replace("2150,", "2150,\0"), "zero bytes"),
    "half a gzip": (gzip.compress(YEARS.encode())[:99], "damaged"),
    "half a workbook": (b"PK\x03\x04" + bytes(99), "damaged"),
    "half an old workbook": (b"\xd0\xcf\x11\xe0" + bytes(999), "workbook"),
    "half an array": (npy(np.ones(99))[:200], "damaged"),
    "a pickle": (npy(np.array([{}])), "Python objects"),
    "a cube": (npy(np.ones((2, 2, 2))), "shape"),
    "complex numbers": (npy(np.ones(9) * 1j), "real numbers"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(read, case):
    content, message = BAD_FILES[case]
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "message"), [("absent.csv", "does not exist"), (".", "folder"), ("a\0b", "null")]
)
def test_a_bad_path_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_series(tmp_path / name)


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"encoding": "base64"},
        {"encoding": "utf-32"},
        {"sheet": "Data"},
        {"column": 1.5},
        {"time_column": "when"},
    ],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(YEARS, **options)


@pytest.mark.parametrize(
    ("limit", "size", "content"),
    [
        ("MAX_FILE_BYTES", 5000, YEARS),
        ("MAX_FILE_BYTES", 5000, gzip.compress(b"1\n" * 9999)),
        ("MAX_LENGTH", 1000, YEARS),
        ("MAX_COLUMNS", 3, "1,5,2,7\n3,1,4,1"),
    ],
    ids=["file", "unpacked", "rows", "columns"],
)
def test_limits(read, monkeypatch, limit, size, content):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match="limit"):
        read(content)


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD4000"] = 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="XFD4000"):
        read_series(tmp_path / "book.xlsx")


CELLS = [
    *("1", "2", "3", "0", "-2.5", "1,5", "1e400", "9" * 25, "2000", "2001", "20240131", "", "NA"),
    *("2020-01-01", "2020-01-02", "01/02/03", "0000-00-00", "Jan 2020", "25:61", "10:30", '"'),
    *("year", "month", "date", "time", "x", "Total", "#", "é", "True", "2020-01-01 10:00+01:00"),
]


@settings(max_examples=300)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8),
    separator=st.sampled_from([",", ";", "\t", " ", "  "]),
    reader=st.sampled_from([read_series, read_frame]),
)
def test_any_jumble_is_read_or_refused(rows, separator, reader):
    with warnings.catch_warnings(), contextlib.suppress(InputError):
        warnings.simplefilter("ignore", FitWarning)
        data = reader(io.StringIO("\n".join(map(separator.join, rows))))
        assert not np.isinf(data.to_numpy()).any()
        assert describe(data).startswith("Read")


@pytest.mark.parametrize("line", ["A title", "Remark {} of the survey", "# note {}"])
@pytest.mark.parametrize("rows", [60, 1200])
def test_the_limit_on_lines_above_the_table(read, line, rows):
    def titled(count):
        return "\n".join([*map(line.format, range(count)), *YEARS.splitlines()[: rows + 1]])

    assert len(read(titled(1000))) == rows
    for count in (1001, 1095, 3000):
        with pytest.raises(InputError, match="1,000 lines"):
            read(titled(count))


@pytest.mark.parametrize("line", ["A note", "Remark {} of the survey"])
@pytest.mark.parametrize("rows", [60, 1200])
def test_the_limit_on_a_footer(read, line, rows):
    def noted(count):
        return "\n".join([*YEARS.splitlines()[: rows + 1], *map(line.format, range(count))])

    assert len(read(noted(200))) == rows
    for count in (201, 2000):
        with pytest.raises(InputError, match="footer is 200"):
            read(noted(count))
