"""One estimator on one design: its estimates, and the spread that theory predicts for them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._checks.arguments import choice, several
from jaxfou._fitting import Options, fit_quietly, gather
from jaxfou._runtime import float64
from jaxfou._studying.batch import simulate
from jaxfou._studying.paths import Design
from jaxfou.core import FOU, Status, asymptotic_variance

_PATHS = 32


@dataclass
class Distribution:
    design: Design
    method: str
    parameter: str
    values: np.ndarray
    truth: float
    laws: dict[str, float]  # the sd of each normal law that is predicted


class Cell(NamedTuple):
    number: int
    design: Design
    options: Options
    columns: dict[str, np.ndarray]

    @property
    def succeeded(self) -> np.ndarray:
        return self.columns["status"] == Status.OK

    def truth(self, parameter: str) -> float:
        """The true value; NaN for the rates of a fit whose p is not the model's."""
        model = self.design.model
        if parameter in ("hurst", "sigma"):
            return getattr(model, parameter)
        if self.options.p != self.design.p:
            return np.nan
        # Estimates name the rates of equal multiplicity in rising order.
        counts, rates = np.array(several(self.design.p)), np.array(self.design.rates)
        for count in set(counts):
            rates[counts == count] = np.sort(rates[counts == count])
        return float(rates[self.options.rate_names.index(parameter)])

    @float64
    def distribution(self, parameter: str | None) -> Distribution:
        options, (model, n, dt, _) = self.options, self.design
        free = [key for key in (*options.rate_names, "hurst", "sigma") if key not in options.held]
        name = choice("parameter", parameter or free[0], free)
        values = self.columns[name][self.succeeded]
        if len(values) < 2:
            raise EstimationError(
                "A method has fewer than two estimates, so there is nothing to draw."
            )
        laws = {}
        if options.p == self.design.p:
            laws["predicted law"] = self._predicted_sd(name)
            if options.method == "plugin" and name == "lam" and isinstance(model, FOU):
                laws["the paper's limit"] = float(np.sqrt(asymptotic_variance(model) / (n * dt)))
        laws = {label: sd for label, sd in laws.items() if np.isfinite(sd)}
        return Distribution(self.design, options.method, name, values, self.truth(name), laws)

    def _predicted_sd(self, name: str) -> float:
        """The median standard error that `fit` reports on paths of the design."""
        errors, options = [], replace(self.options, dt=self.design.dt)
        model, n, dt, exposure = self.design
        for x in simulate(model, n, dt, _PATHS, exposure=exposure):
            with suppress(EstimationError):
                errors.append(fit_quietly(gather(x), options).bse[name])
        return float(np.nanmedian(errors)) if np.isfinite(errors).any() else np.nan
