"""Tell where a table's rows end, and what the lines below them say."""

import re
from collections import Counter

from jaxfou._checks import InputError
from jaxfou._reading._layout.shape import Row, Shape, filled_width, is_prose, too_far_down
from jaxfou._reading.cells import Kind, kind_of
from jaxfou._reading.table import LOOKED_AT, Remarks
from jaxfou._runtime import plain

MOST_BELOW = 200
TAIL_ROWS = MOST_BELOW + 1
_SUMMARY = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|count|min|max|std|sd)\b", re.I
)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def find_footer(tail: list[Row], shape: Shape, remarks: Remarks) -> tuple[int, tuple[float, ...]]:
    """How many of the last rows are not data, and the numbers that they may declare as missing."""
    is_summary = _summaries(tail, shape)
    end = len(tail)
    while end and (is_summary[end - 1] or not _is_data(tail[end - 1], shape)):
        end -= 1
    if not end and len(tail) == TAIL_ROWS:
        if _is_table(tail):
            raise InputError(f"The file ends with a table unlike its first lines. {too_far_down()}")
        raise InputError(
            f"The last {TAIL_ROWS:,} lines are not rows of the table, and the limit for a footer "
            f"is {MOST_BELOW:,}. Delete the lines below the table."
        )
    end = max(end, 1)
    for row, summary in zip(tail[end:], is_summary[end:], strict=True):
        if shape.has_values(row) and not (summary or ": " in row[0] or _is_note(row, shape)):
            remarks.warnings.append(
                f"The row '{plain(' '.join(row))[:60]}' at the end was left out as a footer."
            )
    lines = [" ".join(row).strip() for row in tail[end:] if any(row)]
    if lines:
        remarks.notes.append(f"Skipped the footer from '{plain(lines[0])[:40]}' on.")
    if _is_table(tail[end:]) and is_prose(" ".join(tail[end - 1])):
        raise too_far_down()
    declaring = [line for line in lines if _NUMBER.fullmatch(line) or "missing" in line.lower()]
    codes = tuple(float(number) for line in declaring for number in _NUMBER.findall(line))
    return len(tail) - end, codes


def _is_table(rows: list[Row]) -> bool:
    lines = [" ".join(row) for row in rows[-20:]]
    return len(lines) == 20 and all(re.fullmatch(r"[-+\d][^a-zA-Z]*", line) for line in lines)


def _is_data(row: Row, shape: Shape) -> bool:
    return (shape.fits(row) or shape.is_flawed(row)) and not _is_note(row, shape)


def _is_note(row: Row, shape: Shape) -> bool:
    """Whether a row below a wide table is a lone number or a sentence, however it starts."""
    if shape.width < 3 or filled_width(row) == shape.width:
        return False
    if len(row) == 1:
        return shape.kinds[shape.key] is Kind.NUMBER and kind_of(row[0]) is Kind.NUMBER
    words = sum(shape.kind(row, column) is Kind.TEXT for column in shape.kinds)
    return words >= 2 or (words == 1 and len(row) <= min(3, shape.width // 3))


def _summaries(tail: list[Row], shape: Shape) -> list[bool]:
    """Which rows are totals or means. In a long table, "mean" or "SD" may name a series instead."""
    labels = [next((c for c in row[:LOOKED_AT] if _SUMMARY.match(c)), None) for row in tail]
    tally = Counter(labels)
    if 2 * tally[None] <= len(labels):
        return [False] * len(tail)
    is_dated = shape.kinds[shape.key] is Kind.DATE
    return [
        label is not None and not (shape.fits(row) and (is_dated or tally[label] > 1))
        for row, label in zip(tail, labels, strict=True)
    ]
