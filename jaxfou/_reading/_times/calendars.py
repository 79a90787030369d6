"""Make dates from their parts, and find the century, the calendar or the zone that they imply."""

import datetime
import zoneinfo
from contextlib import suppress

import numpy as np
import pandas as pd

from jaxfou._reading.table import Remarks

NAT = np.datetime64("NaT", "us")
# Many zones share their offsets, so the best known are tried first.
_USUAL_ZONES = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland"),
)


def assemble(
    year: np.ndarray, month: np.ndarray | int = 1, day: np.ndarray | int = 1
) -> np.ndarray:
    """Dates from their parts, with NaT where there is no such date."""
    parts = np.stack(np.broadcast_arrays(year, month, day)).astype(np.float64)
    valid = ((parts >= 1) & (parts <= [[9999], [12], [31]]) & (parts == np.rint(parts))).all(axis=0)
    year, month, day = np.where(valid, parts, 1).astype(np.int64)
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    dates = months + (day - 1).astype("m8[D]")
    return np.where(valid & (dates.astype("M8[M]") == months), dates.astype("M8[us]"), NAT)


def duration(seconds: np.ndarray) -> np.ndarray:
    return np.rint(seconds * 1e6).astype("m8[us]")


def with_century(short: np.ndarray) -> np.ndarray:
    """Run short years on across each turn of a century, to end no later than ten years from now."""
    years, known = short.astype(np.float64), ~np.isnan(short)
    if known.any():
        run = np.rint(np.unwrap(years[known], period=100))
        years[known] = run + (datetime.date.today().year + 10 - run.max()) // 100 * 100
    return years


def on_360_days(
    year: np.ndarray, month: np.ndarray, day: np.ndarray | int, remarks: Remarks
) -> np.ndarray | None:
    """The time since the first date, if these follow a climate model's months of 30 days."""
    count = 360.0 * year + 30 * (month - 1) + day - 1
    known = ~np.isnan(count)
    year, month, day = (part[known] for part in np.broadcast_arrays(year, month, day))
    steps = np.diff(np.unique(count[known]))
    if len(steps) < 9 or not ((day >= 1) & (day <= 30) & (month >= 1) & (month <= 12)).all():
        return None
    if np.mean(steps == np.median(steps)) < 0.95 or not ((month == 2) & (day == 30)).any():
        return None
    first = count[known].argmin()
    remarks.notes.append(
        "The dates follow a 360-day calendar, so they were counted in days from "
        f"{year[first]:04.0f}-{month[first]:02.0f}-{day[first]:02.0f}."
    )
    return ((count - count[known][first]) * 86400e6).astype("m8[us]")


def calendar_years(
    years: np.ndarray, months: np.ndarray, start: int, remarks: Remarks, by_end: bool | None = None
) -> np.ndarray:
    """The calendar year of each month, where `years` label years that start in month `start`.

    Unless `by_end` says otherwise, such a year is named after the one that holds most of it.
    """
    if start == 1:
        return years
    by_end = start >= 7 if by_end is None else by_end
    remarks.notes.append(
        f"Each year starts in {datetime.date(2000, start, 1):%B}, and was taken to be named "
        f"after the calendar year in which it {'ends' if by_end else 'starts'}."
    )
    return years + (months < start) - by_end


def in_zone(local: np.ndarray, offsets: np.ndarray, remarks: Remarks) -> pd.DatetimeIndex:
    """The instants in UTC; or, where the offset changes, in a zone that changes with it.

    A market keeps its hours on the local clock, and a forecast must do so too.
    """
    instants = pd.DatetimeIndex(local - offsets).tz_localize("UTC")
    known = np.flatnonzero(~np.isnat(local))
    changes = np.flatnonzero(np.diff(offsets[known]))[:50]
    if not len(changes):
        return instants
    rows = known[np.concatenate([changes, changes + 1, [0, -1]])]
    for zone in (*_USUAL_ZONES, *sorted(zoneinfo.available_timezones())):
        with suppress(KeyError, ValueError):  # this system may lack the zone
            if (instants[rows].tz_convert(zone).tz_localize(None) == local[rows]).all():
                remarks.notes.append(f"The times change their offset as the zone {zone} does.")
                return instants.tz_convert(zone)
    return instants
