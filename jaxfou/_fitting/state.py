"""What a fit found, in the estimators' units. The result, its summary and its plots read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._fitting.by_likelihood import likelihood_of
from jaxfou._fitting.options import Options
from jaxfou._fitting.sample import Sample
from jaxfou._fitting.solution import Solution
from jaxfou._inferring import likelihood_grid
from jaxfou._predicting import Curves, Ensemble, Mixture, Predictor
from jaxfou._runtime import cached_property, float64
from jaxfou._series import Observed
from jaxfou.core import FOU


@dataclass(frozen=True, eq=False)
class FitState:
    """A finished fit: the series, the options and the estimates.

    `origin` is the sample behind the estimates, once they have been moved to another. `reading`
    has the flags with which the command line read the series, to read a newer file the same way.
    """

    sample: Sample
    options: Options
    solution: Solution
    warnings: tuple[str, ...] = ()
    selection: pd.DataFrame | None = None
    origin: Sample | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)

    def on(self, data: Observed) -> "FitState":
        """The same parameters, with the same uncertainty, for other values."""
        return replace(self, sample=self.sample.on(data), origin=self.origin or self.sample)

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What later stages have worked out from this state, and may need again."""
        return {}

    @cached_property
    def scaled(self) -> dict[str, float]:
        """The estimates for `Sample.x`, by name."""
        found = dict(zip(self.options.names, self.solution.values.tolist(), strict=True))
        return found if self.options.hurst is None else found | {"hurst": self.options.hurst}

    @cached_property
    def units(self) -> np.ndarray:
        """What turns each parameter into the data's units."""
        sizes = {"sigma": self.sample.unit, "noise_sd": self.sample.unit, "mean": self.sample.scale}
        return np.array([sizes.get(name, 1.0) for name in self.options.names])

    def reported(self, values: np.ndarray) -> np.ndarray:
        """Values of the parameters, along the last axis, in the data's units."""
        names, found = self.options.names, values * self.units
        found[..., names.index("mean")] += self.sample.baseline.level
        for name in self.options.held:
            found[..., names.index(name)] = getattr(self.options, name)
        return found

    @float64
    def parameter_table(self, alpha: float) -> np.ndarray:
        """Each parameter's estimate, standard error and limits, in the data's units."""
        if alpha not in self._limits:
            self._limits[alpha] = self.solution.limits(alpha)
        rows = self.reported(np.vstack([self.solution.values, self._limits[alpha].T]))
        return np.column_stack([rows[0], self.errors, rows[1], rows[2]])

    @cached_property
    def errors(self) -> np.ndarray:
        return self.units * np.sqrt(np.diag(self.solution.covariance))

    @cached_property
    def _limits(self) -> dict[float, np.ndarray]:
        return {}

    @cached_property
    def model(self) -> FOU:
        rates = tuple(self.scaled[name] for name in self.options.rate_names)
        lam = rates if len(rates) > 1 else rates[0]
        return FOU(lam, self.scaled["sigma"], self.scaled["hurst"], self.options.p)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """Of the record's regressors."""
        found = self.solution.coefficients
        return np.zeros(int(self.sample.has_mean)) if found is None else found

    @cached_property
    def known(self) -> Ensemble:
        """The estimates, taken as the truth."""
        noise_sd = self.scaled.get("noise_sd", 0.0)
        return Ensemble.known(self.model, self.sample.dt, noise_sd, self.coefficients)

    @property
    @float64
    def average(self) -> Ensemble | None:
        """The models that the posterior averages over. None for the paper's methods."""
        analysis = self.solution.analysis
        return None if analysis is None else analysis.posterior.ensemble

    @cached_property
    def curves(self) -> Curves:
        record = self.sample.record
        x = record.x - record.regressors @ self.coefficients
        return Curves(self.model, self.scaled.get("noise_sd", 0.0), x, record.dt)

    @cached_property
    @float64
    def criteria(self) -> dict[str, float]:
        """llf, aic and bic, of the data in its own units."""
        sample, options = self.sample, self.options
        found = self.solution.llf if self.origin is None else None
        scaled = Predictor(sample.record, self.known).log_likelihood() if found is None else found
        llf = float(scaled - sample.nobs * np.log(sample.scale))
        free = len(options.names) - len(options.held)
        k = free + options.holds_standardized_sigma + sample.baseline.count
        return {"llf": llf, "aic": 2 * k - 2 * llf, "bic": float(np.log(sample.nobs) * k - 2 * llf)}

    def in_data_units(
        self, law: Mixture, places: np.ndarray, exog: np.ndarray | None, inflation: float = 1.0
    ) -> Mixture:
        law = law.moved(self.sample.baseline.at(places, exog), self.sample.scale)
        return law if inflation == 1 else law.widened(np.sqrt(inflation))

    @float64
    def likelihood_grid(self, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values of the first rate and of H, and the log-likelihood with a row for each H."""
        return likelihood_grid(likelihood_of(self.origin or self.sample, self.options), points)
