"""Cut delimited text into columns. Its two ends give the layout, and pandas reads the rest."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from jaxfou._checks import InputError, check_length
from jaxfou._reading import _layout
from jaxfou._reading._layout import SPACES, WIDE_SPACES, Row, Shape, filled_width, split
from jaxfou._reading._loading import mending
from jaxfou._reading._loading.sheets import table_from_rows
from jaxfou._reading.cells import MISSING_MARKS, Kind, follows, kind_of
from jaxfou._reading.options import BY_OPTION, WHERE_OPTION, Options
from jaxfou._reading.table import Remarks, Table
from jaxfou._reading.values import favoured_decimal
from jaxfou._runtime import plain
from jaxfou._series import count_of, role_of

# A spreadsheet's error values, such as #N/A, are data.
_COMMENT = re.compile(rb"\n[ \t]*(?:#(?!N/?A\b|NV\b|[A-Z/0]+[!?])|%(?![,;\t])|//|```|sep=)[^\n]*")
_INLINE_COMMENT = re.compile(rb"(?<=\d)[ \t]+# [^\n\t,;|\"]*(?=\n)")
_SAMPLE_BYTES = 1 << 23
# pandas needs a separator, even for a single column.
_NO_DELIMITER = "\x1f"
# Before 3.1, pandas gets the last digits of a number wrong unless it is asked not to.
_PANDAS = tuple(map(int, re.findall(r"\d+", pd.__version__)[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def table_from_text(content: bytes, options: Options, remarks: Remarks) -> Table:
    """The table in UTF-8 text whose lines end in line feeds."""
    # Comments become empty lines, so that every line keeps its number.
    text = content = mending.unwrap_lines(mending.join_quoted_lines(content, _COMMENT))
    if any(mark in text for mark in b"#%`=/"):
        text = _COMMENT.sub(b"\n", b"".join((b"\n", content, b"\n")))[1:]
    if b"#" in text and b"# " in text:
        text = _INLINE_COMMENT.sub(b"", text)
    text = text.rstrip(b"\n ")
    if listed := _one_line_list(text, options):
        return listed

    head = _head(text)
    likely = _layout.likely_data(head)
    voters = [head[i] for i in likely if head[i].strip()]
    delimiter = _layout.find_delimiter(voters, options.decimal, options.time_format)
    if delimiter in (SPACES, None) and (spaced := mending.with_plain_spaces(content)) != content:
        return table_from_text(spaced, options, remarks)
    first_lines = head
    if delimiter == SPACES:
        text = mending.set_apart(text)
        head = _head(text)
    rows = [split(line, delimiter) for line in head]
    is_all_seen = text.count(b"\n") < len(head) < _layout.HEAD_ROWS
    if is_all_seen and _layout.runs_sideways(rows):
        return table_from_rows(rows, options, remarks, "line")
    shape = _layout.find_shape([rows[i] for i in likely if i < len(rows)], options.missing_words)
    start = _layout.first_row(rows, shape, remarks)
    originals = _head(content)[:start]
    headers = _layout.text_headers(
        originals, first_lines[: start + 1], rows[: start + 1], shape, delimiter
    )
    if start > _layout.MOST_ABOVE + len(headers):
        raise _layout.too_far_down()

    body = text[len("\n".join(head[:start]).encode()) + bool(start) :]
    del text
    body, codes = _without_footer(body, delimiter, shape, remarks)
    # Long grids, and files joined end to end, repeat the lines of their header.
    for line, row in list(zip(head[:start], rows, strict=False))[-4:]:
        is_words = bool(headers) and Kind.TEXT in map(kind_of, row) and not shape.has_values(row)
        if (row in headers or is_words) and not shape.fits(row):
            body = body.replace(f"\n{line}\n".encode(), b"\n\n")
    if delimiter is None:
        _mention_blank_lines(body, remarks)
    check_length(body.count(b"\n") + 1 - body.count(b"\n\n"), "The file")

    sample = rows[start : start + body.count(b"\n", 0, _SAMPLE_BYTES) + 1]
    width = max(map(len, sample + headers[:1]))
    decimal = options.decimal or favoured_decimal(sample)
    place = partial(_place, body, start, delimiter)
    verbatim = _verbatim(sample[0], headers, width, options)
    cells = _parse(body, start, delimiter, width, decimal, verbatim, options)
    columns = _layout.name_columns(cells, headers, options, sample)
    table = Table(columns, place, decimal, delimiter, codes)
    width = max([shape.width, *map(filled_width, headers)])
    _refuse_ragged_rows(table, body, start, width, headers)
    return table


def _head(text: bytes) -> list[str]:
    end = text.find(b"\n", _SAMPLE_BYTES)
    lines = (text if end < 0 else text[:end]).split(b"\n", _layout.HEAD_ROWS)
    return [line.decode() for line in lines[: _layout.HEAD_ROWS]]


def _one_line_list(text: bytes, options: Options) -> Table | None:
    """Numbers along one line, or in the brackets of a Python or JSON list."""
    text = text.strip()
    if text.startswith(b"[") and text.endswith(b"]"):
        text = text[1:-1].replace(b"\n", b" ").strip()
    if b"\n" in text or not text:
        return None
    line = text.decode()
    delimiter = _layout.find_delimiter([line], options.decimal or ".")
    check_length(line.count(delimiter or "\n"), "The line")
    cells = split(line.rstrip(",;"), delimiter)
    if Kind.NUMBER not in map(kind_of, cells[:100]) or kind_of(cells[0]) is Kind.DATE:
        return None
    names = [[cells.pop(0)]] if kind_of(cells[0], options.missing_words) is Kind.TEXT else []
    columns = _layout.name_columns([np.array(cells, dtype=object)], names, options)
    return Table(columns, lambda row: f"item {row + 1}", delimiter=delimiter)


def _without_footer(
    body: bytes, delimiter: str | None, shape: Shape, remarks: Remarks
) -> tuple[bytes, tuple[float, ...]]:
    # Spreadsheets can add thousands of rows of bare separators.
    last = len(body.rstrip(b'\n\t ,;|"'))
    end = body.find(b"\n", last)
    end = len(body) if end < 0 else end
    begin = body.rfind(b"\n", 0, max(0, end - _SAMPLE_BYTES // 8)) + 1
    tail = body[begin:end].rsplit(b"\n", _layout.TAIL_ROWS)[-_layout.TAIL_ROWS :]
    rows = [split(line.decode(), delimiter) for line in tail]
    footer, codes = _layout.find_footer(rows, shape, remarks)
    return body[: end - sum(len(line) + 1 for line in tail[len(tail) - footer :])], codes


def _mention_blank_lines(body: bytes, remarks: Remarks) -> None:
    blank = body.count(b"\n\n")
    is_double_spaced = 2 * blank == body.count(b"\n")
    if blank and not is_double_spaced:
        remarks.warnings.append(
            f"Skipped {count_of(blank, 'empty or comment line')} between the values. "
            "Where a line stands for a missing value, write NA on it."
        )


def _verbatim(first: Row, headers: list[Row], width: int, options: Options) -> list[int]:
    """The columns to keep as they were written: a series may be called NA or 007."""
    spelling = options.time_format
    kept = [i for i, cell in enumerate(first) if spelling and follows(cell, spelling)]
    if options.by or options.where:
        named = Table(_layout.name_columns([np.empty(0)] * width, headers, options))
        choices = [(name, BY_OPTION) for name in options.by]
        choices += [(name, WHERE_OPTION) for name, _ in options.where]
        kept += [named.find(*choice).number - 1 for choice in choices]
    return kept


def _parse(
    body: bytes,
    start: int,
    delimiter: str | None,
    width: int,
    decimal: str | None,
    verbatim: list[int],
    options: Options,
) -> list[np.ndarray]:
    """The cells of each column, as numbers where pandas can make them so."""
    separator = r"\s+" if delimiter == SPACES else delimiter or _NO_DELIMITER
    if delimiter is None:
        body = body.replace(_NO_DELIMITER.encode(), b" ")
    elif delimiter == WIDE_SPACES:
        body = re.sub(rb"[ \t]{2,}", b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", body))
        separator = "\t"
    marks = [*MISSING_MARKS, *options.missing_words]
    by_column = {i: [""] if i in verbatim else marks for i in range(width)} if verbatim else None
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            names=range(width),
            index_col=False,
            # Until the decimal mark is known, 1.234 must stay as it was written.
            dtype=dict.fromkeys(verbatim, object) if decimal else object,
            decimal=decimal if decimal and decimal != separator else ".",
            na_values=by_column or marks,
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except (ValueError, OverflowError, csv.Error) as error:
        if wide := re.search(r"in line (\d+), saw (\d+)", str(error)):
            raise _too_many_cells(f"line {start + int(wide[1])}") from None
        if quote := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            line = start + int(quote[1]) + 1
            raise InputError(f"A quotation mark on line {line} is never closed.") from None
        raise InputError(f"The file can't be read as a table: {plain(error)}") from error
    return [c.to_numpy(None if c.dtype.kind in "fi" else object) for _, c in frame.items()]


def _refuse_ragged_rows(
    table: Table, body: bytes, start: int, width: int, headers: list[Row]
) -> None:
    """Refuse a row with too many or too few cells, which puts values in the wrong column."""
    if headers and any(map(role_of, headers[0])) and len(headers[0]) > 1:
        width = len(headers[0])
    width = min(width, len(table.columns))
    for column in table.columns[width:] if headers else ():
        if column.kind is Kind.NUMBER:
            raise _too_many_cells(table.place(int(pd.notna(column.cells).argmax())))
    if table.delimiter not in (SPACES, WIDE_SPACES) or width < 3:
        return
    # The last row may be unfinished, as in a grid that ends with this year.
    doubtful = pd.isna(table.columns[width - 1].cells[:-1])
    if doubtful.any():
        for is_doubtful, (number, line) in zip(doubtful, _lines(body, start, None), strict=False):
            if is_doubtful and 1 < len(split(line.decode().strip(), table.delimiter)) < width:
                raise InputError(
                    f"Line {number} has fewer than {width} cells, and spaces don't show which one "
                    "is absent. Write NA in its place, or save the file as CSV."
                )


def _too_many_cells(place: str) -> InputError:
    return InputError(
        f"The row on {place} has more cells than the table has columns. If a number or a text "
        "there contains the separator, put it in quotes."
    )


def _lines(body: bytes, start: int, delimiter: str | None) -> Iterator[tuple[int, bytes]]:
    """The lines that pandas makes rows of, with their numbers in the file."""
    spaces = b" \n" if delimiter == "\t" else b" \t\n"
    numbered = enumerate(io.BytesIO(body), start + 1)
    return ((number, line) for number, line in numbered if line.strip(spaces))


def _place(body: bytes, start: int, delimiter: str | None, row: int) -> str:
    number, _ = next(islice(_lines(body, start, delimiter), row, None), (start + row + 1, b""))
    return f"line {number}"
