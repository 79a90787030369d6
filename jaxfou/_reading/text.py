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
from jaxfou._reading import layout
from jaxfou._reading.cells import MISSING_MARKS, Kind, kind_of
from jaxfou._reading.delimiters import SPACES, WIDE_SPACES, find_delimiter, split
from jaxfou._reading.layout import Row, Shape, filled_width
from jaxfou._reading.names import role_of
from jaxfou._reading.rows import name_columns, runs_sideways, table_from_rows
from jaxfou._reading.table import Options, Remarks, Table
from jaxfou._reading.values import favoured_decimal
from jaxfou._runtime import plain
from jaxfou._series import count_of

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
    """`content` is UTF-8, and its lines end in line feeds."""
    # Comments become empty lines, so that every line keeps its number.
    text = _COMMENT.sub(b"\n", b"".join((b"\n", content, b"\n")))[1:]
    if b"# " in text:
        text = _INLINE_COMMENT.sub(b"", text)
    text = text.rstrip(b"\n ")
    if listed := _one_line_list(text, options):
        return listed

    head = _head(text)
    delimiter = find_delimiter([line for line in head if line.strip()], options.decimal)
    rows = [split(line, delimiter) for line in head]
    if text.count(b"\n") < len(head) and runs_sideways(rows):
        return table_from_rows(rows, options, remarks, "line")
    shape = layout.find_shape(rows, options.missing_words)
    start = layout.first_row(rows, shape, remarks)
    originals = _head(content)[:start]
    headers = _headers(originals, head[: start + 1], rows[: start + 1], shape, delimiter)

    body = text[len("\n".join(head[:start]).encode()) + bool(start) :]
    del text
    body = _without_footer(body, delimiter, shape, remarks)
    for line, row in zip(head[:start], rows, strict=False):
        if row in headers and not shape.fits(row):  # files joined end to end repeat the header
            body = body.replace(f"\n{line}\n".encode(), b"\n\n")
    if delimiter is None:
        _mention_blank_lines(body, remarks)
    if (lines := body.count(b"\n") + 1 - body.count(b"\n\n")) > 1:
        check_length(lines, "The file")

    sample = rows[start : start + body.count(b"\n", 0, _SAMPLE_BYTES) + 1]
    width = max(map(len, sample + headers[:1]))
    decimal = options.decimal or favoured_decimal(sample)
    place = partial(_place, body, start, delimiter)
    cells = _parse(body, start, delimiter, width, decimal, options)
    table = Table(name_columns(cells, headers, options), place, decimal, delimiter)
    _refuse_ragged_rows(
        table, body, start, max(shape.width, *map(filled_width, headers), 0), headers
    )
    return table


def _head(text: bytes) -> list[str]:
    end = text.find(b"\n", _SAMPLE_BYTES)
    lines = (text if end < 0 else text[:end]).split(b"\n", layout.HEAD_ROWS)
    return [line.decode() for line in lines[: layout.HEAD_ROWS]]


def _one_line_list(text: bytes, options: Options) -> Table | None:
    """Numbers along one line, or in the brackets of a Python or JSON list."""
    text = text.strip()
    if text.startswith(b"[") and text.endswith(b"]"):
        text = text[1:-1].replace(b"\n", b" ").strip()
    if b"\n" in text or not text:
        return None
    line = text.decode()
    delimiter = find_delimiter([line], options.decimal or ".")
    check_length(line.count(delimiter or "\n"), "The line")
    cells = split(line.rstrip(",;"), delimiter)
    if Kind.NUMBER not in map(kind_of, cells[:100]) or kind_of(cells[0]) is Kind.DATE:
        return None
    names = [[cells.pop(0)]] if kind_of(cells[0], options.missing_words) is Kind.TEXT else []
    columns = name_columns([np.array(cells, dtype=object)], names, options)
    return Table(columns, lambda row: f"item {row + 1}", delimiter=delimiter)


