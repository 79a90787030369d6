"""Read workbooks and NumPy arrays."""

import io
import re
import zipfile

import numpy as np

from jaxfou._checks import MAX_SHEET_CELLS, InputError, check_columns, check_length
from jaxfou._reading.cells import Kind
from jaxfou._reading.rows import name_columns, table_from_rows
from jaxfou._reading.sideways import Cells
from jaxfou._reading.table import Options, Remarks, Table
from jaxfou._runtime import plain
from jaxfou._series import key_of

NPY_MAGIC = b"\x93NUMPY"
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
# Fewer rows than this are a cover sheet or notes, when another sheet has more.
_FEWEST_ROWS = 5


def table_from_array(content: bytes, options: Options) -> Table:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways, from syntax to memory
        raise InputError(
            "The .npy file is damaged, or holds Python objects. Save a numeric array."
        ) from error
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"The array has shape {array.shape}, and a column or a table is needed.")
    names = list(array.dtype.names or ())
    if names:
        columns = [array[name].ravel() for name in names]
    elif 1 in array.shape or array.ndim == 1:
        columns = [array.ravel()]
    else:
        check_columns(array.shape[1])
        columns = list(array.T)
    check_length(len(columns[0]), "The array")
    if any(cells.dtype.kind not in "fiubMUS" or len(cells) != len(columns[0]) for cells in columns):
        raise InputError(f"The array holds {array.dtype}, and real numbers are needed.")
    columns = [_as_cells(cells) for cells in columns]
    return Table(name_columns(columns, [names], options), lambda row: f"row {row + 1}")


def table_from_workbook(content: bytes, options: Options, remarks: Remarks) -> Table:
    sheets = _load_sheets(content, options.sheet)
    if len(sheets) == 1:
        [rows] = sheets.values()
        return table_from_rows(rows, options, remarks, "row")
    found = {}
    for name, rows in sheets.items():
        own = Remarks(notes=[f"Read the sheet '{plain(name)}', the only one with a series."])
        try:
            table = table_from_rows(rows, options, own, "row")
        except InputError:
            continue
        numeric = [column for column in table.columns if column.kind is Kind.NUMBER]
        if numeric and len(numeric[0].cells) >= _FEWEST_ROWS:
            found[name] = table, own
    if len(found) != 1:
        count = "Several sheets have" if found else "No sheet seems to have"
        raise InputError(
            f"{count} a series. Choose one of {_listing(list(found or sheets))} "
            "with sheet= (--sheet)."
        )
    [(table, own)] = found.values()
    remarks.notes += own.notes
    remarks.warnings += own.warnings
    return table


def _as_cells(cells: np.ndarray) -> np.ndarray:
    if cells.dtype.kind in "US":
        return cells.astype(str).astype(object)
    return cells.astype(cells.dtype.newbyteorder("=") if cells.dtype.kind in "fiM" else np.float64)


def _load_sheets(content: bytes, wanted: str | int | None) -> dict[str, Cells]:
    from python_calamine import CalamineWorkbook

    try:
        _refuse_vast_sheets(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names if wanted is None else [_find_sheet(book.sheet_names, wanted)]
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        raise InputError(
            f"The file can't be read as a workbook ({plain(error)[:80]}). "
            "If it is one, remove any password and save it again as xlsx or CSV."
        ) from error


def _refuse_vast_sheets(content: bytes) -> None:
    """calamine allocates the whole rectangle around the cells, however few they are."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/"):
                continue
            sheet = archive.read(name)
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
    named = [name for name in names if name == wanted] or [
        name for name in names if key_of(name) == key_of(str(wanted))
    ]
    matches = named + numbered if isinstance(wanted, str) else numbered + named
    if not matches:
        raise InputError(
            f"There is no sheet '{plain(wanted)}'. Give sheet= (--sheet) one of {_listing(names)}."
        )
    return matches[0]


def _listing(names: list[str]) -> str:
    return ", ".join(f"'{plain(name)}'" for name in names[:20])
