"""Find the opening hours of intraday data that stops every night or every weekend."""

import numpy as np

from jaxfou._series.steps import DAY, WEEK, Sessions

_HOUR = np.timedelta64(1, "h")


def regular_breaks(wall: np.ndarray, breaks: np.ndarray, size: np.timedelta64) -> np.ndarray:
    """Those of the rows before a hole whose hole ends at the same time every day or week."""
    origin = wall[0].astype("M8[D]")
    lengths = wall[breaks + 1] - wall[breaks]
    recurs = np.zeros(len(breaks), dtype=bool)
    for period in (DAY, WEEK):
        periods = np.count_nonzero(np.diff((wall - origin) // period))
        phases = (wall - origin) % period
        openings = phases[breaks + 1]
        middles = (openings - lengths % period // size // 2 * size) % period
        # On a UTC clock, summer time moves the opening by an hour, and the closing with it.
        is_usual = _occurrences(openings, openings) >= max(2, 0.3 * periods)
        closings = np.append(phases[breaks[1:]], phases[-1])
        for shift in (-_HOUR, _HOUR):
            usual = openings[is_usual], closings[is_usual]
            is_usual |= np.isin(openings + shift, usual[0]) & np.isin(closings + shift, usual[1])
        is_usual &= period == DAY or lengths >= DAY
        recurs |= is_usual & (_occurrences(middles, phases) <= 0.05 * periods)
    return breaks[recurs]


def opening_hours(wall: np.ndarray, breaks: np.ndarray) -> Sessions:
    """The times of the last four weeks, as they would be since the latest change of the clocks."""
    origin = wall[0].astype("M8[D]")
    starts, ends = np.append(0, breaks + 1), np.append(breaks, len(wall) - 1)
    openings, closings = (wall[starts] - origin) % DAY, (wall[ends] - origin) % DAY
    shifts = np.zeros(len(starts), dtype=openings.dtype)
    # The last session may be unfinished, so the one before it has a say.
    latest = -2 if openings[-2] == openings[-1] else -1
    for shift in (-_HOUR, _HOUR):
        opens_alike = openings + shift == openings[latest]
        if (opens_alike & (closings + shift == closings[latest])).any():
            shifts[opens_alike] = shift
    moved = wall + np.repeat(shifts, ends - starts + 1)
    period = WEEK if wall[-1] - wall[0] >= 6 * DAY else DAY
    return Sessions(
        origin, period, np.unique((moved[wall > wall[-1] - 4 * WEEK] - origin) % period)
    )


def _occurrences(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    among = np.sort(among)
    return np.searchsorted(among, wanted, "right") - np.searchsorted(among, wanted, "left")
