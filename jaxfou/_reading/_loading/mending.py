"""Mend text so that each line is one row, and a separator stands between any two cells."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from jaxfou._reading.cells import Kind, kind_of

# A quotation mark opens a cell only at its start, and closes it only at its end.
_ROW = re.compile(rb'(?:[^"\n]|(?<![^\n,;\t| ])"(?:[^"]|"")*+"(?![^\n,;\t| ]))*+(?![^\n])')
_TOKEN = re.compile(rb"\S+")
# A field that overflows is filled with stars, and a wide negative number meets the one before it.
_TOUCH = re.compile(rb"(?<=\d)(?=\*\*)|(?<=\*\*)(?=-?\.?\d)|(?<=\d)(?=-\d*\.\d)")
_NUMERIC_LINE = re.compile(rb" *\d[-+.\d *]*")
_SURELY_SEARCHED = 1 << 18
_NO_BREAK = "\N{NO-BREAK SPACE}".encode()
_NOT_THOUSANDS = re.compile(rb"(?<!\d)%b|%b(?!\d{3}(?!\d))" % (_NO_BREAK, _NO_BREAK))


def join_quoted_lines(text: bytes, comment: re.Pattern[bytes]) -> bytes:
    """Put a row with quoted line breaks on one line, below empty ones that keep the numbering."""
    if b'"' not in text:
        return text
    text, pieces, done = b"\n" + text, [], 1
    codes = np.frombuffer(text, np.uint8)
    breaks, quotes = np.flatnonzero(codes == ord("\n")), np.flatnonzero(codes == ord('"'))
    is_open = np.diff(np.searchsorted(quotes, breaks)) % 2 == 1
    for before in breaks[:-1][is_open].tolist():
        starts_a_row = before >= done - 1 and not comment.match(text, before)
        if starts_a_row and (row := _ROW.match(text, before + 1)):
            empty_lines = b"\n" * row[0].count(b"\n")
            pieces += [text[done : row.start()], empty_lines, row[0].replace(b"\n", b" ")]
            done = row.end()
    return b"".join([*pieces, text[done:]])


def unwrap_lines(text: bytes) -> bytes:
    """Strip the quotes and separators that a spreadsheet adds if it takes a line for one cell."""
    last = text[-1000:].rstrip().rpartition(b"\n")[2]
    found = re.fullmatch(rb'"([^"]*)"[,;]*|([^,;"]*\d[ \t][^,;"]*\d)[,;]+', last)
    if not found or kind_of((found[1] or found[2] or b"").decode(errors="replace")) != Kind.TEXT:
        return text
    # A footer may look like that too, but not most lines.
    wrapped = rb'(?m)^(?:"([^"\n]*)"[,;]*|([^,;"\n]*)[,;]+)$'
    unwrapped, count = re.subn(wrapped, rb"\1\2", text)
    return unwrapped if count > 0.9 * text.count(b"\n") else text


def with_plain_spaces(text: bytes) -> bytes:
    """Turn the no-break spaces that lay out a web page into plain ones, but not in 1 234."""
    if _NO_BREAK not in text:
        return text
    return b"\n".join(
        _NOT_THOUSANDS.sub(b" ", line) if b" " not in line or 2 * _NO_BREAK in line else line
        for line in text.split(b"\n")
    )


def set_apart(text: bytes) -> bytes:
    """The text with a space between cells that touch, and NA in a blank field inside a row."""
    is_long = len(text) > _SURELY_SEARCHED
    if is_long and b"*" not in text and not _TOUCH.search(text, 0, _SURELY_SEARCHED):
        return text
    lines = text.split(b"\n")
    numeric = [number for number, line in enumerate(lines) if _NUMERIC_LINE.fullmatch(line)]
    sample = [lines[number] for number in numeric[:: 1 + len(numeric) // 200]]
    layouts = Counter(tuple(token.end() for token in _TOKEN.finditer(line)) for line in sample)
    shared = [edges for edges, count in layouts.items() if count > max(1, len(sample) // 4)]
    edges = max(shared, key=len, default=())
    for number in numeric:
        line = lines[number]
        is_short = len(line.split()) < len(edges) and len(edges) > 2
        lines[number] = (is_short and _cut(line, edges)) or _TOUCH.sub(b" ", line)
    return b"\n".join(lines)


def _cut(line: bytes, edges: tuple[int, ...]) -> bytes | None:
    """The line's fields, if each is blank or ends at the right edge of its column."""
    if len(line.rstrip()) not in edges:
        return None
    bounds = zip((0, *edges), edges, strict=False)
    fields = [line[start:end] for start, end in bounds if start < len(line.rstrip())]
    for field in fields:
        cell = field.strip()
        if cell and (field.endswith(b" ") or not re.fullmatch(rb"\*+|[-+]?\d*\.?\d+", cell)):
            return None
    # Digits that run across an edge may as well be one long number.
    for before, after in pairwise(fields):
        if before[-1:].isdigit() and after[:1].isdigit() and not (b"." in before and b"." in after):
            return None
    return b" ".join(field.strip() or b"NA" for field in fields)
