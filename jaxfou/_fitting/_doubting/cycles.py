"""Find a season that a series still has: lines in its spectrum at the multiples of a frequency.

Frequencies are counted in cycles over the whole record, so the Fourier frequencies are whole.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxfou._runtime import by_groups

_LEAST_VALUES = 24
_FINE = 4  # ordinates for each Fourier frequency
_NEIGHBOURS = 16  # on either side
MOST_HARMONICS = 24
_ORDERS = np.arange(1, MOST_HARMONICS + 1)
_WHOLE_PERIODS = np.arange(2, 61)
_LEAST_CYCLES, _LEAST_CALENDAR_CYCLES = 3.5, 1.9
# A cycle is reported only if −log p, less the log of the number of trials (Bonferroni), reaches
# this. Calendar periods, whole periods and free frequencies each have their own count of trials.
_SURPRISE = math.log(1e4)
# A season matters when it has this share of the variance of the innovations, or of the values.
_SHARE_OF_INNOVATIONS, _SHARE_OF_VALUES = 0.07, 0.12

_Kind = tuple[int, tuple[tuple[str, float], ...]]  # a length, and the calendar's periods


class Cycle(NamedTuple):
    period: float  # in steps
    harmonics: int  # how many stand out
    name: str | None  # in the calendar


class _Whitened(NamedTuple):
    """The innovations of an AR(1) whose coefficient is `persistence`, with 0 at the gaps."""

    innovations: np.ndarray
    seen: np.ndarray  # the places of the values
    persistence: float
    value_squares: float


class _Spectrum(NamedTuple):
    """The periodogram of the innovations, at `_FINE` times the usual resolution."""

    series: _Whitened
    power: np.ndarray
    background: np.ndarray

    @property
    def n(self) -> int:
        return len(self.series.innovations)


def strongest_cycles(
    series: Sequence[np.ndarray], calendars: Sequence[Mapping[str, float]]
) -> list[Cycle | None]:
    """The season with the most evidence in each centred series with gaps, if it matters.

    A calendar has the periods to prefer, in steps. They need less evidence, as they are few.
    """

    def keyed(x: np.ndarray, calendar: Mapping[str, float]) -> tuple[_Kind | None, Any]:
        x = x[-_quick_length(len(x)) :]
        seen, n = np.isfinite(x).nonzero()[0], len(x)
        if len(seen) < _LEAST_VALUES or not x[seen].any():
            return None, None
        named = tuple((k, p) for k, p in calendar.items() if 2 <= p <= n / _LEAST_CALENDAR_CYCLES)
        return (n, named), _whitened(x, seen)

    return by_groups(
        lambda kind, alike: alike if kind is None else _strongest(alike, kind[0], dict(kind[1])),
        map(keyed, series, calendars),
    )


def _strongest(series: list[_Whitened], n: int, named: dict[str, float]) -> list[Cycle | None]:
    """For series of one length and calendar. Each array has a first axis with a row for each."""
    power, background, scores = _spectra(np.array([each.innovations for each in series]))
    rows = np.arange(len(series))[:, None]
    whole = n / _WHOLE_PERIODS[n / _WHOLE_PERIODS >= _LEAST_CYCLES]
    fixed = np.concatenate([[n / period for period in named.values()], whole])
    # The highest line may be any harmonic of the season.
    first = math.ceil(_LEAST_CYCLES * _FINE)
    free = _summits(power, first + scores[:, first:].argmax(axis=1, keepdims=True)) / _ORDERS
    free = free[:, : (free >= _LEAST_CYCLES).sum(axis=1).max()]
    trials = np.repeat([2, 2 * len(whole), 4 * n], [len(named), len(whole), free.shape[1]])

    def sums(frequencies: np.ndarray) -> tuple[np.ndarray, ...]:
        """Over the first 1, 2, ... harmonics: their scores, their count and its surprise."""
        places, counted = _harmonics(frequencies, n)
        totals = (scores[rows[..., None], places] * counted).cumsum(axis=-1)
        terms = np.maximum(counted.cumsum(axis=-1), 0.5)
        return totals, np.broadcast_to(terms, totals.shape), _surprise(totals, terms)

    totals, terms, surprises = map(np.hstack, zip(sums(fixed), sums(free), strict=True))
    evidence = surprises - (np.log(trials)[:, None] + np.log(_ORDERS))
    evidence[:, len(fixed) :][free < _LEAST_CYCLES] = -np.inf
    most = evidence.max(axis=-1)

    def strongest(i: int) -> Cycle | None:
        spectrum, frequencies = _Spectrum(series[i], power[i], background[i]), [*fixed, *free[i]]
        for row in np.argsort(-most[i], kind="stable")[: np.sum(most[i] >= _SURPRISE)]:
            count, frequency = int(evidence[i, row].argmax()) + 1, frequencies[row]
            # Gaps that recur with the season make its harmonics repeat each other's noise.
            repeats = _unevenness(series[i].seen, n / frequency) if count > 1 else 1.0
            total, freedom = totals[i, row, count - 1], terms[i, row, count - 1]
            sure = _surprise(total / repeats, max(freedom / repeats, 1.0))
            lines = _harmonics(np.array(frequency), n)[0][:count]
            if sure - math.log(trials[row] * count) >= _SURPRISE and _matters(spectrum, lines):
                return _name(spectrum, lines, frequency, named)
        return None

    return [strongest(i) if top >= _SURPRISE else None for i, top in enumerate(most.max(axis=1))]


def _quick_length(n: int) -> int:
    """Up to 3 % fewer values, so that a long transform has only small prime factors."""
    spare = n.bit_length() - 6 if n > 128 else 0
    return n >> spare << spare


def _whitened(x: np.ndarray, seen: np.ndarray) -> _Whitened:
    n, values, steps = len(x), x[seen], seen[1:] - seen[:-1]
    nearest = steps == (least := steps.min())
    before, after = values[:-1][nearest], values[1:][nearest]
    correlation = 2 * (before @ after) / (before @ before + after @ after + 1e-300)
    persistence = min(max(correlation, 0.0), 0.999) ** (1 / least)
    kept = persistence**steps
    shocks = (values[1:] - kept * values[:-1]) / np.sqrt(1 - kept**2)
    # Any two outliers look like a season of their distance.
    middle = len(shocks) // 2
    shocks -= np.partition(shocks, middle)[middle]
    if reach := 6 * np.partition(np.abs(shocks), middle)[middle]:
        shocks = np.minimum(np.maximum(shocks, -reach), reach)
    innovations = np.zeros(n)
    innovations[seen[1:]] = shocks - shocks.sum() / len(shocks)
    return _Whitened(innovations, seen, persistence, float(values @ values))


def _spectra(innovations: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each row's power, its background, and scores that are exponential where there is no line."""
    count, n = innovations.shape
    # The last few ordinates are past Nyquist's frequency, and mirror those before it.
    ordinates = np.arange((n // 2 + 2) * _FINE).reshape(-1, _FINE)
    amplitude = np.abs(np.fft.rfft(innovations, _FINE * n))
    amplitude = amplitude.take(np.minimum(ordinates, _FINE * n - ordinates), axis=1)
    background, neighbours = _background(amplitude)
    power = amplitude**2
    # The ratio has Fisher's law. A mean of amplitudes is worth 0.9 of a mean of their squares.
    freedom = 0.9 * neighbours
    scores = freedom * np.log1p(power / background / freedom)
    return tuple(each.reshape(count, -1) for each in (power, background, scores))


def _background(amplitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The power expected at each ordinate, and the count of the neighbours that tell it.

    They are whole Fourier frequencies away, where a line leaks nothing, and averaging their
    amplitudes keeps the other lines among them from counting for much.
    """
    rows = np.arange(amplitude.shape[1])
    low = np.maximum(rows - _NEIGHBOURS, 1)
    high = np.minimum(rows + np.minimum(rows + 6, _NEIGHBOURS), len(rows) - 1)
    sums = amplitude.cumsum(axis=1)
    count = (high - low)[:, None]
    mean = (sums.take(high, axis=1) - sums.take(low - 1, axis=1) - amplitude) / count
    # The lowest have most of their neighbours above them, and long memory rises towards 0.
    rise = np.maximum((low + high) / (2 * rows + 1), 1.0) ** 1.5
    floor = 1e-20 * sums[:, -1:, :1] ** 2 + 1e-300
    return mean**2 * (4 / np.pi * rise[:, None]) + floor, count


def _harmonics(frequencies: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The ordinate of each multiple, and its weight: ½ at Nyquist's frequency, and 0 past it."""
    places = np.rint(frequencies[..., None] * (_FINE * _ORDERS)).astype(np.intp)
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
    n, (innovations, seen, rho, value_squares) = spectrum.n, spectrum.series
    squares = 2 * (spectrum.power[lines] - spectrum.background[lines]) / len(seen)
    gain = (1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(2 * np.pi * lines / (_FINE * n)))
    return bool(
        squares.sum() > _SHARE_OF_INNOVATIONS * (innovations @ innovations)
        or squares @ gain > _SHARE_OF_VALUES * value_squares
    )


def _summits(power: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The frequency of the peak by each ordinate, from a parabola through three amplitudes.

    Both arrays have a row for each series.
    """
    rows, around = np.arange(len(power))[:, None], np.array([-1, 0, 1])[:, None, None]
    places = np.minimum(places, power.shape[1] - 3)
    places = places + power[rows, places + around].argmax(axis=0) - 1
    left, top, right = np.sqrt(power[rows, places + around])
    shift = (right - left) / np.maximum(2 * (2 * top - left - right), 1e-150)
    return (places + np.clip(shift, -1, 1)) / _FINE


def _name(
    spectrum: _Spectrum, lines: np.ndarray, frequency: float, calendar: Mapping[str, float]
) -> Cycle:
    """Refine the frequency, then take the simplest period that the record can't tell from it."""
    n, orders = spectrum.n, _ORDERS[: len(lines)]
    # Cramér and Rao's bound for a line's frequency, in which its harmonics count by their order.
    precision = 2 * np.pi**2 / 3 * orders**2 * spectrum.power[lines] / spectrum.background[lines]
    (summits,) = _summits(spectrum.power[None], lines[None])
    frequency = float(precision @ (summits / orders) / precision.sum())
    tolerance = 3 / math.sqrt(precision.sum()) + 0.02 / len(lines)
    for name, period in calendar.items():
        if abs(n / period - frequency) < max(tolerance, 0.25):
            return Cycle(period, len(lines), name)
    period = max(n / frequency, 2.0)
    if abs(n / round(period) - frequency) < tolerance:
        return Cycle(round(period), len(lines), None)
    # Enough digits to stay in phase over the record.
    return Cycle(float(f"{period:.{math.ceil(math.log10(frequency)) + 3}g}"), len(lines), None)
