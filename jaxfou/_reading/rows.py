"""Make a table of rows that are already cut into cells."""

from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from jaxfou._checks import check_columns, check_length
from jaxfou._reading import layout
from jaxfou._reading.cells import Kind, kind_of, text_of
from jaxfou._reading.layout import Row
from jaxfou._reading.table import Column, Options, Remarks, Table
from jaxfou._reading.values import favoured_decimal

_SHORTEST_SIDEWAYS = 13


def table_from_rows(rows: list[list[Any]], options: Options, remarks: Remarks, noun: str) -> Table:
    """Cells are text, numbers or dates. `noun` is what the file calls a row."""
    check_length(len(rows), "The table")
    head = _as_text(rows[: layout.HEAD_ROWS])
    if len(rows) == len(head) and (times := runs_sideways(head)):
        rows = [list(cells) for cells in zip_longest(*rows[times - 1 :], fillvalue="")]
        head, noun = _as_text(rows[: layout.HEAD_ROWS]), "column"
        remarks.notes.append("Time runs along the rows of the file, so each row is a series.")
    shape = layout.find_shape(head, options.missing_words)
    start = layout.first_row(head, shape, remarks)
    headers = layout.find_headers(head[:start], shape)
    end = next(i for i in range(len(rows), 0, -1) if any(cell != "" for cell in rows[i - 1]))
    tail = _as_text(rows[max(start, end - layout.TAIL_ROWS) : end])
    body = rows[start : end - layout.footer_length(tail, shape, remarks)]
    cells = [_as_array(column) for column in zip_longest(*body, fillvalue="")]
    written = [[cell for cell in row if isinstance(cell, str)] for row in body[: len(head)]]
    return Table(
        name_columns(cells, headers, options),
        lambda row: f"{noun} {start + row + 1}",
        options.decimal or favoured_decimal(written, default=None),
    )


def runs_sideways(rows: list[Row]) -> int:
    """The number, from 1, of a row of dates or years that heads a wide table; otherwise 0."""
    filled = [(number, row) for number, row in enumerate(rows, 1) if any(row)]
    for number, row in filled[:6]:
        width = layout.filled_width(row)
        cells = row[max(0, width - _SHORTEST_SIDEWAYS) : width]
        if len(cells) < _SHORTEST_SIDEWAYS or number == filled[-1][0]:
            continue
        years = [int(cell) for cell in cells if len(cell) == 4 and cell.isdecimal()]
        if all(kind_of(cell) is Kind.DATE for cell in cells) or (
            len(years) == len(cells) and all(abs(b - a) == 1 for a, b in pairwise(years))
        ):
            # With fewer years than rows, the years more likely name series that run down.
            below = [later[0] for _, later in filled if later is not row]
            if len(filled) < width or all(kind_of(cell) is not Kind.NUMBER for cell in below):
                return number
    return 0


def name_columns(cells: list[np.ndarray], headers: list[Row], options: Options) -> list[Column]:
    check_columns(len(cells))
    columns = []
    for position, column in enumerate(cells):
        names = [row[position] if position < len(row) else "" for row in headers] or [""]
        name = " ".join(names[0].split())
        columns.append(Column(position + 1, column, name, tuple(names[1:]), options.missing_words))
    return columns


def _as_text(rows: list[list[Any]]) -> list[Row]:
    return [[text_of(cell).strip() for cell in row] for row in rows]


def _as_array(cells: tuple[Any, ...]) -> np.ndarray:
    column = np.array([np.nan if cell == "" else cell for cell in cells], dtype=object)
    return column.astype(np.float64) if set(map(type, column)) <= {int, float} else column
