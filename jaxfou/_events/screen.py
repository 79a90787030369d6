"""A rough look for events, which every fit takes, so it compiles nothing and costs a few FFTs.

The cosine transform makes the values of a stationary series nearly independent, each with the
spectrum as its variance. That gives a likelihood which is cheap at all parameters at once, and
gains that are close to the exact ones. Values at uneven times are taken in sequence. The screen
only decides whether the exact search runs: nothing that is reported comes from here.

Records of one size are screened together, so arrays have a first axis with a row for each.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from jaxfou._events.kinds import (
    LONGEST_RUN,
    MOST_HIDDEN_SHIFTS,
    PROMISING,
    SHIFT_HANDICAP,
    SHIFT_OVER_SHOCK,
    least_gain,
)
from jaxfou._events.selection import unmasking
from jaxfou._predicting import Record
from jaxfou._runtime import by_groups

# The exact search runs once a rough gain reaches this share of its limit.
_NEAR, _NEAR_FOR_A_SHIFT = 0.9, 0.85
_BANDS_PER_OCTAVE = 4
_HURSTS = np.linspace(0.02, 0.98, 17)
_RATES_PER_OCTAVE, _FASTEST = 1.5, 16.0  # the greatest λΔ
_ALIASES = 2  # on each side; an integral stands for the rest
_TINY = np.finfo(float).tiny
_NOISE_SHARES = (0.0, 0.5, 2.0, 8.0)  # of the process's spectrum at the highest frequency


class Suspicion(NamedTuple):
    """What the screen saw.

    Attributes:
        jumps: The sum of the gains of the likely spikes and shocks. 0 if there is none.
        at_end: One of them is among the last few values.
        shift: A shift, or a pair of them, is likely.
    """

    jumps: float
    at_end: bool
    shift: bool

    def __bool__(self) -> bool:
        return self.jumps > 0 or self.shift


def screen(
    records: Sequence[Record], order: int, has_noise: bool, hurst: float | None
) -> list[Suspicion]:
    """`order` counts the model's rates, and `hurst` is the value at which H is held, if it is."""

    def together(key: tuple[int, int, bool], alike: list[Record]) -> list[Suspicion]:
        count, _, has_errors = key
        return _screen(alike, _spectra(count, order, has_noise or has_errors, hurst))

    return by_groups(
        together,
        (((r.nobs, r.regressors.shape[1] - r.has_mean, r.errors is not None), r) for r in records),
    )


def _screen(records: list[Record], spectra: "_Spectra") -> list[Suspicion]:
    columns = np.array([_columns(record) for record in records])
    count, plain = spectra.count, spectra.fit(spectra.transform(columns))
    squares, hursts = plain.squares, spectra.hursts[plain.model]

    # Σ⁻¹r gives every spike, and its sums from each place on give every shift.
    pulls = spectra.invert(plain.weights * plain.residual)
    spread = np.array(list(map(_spread_of_changes, records, columns[:, -1], hursts)))
    around = np.maximum((spread[:, 1:] + spread[:, :-1]) / 2, 1.0)
    spikes = pulls**2 / (plain.weights.mean(axis=1, keepdims=True) * around)
    changes = np.diff(spectra.invert(plain.residual)) ** 2 / spread[:, 1:-1]
    shocks = changes / changes.mean(axis=1, keepdims=True) * squares / count
    jumps = np.hstack([spikes[:, :1], np.maximum(spikes[:, 1:], shocks)])
    growth = np.array([[unmasking(*own, count)] for own in zip(spikes, squares.flat, strict=True)])
    least = _NEAR * least_gain(count) / growth
    jumps *= (jumps > -squares * np.expm1(-least / count)) * count / squares
    shifts = np.zeros(len(records), bool)
    if count > 2 * LONGEST_RUN + 1:
        shifts = _has_shift(spectra, plain, pulls, spread, jumps)
    at_end = np.count_nonzero(jumps[:, -LONGEST_RUN:], axis=1) > 0
    return list(map(Suspicion, jumps.sum(axis=1).tolist(), at_end.tolist(), shifts.tolist()))


