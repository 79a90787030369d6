"""Tell what one cell holds from its spelling."""

import re
import unicodedata
from enum import Enum, auto

# fmt: off
MISSING_MARKS = (
    "", "NA", "N/A", "n/a", "n.a.", "NaN", "nan", "-nan", "NaT", "<NA>", "NULL", "null", "None",
    "missing", "ND", "n.d.", ".", "..", "...", "-", "--", "?", "*", "**", "***", "****", "*****",
    "#N/A", "#NA", "#N/A N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#NULL!", "#REF!", "#NAME?",
)
# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero janeiro gen gennaio januari",
    "feb february februar fev fevr fevrier febrero fevereiro febbraio februari",
    "mar march marz mrz mars marzo marco mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo maio mag maggio mei",
    "jun june juni juin junio junho giu giugno",
    "jul july juli juil juillet julio julho lug luglio",
    "aug august aout ago agosto augustus",
    "sep sept september septembre septiembre set setembro settembre",
    "oct october okt oktober octobre octubre out outubro ott ottobre",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dezembro dicembre",
)
# fmt: on
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}

_MISSING = frozenset(mark.casefold() for mark in MISSING_MARKS)
_RULE = re.compile(r"[-*.:=_–—…]+")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": "", "\ufeff": ""})
_ORNAMENT = re.compile(r"^'|(?:US|R)?[$€£¥₹] ?| ?[$€£¥₹%]$")

CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?"
_CLOCK = re.compile(CLOCK, re.I)
_MONTH = f"(?:{'|'.join(MONTHS)})"
_DATE = re.compile(
    rf"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\ )?
    (?: \d{{1,4}} (?:[-/.]|\.\ ) \d\d? (?:[-/.]|\.\ ) \d{{1,4}} \.?
      | \d{{4}} (?:[-/]|[-\ ]?m) \d\d?  |  \d\d? [-/] \d{{4}}  |  \d{{8}} (?=[\ t]\d\d:)
      | \d{{4}} [-\ /:]? (?:q[1-4]|w\d\d)  |  q[1-4] [-\ /]? \d{{4}}
      | \d{{4}} [年년] \ ? \d\d? [月월] (?:\ ? \d\d? [日일])?
      | \d{{1,4}} (?:st|nd|rd|th)? [-/.\ ]* {_MONTH} (?:[-/.,\ ]* \d{{1,4}})?
      | {_MONTH} [-/.\ ]* \d{{1,4}} (?:st|nd|rd|th)? (?:[-/,\ ]+ \d{{2,4}})?
    )
    (?: (?:t|,?\ +) {CLOCK.replace(" ", "[ ]")}
        \ ? (?:z|utc|[a-z]{{2,3}}t|[+-]\d\d(?::?\d\d)?)? )?""",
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
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    cell = _ORNAMENT.sub("", cell.strip())
    if cell.startswith("(") and cell.endswith(")"):
        return f"-{cell[1:-1]}"
    return f"-{cell[:-1]}" if cell.endswith("-") else cell


def decimal_marks(number: str) -> str:
    """Those of "." and "," with which this is a well-formed number."""
    return "".join(mark for mark, pattern in NUMBER_WITH.items() if pattern.fullmatch(number))


def text_of(cell: object) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    return str(cell)


def fold(text: str) -> str:
    """Lower case, without accents or outer spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_SIGNS))
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", bare)
    return text.strip().casefold()


def key_of(name: str) -> str:
    """A name as it is compared: "Level (ft)" and "level_ft" are the same."""
    return re.sub(r"[\W_]+", "", fold(name))