def _headers(
    originals: list[str], lines: list[str], rows: list[Row], shape: Shape, delimiter: str | None
) -> list[Row]:
    """The rows of names. `lines` and `rows` end with the first row of data."""
    is_spaced = delimiter in (SPACES, WIDE_SPACES)
    width = len(rows[-1]) if is_spaced else shape.width
    if headers := layout.find_headers(rows[:-1], shape):
        names = headers[0]
        line = lines[rows.index(names)]
        is_row_name = lines[-1].startswith('"') or (is_spaced and rows[-1][0] == "1")
        if len(names) == width - 1 and is_row_name:
            return [["", *names]]  # R writes no name above its row names
        if is_spaced and len(names) != width:
            wide = split(line, WIDE_SPACES)
            if width == 2 < len(names) and role_of(names[0]):
                wide = [names[0], " ".join(names[1:])]
            return [wide] if len(wide) == width else _aligned_names([line], lines[-1])
        return headers

    comments: list[str] = []
    for line in reversed(originals):
        uncommented = re.sub(r"^\s*[#%/]+", lambda mark: " " * len(mark[0]), line)
        if uncommented != line and uncommented.strip():
            comments.insert(0, uncommented)
        elif comments:
            break
    if comments and len(names := split(comments[-1], delimiter)) == width:
        return [names] if width > 1 or " " not in names[0] else []
    return _aligned_names(comments[-3:], lines[-1]) if is_spaced else []


def _aligned_names(lines: list[str], first_row: str) -> list[Row]:
    """Give each word of a header that is laid out with spaces to the column beneath it."""
    centres = np.array([sum(cell.span()) for cell in re.finditer(r"\S+", first_row)])
    names: list[list[str]] = [[] for _ in centres]
    for line in lines:
        if "  " in line.strip():
            for word in re.finditer(r"\S+", line):
                names[np.abs(centres - sum(word.span())).argmin()].append(word[0])
    return [[" ".join(words) for words in names]] if any(names) else []


def _without_footer(body: bytes, delimiter: str | None, shape: Shape, remarks: Remarks) -> bytes:
    # Spreadsheets can add thousands of rows of bare separators.
    last = len(body.rstrip(b'\n\t ,;|"'))
    end = body.find(b"\n", last)
    end = len(body) if end < 0 else end
    begin = body.rfind(b"\n", 0, max(0, end - _SAMPLE_BYTES // 8)) + 1
    tail = body[begin:end].rsplit(b"\n", layout.TAIL_ROWS)[-layout.TAIL_ROWS :]
    footer = layout.footer_length(
        [split(line.decode(), delimiter) for line in tail], shape, remarks
    )
    return body[: end - sum(len(line) + 1 for line in tail[len(tail) - footer :])]


def _mention_blank_lines(body: bytes, remarks: Remarks) -> None:
    blank = body.count(b"\n\n")
    is_double_spaced = 2 * blank == body.count(b"\n")
    if blank and not is_double_spaced:
        remarks.warnings.append(
            f"Skipped {count_of(blank, 'empty or comment line')} between the values. "
            "Where a line stands for a missing value, write NA on it."
        )


def _parse(
    body: bytes,
    start: int,
    delimiter: str | None,
    width: int,
    decimal: str | None,
    options: Options,
) -> list[np.ndarray]:
    separator = r"\s+" if delimiter == SPACES else delimiter or _NO_DELIMITER
    if delimiter is None:
        body = body.replace(_NO_DELIMITER.encode(), b" ")
    elif delimiter == WIDE_SPACES:
        body = re.sub(rb"[ \t]{2,}", b"\t", re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", body))
        separator = "\t"
    try:
        frame = pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            names=range(width),
            index_col=False,
            # Until the decimal mark is known, 1.234 must stay as it was written.
            dtype=None if decimal else object,
            decimal=decimal if decimal and decimal != separator else ".",
            na_values=[*MISSING_MARKS, *options.missing_words],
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
    return [
        cells.to_numpy(None if cells.dtype.kind in "fi" else object) for _, cells in frame.items()
    ]


def _refuse_ragged_rows(
    table: Table, body: bytes, start: int, width: int, headers: list[Row]
) -> None:
    """Too many or too few cells move values into the wrong column."""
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
            if is_doubtful and 1 < len(split(line.decode(), table.delimiter)) < width:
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
