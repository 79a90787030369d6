"""Learn what a table's usual row looks like, and so where its data begins."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, pairwise

from jaxfou._checks import InputError, check_columns
from jaxfou._reading.cells import Kind, kind_of
from jaxfou._reading.table import LOOKED_AT, Remarks
from jaxfou._runtime import plain

Row = list[str]

MOST_ABOVE = 1000
# Enough to see a table begin below the most lines that may be above it.
HEAD_ROWS = MOST_ABOVE + 100
_SHORTEST_RUN = 20
_SAMPLE_ROWS = 25
_FLAWED_NUMBER = re.compile(r"([<>~≈]|(approx|about|ca)\.?)? ?[-+]?\d[\d.,]*\S{0,2}")


@dataclass(frozen=True)
class Shape:
    """What the usual row of a table holds, against which titles and footers stand out.

    `kinds` has the columns of numbers or times. `key` is the one that shows best whether a row is
    data: a column of times if there is one.
    """

    width: int
    kinds: dict[int, Kind]
    key: int
    key_is_time: bool
    missing_words: frozenset[str]

    def kind(self, row: Row, column: int) -> Kind:
        return kind_of(row[column], self.missing_words) if column < len(row) else Kind.EMPTY

    def fits(self, row: Row) -> bool:
        if self.key_is_time:
            return self.kind(row, self.key) is self.kinds[self.key]
        found = [self.kind(row, column) for column in self.kinds]
        if found[0] is Kind.TEXT:
            return len(found) > 1 and Kind.TEXT not in found[1:] and self.is_flawed(row)
        return any(kind in (Kind.NUMBER, Kind.MISSING) for kind in found)

    def is_flawed(self, row: Row) -> bool:
        """Whether it is a row of data with a slip in its key column, such as "about 5"."""
        key = row[self.key] if self.key < len(row) else ""
        if self.key_is_time:
            return self.has_values(row) and key[:1].isdigit()
        return self.kind(row, self.key) is Kind.TEXT and bool(_FLAWED_NUMBER.fullmatch(key))

    def has_values(self, row: Row) -> bool:
        return any(self.kind(row, i) is Kind.NUMBER for i in self.kinds if i != self.key)


def filled_width(row: Row) -> int:
    return next((i for i in range(len(row), 0, -1) if row[i - 1]), 0)


def is_prose(line: str) -> bool:
    """Whether a line reads like a title or a note, though it may have numbers in it."""
    line = line[:200].strip(' \t",;|')
    if not line[:1].isalpha() or re.search(r"[\t;|]|,\S", line):
        return False
    return sum(map(str.isalpha, line)) >= sum(map(str.isdigit, line))


def likely_data(lines: list[str]) -> list[int]:
    """The positions of the lines to judge a table by. Beside a run of data, prose has no say."""
    filled = [(i, is_prose(line)) for i, line in enumerate(lines) if re.search(r"\d", line)]
    runs = [len(list(run)) for prose, run in groupby(flag for _, flag in filled) if not prose]
    if max(runs, default=0) < _SHORTEST_RUN:
        return list(range(len(lines)))
    left_out = {i for i, prose in filled if prose}
    return [i for i in range(len(lines)) if i not in left_out]


def too_far_down() -> InputError:
    return InputError(
        f"No table begins after at most {MOST_ABOVE:,} lines, the limit for what is above it. "
        "Delete the lines above the table."
    )


def find_shape(rows: list[Row], missing_words: frozenset[str]) -> Shape:
    """The shape of the usual row, from a sample of the first rows."""
    check_columns(max(map(filled_width, rows), default=0))
    numbered = [row for row in rows if re.search(r"\d", "".join(row[:LOOKED_AT]))]
    # The middle of the rows is the least likely to be a title or a footer.
    first = max(0, (len(numbered) - _SAMPLE_ROWS) * 2 // 3)
    sample = numbered[first : first + _SAMPLE_ROWS]
    kinds: dict[int, Kind] = {}
    times = []
    for column in range(min(max(map(len, sample), default=0), LOOKED_AT)):
        cells = [row[column] for row in sample if column < len(row)]
        tally = Counter(kind_of(cell, missing_words) for cell in cells)
        kind = max((Kind.DATE, Kind.CLOCK, Kind.NUMBER), key=lambda kind: tally[kind])
        if tally[kind] and tally[kind] >= tally[Kind.TEXT] and 2 * len(cells) >= len(sample):
            kinds[column] = kind
            if 2 * tally[kind] > len(sample) and (kind is not Kind.NUMBER or _is_ordered(cells)):
                times.append(column)
    if not kinds and rows and list(map(kind_of, rows[-1])) == [Kind.MISSING]:
        kinds, sample = {0: Kind.NUMBER}, rows[-1:]  # a bare list that starts with a long gap
    if not kinds and len(rows) >= HEAD_ROWS:
        raise InputError(f"The file has no column of numbers near its start. {too_far_down()}")
    if not kinds:
        example = next((row for row in reversed(numbered or rows) if any(row)), None)
        if example is None:
            raise InputError("The file is empty: it has no values.")
        if sum(map(any, rows)) == 1:
            raise InputError(f"The file has no values, only '{plain(' '.join(example))[:60]}'.")
        raise InputError(
            f"The file has no column of numbers. Its rows look like "
            f"'{plain(' | '.join(example))[:60]}'. Put one number in each cell."
        )
    width = Counter(map(filled_width, sample)).most_common(1)[0][0]
    times.sort(key=lambda column: kinds[column] is not Kind.DATE)
    key_is_time = bool(times) and (len(kinds) > 1 or kinds[times[0]] is not Kind.NUMBER)
    return Shape(width, kinds, times[0] if key_is_time else min(kinds), key_is_time, missing_words)


def first_row(rows: list[Row], shape: Shape, remarks: Remarks) -> int:
    """The position of the first row of data, below any titles and names."""
    for position, row in enumerate(rows):
        if not shape.fits(row) or _is_numbered_header(row, rows[position + 1 : position + 4]):
            continue
        if len(row) < 2 <= shape.width or _is_span(row, rows[position + 1 : position + 2], shape):
            continue
        below = [later for later in rows[position + 1 : position + 30] if shape.fits(later)]
        if position == 0 and row == ["0"] and below and all("." in later[0] for later in below):
            remarks.warnings.append(
                "The 0 on the first line was taken for a header, which is how pandas names an "
                "unnamed series. If it is a value, write it as 0.0."
            )
            continue
        # Details of an export can look like data, but a header follows them.
        ahead = rows[position + 1 : position + 5]
        header = next((i for i, later in enumerate(ahead) if _is_words(later, shape)), None)
        is_apart = filled_width(row) != shape.width or not all(map(any, ahead[:header]))
        is_table = sum(map(shape.fits, rows[position + 1 : position + 12])) > 4
        if header is not None and is_apart and is_table:
            continue
        # A flaw in the first rows must be reported, and not taken for a header.
        while position and shape.is_flawed(rows[position - 1]):
            if _is_span(rows[position - 1], rows[position : position + 1], shape):
                break
            position -= 1
        above = rows[max(0, position - 2) : position]
        if len(above) == 2 and _is_words(above[0], shape) and shape.has_values(above[1]):
            remarks.warnings.append(
                f"The row '{plain(' '.join(above[1]))[:60]}' above the data was taken for a header."
            )
        return position
    if len(rows) >= HEAD_ROWS:
        raise too_far_down()
    raise InputError("The file has no row of numbers.")


def _is_span(row: Row, below: list[Row], shape: Shape) -> bool:
    """Whether a short line gives the first and the last time of the wide table below it."""
    is_short = 2 <= filled_width(row) <= min(3, shape.width // 2)
    return is_short and bool(below) and below[0][:1] == row[:1] and "".join(row).isdigit()


def _is_words(row: Row, shape: Shape) -> bool:
    return all(shape.kind(row, column) is Kind.TEXT for column in shape.kinds)


def _is_numbered_header(row: Row, below: list[Row]) -> bool:
    """Whether the row is 0, 1, 2 and so on, which is how pandas heads unnamed columns."""
    has_index = not row[0]
    names = row[has_index:]
    if names != [str(number) for number in range(len(names))] or not below:
        return False
    # A lone 0 is far more likely a first value.
    cells = [cell for later in below for cell in later[has_index:]]
    return has_index or (len(names) > 1 and not any(cell.isdigit() for cell in cells))


def _is_ordered(cells: list[str]) -> bool:
    numbers = [int(c.split(".")[0]) for c in cells if re.fullmatch(r"-?\d{1,18}(\.0+)?", c)]
    steps = [after - before for before, after in pairwise(numbers)]
    if len(steps) < max(2, len(cells) // 2):
        return False
    is_years = all(1000 <= number <= 2200 for number in numbers)
    rising, falling = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    moves = is_years or 2 * (rising + falling) > len(steps)
    return moves and min(rising, falling) <= len(steps) // 10
