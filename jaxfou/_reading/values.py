"""Turn a column's cells into numbers."""

import re
import shlex
from collections.abc import Iterable

import numpy as np
import pandas as pd

from jaxfou._reading.cells import bare_number, decimal_marks, is_missing, text_of
from jaxfou._reading.codes import likely_codes
from jaxfou._reading.table import Column, Options, Remarks, Table
from jaxfou._runtime import plain

_DECIMAL = "decimal='.' or decimal=',' (--decimal)"
_PLAIN_FORM = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans("dD,", "ee.", ". '"),
}
_SAMPLE_CELLS = 2000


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


def to_numbers(
    table: Table, column: Column, options: Options, remarks: Remarks, advice: str = ""
) -> np.ndarray:
    """The column as float64, with NaN for its missing cells. `advice` is for a bad cell."""
    if column.cells.dtype.kind == "O":
        return _from_text(table, column, options, remarks, advice)
    return column.cells.astype(np.float64)


def to_values(table: Table, column: Column, options: Options, remarks: Remarks) -> np.ndarray:
    """As `to_numbers`, but the user's codes for missing apply, and infinity is refused."""
    values = to_numbers(table, column, options, remarks)
    stored = column.cells.dtype if column.cells.dtype.kind == "f" else np.float64
    with np.errstate(over="ignore"):
        values[np.isin(values, np.array(options.missing_numbers, dtype=stored))] = np.nan
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise table.refuse(column, row, f"which is infinite. {_mark_advice(str(values[row]))}")
    for code, count in likely_codes(values[~np.isnan(values)]):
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


def _from_text(
    table: Table, column: Column, options: Options, remarks: Remarks, advice: str
) -> np.ndarray:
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

    for code, allowed in marks.items():
        if not allowed:
            advice = advice or _mark_advice(str(cells[code]).strip()[:40])
            raise table.refuse(column, row_of(code), f"which is not a number. {advice}")
    proven = next((allowed for allowed in marks.values() if len(allowed) == 1), None)
    decimal = options.decimal or proven or table.decimal
    if decimal is None:
        decimal = "."
        if (doubtful := _doubtful_mark(written, table.delimiter)) is not None:
            code, is_refused = doubtful
            problem = f"whose mark may set off decimals or thousands. Settle it with {_DECIMAL}."
            error = table.refuse(column, row_of(code), problem)
            if is_refused:
                raise error
            remarks.warnings.append(f"{error} It was read as a decimal point.")
    for code, number in written.items():
        if decimal not in marks[code]:
            problem = f"but the decimal mark is '{decimal}'. Correct it, or set {_DECIMAL}."
            raise table.refuse(column, row_of(code), problem)
        values[code] = float(number.translate(_PLAIN_FORM[decimal]))
    return values[codes]


def _doubtful_mark(written: dict[int, str], delimiter: str | None) -> tuple[int, bool] | None:
    """Among numbers that all read both ways: one to quote, and whether to refuse or only warn."""
    for code, number in written.items():
        if "," in number:
            return code, True
    pointed = next((code for code, number in written.items() if "." in number), None)
    # 987 next to 1.012 suggests thousands, and so do the semicolons of a European export.
    signs = (any(re.fullmatch(r"-?\d{3}", number) for number in written.values()), delimiter == ";")
    return (pointed, all(signs)) if pointed is not None and any(signs) else None
