"""Find a season that a series still has: lines in its spectrum at the multiples of a frequency.

Frequencies are counted in cycles over the whole record, so the Fourier frequencies are whole.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

_LEAST_VALUES = 24
_FINE = 4  # ordinates for each Fourier frequency
_NEIGHBOURS = 16  # on either side
MOST_HARMONICS = 24
_ORDERS = np.arange(1, MOST_HARMONICS + 1)
_WHOLE_PERIODS = np.arange(2, 61)
_LEAST_CYCLES, _LEAST_CALENDAR_CYCLES = 3.5, 1.9
# −log of the chance of a false alarm from each kind of candidate, before its own count of trials.
_SURPRISE = math.log(1e4)
# A season matters when it has this share of the variance of the innovations, or of the values.
_SHARE_OF_INNOVATIONS, _SHARE_OF_VALUES = 0.07, 0.12


class Cycle(NamedTuple):
    period: float  # in steps
    harmonics: int  # how many stand out
    name: str | None  # in the calendar


class _Spectrum(NamedTuple):
    """The periodogram of the innovations of an AR(1), at `_FINE` times the usual resolution."""

    n: int
    nobs: int  # the values that are not missing
    power: np.ndarray
    background: np.ndarray
    scores: np.ndarray  # standard exponential where there is no line
    persistence: float  # the AR(1)'s coefficient
    innovation_squares: float
    value_squares: float


def strongest_cycle(x: np.ndarray, calendar: Mapping[str, float]) -> Cycle | None:
    """The season with the most evidence in a centred series with gaps, if it matters.

    `calendar` has the periods to prefer, in steps. They need less evidence, as they are few.
    """
    x = x[-_quick_length(len(x)) :]
    seen = np.flatnonzero(np.isfinite(x))
    if len(seen) < _LEAST_VALUES or not x[seen].any():
        return None
    spectrum, n = _spectrum(x, seen), len(x)
    named = {k: p for k, p in calendar.items() if 2 <= p <= n / _LEAST_CALENDAR_CYCLES}
    whole = n / _WHOLE_PERIODS[n / _WHOLE_PERIODS >= _LEAST_CYCLES]
    # The highest line may be any harmonic of the season.
    first = math.ceil(_LEAST_CYCLES * _FINE)
    peak = _summits(spectrum, np.array([first + spectrum.scores[first:].argmax()]))
    free = peak / _ORDERS[peak / _ORDERS >= _LEAST_CYCLES]
    frequencies = np.concatenate([[n / period for period in named.values()], whole, free])
    trials = np.repeat([2, 2 * len(whole), 4 * n], [len(named), len(whole), len(free)])

    places, counted = _harmonics(frequencies, n)
    totals = (spectrum.scores[places] * counted).cumsum(axis=1)
    terms = np.maximum(counted.cumsum(axis=1), 0.5)
    evidence = _surprise(totals, terms) - np.log(trials)[:, None] - np.log(_ORDERS)
    for row in np.argsort(-evidence.max(axis=1), kind="stable"):
        count = int(evidence[row].argmax()) + 1
        if evidence[row, count - 1] < _SURPRISE:
            break
        # Gaps that recur with the season make its harmonics repeat each other's noise.
        repeats = _unevenness(seen, n / frequencies[row]) if count > 1 else 1.0
        total, freedom = totals[row, count - 1], terms[row, count - 1]
        sure = _surprise(total / repeats, max(freedom / repeats, 1.0))
        lines = places[row, :count]
        if sure - math.log(trials[row] * count) >= _SURPRISE and _matters(spectrum, lines):
            return _name(spectrum, lines, frequencies[row], named)
    return None


def _quick_length(n: int) -> int:
    """Up to 3 % fewer values, so that a long transform has only small prime factors."""
    spare = n.bit_length() - 6 if n > 128 else 0
    return n >> spare << spare


def _spectrum(x: np.ndarray, seen: np.ndarray) -> _Spectrum:
    n, values, steps = len(x), x[seen], np.diff(seen)
    nearest = steps == steps.min()
    before, after = values[:-1][nearest], values[1:][nearest]
    correlation = 2 * (before @ after) / (before @ before + after @ after + 1e-300)
    persistence = min(max(correlation, 0.0), 0.999) ** (1 / steps.min())
    kept = persistence**steps
    shocks = (values[1:] - kept * values[:-1]) / np.sqrt(1 - kept**2)
    # Any two outliers look like a season of their distance.
    middle = len(shocks) // 2
    shocks -= np.partition(shocks, middle)[middle]
    if reach := 6 * np.partition(np.abs(shocks), middle)[middle]:
        shocks = np.clip(shocks, -reach, reach)
    innovations = np.zeros(n)
    innovations[seen[1:]] = shocks - shocks.mean()

    rows = n // 2 + 2
    amplitude = np.abs(np.fft.fft(innovations, _FINE * n)[: rows * _FINE])
    background, neighbours = _background(amplitude.reshape(rows, _FINE))
    power = amplitude**2
    # The ratio has Fisher's law. A mean of amplitudes is worth 0.9 of a mean of their squares.
    freedom = 0.9 * neighbours
    scores = freedom * np.log1p(power.reshape(rows, _FINE) / background / freedom)
    squares = float(innovations @ innovations), float(values @ values)
    return _Spectrum(n, len(seen), power, background.ravel(), scores.ravel(), persistence, *squares)


def _background(amplitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The power expected at each ordinate, and the count of the neighbours that tell it.

    They are whole Fourier frequencies away, where a line leaks nothing, and averaging their
    amplitudes keeps the other lines among them from counting for much.
    """
    rows = np.arange(len(amplitude))
    low = np.maximum(rows - _NEIGHBOURS, 1)
    high = np.minimum(rows + np.minimum(rows + 6, _NEIGHBOURS), len(rows) - 1)
    sums = amplitude.cumsum(axis=0)
    count = (high - low)[:, None]
    mean = (sums[high] - sums[low - 1] - amplitude) / count
    # The lowest have most of their neighbours above them, and long memory rises towards 0.
    rise = np.maximum((low + high) / (2 * rows + 1), 1.0) ** 1.5
    return 4 / np.pi * mean**2 * rise[:, None] + 1e-20 * sums[-1, 0] ** 2 + 1e-300, count


