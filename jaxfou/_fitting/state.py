"""What a fit found, in the estimators' units. The result, its summary and its plots read it."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxfou._fitting.options import Options
from jaxfou._fitting.sample import Sample
from jaxfou._fitting.solution import Solution
from jaxfou._fitting.surface import LikelihoodSurface
from jaxfou._predicting import Predictor
from jaxfou._runtime import float64, in_threads
from jaxfou.core import FOU


@dataclass(frozen=True, eq=False)
class FitState:
    sample: Sample
    options: Options
    solution: Solution

    @cached_property
    def scaled(self) -> dict[str, float]:
        """The estimates for `Sample.x`, by name."""
        found = dict(zip(self.options.names, self.solution.values.tolist(), strict=True))
        return found if self.options.hurst is None else found | {"hurst": self.options.hurst}

    @cached_property
    def predictor(self) -> Predictor:
        sample, scaled = self.sample, self.scaled
        rates = tuple(scaled[name] for name in self.options.rate_names)
        lam = rates if len(rates) > 1 else rates[0]
        model = FOU(lam, scaled["sigma"], scaled["hurst"], self.options.p)
        x, noise_sd = sample.x - scaled["mean"], scaled.get("noise_sd", 0.0)
        return Predictor(model, noise_sd, x, sample.dt, sample.observed.times)

    @cached_property
    @float64
    def criteria(self) -> dict[str, float]:
        """llf, aic and bic, of the data in its own units."""
        sample, options, found = self.sample, self.options, self.solution.llf
        scaled = self.predictor.log_likelihood() if found is None else found
        llf = float(scaled - sample.nobs * np.log(sample.scale))
        free = len(options.names) - len(options.held)
        k = free + options.holds_standardized_sigma + sample.baseline.terms
        return {"llf": llf, "aic": 2 * k - 2 * llf, "bic": float(np.log(sample.nobs) * k - 2 * llf)}

    @float64
    def likelihood_grid(self, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Values of the first rate and of H, and the log-likelihood with a row for each H."""
        sample, q = self.sample, len(self.options.counts)
        surface = LikelihoodSurface(sample, self.options)
        top = np.array(surface.peaks()[0].point.theta)
        # A long series has a narrow peak, so the grid is finer around it.
        near = np.array([-8, -4, -2.5, -1.5, -0.7, 0, 0.7, 1.5, 2.5, 4, 8])
        near_hursts = top[0] + near * 0.5 / np.sqrt(sample.nobs)
        hursts = np.union1d(np.linspace(0.01, 0.99, points), near_hursts)
        hursts = hursts[(hursts >= 0.01) & (hursts <= 0.99)]
        slowest = min(np.log(0.1 / len(sample.x)), top[1])
        near_rates = top[1] + near / np.sqrt(max(np.exp(top[1]) * len(sample.x), 16))
        fastest = max(np.log(30 / surface.short_step), top[1])
        log_steps = np.union1d(np.linspace(slowest, fastest, points), near_rates)

        def height(cell: tuple[float, float]) -> float:
            theta = top.copy()
            theta[0] = cell[0]
            theta[1 : 1 + q] += cell[1] - top[1]
            return surface.height(theta)

        heights = np.array(list(in_threads(height, itertools.product(hursts, log_steps))))
        return np.exp(log_steps) / sample.dt, hursts, heights.reshape(len(hursts), -1)