def _columns(record: Record) -> np.ndarray:
    """The regressors but for the constant, and then the values, each as a row."""
    columns = np.concatenate([record.regressors.T[int(record.has_mean) :], record.x[None]])
    return columns if record.nobs == len(record.x) else columns[:, record.seen]


class _Fit(NamedTuple):
    """A regression of the last of some transformed `columns` on the rest, at its best model."""

    columns: np.ndarray
    model: np.ndarray
    weights: np.ndarray
    residual: np.ndarray
    squares: np.ndarray  # one column
    deviance: np.ndarray


class _Spectra:
    """The spectra of a grid of models, in bands of the cosine transform's frequencies."""

    def __init__(self, count: int, order: int, has_noise: bool, hurst: float | None) -> None:
        self.count, angles = count, np.pi * np.arange(count) / count
        # The transform of a shift is a sine, and these are the squares of its amplitudes.
        self.shift_squares = np.append(0.0, 1 / np.sin(angles[1:] / 2) ** 2) / (4 * count)
        self.phases = np.exp(0.5j * angles) / np.sqrt(2 / count)
        octaves = np.arange(0, np.log2(count - 1), 1 / _BANDS_PER_OCTAVE)
        self.starts = np.unique(np.append(0, 2**octaves).astype(int))
        self.widths = np.diff(self.starts, append=count)
        rates = _FASTEST / 2 ** np.arange(0, np.log2(4 * _FASTEST * count), 1 / _RATES_PER_OCTAVE)
        hursts = _HURSTS if hurst is None else np.array([hurst])
        grid = np.meshgrid(hursts, rates, _NOISE_SHARES if has_noise else 0.0)
        hursts, rates, noises = (axis.reshape(-1, 1) for axis in grid)

        omega = np.tile(np.pi * (self.starts + (self.widths - 1) / 2) / count, (len(rates), 1))
        # The mean varies as the spectrum does at about this frequency.
        omega[:, :1] = np.minimum(np.sqrt(2 * rates / count), 2 / count)
        shifted = (np.abs(omega + 2 * np.pi * k) for k in range(-_ALIASES, _ALIASES + 1))
        spectra = sum(w ** (-1 - 2 * hursts) / (1 + (rates / w) ** 2) ** order for w in shifted)
        beyond = np.hypot(2 * np.pi * (_ALIASES + 0.5), rates)
        spectra = spectra + beyond ** (-2 * hursts) / (2 * np.pi * hursts)
        spectra = spectra + noises * spectra[:, -1:]
        self.hursts, self.weights = hursts[:, 0], 1 / spectra
        self.log_dets = np.log(spectra) @ self.widths

    def transform(self, rows: np.ndarray) -> np.ndarray:
        """The orthonormal cosine transform of each row, less its mean, by Makhoul's method."""
        spectrum = np.fft.fft(np.concatenate([rows[..., ::2], rows[..., 1::2][..., ::-1]], axis=-1))
        spectrum[..., 0] = 0.0
        return (spectrum / self.phases).real

    def invert(self, rows: np.ndarray) -> np.ndarray:
        half, middle = self.count // 2 + 1, (self.count + 1) // 2
        spectrum = rows[:, :half].astype(complex)
        spectrum.imag[:, 1:] = -rows[:, :-half:-1]
        folded = np.fft.irfft(spectrum * self.phases[:half], self.count)
        values = np.empty(rows.shape)
        values[:, ::2], values[:, 1::2] = folded[:, :middle], folded[:, : middle - 1 : -1]
        return values

    def fit(self, columns: np.ndarray, weights: np.ndarray | None = None) -> _Fit:
        """Take turns between the coefficients and the model, starting from these weights."""
        terms, residual = columns[:, :-1], columns[:, -1]
        for _ in range(2 if terms.size else 1):
            if terms.size and weights is not None:
                sizes = _solved(terms * weights[:, None] @ columns.mT)
                residual = columns[:, -1] - (sizes[:, None] @ terms)[:, 0]
            squares = np.add.reduceat(residual**2, self.starts, axis=1) @ self.weights.T + _TINY
            deviances = self.count * np.log(squares) + self.log_dets
            model = deviances.argmin(axis=1)
            weights = self.weights[model].repeat(self.widths, axis=1)
        assert weights is not None
        best = np.arange(len(model)), model
        return _Fit(columns, model, weights, residual, squares[best][:, None], deviances[best])

    def norms_of_shifts(self, weights: np.ndarray) -> np.ndarray:
        """sᵀΣ⁻¹s for the shift at each place but the first."""
        sums = np.fft.rfft(weights * self.shift_squares).real
        half = sums[:, :1] - sums[:, 1:]
        return np.hstack([half, half[:, : (self.count - 1) // 2][:, ::-1]])


def _solved(equations: np.ndarray) -> np.ndarray:
    """The coefficients from normal equations, whose last column is the right side."""
    if equations.shape[1] == 1:
        return equations[..., 1] / (equations[..., 0] + _TINY)
    return np.array([np.linalg.lstsq(each[:, :-1], each[:, -1])[0] for each in equations])


_spectra = lru_cache(8)(_Spectra)


def _spread_of_changes(record: Record, x: np.ndarray, hurst: float) -> np.ndarray:
    """The variance of the change into each value, and out of the last, as a share of the mean."""
    if record.has_equal_steps and record.errors is None and record.nobs == len(record.x):
        return np.ones(record.nobs + 1)
    changes, steps = np.diff(x) ** 2, np.diff(record.clock[record.seen]) / record.dt
    errors = np.zeros(len(x)) if record.errors is None else record.errors[record.seen] ** 2
    noise, growth = errors[1:] + errors[:-1], steps ** (2 * hurst)
    own = max(np.mean(changes - noise), changes.mean() / 10) * growth / growth.mean()
    # No change varies more than that between independent values.
    spread = noise + np.minimum(own, 2 * x.var())
    return np.pad(spread / spread.mean(), 1, "edge")


def _has_shift(
    spectra: _Spectra, fit: _Fit, pulls: np.ndarray, spread: np.ndarray, jumps: np.ndarray
) -> np.ndarray:
    """Whether the best shift, or the best two, come near the limit once the model is free."""
    count, deviance, needed = spectra.count, fit.deviance, np.zeros(len(pulls))
    limit, found = least_gain(count) + SHIFT_HANDICAP, np.zeros(len(pulls), bool)
    # A spike or a shock lends its gain to a shift beside it, which has to do better.
    rivals, spread = np.maximum(jumps[:, 1:], jumps[:, :-1]), np.maximum(spread[:, 1:-1], 1.0)
    rows = np.arange(len(pulls))  # of the records that are still in doubt
    for _ in range(MOST_HIDDEN_SHIFTS):
        savings = pulls[:, :-1].cumsum(axis=1) ** 2 / spectra.norms_of_shifts(fit.weights)
        gains = savings * (count / fit.squares) / spread[rows]
        gains *= gains > rivals[rows]
        places = LONGEST_RUN + gains[:, LONGEST_RUN:-LONGEST_RUN].argmax(axis=1)
        steps = spectra.transform(1.0 * (np.arange(count) > places[:, None, None]))
        fit = spectra.fit(np.hstack([steps, fit.columns]), fit.weights)
        needed += _NEAR_FOR_A_SHIFT * np.maximum(limit, rivals[rows, places] + SHIFT_OVER_SHOCK)
        gained = deviance[rows] - fit.deviance
        found[rows] = gained > needed
        if not (in_doubt := (gained > PROMISING * needed) & (gained <= needed)).any():
            break
        rows, needed, fit = rows[in_doubt], needed[in_doubt], _Fit(*(v[in_doubt] for v in fit))
        pulls = spectra.invert(fit.weights * fit.residual)
    return found
