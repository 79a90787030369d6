"""Turn written dates into a DatetimeIndex, without guessing the order of day and month."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading._times import calendars
from jaxfou._reading._times.calendars import NAT, assemble, duration
from jaxfou._reading._times.spacing import is_sorted
from jaxfou._reading.cells import CLOCK, DIGIT_CLOCK, ZONE, is_date, is_missing, text_of
from jaxfou._reading.options import FORMAT_OPTION, TIME_OPTION
from jaxfou._reading.table import Column, Distinct, Remarks, Table
from jaxfou._runtime import plain
from jaxfou._series import MONTHS, date_spacing, fold, month_of

Refuse = Callable[[int, str], InputError]

_ISO = re.compile(r"\d{4}-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?Z?)?)?")
_TIME = re.compile(rf"(?:[-_t]|,? +|^){CLOCK} ?{ZONE}$")
_DIGITS = re.compile(rf"^[-_: t](?={DIGIT_CLOCK}(?![\d:]))(\d\d)(\d\d)?(\d\d)?\.?(\d*)")
_DAY_THEN_DIGITS = re.compile(r"\d{8}(?=.)|\d+[-/.]\d+[-/.]\d+(?=[-_: t]\d\d)")
_YEAR_AND_LABEL = re.compile(r"(.*?)(\d{4})(?!\d)(.*)")
_NO_DIGITS = str.maketrans("123456789", "0" * 9)
_ORDER_OPTION = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"
_NOT_A_DATE = f"which is not a date. Correct it, or give {FORMAT_OPTION} or {TIME_OPTION}."


def to_dates(table: Table, column: Column) -> pd.Index:
    """The column's dates, with NaT for its empty cells. A model's calendar gives durations."""
    if (dates := _from_iso(column.cells)) is not None:
        return dates if column.zone is None else dates.tz_localize("UTC").tz_convert(column.zone)
    # Times of day and dates each repeat a lot, so only the distinct ones are parsed.
    (day_codes, days), (time_codes, times) = _cut_alike(column.cells) or _cut_each(column.cells)
    clock, offsets = _parse_times(times, partial(_refuse, table, column, time_codes))
    dates = _parse_days(days, table, partial(_refuse, table, column, day_codes))
    local, offsets = dates[day_codes] + clock[time_codes], offsets[time_codes]
    # Daily data is dated by its local midnight, whatever the offset that day.
    if np.isnat(offsets).all() or not clock.any() or local.dtype.kind == "m":
        return pd.Index(local)
    table.check(column, np.isnat(offsets) & ~np.isnat(local), "without the others' time zone.")
    return calendars.in_zone(local, offsets, table.remarks)


def to_clock(table: Table, column: Column) -> np.ndarray:
    """Times of day as durations since midnight, with NaT for empty cells."""
    codes, texts = column.distinct()
    clocks = [re.sub(r"^(\d+)\.(\d+)\.", r"\1:\2:", fold(text)) for text in texts]
    clock, _ = _parse_times(clocks, partial(_refuse, table, column, codes))
    return np.where(list(map(bool, texts)), clock, np.array("NaT", clock.dtype))[codes]


def _refuse(table: Table, column: Column, codes: np.ndarray, code: int, problem: str) -> InputError:
    return table.refuse(column, int((codes == code).argmax()), problem)


def _from_iso(cells: np.ndarray) -> pd.DatetimeIndex | None:
    if cells.dtype.kind != "M" and not _ISO.fullmatch(str(cells[0])):
        return None
    try:
        is_utc = str(cells[0]).endswith("Z")
        dates = pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601", utc=is_utc, cache=False))
    except (ValueError, TypeError):
        return None
    return dates if dates.unit == "ns" and dates.nanosecond.any() else dates.as_unit("us")


def _cut_each(cells: np.ndarray) -> tuple[Distinct, Distinct]:
    """Cut each cell into its day and its time of day."""
    texts = [fold(cell if isinstance(cell, str) else text_of(cell)) for cell in cells.tolist()]
    pairs = [(text[: (cut := _time_start(text))], text[cut:]) for text in texts]
    return _distinct([day for day, _ in pairs]), _distinct([time for _, time in pairs])


def _cut_alike(cells: np.ndarray) -> tuple[Distinct, Distinct] | None:
    """Cut all cells into day and time at one position, if they differ only in their digits."""
    texts = cells.tolist()
    if set(map(type, texts)) != {str} or len(set(map(len, texts[:100]))) > 1:
        return None
    if not texts[0].isascii() or texts[0] != texts[0].strip():
        return None
    cut = _time_start(fold(texts[0]))
    days, times = _distinct([t[:cut] for t in texts]), _distinct([t[cut:] for t in texts])
    if any(len({t.translate(_NO_DIGITS) for t in part}) > 1 for _, part in (days, times)):
        return None
    return (days[0], [t.lower() for t in days[1]]), (times[0], [t.lower() for t in times[1]])


def _time_start(text: str) -> int:
    """Where the separator before the time of day begins, or the length if there is no time."""
    colon = text.find(":", 6)
    has_no_clock = colon < 0 or text[colon - 3] in "+-" or text[:8].isdigit()
    if has_no_clock and (day := _DAY_THEN_DIGITS.match(text)):
        return day.end()
    if colon < 0:
        return len(text)
    return colon - (3 if text[colon - 2].isdigit() else 2)


def _distinct(texts: list[str]) -> Distinct:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return codes, distinct.tolist()


def _with_colons(digits: re.Match[str]) -> str:
    hour, minute, second, fraction = digits.groups()
    return f"{hour}:{minute or '00'}:{second or '00'}.{fraction or 0}"


def _parse_times(texts: list[str], refuse: Refuse) -> tuple[np.ndarray, np.ndarray]:
    """The time since midnight in each text, and its offset from UTC or else NaT."""
    seconds, offsets = np.zeros(len(texts)), np.full(len(texts), np.timedelta64("NaT", "m"))
    for code, text in enumerate(texts):
        if not text:
            continue
        match = _TIME.match(_DIGITS.sub(_with_colons, text))
        if not match or int(match[1]) > (12 if match[4] else 24) or int(match[2]) > 59:
            raise refuse(code, "which has no valid time of day.")
        hour, minute, second, half, zone = match.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        seconds[code] = 3600 * hours + 60 * int(minute) + float((second or "0").replace(",", "."))
        if zone:
            digits = re.sub(r"\D", "", zone)
            digits = digits.zfill(len(digits) + len(digits) % 2).ljust(4, "0")
            minutes = 60 * int(digits[:2]) + int(digits[2:])
            offsets[code] = np.timedelta64(-minutes if zone[0] == "-" else minutes, "m")
    return duration(seconds), offsets


def _parse_days(texts: list[str], table: Table, refuse: Refuse) -> np.ndarray:
    """The day in each text, with one order of day, month and year for them all."""
    options, remarks = table.options, table.remarks
    filled = [i for i, text in enumerate(texts) if not is_missing(text, options.missing_words)]
    if len(filled) > 1 and all(_is_split_year(texts[code]) for code in filled):
        texts = [f"{text[:4]}-01" for text in texts]
    parts = np.zeros((len(filled), 3), dtype=np.int64)
    is_open, is_short = np.zeros((2, len(filled)), dtype=bool)
    for row, code in enumerate(filled):
        if (found := _parts(texts[code].rstrip(", "))) is None:
            raise refuse(code, _NOT_A_DATE)
        parts[row], is_open[row], is_short[row] = found

    first, second, year = parts.T
    full_year = np.where(is_short, calendars.with_century(np.where(is_short, year, np.nan)), year)
    swapped = np.where(is_open, [first, second], [second, first])
    readings = {"day first": assemble(full_year, second, first)}
    readings["month first"] = assemble(full_year, *swapped)
    days: np.ndarray = np.full(len(texts), NAT)
    if all(np.isnat(dates).any() for dates in readings.values()):
        for day, month in ((first, second), (second, first)):
            if (elapsed := calendars.on_360_days(full_year, month, day, remarks)) is not None:
                days = days - NAT
                days[filled] = elapsed
                return days
    if options.dayfirst is not None:
        del readings["month first" if options.dayfirst else "day first"]
    elif len(filled) > 1 and is_short.all() and all(texts[code][0].isdigit() for code in filled):
        year_first = assemble(calendars.with_century(first), second, year)
        readings = _with_year_first(readings, year_first, texts[filled[0]], remarks)
    dates = _choose(readings, remarks, lambda row, problem: refuse(filled[row], problem))
    if is_short.any():
        if not is_sorted(dates):
            problem = "and the dates are out of order, so their years are unclear."
            advice = f"Write them in full, or give {FORMAT_OPTION}."
            raise refuse(filled[int(is_short.argmax())], f"{problem} {advice}")
        span = " to ".join(sorted({str(date)[:4] for date in (dates.min(), dates.max())}))
        remarks.notes.append(f"Years of two digits were read as {span}.")
    days[filled] = dates
    return days


def _with_year_first(
    readings: dict[str, np.ndarray], dates: np.ndarray, example: str, remarks: Remarks
) -> dict[str, np.ndarray]:
    """The ways left to read 12/03/01 or 12MAR01: year first, if only that puts them in order.

    A few days of one month are in order either way, since they also read as one day of each year.
    """
    rivals = list(filter(is_sorted, readings.values()))
    if rivals and is_sorted(dates) and np.ptp(dates) < min(map(np.ptp, rivals)) / 100:
        is_daily = example.isalnum()  # with separators, the year usually comes last
        remarks.warnings.append(
            f"Dates such as '{plain(example)}' may have the year first or last, and were read with "
            f"it {'first' if is_daily else 'last'}. Settle it with {FORMAT_OPTION}."
        )
        rivals = [] if is_daily else rivals
    return {"year first": dates} if is_sorted(dates) and not rivals else readings


def _is_split_year(text: str) -> bool:
    """Whether the text is a season or a fiscal year, such as 1950/51."""
    match = re.fullmatch(r"(\d{4})[-/](\d\d)", text)
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def _parts(text: str) -> tuple[tuple[int, int, int], bool, bool] | None:
    """(day, month, year), whether day and month could be swapped, and whether the year is short."""
    if re.fullmatch(r"\d{8}", text):
        return (int(text[6:]), int(text[4:6]), int(text[:4])), False, False
    if not is_date(text):
        return None
    if (period := _YEAR_AND_LABEL.fullmatch(text)) and (start := month_of(period[1] + period[3])):
        return (1, start, int(period[2])), False, False
    digits = re.findall(r"\d+", text)
    numbers = [int(number) for number in digits]
    month = next((MONTHS[word] for word in re.findall("[a-z]+", text) if word in MONTHS), None)
    year_leads = len(digits[0]) > 2
    year, is_short = numbers[0 if year_leads else -1], not year_leads and len(digits[-1]) <= 2
    others = numbers[1:] if year_leads else numbers[:-1]
    if month:
        has_no_year = not others and is_short and text[0].isdigit()
        return None if has_no_year else ((others[0] if others else 1, month, year), False, is_short)
    if len(others) == 2:
        day, month = reversed(others) if year_leads else others
        return (day, month, year), not year_leads, is_short
    if "w" in text:
        with suppress(ValueError):
            monday = datetime.date.fromisocalendar(year, others[0], 1)
            return (monday.day, monday.month, monday.year), False, False
        return None
    return ((1, others[0], year), False, False) if others else None


def _choose(readings: dict[str, np.ndarray], remarks: Remarks, refuse: Refuse) -> np.ndarray:
    """The one reading whose dates all exist, or else the one that spaces them evenly."""
    valid = {order: dates for order, dates in readings.items() if not np.isnat(dates).any()}
    if not valid:
        order = min(readings, key=lambda order: np.isnat(readings[order]).sum())
        row = int(np.isnat(readings[order]).argmax())
        if len(readings) == 2 and all(np.isnat(dates[row]) for dates in readings.values()):
            raise refuse(row, _NOT_A_DATE)
        raise refuse(row, f"which is not a date when read {order}. Check it, and {_ORDER_OPTION}.")
    one, *other = valid.values()
    if not other or (one == other[0]).all():
        return one
    regular = [order for order, dates in valid.items() if _is_regular(dates)]
    if len(regular) != 1:
        problem = f"which may have its day or its month first. Say which with {_ORDER_OPTION}."
        raise refuse(int((one != other[0]).argmax()), problem)
    remarks.warnings.append(
        f"The dates may have the day or the month first. They were read {regular[0]}, which alone "
        f"spaces them evenly. Settle it with {_ORDER_OPTION}."
    )
    return valid[regular[0]]


def _is_regular(dates: np.ndarray) -> bool:
    days = np.unique(dates)
    with suppress(InputError):
        if len(days) > 1:
            spacing = date_spacing(pd.DatetimeIndex(days), days, np.ones(len(days), dtype=bool))
            return bool(spacing.counts.sum() < 1.2 * len(days))
    return False
