"""The result of a fit."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._checks import arguments
from jaxfou._checks.arguments import normal_quantile
from jaxfou._fitting.state import FitState
from jaxfou._fitting.summary import Summary, summarise
from jaxfou._predicting import MAX_STEPS, Law, cholesky, future_places
from jaxfou._runtime import check_memory, float64
from jaxfou.core._process import model_name

PLOT_KINDS = (
    "diagnostics",
    "forecast",
    "autocorrelation",
    "spectrum",
    "variogram",
    "residual_qq",
    "residual_autocorrelation",
    "likelihood",
)


class FitResult:
    """A fitted FOU(p) process. `jaxfou.fit` makes it.

    Attributes:
        params: hurst, sigma, lam (lam1, lam2, ... when distinct), mean, and noise_sd if asked.
        bse: Their standard errors: 0 for a held value, NaN for an estimate on a bound.
        model: The fitted `FOU`.
        method, p, dt, nobs: What was fitted, and to how many observed values.
        warnings: Every reason to distrust the answer.
        selection: With p="auto", the criteria of each order that was tried.
        state: What the rest of the package reads. Its contents may change in any release.
    """

    __module__ = "jaxfou"

    def __init__(self, state: FitState, warnings: list[str]) -> None:
        self.state = state
        sample, options, solution = state.sample, state.options, state.solution
        self._intervals: dict[float, np.ndarray] = {}
        names = options.names
        sizes = {"sigma": sample.unit, "noise_sd": sample.unit, "mean": sample.scale}
        self._units = np.array([sizes.get(name, 1.0) for name in names])
        self._origins = np.array([sample.centre * (name == "mean") for name in names])

        self.params = pd.Series(self._origins + self._units * solution.values, index=names)
        for name in options.held:
            self.params[name] = getattr(options, name)
        self.bse = pd.Series(self._units * np.sqrt(np.diag(solution.covariance)), index=names)
        self.model = replace(state.predictor.model, sigma=float(self.params["sigma"]))
        self.method, self.p, self.dt, self.nobs = options.method, options.p, sample.dt, sample.nobs
        self.warnings = warnings
        self.selection: pd.DataFrame | None = None

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<FitResult {model_name(self.p)} by {self.method}: {estimates}>"

    def cov_params(self) -> pd.DataFrame:
        covariance = self.state.solution.covariance * np.outer(self._units, self._units)
        return pd.DataFrame(covariance, index=self.params.index, columns=self.params.index)

    @float64
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals of level 1 − alpha, with columns lower and upper.

        They come from the profile likelihood for "mle" and from the delta method otherwise, and
        stay inside each parameter's range. A limit of 0 or infinity means the data set none.
        """
        alpha = arguments.number("alpha", alpha, 0, 1)
        if alpha not in self._intervals:
            self._intervals[alpha] = self.state.solution.limits(alpha)
        limits = self._origins[:, None] + self._units[:, None] * self._intervals[alpha]
        table = pd.DataFrame(limits, index=self.params.index, columns=["lower", "upper"])
        for name in self.state.options.held:
            table.loc[name] = self.params[name]
        return table

    @property
    def llf(self) -> float:
        """The full Gaussian log-likelihood of the data at the estimates."""
        return self.state.criteria["llf"]

    @property
    def aic(self) -> float:
        return self.state.criteria["aic"]

    @property
    def bic(self) -> float:
        return self.state.criteria["bic"]

    @cached_property
    def resid(self) -> pd.Series:
        """Standardised one-step prediction errors: independent N(0, 1) if the model is right."""
        table = self.predict()
        return ((self.state.sample.observed.values - table["mean"]) / table["se"]).rename("resid")

    @float64
    def summary(self, alpha: float = 0.05) -> Summary:
        table = self.conf_int(alpha).assign(estimate=self.params, se=self.bse)
        return summarise(self.state, table, alpha, self.warnings, self.selection)

    def plot(self, kind: str = "diagnostics", **options: object) -> Any:
        """Draw one of `jaxfou.plots`: the figure "diagnostics", or the axes of another kind."""
        from jaxfou import plots

        return getattr(plots, arguments.choice("kind", kind, PLOT_KINDS))(self, **options)

    @float64
    def forecast(
        self, steps: int | None = None, alpha: float = 0.05, *, times: object = None
    ) -> pd.DataFrame:
        """The next `steps` values given the whole series: mean, se, lower and upper.

        A series with irregular times can be forecast at later `times` instead. The intervals take
        the parameters as known.
        """
        normal_quantile(alpha)
        index, places, (mean, covariance) = self._future(steps, times)
        return self._table(mean, np.diag(covariance), places, index, alpha)

    @float64
    def simulate(
        self, steps: int | None = None, paths: int = 1, seed: int = 0, *, times: object = None
    ) -> pd.DataFrame:
        """Future paths given the whole series, one in each column."""
        paths, seed = arguments.count("paths", paths), arguments.count("seed", seed, 0)
        index, places, (mean, covariance) = self._future(steps, times)
        check_memory(32 * paths * len(mean), f"{paths:,} paths of {len(mean):,} steps")
        shocks = np.random.default_rng(seed).standard_normal((paths, len(mean)))
        drawn = mean + shocks @ cholesky(covariance).T
        return pd.DataFrame(self._in_data_units(drawn, places).T, index=index)

    @float64
    def predict(self, alpha: float = 0.05, *, horizon: int = 1) -> pd.DataFrame:
        """Each value of the sample as predicted from `horizon` steps before it."""
        sample, horizon = self.state.sample, arguments.count("horizon", horizon, 1, MAX_STEPS)
        mean, variance = self.state.predictor.rolling(0, horizon)
        return self._table(mean, variance, sample.places, sample.observed.index, alpha)

    @float64
    def smooth(self, alpha: float = 0.05) -> pd.DataFrame:
        """The series with each gap filled from both sides. Observed values have se 0."""
        observed = self.state.sample.observed
        gaps = np.isnan(observed.values)
        mean, variance = self.state.predictor.x.copy(), np.zeros(len(gaps))
        if gaps.any():
            mean[gaps], covariance = self.state.predictor.gaps()
            variance[gaps] = np.diag(covariance)
        table = self._table(mean, variance, self.state.sample.places, observed.index, alpha)
        table.loc[~gaps, ["mean", "lower", "upper"]] = observed.values[~gaps, None].repeat(3, 1)
        return table

    def _future(self, steps: object, times: object) -> tuple[pd.Index, np.ndarray, Law]:
        index, places = future_places(self.state.sample.observed, steps, times)
        mean, covariance = self.state.predictor.future(len(index), places)
        return index, places, (mean, covariance * self.state.sample.forecast_inflation)

    def _in_data_units(self, centred: np.ndarray, places: np.ndarray) -> np.ndarray:
        sample = self.state.sample
        return sample.baseline.at(places) + sample.scale * (centred + self.state.scaled["mean"])

    def _table(
        self,
        mean: np.ndarray,
        variance: np.ndarray,
        places: np.ndarray,
        index: pd.Index,
        alpha: float,
    ) -> pd.DataFrame:
        mean, se = self._in_data_units(mean, places), self.state.sample.scale * np.sqrt(variance)
        reach = normal_quantile(alpha) * se
        columns = {"mean": mean, "se": se, "lower": mean - reach, "upper": mean + reach}
        return pd.DataFrame(columns, index=index)
