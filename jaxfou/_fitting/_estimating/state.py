"""What a fit found, in the estimators' units. The result, its summary and its plots read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._fitting._asking import Options, Sample
from jaxfou._fitting._estimating.by_likelihood import question_of
from jaxfou._fitting._estimating.solution import Pieces, Solution
from jaxfou._inferring import find_peaks, highest, likelihood_grid, likelihoods_of
from jaxfou._predicting import Curves, Ensemble, Mixture, Predictor
from jaxfou._runtime import cached_property, float64
from jaxfou._series import Observed
from jaxfou.core._process import Process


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
        return found | {k: v for k, v in self.options.held.items() if k not in ("sigma", "mean")}

    @cached_property
    def units(self) -> np.ndarray:
        """What turns each parameter into the data's units."""
        sizes = {"sigma": self.sample.unit, "noise_sd": self.sample.unit, "mean": self.sample.scale}
        return np.array([sizes.get(name, 1.0) for name in self.options.names])

    def reported(self, values: np.ndarray) -> np.ndarray:
        """Values of the parameters, along the last axis, in the data's units."""
        names, found = self.options.names, values * self.units
        if "mean" in names:
            found[..., names.index("mean")] += self.sample.baseline.level
        for name, value in self.options.held.items():
            found[..., names.index(name)] = value
        return found

    @float64
    def pieces(self, alpha: float) -> Pieces:
        """Each parameter's separate intervals, in the data's units."""
        if alpha not in self._pieces:
            found, held = self.solution.pieces(alpha), self.options.held
            self._pieces[alpha] = {
                name: np.full((1, 2), held[name])
                if name in held
                else unit * found[name] + (self.sample.baseline.level if name == "mean" else 0.0)
                for name, unit in zip(self.options.names, self.units, strict=True)
            }
        return self._pieces[alpha]

    def parameter_table(self, alpha: float) -> np.ndarray:
        """Each parameter's estimate, standard error and outermost limits, in the data's units."""
        limits = [(own[0, 0], own[-1, 1]) for own in self.pieces(alpha).values()]
        return np.column_stack([self.reported(self.solution.values), self.errors, limits])

    @cached_property
    def errors(self) -> np.ndarray:
        return self.units * np.sqrt(np.diag(self.solution.covariance))

    @cached_property
    def _pieces(self) -> dict[float, Pieces]:
        return {}

    @cached_property
    def model(self) -> Process:
        """The fitted process of `Sample.x`."""
        rates = [self.scaled[name] for name in self.options.rate_names]
        return self.options.kind.of(
            rates, self.scaled["sigma"], self.scaled["hurst"], self.options.p
        )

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
        return Curves(
            self.model, self.scaled.get("noise_sd", 0.0), x, record.dt, self.sample.exposure
        )

    @cached_property
    @float64
    def criteria(self) -> dict[str, float]:
        """llf, aic and bic, of the data in its own units."""
        sample, options = self.sample, self.options
        found = self.solution.llf if self.origin is None else None
        scaled = Predictor(sample.record, self.known).log_likelihood() if found is None else found
        count = sample.nobs - (not options.kind.is_stationary)  # of the values, or of the changes
        llf = float(scaled - count * np.log(sample.scale))
        free = len(options.names) - len(options.held)
        k = free + options.holds_standardized_sigma + sample.baseline.count
        return {"llf": llf, "aic": 2 * k - 2 * llf, "bic": float(np.log(count) * k - 2 * llf)}

    def in_data_units(
        self, law: Mixture, places: np.ndarray, exog: np.ndarray | None, inflation: float = 1.0
    ) -> Mixture:
        law = law.moved(self.sample.baseline.at(places, exog), self.sample.scale)
        return law if inflation == 1 else law.widened(np.sqrt(inflation))

    @float64
    def likelihood_grid(self, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values of the first rate and of H, and the log-likelihood with a row for each H."""
        if (analysis := self.solution.analysis) is not None:
            return likelihood_grid(analysis.likelihood, analysis.position, points)
        (likelihood,) = likelihoods_of([question_of(self.origin or self.sample, self.options)])
        return likelihood_grid(likelihood, highest(find_peaks([likelihood])[0]).position, points)
