"""Check the reader's arguments, once."""

import numbers
from collections.abc import Iterable, Mapping, Sequence

from jaxfou._checks import InputError
from jaxfou._reading.cells import text_of
from jaxfou._reading.formats import check_format
from jaxfou._reading.table import Options
from jaxfou._reading.values import parse_marks

Marks = Iterable[str | float] | str | float | None


def check_options(
    *,
    sheet: str | int | None = None,
    missing: Marks = (),
    decimal: str | None = None,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    time_column: str | int | None = None,
    irregular: bool = False,
    time_format: str | None = None,
    where: Mapping[str, object] | Mapping[int, object] | None = None,
    by: str | int | Sequence[str | int] | None = None,
) -> Options:
    """The arguments are those of `read_series`."""
    check_choice(sheet, "sheet")
    check_choice(time_column, "time_column")
    check_format(time_format)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal= (--decimal) must be '.' or ',', not {decimal!r}.")
    if where is not None and not isinstance(where, Mapping):
        raise InputError(f"where must be a dict such as {{'particle': 0}}, not {where!r}.")
    words, codes = parse_marks(_several(missing))
    conditions = tuple(
        (check_choice(name, "A key of where"), tuple(map(_as_written, _several(values))))
        for name, values in (where or {}).items()
    )
    if any(not values for _, values in conditions):
        raise InputError("where needs a value for each of its columns.")
    return Options(
        *(sheet, words, codes, decimal, dayfirst, encoding, time_column, irregular, time_format),
        where=conditions,
        by=tuple(dict.fromkeys(check_choice(name, "by") for name in _several(by))),
    )


def check_choice(choice: object, name: str) -> str | int:
    if choice is not None and not isinstance(choice, str | numbers.Integral):
        raise InputError(f"{name} must be a name or a number counted from 1, not {choice!r}.")
    return int(choice) if isinstance(choice, numbers.Integral) else choice or ""


def _several(given: object) -> list[object]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [] if given is None else [given]
    return list(given)


def _as_written(value: object) -> str:
    return text_of(value).strip().removesuffix(" 00:00:00")
