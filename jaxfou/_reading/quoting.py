"""Put a row whose quoted cells hold line breaks on one line."""

import re

import numpy as np

from jaxfou._reading.cells import Kind, kind_of

# A quotation mark opens a cell only at its start, and closes it only at its end.
_ROW = re.compile(rb'(?:[^"\n]|(?<![^\n,;\t| ])"(?:[^"]|"")*+"(?![^\n,;\t| ]))*+(?![^\n])')


def join_quoted_lines(text: bytes, comment: re.Pattern[bytes]) -> bytes:
    """An empty line goes above the row for each break, so that later lines keep their numbers."""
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
    """Undo what a spreadsheet saves when it took each line for one cell: "1 2.5" or 1 2.5,."""
    last = text[-1000:].rstrip().rpartition(b"\n")[2]
    found = re.fullmatch(rb'"([^"]*)"[,;]*|([^,;"]*\d[ \t][^,;"]*\d)[,;]+', last)
    if not found or kind_of((found[1] or found[2] or b"").decode(errors="replace")) != Kind.TEXT:
        return text
    # A footer may look like that too, but not most lines.
    wrapped = rb'(?m)^(?:"([^"\n]*)"[,;]*|([^,;"\n]*)[,;]+)$'
    unwrapped, count = re.subn(wrapped, rb"\1\2", text)
    return unwrapped if count > 0.9 * text.count(b"\n") else text
