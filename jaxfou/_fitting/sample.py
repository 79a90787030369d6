"""The series as the estimators take it, and the way back to the user's units."""

from dataclasses import dataclass

import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._fitting.options import Options, check_irregular
from jaxfou._series import Observed


@dataclass(frozen=True, eq=False)
class Baseline:
    """A level, a linear trend and a mean for each place in a season, fitted by least squares."""

    level: float
    slope: float
    seasonal: np.ndarray
    terms: int  # estimated beyond the level

    def at(self, places: np.ndarray) -> np.ndarray:
        """Its value at positions in the series, or at times when those are irregular."""
        phase = places.astype(np.int64) % len(self.seasonal)
        return self.level + self.slope * places + self.seasonal[phase]


@dataclass(frozen=True, eq=False)
class Sample:
    """`x = (values − baseline) / scale`, so that no estimator meets an extreme number.

    `unit` is the size of 1 in `x` in the units that σ is reported in: 1 when standardised.
    """

    observed: Observed
    x: np.ndarray
    dt: float
    baseline: Baseline
    scale: float
    unit: float

    @property
    def places(self) -> np.ndarray:
        times = self.observed.times
        return np.arange(len(self.x)) if times is None else times

    @property
    def centre(self) -> float:
        """The level of the baseline in the middle of the series."""
        return self.baseline.level + self.baseline.slope * float(self.places.mean())

    @property
    def nobs(self) -> int:
        return int(np.isfinite(self.x).sum())

    @property
    def forecast_inflation(self) -> float:
        """Seasonal means fit away noise in the sample, and add their own error beyond it."""
        terms = len(self.baseline.seasonal) - 1
        return (self.nobs + terms) / (self.nobs - terms)

    @property
    def span(self) -> float:
        return len(self.x) * self.dt


def make_sample(observed: Observed, options: Options) -> Sample:
    values, times = observed.values, observed.times
    if times is None:
        dt, places = arguments.step(options.dt, options.span, len(values)), np.arange(len(values))
    else:
        check_irregular(options)
        dt, places = float(np.ptp(times)) / (len(times) - 1), times

    # Dividing by a power of two loses no digit and keeps the squares in range.
    size = 2.0 ** (np.frexp(np.nanmax(np.abs(values)))[1] - 1)
    fitted = _least_squares(values / size, places, options.detrend, options.season or 1)
    level = size * fitted.level if options.mean is None else options.mean
    baseline = Baseline(level, size * fitted.slope, size * fitted.seasonal, fitted.terms)
    centred = values / size - baseline.at(places) / size
    spread = float(np.nanstd(centred, ddof=1))
    if fitted.terms and spread <= 1e-13:
        raise InputError("Nothing is left of the series once its trend and season are removed.")
    if not spread > 0:
        raise InputError(f"mean={options.mean:g} is too far from the series to measure it from.")
    scale = float(size * spread)
    unit = 1.0 if options.standardize else scale
    return Sample(observed, centred / spread, dt, baseline, scale, unit)


def _least_squares(values: np.ndarray, places: np.ndarray, detrend: bool, period: int) -> Baseline:
    seen = np.isfinite(values)
    y, t = values[seen], places[seen].astype(float)
    phase = places[seen].astype(np.int64) % period
    counts = np.bincount(phase, minlength=period) if 2 * period <= len(y) else np.zeros(1)
    if counts.min() < 2:
        raise InputError(
            f"season={period:,} needs two or more values at each place in the season, "
            f"so at least {2 * period:,} values and no place that is always missing."
        )

    def by_phase(v: np.ndarray) -> np.ndarray:
        return np.bincount(phase, v - v.mean(), period) / counts + v.mean()

    slope = 0.0
    if detrend:
        within = t - by_phase(t)[phase]
        slope = float(within @ (y - by_phase(y)[phase]) / (within @ within))
    means = by_phase(y - slope * t)
    return Baseline(float(means.mean()), slope, means - means.mean(), period - 1 + detrend)
