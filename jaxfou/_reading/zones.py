"""Give times that were written with their offsets a zone to go on in."""

import zoneinfo
from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxfou._reading.table import Remarks

# Many zones share their offsets, so the best known are tried first.
_USUAL_ZONES = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Australia/Sydney", "Pacific/Auckland"),
)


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
    for zone in _zones():
        try:
            if (instants[rows].tz_convert(zone).tz_localize(None) == local[rows]).all():
                remarks.notes.append(f"The times change their offset as the zone {zone} does.")
                return instants.tz_convert(zone)
        except (KeyError, ValueError):  # a zone that this system lacks
            continue
    return instants


def _zones() -> Iterator[str]:
    yield from _USUAL_ZONES
    yield from sorted(zoneinfo.available_timezones())
