"""Checks of the options that say what was measured and what is known beforehand."""

import math
from collections.abc import Mapping

import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._series import Observed, show_label
from jaxfou.core._gaussian import OVERLAP_SLACK
from jaxfou.core._search import HURST_RANGE

Bounds = tuple[tuple[str, tuple[float, float]], ...]
_BOUNDED = ("hurst", "sigma", "lam")


def check_exposure(name: str, value: object) -> float | str | None:
    """A length of time, or "step". A length of 0 means instants, as no exposure does."""
    if isinstance(value, str):
        if value != "step":
            raise InputError(f'{name} must be "step" or a length of time, not {value!r}.')
        return value
    return None if arguments.number(name, value) == 0 else arguments.positive(name, value)


def check_rates(name: str, value: object) -> tuple[float, ...]:
    rates = tuple(arguments.positive(name, rate) for rate in arguments.several(value))
    arguments.count("The number of rates in lam", len(rates), 1, arguments.MAX_RATES)
    return rates


def check_bounds(_: str, value: object) -> Bounds:
    """From a mapping, or its items. None stands for an open end."""
    example = 'as in bounds={"hurst": (0, 0.5)}'
    try:
        given = dict(value) if isinstance(value, Mapping | tuple | list) else None
    except (TypeError, ValueError):
        given = None
    if given is None:
        raise InputError(f"bounds must map names to pairs, {example}; not {value!r}.")
    found = {}
    for name, pair in given.items():
        arguments.choice("Each name in bounds", name, _BOUNDED)
        if len(ends := arguments.several(pair)) != 2:
            raise InputError(f"The bounds of {name} must be a pair, {example}; not {pair!r}.")
        most = 1.0 if name == "hurst" else math.inf
        low, high = (
            open_end
            if end is None or end == open_end
            else arguments.number(f"A bound of {name}", end)
            for end, open_end in zip(ends, (0.0, most), strict=True)
        )
        if not 0 <= low < high <= most:
            raise InputError(
                f"The bounds of {name} must rise, and lie between 0 and {most:g}; not {pair!r}. "
                f"To hold it at one value, use {name}=."
            )
        if name == "hurst" and not (low < HURST_RANGE[1] and high > HURST_RANGE[0]):
            raise InputError(
                f"The bounds of hurst, {pair!r}, leave nothing of the range that is searched, "
                f"{HURST_RANGE[0]} to {HURST_RANGE[1]}. To hold it outside that, use hurst=."
            )
        # JSON has no infinity, and no rate or σ comes near this.
        found[name] = (low, min(high, arguments.EXTREME))
    return tuple(sorted(found.items()))


def check_windows(data: Observed, exposure: float, dt: float) -> None:
    """Refuse an exposure that is longer than some step. Values that share a time share a window."""
    if not exposure or len(data.values) < 2:
        return
    steps = np.full(1, dt) if data.times is None else np.diff(data.times)
    for row in np.flatnonzero((steps > 0) & (steps < (1 - OVERLAP_SLACK) * exposure))[:1] + 1:
        raise InputError(
            f"exposure={exposure:g} is longer than the step of {steps[row - 1]:g} to row "
            f"{data.rows[row] + 1:,} (at {show_label(data.index[row])}), so the windows overlap. "
            "The exposure is in the units of dt or of the times, or in days for irregular dates."
        )
