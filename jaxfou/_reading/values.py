"""Turn a column's cells into numbers."""

import re
import shlex
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import bare_number, decimal_marks, is_missing, text_of
from jaxfou._reading.codes import likely_codes
from jaxfou._reading.table import TIME_OPTION, Column, Options, Remarks, Table, some_of
from jaxfou._runtime import plain
from jaxfou._series import count_of

_DECIMAL = "decimal='.' or decimal=',' (--decimal)"
_PLAIN_FORM = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}
_SAMPLE_CELLS = 2000
NON_NUMERIC = "non-numeric"  # the mark for missing that stands for every cell that is no number


def favoured_decimal(rows: list[list[str]], default: str | None = ".") -> str | None:
    """The decimal mark that these rows prove; `default` if they have none, None if in doubt."""
    marked = (cell for row in rows for cell in row if "." in cell or "," in cell)
    found = {
        decimal_marks(bare_number(cell))
        for _, cell in zip(range(_SAMPLE_CELLS), marked, strict=False)
    }
    proven = found & {".", ","}
    if len(proven) == 1:
        return proven.pop()
    return None if proven or ".," in found else default


def to_numbers(table: Table, column: Column, options: Options, remarks: Remarks) -> np.ndarray:
    """A column of times or their parts as float64, with NaN for its missing cells."""
    values, is_text = _parse_cells(table, column, options, remarks)
    if (is_bad := is_text | (np.abs(values) > 2.0**62)).any():
        problem = "which is not a time. Correct it, remove it if a second table or a note begins"
        raise table.refuse(column, int(is_bad.argmax()), f"{problem} there, or give {TIME_OPTION}.")
    return values


def to_values(
    table: Table, column: Column, options: Options, remarks: Remarks, used: np.ndarray | bool = True
) -> np.ndarray:
    """A column of data as float64. Only its `used` rows are searched for codes like -999."""
    values, is_text = _parse_cells(table, column, options, remarks)
    stored = column.cells.dtype if column.cells.dtype.kind == "f" else np.float64
    with np.errstate(over="ignore"):
        values[np.isin(values, np.array(options.missing_numbers, dtype=stored))] = np.nan
    if len(bad := np.flatnonzero(np.isinf(values) | is_text)):
        if NON_NUMERIC not in options.missing_words:
            raise _bad_cells(table, column, bad)
        values[bad] = np.nan
        cells = count_of(len(bad), "non-numeric cell")
        remarks.notes.append(f"Took {cells} of {column.title} as missing.")
    for code, count in likely_codes(values[~np.isnan(values) & used]):
        text, how_often = f"{code:.15g}", "once" if count == 1 else f"{count:,} times"
        if code in table.codes:
            values[values == code] = np.nan
            remarks.notes.append(f"The footer gives {text} as the code for a missing value.")
        else:
            remarks.warnings.append(
                f"In {column.title}, {text} appears {how_often}, far from the other values, "
                f"and was kept as data. {_mark_advice(text)}"
            )
    return values


def parse_marks(marks: Iterable[object]) -> tuple[frozenset[str], tuple[float, ...]]:
    """The user's marks for missing, as words and as numbers: -200 also matches -200.0."""
    words, numbers = set(), []
    for mark in map(text_of, marks):
        is_list = not decimal_marks(bare_number(mark))
        for part in mark.split(",") if is_list else [mark]:
            number = bare_number(part)
            numbers += [float(number.translate(_PLAIN_FORM[m])) for m in decimal_marks(number)[:1]]
            if not decimal_marks(number):
                words.add(part.strip().casefold())
    return frozenset(words), tuple(numbers)


def _mark_advice(mark: str) -> str:
    mark = plain(mark)
    return f"If it means missing, say so with missing=[{mark!r}] (--missing={shlex.quote(mark)})."


def _bad_cells(table: Table, column: Column, rows: np.ndarray) -> InputError:
    """One error for all the cells that are no finite numbers. Those spelled alike are one kind."""
    cells = pd.Series(column.cells[rows], rows).map(text_of).str.strip()
    what = "infinite" if decimal_marks(bare_number(cells.iloc[0])) else "not a number"
    if cells.nunique() == 1:
        return table.refuse(column, rows[0], f"which is {what}. {_mark_advice(cells.iloc[0][:40])}")
    spellings = cells.str.replace(r"[\d.,]*\d", "0", regex=True)
    tally, firsts = spellings.value_counts(), spellings.drop_duplicates()
    kinds = (
        f"{tally[kind]:,} like '{plain(cells[row])[:20]}' (from {table.place(row)})"
        for row, kind in firsts.items()
    )
    problem = (
        f"which is {what}. It has {len(rows):,} bad cells: {some_of(kinds, len(firsts))}. To take "
        f"them all as missing, pass missing=['{NON_NUMERIC}'] (--missing={NON_NUMERIC})."
    )
    return table.refuse(column, rows[0], problem)


def _parse_cells(
    table: Table, column: Column, options: Options, remarks: Remarks
) -> tuple[np.ndarray, np.ndarray]:
    """The cells as float64, with NaN for all that are no numbers; and which of those are text."""
    if column.cells.dtype.kind != "O":
        return column.cells.astype(np.float64), np.zeros(len(column.cells), dtype=bool)
    codes, cells = pd.factorize(column.cells)
    # The extra slot at the end is for code -1, an empty cell.
    values = np.full(len(cells) + 1, np.nan)
    written: dict[int, str] = {}
    for code, cell in enumerate(cells):
        if type(cell) is float:
            values[code] = cell
        elif not is_missing(str(cell), options.missing_words):
            written[code] = bare_number(str(cell))
    marks = {code: decimal_marks(number) for code, number in written.items()}

    def row_of(code: int) -> int:
        return int((codes == code).argmax())

    texts = [code for code in written if not marks[code]]
    written = {code: number for code, number in written.items() if marks[code]}
    proven = next((allowed for allowed in marks.values() if len(allowed) == 1), None)
    decimal = options.decimal or proven or _likely_mark(table, column, written, row_of, remarks)
    for code, number in written.items():
        if decimal not in marks[code]:
            problem = f"but the decimal mark is '{decimal}'. Correct it, or set {_DECIMAL}."
            raise table.refuse(column, row_of(code), problem)
        values[code] = float(number.translate(_PLAIN_FORM[decimal]))
    return values[codes], np.isin(codes, texts)


def _likely_mark(
    table: Table,
    column: Column,
    written: dict[int, str],
    row_of: Callable[[int], int],
    remarks: Remarks,
) -> str:
    """The decimal mark of a column whose numbers, such as 1.234, all read both ways."""
    commas, points = ([code for code in written if mark in written[code]] for mark in ",.")
    # 987 next to 1.012 suggests thousands, and so do the semicolons of a European export.
    signs = (any(re.fullmatch(r"-?\d{3}", n) for n in written.values()), table.delimiter == ";")
    is_open = table.decimal is None and bool(commas or (points and any(signs)))
    # A tool that turns points into commas may have passed over this column.
    if is_open or (table.decimal == "," and len(points) == len(written) > 0):
        problem = f"whose mark may set off decimals or thousands. Settle it with {_DECIMAL}."
        error = table.refuse(column, row_of((commas or points)[0]), problem)
        if is_open and (commas or all(signs)):
            raise error
        taken = "a decimal point" if is_open else "thousands, as other columns have decimal commas"
        remarks.warnings.append(f"{error} It was read as {taken}.")
    return table.decimal or "."
