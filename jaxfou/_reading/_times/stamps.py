"""Numbers that stand for dates: 202401311200, Unix time, a spreadsheet's days."""

import numpy as np
import pandas as pd

from jaxfou._reading._times.calendars import assemble, duration, on_360_days, with_century
from jaxfou._reading._times.spacing import regularity
from jaxfou._reading.cells import Kind
from jaxfou._reading.options import FORMAT_OPTION
from jaxfou._reading.table import PROBE, Column, Table

# Each letter is a digit: year, month, day, day of the year, hour, minute (n) and second.
_YEAR_FIRST = ("yyyymm", "yyyymmdd", "yyyymmddhh", "yyyymmddhhnn", "yyyymmddhhnnss")
_OTHER_DAYS = ("yymmdd", "ddmmyy", "mmddyy", "ddmmyyyy", "mmddyyyy", "yyyyjjj")
_OTHER_ORDERS = (*_OTHER_DAYS, *(f"{day}{time}" for day in _OTHER_DAYS for time in ("hh", "hhnn")))
_WITH_MILLISECONDS = 17
_YEARS = (1500, 2400)
_CLOCK = {"h": (24, 3600), "n": (59, 60), "s": (59, 1)}
_SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")


def year_first_layout(values: np.ndarray) -> str | None:
    """The layout of digits, such as "yyyymmdd", in which nearly all these numbers are dates."""
    if not len(values) or values.min() < 100 * _YEARS[0]:
        return None
    digits = len(f"{values[0]:.0f}")
    if digits == _WITH_MILLISECONDS:
        return year_first_layout(np.floor((values + 4) / 1000))
    values = values[~annual_totals(values)]
    layout = next((layout for layout in _YEAR_FIRST if len(layout) == digits), None)
    if layout is None:
        return None
    dates = _read(values, layout)
    valid = ~np.isnat(dates)
    # Unix time, or a counter, can pass for dates over a short stretch.
    may_count = not valid.all() or (digits == 10 and values[0] < 1.9e9)
    if may_count and regularity(values) >= max(regularity(dates[valid]), 0.99):
        return None
    return layout if valid.all() or (len(values) >= 20 and valid.mean() >= 0.95) else None


def annual_totals(values: np.ndarray) -> np.ndarray:
    """Which of the months, such as 202413, stand for a whole year."""
    if not (100 * _YEARS[0] <= values[:1]).all() or (values >= 100 * _YEARS[1]).any():
        return np.zeros(len(values), dtype=bool)
    is_total = values % 100 == 13
    return is_total & (1 < is_total.sum() < len(values) / 4) & ~(values % 100 > 13).any()


def is_year_dot_month(values: np.ndarray) -> bool:
    """Whether the numbers are months that are written as 2024.01 to 2024.12."""
    months = (_read(np.round(sample * 100, 4), "yyyymm") for sample in (values[:20], values))
    return len(values) > 0 and not any(np.isnat(dates).any() for dates in months)


def decode(table: Table, column: Column, values: np.ndarray) -> pd.Index:
    """The dates that a time column's numbers stand for; or else the numbers as they are."""
    known = values[~np.isnan(values)]
    if not len(known):
        return pd.Index(values)
    if layout := year_first_layout(known[:PROBE]):
        if column.cells.dtype.kind == "i" and known[0] > 10.0 ** (_WITH_MILLISECONDS - 1):
            seconds, rest = np.divmod(column.cells, 1000)
            return decode(table, column, seconds.astype(np.float64)) + rest.astype("m8[ms]")
        # A month has no time of day, so beside one 200106 is the 6th of January.
        others = (other for other in table.columns if other is not column)
        has_clock = any(other.kind is Kind.CLOCK or other.role == "time" for other in others)
        if layout == "yyyymm" and has_clock and np.ptp(known) < 12 < len(known):
            layout = "yymmdd"
        dates = _read(values, layout)
        if not (invalid := np.isnat(dates) & ~np.isnan(values)).any():
            return pd.DatetimeIndex(dates)
        fields = _fields(values, layout)
        days = on_360_days(fields["y"], fields["m"], fields.get("d", 1), table.remarks)
        if days is None:
            problem = f"which is not a date like the others. Correct it, or give {FORMAT_OPTION}."
            raise table.refuse(column, int(invalid.argmax()), problem)
        return pd.TimedeltaIndex(days + _time_of_day(fields))
    if column.role in (None, "date", "time", "month", "year") and is_year_dot_month(known):
        return pd.DatetimeIndex(_read(np.round(values * 100, 4), "yyyymm"))
    if column.role and (quarters := _quarters(values, known)) is not None:
        return pd.DatetimeIndex(quarters)
    if column.role in ("date", "time") and (layout := _other_layout(table, column, known)):
        table.note(f"The dates were read as {layout.upper().replace('N', 'M')}.")
        return pd.DatetimeIndex(_read(values, layout))
    low, high = known.min(), known.max()
    # A count of months rises in ones, but their dates rise by some thirty days.
    is_period = column.role in ("month", "quarter") and high - low > 20 * len(np.unique(known))
    if (column.role == "date" or is_period) and low >= 3000 and high < 80_000:
        table.note("The dates were read as a spreadsheet's day numbers.")
        return pd.DatetimeIndex(_SPREADSHEET_EPOCH + duration(np.rint(values * 86400)))
    for ticks in (1, 1e3, 1e6, 1e9) if column.role in ("date", "time", "second") else ():
        if low >= 1e8 * ticks and high < 5e9 * ticks:
            table.note("The times were read as Unix time, in UTC.")
            return pd.DatetimeIndex(np.rint(values * (1e6 / ticks)).astype("M8[us]"), tz="UTC")
    return pd.Index(values)


