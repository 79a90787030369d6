"""Find what separates the cells of a line."""

import csv
import re
from collections import Counter
from itertools import pairwise

from jaxfou._checks import InputError
from jaxfou._reading.cells import Kind, follows, kind_of
from jaxfou._runtime import plain

SPACES = " "
WIDE_SPACES = "  "
# The earlier one wins a tie.
_CANDIDATES = ("\t", ";", "|", ",", SPACES, WIDE_SPACES)
_CLEAN = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)
_STUCK = re.compile(r"([,;|])-?[\d.]+$")
_VOTERS = 30
_LINE_START = 600


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line. With no delimiter, the line is one cell."""
    if delimiter is None:
        return [line.strip().strip('"').strip()]
    if delimiter == WIDE_SPACES:
        return [cell.strip('" ') for cell in re.split(r"[ \t]{2,}|\t", line.strip(" \t"))]
    if delimiter == SPACES:
        line = line.replace("\t", " ").strip(" ")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def find_delimiter(
    lines: list[str], decimal: str | None, time_format: str | None = None
) -> str | None:
    """The delimiter that leaves the most digits inside well-formed numbers and dates."""
    numbered = [line[:_LINE_START] for line in lines if re.search(r"\d", line[:_LINE_START])]
    votes: Counter[str | None] = Counter()
    for line in numbered[:: 1 + len(numbered) // _VOTERS]:
        scores = {mark: _clean_digits(line, mark, time_format) for mark in (*_CANDIDATES, None)}
        votes.update(key for key, score in scores.items() if score == max(scores.values()) > 0)
    best = max(_CANDIDATES, key=lambda delimiter: votes[delimiter])
    close = {mark for mark in _CANDIDATES if votes[mark] >= 0.9 * votes[best]}
    if votes[None] < 0.7 * votes[best]:
        if best == "," and SPACES in close and _has_decimal_commas(lines):
            return SPACES
        is_wide = best == SPACES and WIDE_SPACES in close and _has_dates(numbered, lines)
        return WIDE_SPACES if is_wide else best
    if votes[best] < 0.7 * votes[None] or not votes[best]:
        return None
    return best if _is_two_columns(lines, best, decimal) else None


def _clean_digits(line: str, delimiter: str | None, time_format: str | None) -> int:
    cells = split(line, delimiter) if delimiter is None or delimiter in line else []
    if delimiter is not None and len(cells) < 2:
        return 0
    clean = [c for c in cells if kind_of(c) in _CLEAN or (time_format and follows(c, time_format))]
    # Spaces inside a date of unknown spelling leave its end stuck to the next cell.
    if delimiter in (SPACES, WIDE_SPACES) and cells[-1] not in clean:
        mark = _STUCK.search(cells[-1])
        if mark and _clean_digits(line, mark[1], time_format):
            return 0
    return sum(map(str.isdigit, "".join(clean)))


def _has_decimal_commas(lines: list[str]) -> bool:
    """Whether "2024-01-31 1013,5" is a date and a number, and not a time of day and a 5."""
    dated = [line for line in lines if re.fullmatch(r"[-/.\d]{8,} [1-9]\d+,\d+", line)]
    return len(dated) >= len(lines) - 5 and (lines[0] in dated or "," not in lines[0])


def _has_dates(numbered: list[str], lines: list[str]) -> bool:
    """Whether single spaces fall inside dates, as in "3 Jan 2000   1.5"."""
    middle = numbered[len(numbered) // 2]
    cells = split(middle, WIDE_SPACES)
    header = next((line for line in reversed(lines[:50]) if not re.search(r"\d", line)), "")
    names_each_part = len(split(header, SPACES)) == len(split(middle, SPACES))
    if names_each_part and len(split(header, WIDE_SPACES)) != len(cells):
        return False
    # "20240103 1200" may as well be a date and a value.
    spaced = [cell for cell in cells if " " in cell and not re.fullmatch(r"[-/.\d]+ \d+", cell)]
    return Kind.DATE in map(kind_of, spaced)


def _is_two_columns(lines: list[str], delimiter: str, decimal: str | None) -> bool:
    """Whether lines such as "12,5" and "1 234" hold two numbers each, rather than one."""
    first = next(i for i, line in enumerate(lines) if kind_of(split(line, None)[0]) in _CLEAN)
    rows = [split(line, delimiter) for line in lines[first:] if kind_of(line) in _CLEAN]
    if not rows or any(len(row) == 1 for row in rows):
        return False
    starts = [int(row[0]) for row in rows if re.fullmatch(r"-?\d{1,18}", row[0])]
    steps = Counter(after - before for before, after in pairwise(starts))
    counts_up = any(step and tally > 0.8 * len(rows) - 1 for step, tally in steps.items())
    header = lines[first - 1] if first else None
    if header and len(split(header, delimiter)) == 1:
        return counts_up and decimal != ","
    if delimiter != ",":
        return True
    # "Level, ft" above "580,38" is as likely one name as two.
    if header and ", " not in header:
        return True
    if decimal or counts_up:
        return decimal != ","
    raise InputError(
        f"Lines such as '{plain(lines[first])[:40]}' may hold one number with a decimal comma, or "
        "two columns. Say which with decimal=',' (--decimal=,) or decimal='.' (--decimal=.)."
    )
