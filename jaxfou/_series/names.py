"""Recognize the words that people use for times, for parts of a year and for identifiers."""

import re
import unicodedata
from functools import lru_cache

SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": "", "\ufeff": ""})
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
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
# A run of months, such as DJF or DJ, is dated by its second month.
SEASONS = {
    "djfmamjjasondj"[month - 1 : month - 1 + length]: month
    for month in range(1, 13)
    for length in (3, 2)
}
_NUMBERED_PERIODS = (
    (1, "m|mo|mon|month"),
    (3, "q|qtr|quarter|quartal|t|trim|trimestre"),
    (6, "h|s|half|semester"),
)
_PERIODS = {
    spelling: 1 + (number - 1) * months
    for months, words in _NUMBERED_PERIODS
    for number in range(1, 12 // months + 1)
    for word in words.split("|")
    for ordinal in [("st", "nd", "rd", "th")[min(number, 4) - 1]]
    for spelling in (
        *(f"{word}{number}", f"{word}{number:02}"),
        *([f"{number}{word}", f"{number}{ordinal}{word}"] if months == 3 else []),
    )
}
_PERIODS |= SEASONS | MONTHS
_SHORT = [names[:3] for names in _MONTH_NAMES]
# "Jan-Mar" is a quarter, and is dated by its first month as Q1 is.
_PERIODS |= {name + _SHORT[(i + 2) % 12]: i + 1 for i, name in enumerate(_SHORT)}

_WORDS = {
    "year": "year years yr yyyy yy wy jahr annee ano anno jaar rok год 年",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month months mon mo mm monat mois mes mese maand месяц 月",
    "day": "day days dy dd tag jour dia giorno dag день 日",
    "day of year": "doy yday dayofyear",
    "hour": "hour hours hr hh stunde heure hora",
    "minute": "minute minutes min mn mi",
    "second": "second seconds sec secs ss",
    "date": "date dates datetime timestamp datum fecha yyyymmdd yyyymm yearmonth yymmdd "
    "дата 日付 日期",
    "time": "time times t zeit uhrzeit temps tiempo tempo period week weeks epoch step timestep "
    "elapsed frame frames slice hhmm hhmmss hrmn mjd jd hjd bjd rjd btjd время",
    "counter": "index idx i n no nr id obs observation row rows rownames rowname unnamed sample",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_TIME_HINTS = re.compile("date|datum|year|time|timestamp|frame|[mhb]?jd")
_IDENTITY = re.compile(
    "(id|identifier|particle|track|trajectory|ticker|symbol|asset|firm|company|permno|station|site"
    "|well|gauge|sensor|device|channel|band|passband|filter|object|star|series|variable|indicator"
    "|country|region|city|location|subject|patient|animal)(id|code|name)?"
)
_SUFFIXES = ("name", "code", "no", "nr", "num", "number", "index")


def fold(text: str) -> str:
    """Lower case, without accents or outer spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(SIGNS))
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", bare)
    return text.strip().casefold()


def key_of(name: str) -> str:
    """A name as it is compared: "Level (ft)" and "level_ft" are the same."""
    return re.sub(r"[\W_]+", "", fold(name))


def month_of(label: str) -> int:
    """The month that dates a label such as "Feb", "M02", "Q3" or "DJF"; 0 for any other text."""
    return _PERIODS.get(key_of(label), 0)


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    """The part that a column of this name plays in telling time, such as "year" or "counter"."""
    words = _words(name)
    if role := _ROLES.get("".join(words)):
        return role
    if len(words) != 2:
        return None
    # "trade_date", "decimal year" and "position_t" may be times; "time" is only ever a hint.
    return "time" if any(map(_TIME_HINTS.fullmatch, words)) or words[1] == "t" else None


def tells_time(name: object) -> bool:
    return isinstance(name, str) and role_of(name) not in (None, "counter")


def is_identifier(name: object) -> bool:
    """Whether a column of this name says which thing a row is about, as "TRACK_ID" does."""
    if not isinstance(name, str) or tells_time(name) or re.search(r"\d", name):
        return False  # "sensor 2" is one series
    words = _words(name)
    words = words[:-1] if len(words) > 1 and words[-1] in _SUFFIXES else words
    return bool(words and _IDENTITY.fullmatch(words[-1]))


def _words(name: str) -> list[str]:
    name = re.sub(r"\(.*\)|\[.*\]", "", name)
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))
