"""Load workbooks, and other rows that come already cut into cells."""

import io
import re
import zipfile
from contextlib import suppress
from itertools import zip_longest

import numpy as np

from jaxfou._checks import MAX_SHEET_CELLS, InputError, check_length
from jaxfou._reading import _layout
from jaxfou._reading._layout import Cells, Row
from jaxfou._reading.cells import Kind, text_of
from jaxfou._reading.options import Options
from jaxfou._reading.table import LOOKED_AT, Remarks, Table, listing
from jaxfou._reading.values import favoured_decimal
from jaxfou._runtime import plain
from jaxfou._series import key_of

_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
# Fewer rows than this are a cover sheet or notes, when another sheet has more.
_FEWEST_ROWS = 5


def table_from_rows(rows: Cells, options: Options, remarks: Remarks, noun: str) -> Table:
    """The table in rows of text, numbers or dates. `noun` is what the file calls a row."""
    check_length(len(rows), "The table")
    head = _as_text(rows[: _layout.HEAD_ROWS])
    header_rows = 4
    if len(rows) == len(head) and (times := _layout.runs_sideways(head)):
        rows = _layout.turned(rows[times - 1 :])
        head, noun, header_rows = _as_text(rows[: _layout.HEAD_ROWS]), "column", 20
        remarks.notes.append("Time runs along the rows of the file, so each row is a series.")
    likely = _layout.likely_data([",".join(row[:LOOKED_AT]) for row in head])
    shape = _layout.find_shape([head[i] for i in likely], options.missing_words)
    start = _layout.first_row(head, shape, remarks)
    headers = _layout.find_headers(head[:start], shape, header_rows)
    if start > _layout.MOST_ABOVE + len(headers):
        raise _layout.too_far_down()
    end = next(i for i in range(len(rows), 0, -1) if any(cell != "" for cell in rows[i - 1]))
    tail = _as_text(rows[max(start, end - _layout.TAIL_ROWS) : end])
    footer, codes = _layout.find_footer(tail, shape, remarks)
    body = rows[start : end - footer]
    cells = [_as_array(column) for column in zip_longest(*body, fillvalue="")]
    written = [[cell for cell in row if isinstance(cell, str)] for row in body[: len(head)]]
    decimal = options.decimal or favoured_decimal(written, default=None)
    columns = _layout.name_columns(cells, headers, options)
    return Table(columns, lambda row: f"{noun} {start + row + 1}", decimal, codes=codes)


def _as_text(rows: Cells) -> list[Row]:
    return [[text_of(cell).strip() for cell in row] for row in rows]


def _as_array(cells: tuple[object, ...]) -> np.ndarray:
    column = np.array([np.nan if cell == "" else cell for cell in cells], dtype=object)
    return column.astype(np.float64) if set(map(type, column)) <= {int, float} else column


def table_from_workbook(content: bytes, options: Options, remarks: Remarks) -> Table:
    """The table in the sheet that was asked for, or else in the only sheet with a series."""
    sheets = _load_sheets(content, options.sheet)
    if len(sheets) == 1:
        [rows] = sheets.values()
        return table_from_rows(rows, options, remarks, "row")
    found = {}
    for name, rows in sheets.items():
        own = Remarks(notes=[f"Read the sheet '{plain(name)}', the only one with a series."])
        with suppress(InputError):
            table = table_from_rows(rows, options, own, "row")
            if any(c.kind is Kind.NUMBER and len(c.cells) >= _FEWEST_ROWS for c in table.columns):
                found[name] = table, own
    if len(found) != 1:
        count = "Several sheets have" if found else "No sheet seems to have"
        raise InputError(
            f"{count} a series. Choose one of {listing(list(map(repr, found or sheets)))} "
            "with sheet= (--sheet)."
        )
    [(table, own)] = found.values()
    remarks.notes += own.notes
    remarks.warnings += own.warnings
    return table


def _load_sheets(content: bytes, wanted: str | int | None) -> dict[str, Cells]:
    from python_calamine import CalamineWorkbook

    try:
        _refuse_vast_sheets(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if wanted is None else [_find_sheet(book.sheet_names, wanted)]
        sheets = map(book.get_sheet_by_name, names)
        return {sheet.name: sheet.to_python(skip_empty_area=False) for sheet in sheets}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        raise InputError(
            f"The file can't be read as a workbook ({plain(error)[:80]}). "
            "If it is one, remove any password and save it again as xlsx or CSV."
        ) from error


def _refuse_vast_sheets(content: bytes) -> None:
    """Refuse a far stray cell, since calamine allocates the whole rectangle around the cells."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        for sheet in map(archive.read, names):
            last = max(_FAR_CELL.findall(sheet), key=lambda name: (len(name), name), default=b"Z")
            width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
            height = re.match(rb'<c r="[A-Z]+(\d+)', sheet[sheet.rfind(b'<c r="') :][:30])
            if height and width * int(height[1]) > MAX_SHEET_CELLS:
                raise InputError(
                    f"A sheet reaches cell {last.decode()}{height[1].decode()}, past the limit of "
                    f"{MAX_SHEET_CELLS:,} cells. Delete any stray cell, or save the table as CSV."
                )


def _find_sheet(names: list[str], wanted: str | int) -> str:
    numbered = [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
    alike = [name for name in names if key_of(name) == key_of(str(wanted))]
    named = [name for name in alike if name == wanted] or alike
    matches = named + numbered if isinstance(wanted, str) else numbered + named
    if not matches:
        advice = f"Give sheet= (--sheet) one of {listing(list(map(repr, names)))}."
        raise InputError(f"There is no sheet '{plain(wanted)}'. {advice}")
    return matches[0]