def _harmonics(frequencies: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The ordinate of each multiple, and its weight: ½ at Nyquist's frequency, and 0 past it."""
    places = np.rint(frequencies[:, None] * (_FINE * _ORDERS)).astype(np.intp)
    nyquist = _FINE * n // 2
    counted = np.where(places < nyquist - 1, 1.0, 0.5) * (places <= nyquist + 1)
    return np.minimum(places, nyquist), counted


def _surprise(total: np.ndarray | float, terms: np.ndarray | float) -> np.ndarray:
    """−log of the chance that a sum of so many standard exponentials is as large, in the tail."""
    excess = np.maximum(total - terms, 0.0)
    spread = np.log((excess + 1) * np.sqrt(2 * np.pi / terms))
    return excess - terms * np.log1p(excess / terms) + spread


def _unevenness(seen: np.ndarray, period: float) -> float:
    """1 if each part of the cycle is seen equally often, and 2 if only half of them ever are."""
    parts = min(round(period), 2 * MOST_HARMONICS)
    counts = np.bincount(((seen + 0.5) % period * (parts / period)).astype(np.intp))
    return float(parts * (counts @ counts) / len(seen) ** 2)


def _matters(spectrum: _Spectrum, lines: np.ndarray) -> bool:
    n, rho = spectrum.n, spectrum.persistence
    squares = 2 * (spectrum.power[lines] - spectrum.background[lines]) / spectrum.nobs
    gain = (1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(2 * np.pi * lines / (_FINE * n)))
    return bool(
        squares.sum() > _SHARE_OF_INNOVATIONS * spectrum.innovation_squares
        or squares @ gain > _SHARE_OF_VALUES * spectrum.value_squares
    )


def _summits(spectrum: _Spectrum, places: np.ndarray) -> np.ndarray:
    """The frequency of the peak by each ordinate, from a parabola through three amplitudes."""
    around = np.array([[-1], [0], [1]])
    places = np.minimum(places, len(spectrum.power) - 3)
    places = places + spectrum.power[places + around].argmax(axis=0) - 1
    left, top, right = np.sqrt(spectrum.power[places + around])
    shift = (right - left) / np.maximum(2 * (2 * top - left - right), 1e-150)
    return (places + np.clip(shift, -1, 1)) / _FINE


def _name(
    spectrum: _Spectrum, lines: np.ndarray, frequency: float, calendar: Mapping[str, float]
) -> Cycle:
    """Refine the frequency, then take the simplest period that the record can't tell from it."""
    n, orders = spectrum.n, _ORDERS[: len(lines)]
    # Cramér and Rao's bound for a line's frequency, in which its harmonics count by their order.
    precision = 2 * np.pi**2 / 3 * orders**2 * spectrum.power[lines] / spectrum.background[lines]
    frequency = float(precision @ (_summits(spectrum, lines) / orders) / precision.sum())
    tolerance = 3 / math.sqrt(precision.sum()) + 0.02 / len(lines)
    for name, period in calendar.items():
        if abs(n / period - frequency) < max(tolerance, 0.25):
            return Cycle(period, len(lines), name)
    period = max(n / frequency, 2.0)
    if abs(n / round(period) - frequency) < tolerance:
        return Cycle(round(period), len(lines), None)
    # Enough digits to stay in phase over the record.
    return Cycle(float(f"{period:.{math.ceil(math.log10(frequency)) + 3}g}"), len(lines), None)
