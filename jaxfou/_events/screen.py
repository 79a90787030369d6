"""A rough look for events, which every fit takes, so it compiles nothing and costs a few FFTs.

The cosine transform makes the values of a stationary series nearly independent, each with the
spectrum as its variance. That gives a likelihood which is cheap at all parameters at once, and
gains that are close to the exact ones. Values at uneven times are taken in sequence. The screen
only decides whether the exact search runs: nothing that is reported comes from here.
"""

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

# The exact search runs once a rough gain reaches this share of its limit.
_NEAR, _NEAR_FOR_A_SHIFT = 0.9, 0.85
_BANDS_PER_OCTAVE = 4
_HURSTS = np.linspace(0.02, 0.98, 17)
_RATES_PER_OCTAVE, _FASTEST = 1.5, 16.0  # the greatest λΔ
_ALIASES = 2  # on each side; an integral stands for the rest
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


def screen(record: Record, order: int, has_noise: bool, hurst: float | None) -> Suspicion:
    """`order` counts the model's rates, and `hurst` is the value at which H is held, if it is."""
    rows = slice(None) if record.nobs == len(record.x) else record.seen
    columns = np.vstack([record.regressors[rows, int(record.has_mean) :].T, record.x[rows]])
    count, limit = record.nobs, least_gain(record.nobs)
    spectra = _spectra(count, order, has_noise or record.errors is not None, hurst)
    plain = spectra.fit(spectra.transform(columns))

    # Σ⁻¹r gives every spike, and its sums from each place on give every shift.
    pulls = spectra.invert(plain.weights * plain.residual)
    spread = _spread_of_changes(record, columns[-1], spectra.hursts[plain.model])
    spikes = pulls**2 / (plain.weights.mean() * np.convolve(spread, [0.5, 0.5], "valid").clip(1))
    changes = np.diff(spectra.invert(plain.residual)) ** 2 / spread[1:-1]
    jumps = np.maximum(spikes, np.append(0.0, changes / changes.mean() * plain.squares / count))
    least = _NEAR * limit / unmasking(spikes, plain.squares, count)
    jumps *= (jumps > -plain.squares * np.expm1(-least / count)) * count / plain.squares
    return Suspicion(
        float(jumps.sum()),
        bool(jumps[-LONGEST_RUN:].any()),
        count > 2 * LONGEST_RUN + 1 and _has_shift(spectra, plain, pulls, spread, jumps),
    )


class _Fit(NamedTuple):
    """A regression of the last of some transformed `columns` on the rest, at its best model."""

    columns: np.ndarray
    model: int
    weights: np.ndarray
    residual: np.ndarray
    squares: float
    deviance: float


class _Spectra:
    """The spectra of a grid of models, in bands of the cosine transform's frequencies."""

    def __init__(self, count: int, order: int, has_noise: bool, hurst: float | None) -> None:
        self.count, self.angles = count, np.pi * np.arange(count) / count
        self.phases = np.exp(0.5j * self.angles) / np.sqrt(2 / count)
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
        spectrum = np.fft.fft(np.concatenate([rows[:, ::2], rows[:, 1::2][:, ::-1]], axis=1))
        spectrum[:, 0] = 0.0
        return (spectrum / self.phases).real

    def invert(self, row: np.ndarray) -> np.ndarray:
        half = self.count // 2 + 1
        mirrored = np.append(0.0, row[:-half:-1])
        folded = np.fft.irfft((row[:half] - 1j * mirrored) * self.phases[:half], self.count)
        values = np.empty(self.count)
        values[::2], values[1::2] = folded[: (self.count + 1) // 2], folded[::-1][: self.count // 2]
        return values

    def fit(self, columns: np.ndarray, weights: np.ndarray | None = None) -> _Fit:
        """Take turns between the coefficients and the model, starting from these weights."""
        terms, residual = columns[:-1], columns[-1]
        for _ in range(2 if len(terms) else 1):
            if len(terms) and weights is not None:
                weighted = terms * weights
                sizes = np.linalg.lstsq(weighted @ terms.T, weighted @ columns[-1], rcond=None)[0]
                residual = columns[-1] - sizes @ terms
            squares = (
                self.weights @ np.add.reduceat(residual**2, self.starts) + np.finfo(float).tiny
            )
            deviances = self.count * np.log(squares) + self.log_dets
            model = int(deviances.argmin())
            weights = self.weights[model].repeat(self.widths)
        assert weights is not None
        return _Fit(columns, model, weights, residual, squares[model], deviances[model])

    def norms_of_shifts(self, weights: np.ndarray) -> np.ndarray:
        """sᵀΣ⁻¹s for the shift at each place but the first. Its transform is a sine."""
        terms = np.append(0.0, weights[1:] / np.sin(self.angles[1:] / 2) ** 2) / (4 * self.count)
        half = terms.sum() - np.fft.rfft(terms).real
        return np.append(half[1:], half[1 : (self.count + 1) // 2][::-1])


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
) -> bool:
    """Whether the best shift, or the best two, come near the limit once the model is free."""
    count, deviance, needed = spectra.count, fit.deviance, 0.0
    limit = least_gain(count) + SHIFT_HANDICAP
    for _ in range(MOST_HIDDEN_SHIFTS):
        savings = np.cumsum(pulls[:-1]) ** 2 / spectra.norms_of_shifts(fit.weights)
        gains = savings * (count / fit.squares) / spread[1:-1].clip(1)
        # A spike or a shock lends its gain to a shift beside it, which has to do better.
        rivals = np.maximum(jumps[1:], jumps[:-1])
        place = LONGEST_RUN + (gains * (gains > rivals))[LONGEST_RUN:-LONGEST_RUN].argmax()
        step = spectra.transform(1.0 * (np.arange(count) > place)[None])
        fit = spectra.fit(np.vstack([step, fit.columns]), fit.weights)
        needed += _NEAR_FOR_A_SHIFT * max(limit, rivals[place] + SHIFT_OVER_SHOCK)
        if not PROMISING * needed < deviance - fit.deviance <= needed:
            break
        pulls = spectra.invert(fit.weights * fit.residual)
    return bool(deviance - fit.deviance > needed)
