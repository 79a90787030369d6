"""Recognize the names that people give to time columns."""

import re

from jaxfou._reading.cells import fold

_WORDS = {
    "year": "year years yr yyyy yy jahr annee ano anno jaar rok год 年",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month months mon mo mm monat mois mes mese maand месяц 月",
    "day": "day days dy dd tag jour dia giorno dag день 日",
    "day of year": "doy yday dayofyear",
    "hour": "hour hours hr hh stunde heure",
    "minute": "minute minutes min mn",
    "date": "date dates datetime timestamp datum fecha yyyymmdd yyyymm yearmonth дата 日付 日期",
    "time": "time times t zeit temps tiempo tempo period week weeks second seconds sec epoch "
    "step elapsed mjd jd время",
    "counter": "index idx i n no nr id obs observation row rows rownames rowname unnamed sample",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}


def role_of(name: str) -> str | None:
    """The part that a column of this name plays in telling time, such as "year" or "counter"."""
    words = re.findall(r"[^\W\d_]+", fold(re.sub(r"\(.*\)|\[.*\]", "", name)))
    if role := _ROLES.get("".join(words)):
        return role
    if len(words) != 2:
        return None
    # "trade_date", "decimal year" and "time_s" may be times; "time" is only ever a hint.
    return "time" if {"date", "year", "time", "timestamp"} & set(words) else None
