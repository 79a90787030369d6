"""The reader's options, and the one place where they are checked."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from jaxfou._checks import InputError
from jaxfou._reading.cells import bare_number, decimal_marks, example_of, follows, text_of, to_float

Marks = Iterable[str | float] | str | float | None

# How messages name each option, for Python and for the command line.
COLUMN_OPTION = "column= (--column)"
TIME_OPTION = "time_column= (--time-column)"
NO_TIME_OPTION = "time_column='none' (--time-column=none)"
FORMAT_OPTION = "time_format= (--time-format)"
WHERE_OPTION = "where= (--where)"
BY_OPTION = "by= (--by)"


@dataclass(frozen=True)
class Options:
    """The arguments of `read_series`, checked. `missing` is split into words and numbers."""

    sheet: str | int | None = None
    missing_words: frozenset[str] = frozenset()
    missing_numbers: tuple[float, ...] = ()
    decimal: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    time_column: str | int | None = None
    irregular: bool = False
    time_format: str | None = None
    where: tuple[tuple[str | int, tuple[str, ...]], ...] = ()
    by: tuple[str | int, ...] = ()
    offers_by: bool = True  # a command that takes one series must not advise --by


def check_options(
    missing: Marks = (), where: object = None, by: object = None, **others: Any
) -> Options:
    """Options from the keyword arguments of `read_series`, or an error that names a bad one."""
    options = Options(**others)
    decimal, spelling = options.decimal, options.time_format
    check_choice(options.sheet, "sheet")
    check_choice(options.time_column, "time_column")
    is_spelling = isinstance(spelling, str) and "%" in spelling
    if spelling is not None and not (is_spelling and follows(example_of(spelling), spelling)):
        raise InputError(
            f"{FORMAT_OPTION} takes the codes of strptime, such as '%Y%m%d%H', not {spelling!r}."
        )
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal= (--decimal) must be '.' or ',', not {decimal!r}.")
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"where must be a dict such as {{'particle': 0}}, not {where!r}.")
    words, codes = _parse_marks(_several(missing))
    conditions = tuple(
        (check_choice(name, "A key of where"), tuple(map(_as_written, _several(values))))
        for name, values in (where or {}).items()
    )
    if any(not values for _, values in conditions):
        raise InputError("where needs a value for each of its columns.")
    keys = tuple(dict.fromkeys(check_choice(name, "by") for name in _several(by)))
    return replace(options, missing_words=words, missing_numbers=codes, where=conditions, by=keys)


def check_choice(choice: object, name: str) -> str | int:
    if choice is not None and not isinstance(choice, str | numbers.Integral):
        raise InputError(f"{name} must be a name or a number counted from 1, not {choice!r}.")
    return int(choice) if isinstance(choice, numbers.Integral) else choice or ""


def _parse_marks(marks: Iterable[object]) -> tuple[frozenset[str], tuple[float, ...]]:
    """The user's marks for missing, as words and as numbers: -200 also matches -200.0."""
    words, codes = set(), []
    for mark in map(text_of, marks):
        for part in [mark] if decimal_marks(bare_number(mark)) else mark.split(","):
            if allowed := decimal_marks(bare_number(part)):
                codes.append(to_float(bare_number(part), allowed[0]))
            else:
                words.add(part.strip().casefold())
    return frozenset(words), tuple(codes)


def _several(given: object) -> list[object]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [] if given is None else [given]
    return list(given)


def _as_written(value: object) -> str:
    return text_of(value).strip().removesuffix(" 00:00:00")
