"""Make a table of rows that are already cut into cells."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np

from jaxfou._checks import check_columns, check_length
from jaxfou._reading import layout
from jaxfou._reading.cells import text_of
from jaxfou._reading.footers import TAIL_ROWS, find_footer
from jaxfou._reading.headers import find_headers
from jaxfou._reading.layout import Row
from jaxfou._reading.sideways import Cells, runs_sideways, turned
from jaxfou._reading.table import Column, Options, Remarks, Table
from jaxfou._reading.values import favoured_decimal


def table_from_rows(rows: Cells, options: Options, remarks: Remarks, noun: str) -> Table:
    """Cells are text, numbers or dates. `noun` is what the file calls a row."""
    check_length(len(rows), "The table")
    head = _as_text(rows[: layout.HEAD_ROWS])
    header_rows = 4
    if len(rows) == len(head) and (times := runs_sideways(head)):
        rows = turned(rows[times - 1 :])
        head, noun, header_rows = _as_text(rows[: layout.HEAD_ROWS]), "column", 20
        remarks.notes.append("Time runs along the rows of the file, so each row is a series.")
    likely = layout.likely_data([",".join(row[:40]) for row in head])
    shape = layout.find_shape([head[i] for i in likely], options.missing_words)
    start = layout.first_row(head, shape, remarks)
    headers = find_headers(head[:start], shape, header_rows)
    if start > layout.MOST_ABOVE + len(headers):
        raise layout.too_far_down()
    end = next(i for i in range(len(rows), 0, -1) if any(cell != "" for cell in rows[i - 1]))
    tail = _as_text(rows[max(start, end - TAIL_ROWS) : end])
    footer = find_footer(tail, shape, remarks)
    body = rows[start : end - footer.length]
    cells = [_as_array(column) for column in zip_longest(*body, fillvalue="")]
    written = [[cell for cell in row if isinstance(cell, str)] for row in body[: len(head)]]
    return Table(
        name_columns(cells, headers, options),
        lambda row: f"{noun} {start + row + 1}",
        options.decimal or favoured_decimal(written, default=None),
        codes=footer.codes,
    )


def name_columns(
    cells: list[np.ndarray], headers: list[Row], options: Options, written: Sequence[Row] = ()
) -> list[Column]:
    """`written` has some rows as they are spelled, which shows the leading zeros."""
    check_columns(len(cells))
    columns = []
    for position, column in enumerate(cells):
        names = [row[position] if position < len(row) else "" for row in headers] or [""]
        name = " ".join(names[0].split())
        digits = _padded_width(position, written) if column.dtype.kind == "i" else 0
        aliases = tuple(names[1:])
        columns.append(Column(position + 1, column, name, aliases, options.missing_words, digits))
    return columns


def _padded_width(position: int, rows: Sequence[Row]) -> int:
    cells = [row[position] for row in rows[:: 1 + len(rows) // 30] if position < len(row)]
    return max((len(cell) for cell in cells if len(cell) > 1 and cell[0] == "0"), default=0)


def _as_text(rows: Cells) -> list[Row]:
    return [[text_of(cell).strip() for cell in row] for row in rows]


def _as_array(cells: tuple[object, ...]) -> np.ndarray:
    column = np.array([np.nan if cell == "" else cell for cell in cells], dtype=object)
    return column.astype(np.float64) if set(map(type, column)) <= {int, float} else column
