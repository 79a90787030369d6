"""Tell what one cell holds from its spelling: a number, a date, a time of day or text."""

import datetime
import re
import unicodedata
from contextlib import suppress
from enum import Enum, auto

from jaxfou._series import MONTHS, SEASONS, SIGNS, fold

# fmt: off
MISSING_MARKS = (
    "", "NA", "N/A", "n/a", "n.a.", "NaN", "nan", "-nan", "NaT", "<NA>", "NULL", "null", "None",
    "missing", "ND", "n.d.", ".", "..", "...", "-", "--", "?", "*", "**", "***", "****", "*****",
    "#N/A", "#NA", "#N/A N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#NULL!", "#REF!", "#NAME?",
)
# fmt: on

_MISSING = frozenset(mark.casefold() for mark in MISSING_MARKS)
_RULE = re.compile(r"[-*.:=_–—…]+")
_ORNAMENT = re.compile(r"^'|(?:US|R)?[$€£¥₹] ?| ?[$€£¥₹%]$")

CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
_CLOCK = re.compile(CLOCK, re.I)
_MONTH = f"(?:{'|'.join(MONTHS)})"
# The initials of a zone, such as CST, fix no offset.
ZONE = (
    r"(?:[ ]?\(?(?:gmt|utc)?[ ]?(z|utc|[+-]\d\d?(?::?\d\d)?)\)?)?"
    r"(?:[ ]?(?:[a-z]{2,3}t|\([a-z ]+\)|\[\S+\]))?"
)
# 09, 0930, 093000 or 093000250, after a date in digits.
DIGIT_CLOCK = r"(?:[01]\d|2[0-4])(?:[0-5]\d(?:[0-5]\d(?:\.\d+|\d{3})?)?)?"
_PERIOD = rf"(?:q0?[1-4]|[1-4]q|m\d\d|[hs][12]|{'|'.join(SEASONS)})"
_DATE = re.compile(
    rf"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\ )?
    (?: \d{{1,4}} (?:[-/.]|\.\ ) \d\d? (?:[-/.]|\.\ ) \d{{1,4}} \.?
      | \d{{4}} (?:[-/]|[-\ ]?m) \d\d?  |  \d\d? [-/] \d{{4}}  |  [12]\d{{7}} (?=[-_:\ t]\d|\d\d:)
      | \d{{4}} [-\ /:_]? (?:{_PERIOD}|w\d\d)  |  {_PERIOD} [-\ /_]? \d{{4}}
      | \d{{4}} [年년] \ ? \d\d? [月월] (?:\ ? \d\d? [日일])?
      | \d{{1,4}} (?:st|nd|rd|th)? [-/.\ ]* {_MONTH} (?:[-/.,\ ]* \d{{1,4}})?
      | {_MONTH} [-/.\ ]* \d{{1,4}} (?:st|nd|rd|th)? (?:[-/,\ ]+ \d{{2,4}})?
    )
    (?: (?: (?:[-_t]|,?\ +|(?<=\d{{8}})) {CLOCK.replace(" ", "[ ]")}
          | (?<=[-/.\d]{{8}}) [-_:\ t] {DIGIT_CLOCK}
        ) {ZONE} )?""",
    re.X,
)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    # The groups of two are India's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][+-]?\d+)?"
        r"|[+-]?inf(?:inity)?",
        re.I,
    )


NUMBER_WITH = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}

_PLAIN_FORM = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}
_EXAMPLE_TIME = datetime.datetime(2024, 11, 23, 14, 30, 15, tzinfo=datetime.UTC)


class Kind(Enum):
    NUMBER = auto()
    DATE = auto()
    CLOCK = auto()
    TEXT = auto()
    MISSING = auto()
    EMPTY = auto()


def kind_of(cell: str, missing_words: frozenset[str] = frozenset()) -> Kind:
    cell = cell.strip()
    if not cell:
        return Kind.EMPTY
    if is_missing(cell, missing_words):
        return Kind.MISSING
    if len(cell) > 400:
        return Kind.TEXT
    if decimal_marks(bare_number(cell)):
        return Kind.NUMBER
    if is_date(fold(cell)):
        return Kind.DATE
    return Kind.CLOCK if _CLOCK.fullmatch(cell) else Kind.TEXT


def is_missing(cell: str, missing_words: frozenset[str]) -> bool:
    word = cell.strip().casefold()
    return word in _MISSING or word in missing_words or bool(_RULE.fullmatch(word))


def is_date(folded: str) -> bool:
    return bool(_DATE.fullmatch(folded))


def bare_number(cell: str) -> str:
    """The cell without a currency or a percent sign, and an accountant's (5) or 5- as -5."""
    if not cell.isascii():
        # NFKC would turn a footnote's superscript into one more digit.
        if any(unicodedata.category(character) == "No" for character in cell):
            return cell
        cell = unicodedata.normalize("NFKC", cell).translate(SIGNS)
    cell = _ORNAMENT.sub("", cell.strip())
    if cell.startswith("(") and cell.endswith(")"):
        return f"-{cell[1:-1]}"
    return f"-{cell[:-1]}" if cell.endswith("-") else cell


def decimal_marks(number: str) -> str:
    """Those of "." and "," with which this is a well-formed number."""
    return "".join(mark for mark, pattern in NUMBER_WITH.items() if pattern.fullmatch(number))


def to_float(number: str, decimal: str) -> float:
    return float(number.translate(_PLAIN_FORM[decimal]))


def follows(cell: str, spelling: str) -> bool:
    """Whether the cell is a time in this spelling, given in the codes of `strptime`."""
    with suppress(ValueError, re.error):
        return bool(datetime.datetime.strptime(cell, spelling))
    return False


def example_of(spelling: str) -> str:
    with suppress(ValueError):
        return _EXAMPLE_TIME.strftime(spelling)
    return ""


def text_of(cell: object) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    return str(cell)