def clock_digits(values: np.ndarray, digits: int) -> np.ndarray | None:
    """Times of day from 9, 930 or 93000. `digits` is their written width, where that is known."""
    needed = len(f"{np.nanmax(values, initial=0):.0f}")
    width = max(digits, needed + needed % 2)
    if needed == 9 or digits == 9:
        clock = clock_digits(values // 1000, 6)
        return None if clock is None else clock + (values % 1000).astype("m8[ms]")
    if width > 6:
        return None
    clock = _time_of_day(_fields(values, "hhnnss"[:width]))
    return None if np.isnat(clock[~np.isnan(values)]).any() else clock


def _quarters(values: np.ndarray, known: np.ndarray) -> np.ndarray | None:
    """Dates from 20241 or 2024.1, if the last digit takes each of 1 to 4 and nothing else."""
    if known[0] < _YEARS[0] or known[0] >= 10 * _YEARS[1]:
        return None
    scale = 10 if known[0] < _YEARS[1] else 1
    years, quarters = np.divmod(np.round(values * scale, 6), 10)
    is_dated = _YEARS[0] <= np.nanmin(years) < np.nanmax(years) < _YEARS[1]
    if not is_dated or np.unique(quarters[~np.isnan(quarters)]).tolist() != [1, 2, 3, 4]:
        return None
    return assemble(years, 3 * quarters - 2)


def _other_layout(table: Table, column: Column, known: np.ndarray) -> str | None:
    """The one order of digits in which these numbers are evenly spaced dates."""
    sample, width = known[:PROBE], max(column.digits, len(f"{known.max():.0f}"))
    # Under a mere "time", only a leading zero or a great length rules out a count.
    if known.min() < 0 or (column.role == "time" and width < 10 and not column.digits):
        return None
    scores = {
        layout: regularity(_read(sample, layout))
        for layout in _OTHER_ORDERS
        if len(layout) in (width, width + width % 2)
        and not np.isnat(_read(sample, layout)).any()
        and not np.isnat(_read(known, layout)).any()
    }
    best = max(scores.values(), default=0)
    may_count = column.role == "time" or width < 6
    if best < 0.5 or (may_count and regularity(sample) >= max(best, 0.99)):
        return None
    rivals = [layout for layout, score in scores.items() if score >= best - 0.3]
    rivals = [layout for layout in rivals if "yyyy" in layout] or rivals
    # Days that are read as years are evenly spaced too, but over a far longer span.
    spans = {layout: np.ptp(_read(sample, layout)) for layout in rivals}
    rivals.sort(key=spans.__getitem__)
    if len(rivals) > 1 and spans[rivals[1]] < 2 * spans[rivals[0]]:
        problem = f"whose digits make a date in more than one way. Say which with {FORMAT_OPTION}."
        raise table.refuse(column, 0, problem)
    return rivals[0]


def _fields(values: np.ndarray, layout: str) -> dict[str, np.ndarray]:
    values = np.where((values == np.rint(values)) & (values >= 0), values, np.nan)
    fields = {}
    for letter in dict.fromkeys(reversed(layout)):
        size = 10.0 ** layout.count(letter)
        above = np.floor(values / size)
        fields[letter], values = values - above * size, above
    fields[layout[0]] = np.where(values == 0, fields[layout[0]], np.nan)
    return fields


def _read(values: np.ndarray, layout: str) -> np.ndarray:
    """Dates, with NaT for a number that is none."""
    fields = _fields(values, layout)
    year = with_century(fields["y"]) if layout.count("y") == 2 else fields["y"]
    year = np.where((year >= _YEARS[0]) & (year < _YEARS[1]), year, np.nan)
    if "j" in fields:
        dates = assemble(year) + (fields["j"] - 1).astype("m8[D]")
        dates[dates.astype("M8[Y]").astype(np.int64) + 1970 != year] = np.datetime64("NaT", "us")
    else:
        dates = assemble(year, fields["m"], fields.get("d", 1))
    return dates + _time_of_day(fields)


def _time_of_day(fields: dict[str, np.ndarray]) -> np.ndarray:
    seconds = np.zeros(1)
    for letter, (most, length) in _CLOCK.items():
        if letter in fields:
            seconds = seconds + np.where(fields[letter] <= most, fields[letter] * length, np.nan)
    return np.where(seconds <= 86400, seconds * 1e6, np.nan).astype("m8[us]")
