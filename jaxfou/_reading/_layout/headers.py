"""Find the rows that name a table's columns."""

import re
from collections.abc import Sequence

import numpy as np

from jaxfou._checks import check_columns
from jaxfou._reading._layout.delimiters import SPACES, WIDE_SPACES, split
from jaxfou._reading._layout.shape import Row, Shape, filled_width
from jaxfou._reading.cells import Kind, kind_of
from jaxfou._reading.options import Options
from jaxfou._reading.table import Column
from jaxfou._series import role_of

_BLANK = (Kind.EMPTY, Kind.MISSING)
_UNIT = re.compile(
    r"[(\[].*[)\]]|units?|[^\W\d_]{1,2}|\W+\w?|\w+/\w+|ppm|ppb|deg\w*|usd|eur|[hk]pa|mbar|feet",
    re.I,
)
_LINKING = re.compile(r"\w (of|the|by|from|for|and|with|is|are|was) \w")
_SETTING = re.compile(r"\w: |\s=\s|=[-+.\d]+(\s|$)")


def find_headers(above: list[Row], shape: Shape, most: int = 4) -> list[Row]:
    """The rows just above the data that name its columns, the likeliest first."""
    block: list[Row] = []
    further: list[Row] = []
    for distance, row in enumerate(reversed(above)):
        if "".join(row).isdigit() and 2 * filled_width(row) <= shape.width:
            continue  # the count of the rows, or the span of their years
        if any(kind_of(cell) not in _BLANK for cell in row):
            block.append(row)
        elif block:
            # An empty line may have slipped in among several rows of names.
            further = [row for row in above[: -distance - 1][-2:] if _names_all(row, shape)]
            break
    headers = [row for row in block[:most] if len(row) > 1 or len(shape.kinds) == 1]
    if len(headers) > 1 and len(shape.kinds) == 1 and not _is_units(headers[0]):
        return headers[:1]
    least = min(max(shape.kinds), 1)
    headers = [row for row in headers if filled_width(row) > least or role_of(row[0])]
    headers.sort(key=lambda row: _merit(row, shape), reverse=True)
    return headers + further if headers else []


def _names_all(row: Row, shape: Shape) -> bool:
    is_words = all(kind_of(cell) is Kind.TEXT for cell in row if cell)
    return is_words and 2 < shape.width == filled_width(row)


def _merit(row: Row, shape: Shape) -> float:
    names = {row[column] for column in shape.kinds if column < len(row)} - {""}
    names_time = shape.key < len(row) and role_of(row[shape.key]) is not None
    return len(names) + 0.5 * names_time - 0.75 * _is_units(row)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell and role_of(cell) is None]
    return all(_UNIT.fullmatch(cell) for cell in cells)


def text_headers(
    originals: list[str], lines: list[str], rows: list[Row], shape: Shape, delimiter: str | None
) -> list[Row]:
    """The names in text, or else in its comments. `lines` and `rows` end at the first data."""
    is_spaced = delimiter in (SPACES, WIDE_SPACES)
    width = len(rows[-1]) if is_spaced else shape.width
    if headers := find_headers(rows[:-1], shape):
        names = headers[0]
        line = lines[rows.index(names)]
        is_row_name = lines[-1].startswith('"') or (is_spaced and rows[-1][0] == "1")
        if len(names) == width - 1 and is_row_name:
            return [["", *names]]  # R writes no name above its row names
        if is_spaced and len(names) != width:
            wide = split(line, WIDE_SPACES)
            if width == 2 < len(names) and role_of(names[0]):
                wide = [names[0], " ".join(names[1:])]
            elif len(wide) != width == len(names) - 1 and role_of(" ".join(names[:2])):
                wide = [" ".join(names[:2]), *names[2:]]  # Water Year
            return [wide] if len(wide) == width else _aligned_names([line], lines[-1])
        return headers

    comments: list[str] = []
    for line in reversed(originals):
        uncommented = re.sub(r"^\s*[#%/]+", lambda mark: " " * len(mark[0]), line)
        if uncommented != line and uncommented.strip():
            comments.insert(0, uncommented)
        elif comments:
            break
    if comments and _is_remark(comments[-1], delimiter):
        comments = [line for line in comments if any(map(role_of, split(line, delimiter)))]
    comments = [line for line in comments if not _is_remark(line, delimiter)]
    if comments and len(names := split(comments[-1], delimiter)) == width:
        above = [split(line, delimiter) for line in comments[-3:-1]]
        if width > 1:
            return _names_first([*(row for row in above if len(row) == width), names])
        return [] if " " in names[0] else [names]
    return _aligned_names(comments[-3:], lines[-1]) if is_spaced else []


def _is_remark(comment: str, delimiter: str | None) -> bool:
    """Whether a comment states something, as "offset 5712" does, rather than naming columns."""
    cells = split(comment, delimiter)
    numbers = sum(kind_of(cell) in (Kind.NUMBER, Kind.DATE, Kind.CLOCK) for cell in cells)
    # Columns may be named by numbers, such as months or depths, after the name of the time.
    are_numbered = numbers > 1 and (role_of(cells[0]) or delimiter not in (SPACES, WIDE_SPACES))
    is_sentence = "  " not in comment.strip() and delimiter == SPACES and _LINKING.search(comment)
    is_title = len(cells) > 1 and not any(cells[1:])
    return any([numbers and not are_numbered, is_sentence, is_title, _SETTING.search(comment)])


def _aligned_names(lines: list[str], first_row: str) -> list[Row]:
    """Give each word of a header that is laid out with spaces to the column beneath it."""
    centres = np.array([sum(cell.span()) for cell in re.finditer(r"\S+", first_row)])
    names: list[list[str]] = [[] for _ in centres]
    for line in lines:
        if "  " in line.strip():
            for word in re.finditer(r"\S+", line):
                names[np.abs(centres - sum(word.span())).argmin()].append(word[0])
    return [[" ".join(words) for words in names]] if any(names) else []


def _names_first(rows: list[Row]) -> list[Row]:
    """Rows of comments with the names first, though a row of units may lie nearer the data."""
    while len(rows) > 1 and any(map(role_of, rows[-1])) and not any(map(role_of, rows[0])):
        rows = rows[1:]

    def units(row: Row) -> float:
        cells = [cell for cell in row if role_of(cell) is None]
        return sum(bool(_UNIT.fullmatch(cell)) for cell in cells) / max(len(cells), 1)

    nearest_first = rows[::-1]
    return sorted(nearest_first, key=units) if units(rows[-1]) >= 0.5 else nearest_first


def name_columns(
    cells: list[np.ndarray], headers: list[Row], options: Options, written: Sequence[Row] = ()
) -> list[Column]:
    """Columns named by the rows of the header. The rows as `written` show any leading zeros."""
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
