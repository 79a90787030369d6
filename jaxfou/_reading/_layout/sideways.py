"""Turn a table whose times run along its top row."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from jaxfou._reading._layout.shape import Row, filled_width
from jaxfou._reading.cells import Kind, kind_of, text_of
from jaxfou._series import is_identifier

Cells = Sequence[Sequence[object]]

_SHORTEST = 13
_MOST_NOTES = 8
# A time with a prefix or a remark, such as X1960, YR_1960 or "1960 [YR1960]".
_DECORATED = re.compile(
    r"[^\d]*(\d{4}(?:[-./ ]?[MQ]?\d+)*?)(?:\.0)?(?: *[(\[].*[)\]]|[_ ]?[^\W\d]+)?"
)


def runs_sideways(rows: list[Row]) -> int:
    """The number, from 1, of a row of dates or years that heads a wide table; otherwise 0."""
    filled = [(number, row) for number, row in enumerate(rows, 1) if any(row)]
    for number, row in filled[:-1][:6]:
        if width := _end_of_times(row):
            # With fewer years than rows, the years more likely name series that run down.
            below = [later[0] for _, later in filled if later is not row]
            kinds = set(map(kind_of, below))
            if kind_of(row[width - 1]) is Kind.TEXT and Kind.DATE in kinds:
                return 0  # such as the prices of contracts CL2010, CL2011, ... by date
            if len(filled) < width or Kind.NUMBER not in kinds:
                return number
    return 0


def turned(rows: Cells) -> Cells:
    """The rows as columns, with bare times, and without the notes beside or below the table."""
    top, *below = _names_in_front(rows)
    texts = [text_of(cell).strip() for cell in top]
    width = _end_of_times(texts)
    times = [top[i] if _bare(text) == text else _bare(text) for i, text in enumerate(texts)]
    # "Country Code" names the series beside it, and must not make the times pass for codes.
    if any(map(is_identifier, texts[:width])):
        times = ["time" if kind_of(text_of(cell)) is Kind.TEXT else cell for cell in times]
    while len(below) > 1 and not any(cell != "" for cell in below[-1][1:width]):
        below.pop()
    end = width if width < filled_width(texts) else None
    return list(zip_longest(times, *below, fillvalue=""))[:end]


def _names_in_front(rows: Cells) -> Cells:
    """The rows with the names of their series moved first, if those follow the values."""
    top, first = ([text_of(cell).strip() for cell in row] for row in (*rows, ())[:2])
    if kind_of(_bare(top[0])) not in (Kind.NUMBER, Kind.DATE):
        return rows
    names = [i for i in range(_end_of_times(top), len(first)) if kind_of(first[i]) is Kind.TEXT]
    return [[*(row[i] if i < len(row) else "" for i in names[::-1]), *row] for row in rows]


def _end_of_times(row: Row) -> int:
    """Where a run of dates or consecutive years ends, near the end of the row; otherwise 0."""
    width = filled_width(row)
    for end in range(width, max(width - _MOST_NOTES, _SHORTEST) - 1, -1):
        cells = [_bare(cell) for cell in row[end - _SHORTEST : end]]
        years = [int(cell) for cell in cells if len(cell) == 4 and cell.isdecimal()]
        are_years = len(years) == _SHORTEST and all(abs(b - a) == 1 for a, b in pairwise(years))
        if are_years or all(kind_of(cell) is Kind.DATE for cell in cells):
            return end
        if kind_of(row[end - 1]) is not Kind.TEXT:
            break
    return 0


def _bare(cell: str) -> str:
    found = _DECORATED.fullmatch(cell) if kind_of(cell) is Kind.TEXT and len(cell) < 60 else None
    return found[1] if found and 1500 <= int(found[1][:4]) < 2400 else cell
