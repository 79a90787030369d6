"""The series as the estimators take it, and the way back to the user's units."""

from dataclasses import dataclass, replace

import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._events import Events
from jaxfou._fitting._asking.allowance import Allowance, named_events
from jaxfou._fitting._asking.baseline import Baseline, least_squares
from jaxfou._fitting._asking.knowledge import check_windows
from jaxfou._fitting._asking.options import Options, check_fit_for, check_irregular
from jaxfou._predicting import Record
from jaxfou._runtime import cached_property
from jaxfou._series import Observed, check_variation
from jaxfou.core._process import Process


@dataclass(frozen=True, eq=False)
class Sample:
    """What was observed, with the regression and the scale that turn it into the estimators' `x`.

    `x = (values − baseline) / scale`, so that no estimator meets an extreme number.

    `unit` is the size of 1 in `x` in the units that σ is reported in: 1 when standardised.
    `has_mean` says that the level is estimated. `kind` is the class of the process, and each value
    is its mean over the time `exposure`. `given` is `observed` with its outliers still in it.
    """

    observed: Observed
    dt: float
    baseline: Baseline
    scale: float
    unit: float
    has_mean: bool
    kind: type[Process]
    exposure: float
    given: Observed
    allowance: Allowance

    def on(self, data: Observed) -> "Sample":
        """Other values, centred and scaled as these are."""
        check_windows(data, self.exposure, self.dt)
        return replace(self, observed=self.allowance.without_outliers(data), given=data)

    @cached_property
    def allowed_events(self) -> Events:
        return self.allowance.events_in(self.given)

    @cached_property
    def places(self) -> np.ndarray:
        return self.observed.places

    @cached_property
    def x(self) -> np.ndarray:
        # Halves can be subtracted without overflow.
        level = self.baseline.at(self.places, self.observed.exog)
        return (self.observed.values / 2 - level / 2) / (self.scale / 2)

    @cached_property
    def record(self) -> Record:
        regressors = self.regressors(self.places, self.observed.exog)
        if self.observed.exog is not None:
            regressors = np.nan_to_num(regressors)  # they may be missing at a gap
        errors = (
            None
            if self.observed.errors is None
            else np.nan_to_num(self.observed.errors) / self.scale
        )
        window = self.kind.window(
            self.exposure
            and min(self.exposure / self.dt, 1.0 if self.observed.times is None else np.inf)
        )
        return Record(
            self.x, regressors, self.has_mean, self.dt, self.observed.times, errors, window
        )

    @cached_property
    def nobs(self) -> int:
        return int(np.count_nonzero(np.isfinite(self.observed.values)))

    @property
    def span(self) -> float:
        return self.record.length * self.dt

    @property
    def forecast_inflation(self) -> float:
        """A season by least squares fits away noise in the sample, and adds its error beyond it."""
        terms = self.baseline.fixed_seasonal_terms
        return (self.nobs + terms) / (self.nobs - terms)

    def regressors(self, places: np.ndarray, exog: np.ndarray | None) -> np.ndarray:
        """The likelihood's, as `record` has them."""
        constant, transform = np.ones((len(places), int(self.has_mean))), self.baseline.transform
        if not transform.size:
            return constant
        return np.hstack([constant, self.baseline.terms.at(places, exog) @ transform])

    def clock(self, places: np.ndarray) -> np.ndarray:
        """The times of `record` at these places."""
        return (places - self.observed.first_place) * (
            self.dt if self.observed.times is None else 1.0
        )


def make_sample(given: Observed, options: Options) -> Sample:
    events = options.events
    if events is None:
        events = named_events(given, options.outliers, options.shifts)
    allowance = Allowance(given, events)
    if (data := allowance.without_outliers(given)) is not given:
        check_fit_for(data, options)
        check_variation(data.values, data.times, data.values.dtype)
    values, times = data.values, data.times
    if times is None:
        dt = arguments.step(options.dt, options.span, len(values))
    else:
        check_irregular(options)
        dt = float(np.ptp(times)) / max(int(np.count_nonzero(np.diff(times))), 1)
    check_windows(data, exposure := options.exposure_at(dt), dt)

    # Dividing by a power of two loses no digit and keeps the squares in range.
    seen = ~np.isnan(values)
    size = 2.0 ** (np.frexp(np.abs(values[seen]).max())[1] - 1)
    baseline = least_squares(data, options, dt, size, allowance.shifts)
    if options.mean is not None:
        baseline = replace(baseline, level=options.mean)
    spread = float(
        np.std((values / size - baseline.at(data.places, data.exog) / size)[seen], ddof=1)
    )
    if baseline.count and spread <= 1e-13:
        raise InputError(
            "Nothing is left of the series once its trend, season and regressors are removed."
        )
    if not spread > 0:
        raise InputError(f"mean={options.mean:g} is too far from the series to measure it from.")
    scale = float(size * spread)
    unit = 1.0 if options.standardize else scale
    what = options.estimates_mean, options.kind, exposure
    return Sample(data, dt, baseline, scale, unit, *what, given, allowance)
