"""Turn a column's cells into numbers."""

import re
import shlex
from itertools import islice

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import bare_number, decimal_marks, is_missing, text_of, to_float
from jaxfou._reading.codes import likely_codes
from jaxfou._reading.options import TIME_OPTION
from jaxfou._reading.table import Column, Table, listing
from jaxfou._runtime import plain
from jaxfou._series import count_of

_DECIMAL = "decimal='.' or decimal=',' (--decimal)"
_SAMPLE_CELLS = 2000
_KINDS_SHOWN = 12
NON_NUMERIC = "non-numeric"  # the mark for missing that stands for every cell that is no number


def favoured_decimal(rows: list[list[str]], default: str | None = ".") -> str | None:
    """The decimal mark that these rows prove; `default` if they have none, None if in doubt."""
    marked = (cell for row in rows for cell in row if "." in cell or "," in cell)
    found = {decimal_marks(bare_number(cell)) for cell in islice(marked, _SAMPLE_CELLS)}
    proven = found & {".", ","}
    if len(proven) == 1:
        return proven.pop()
    return None if proven or ".," in found else default


def to_numbers(table: Table, column: Column) -> np.ndarray:
    """A column of times or their parts as float64, with NaN for its missing cells."""
    values, is_text = _parse_cells(table, column)
    advice = f"Correct it, remove it if a second table or a note begins, or give {TIME_OPTION}"
    table.check(column, is_text | (np.abs(values) > 2.0**62), f"which is not a time. {advice}.")
    return values


def to_values(table: Table, column: Column, used: np.ndarray | bool = True) -> np.ndarray:
    """A column of data as float64. Only its `used` rows are searched for codes like -999."""
    values, is_text = _parse_cells(table, column)
    stored = column.cells.dtype if column.cells.dtype.kind == "f" else np.float64
    with np.errstate(over="ignore"):
        values[np.isin(values, np.array(table.options.missing_numbers, dtype=stored))] = np.nan
    if len(bad := np.flatnonzero(np.isinf(values) | is_text)):
        if NON_NUMERIC not in table.options.missing_words:
            raise _bad_cells(table, column, bad)
        values[bad] = np.nan
        table.note(f"Took {count_of(len(bad), 'non-numeric cell')} of {column.title} as missing.")
    for code, count in likely_codes(values[~np.isnan(values) & used]):
        text, how_often = f"{code:.15g}", "once" if count == 1 else f"{count:,} times"
        if code in table.codes:
            values[values == code] = np.nan
            table.note(f"The footer gives {text} as the code for a missing value.")
        else:
            table.warn(
                f"In {column.title}, {text} appears {how_often}, far from the other values, "
                f"and was kept as data. {_mark_advice(text)}"
            )
    return values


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
    kinds = [
        f"{tally[kind]:,} like '{cells[row][:20]}' (from {table.place(row)})"
        for row, kind in firsts.iloc[:_KINDS_SHOWN].items()
    ]
    problem = (
        f"which is {what}. It has {len(rows):,} bad cells, such as {listing(kinds)}. To take "
        f"them all as missing, pass missing=['{NON_NUMERIC}'] (--missing={NON_NUMERIC})."
    )
    return table.refuse(column, rows[0], problem)


def _parse_cells(table: Table, column: Column) -> tuple[np.ndarray, np.ndarray]:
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
        elif not is_missing(str(cell), table.options.missing_words):
            written[code] = bare_number(str(cell))
    marks = {code: decimal_marks(number) for code, number in written.items()}

    texts = [code for code in written if not marks[code]]
    written = {code: number for code, number in written.items() if marks[code]}
    proven = next((allowed for allowed in marks.values() if len(allowed) == 1), None)
    decimal = table.options.decimal or proven or _likely_mark(table, column, written, codes)
    for code, number in written.items():
        if decimal not in marks[code]:
            problem = f"but the decimal mark is '{decimal}'. Correct it, or set {_DECIMAL}."
            table.check(column, codes == code, problem)
        values[code] = to_float(number, decimal)
    return values[codes], np.isin(codes, texts)


def _likely_mark(table: Table, column: Column, written: dict[int, str], codes: np.ndarray) -> str:
    """The decimal mark of a column whose numbers, such as 1.234, all read both ways."""
    commas, points = ([code for code in written if mark in written[code]] for mark in ",.")
    # 987 next to 1.012 suggests thousands, and so do the semicolons of a European export.
    signs = (any(re.fullmatch(r"-?\d{3}", n) for n in written.values()), table.delimiter == ";")
    is_open = table.decimal is None and bool(commas or (points and any(signs)))
    # A tool that turns points into commas may have passed over this column.
    if is_open or (table.decimal == "," and len(points) == len(written) > 0):
        problem = f"whose mark may set off decimals or thousands. Settle it with {_DECIMAL}."
        error = table.refuse(column, int(np.isin(codes, commas or points).argmax()), problem)
        if is_open and (commas or all(signs)):
            raise error
        taken = "a decimal point" if is_open else "thousands, as other columns have decimal commas"
        table.warn(f"{error} It was read as {taken}.")
    return table.decimal or "."
