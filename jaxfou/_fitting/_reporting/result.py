"""The result of a fit."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any, cast

import numpy as np
import pandas as pd

from jaxfou._checks import (
    MAX_STEPS,
    Doubt,
    FitWarning,
    InputError,
    arguments,
    code_of,
    warns_on_screen,
)
from jaxfou._docstrings import OF_RESULTS, shares_arguments
from jaxfou._fitting._asking import Options, gather
from jaxfou._fitting._doubting import too_many_events
from jaxfou._fitting._estimating import (
    FitState,
    Prediction,
    coefficient_table,
    forecast,
    future_paths,
    half_life,
    in_sample,
    joint_draws,
    smoothed,
)
from jaxfou._fitting._reporting.assumptions import Refits, refits
from jaxfou._fitting._reporting.checking import check_table
from jaxfou._fitting._reporting.layout import Summary
from jaxfou._fitting._reporting.storing import Essentials, FilePath, save_state
from jaxfou._fitting._reporting.summary import summarise
from jaxfou._fitting._reporting.updating import Companions, appended, applied, surprises
from jaxfou._fitting.events import event_table, findings_of, with_events
from jaxfou._fitting.pipeline import solve
from jaxfou._runtime import cached_property, float64, interruptibly
from jaxfou._series import Observed

PLOT_KINDS = (
    "diagnostics",
    "forecast",
    "autocorrelation",
    "spectrum",
    "variogram",
    "residual_qq",
    "residual_autocorrelation",
    "likelihood",
    "posterior",
    "smooth",
    "check",
    "events",
)


@cache
def _labels(*names: str) -> pd.Index:
    """Making an index of text takes a tenth as long as a short fit."""
    return pd.Index(names)


@shares_arguments(OF_RESULTS)
class FitResult:
    """A fitted process, with its series. `jaxfou.fit` makes it.

    Attributes:
        model: The fitted `FOU`, `FBM` or `FGN`.
        method: The estimator.
        p: The order that was fitted.
        dt: The length of one step.
        nobs: How many values were observed, leaving out the missing ones.
        warnings: Every reason to distrust the answer.
        warning_codes: A stable code for each of those, as `FitWarning.code` gives it.
        selection: With p="auto", the criteria of each order that was tried.
        state: What the rest of the package reads. Its contents may change in any release.
    """

    __module__ = "jaxfou"

    def __init__(self, state: FitState, *, has_warned: bool = False) -> None:
        self.state = state
        self._on_screen = has_warned and warns_on_screen(state.warnings)
        sample, options = state.sample, state.options
        self.method, self.p, self.dt, self.nobs = options.method, options.p, sample.dt, sample.nobs
        sigma = state.reported(state.solution.values)[options.names.index("sigma")]
        self.model: Any = replace(cast(Any, state.model), sigma=float(sigma))
        self.warnings, self.selection = list(map(str, state.warnings)), state.selection
        self.warning_codes = list(map(code_of, state.warnings))

    def __getstate__(self) -> Essentials:
        return Essentials.of(self.state)

    def __setstate__(self, kept: Essentials) -> None:
        FitResult.__init__(self, kept.restore())

    @cached_property
    def params(self) -> pd.Series:
        """The estimates by name. For "bayes", they are the medians of the posterior.

        The names are hurst, sigma, lam (lam1, lam2, ... when distinct), mean, and noise_sd if it
        was asked for. fBm and fGn have no lam, and fBm has no mean.
        """
        return pd.Series(self.state.reported(self.state.solution.values), self._names())

    @cached_property
    def bse(self) -> pd.Series:
        """The standard errors of `params`, with 0 for a held value and NaN for one on a bound."""
        return pd.Series(self.state.errors, self._names(), copy=True)

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"<FitResult {self.state.options.model_name} by {self.method}: {estimates}>"

    def _repr_html_(self) -> str:
        return self.summary().html

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates.

        Returns:
            A square table with a row and a column for each of `params`.
        """
        covariance = self.state.solution.covariance * np.outer(self.state.units, self.state.units)
        return pd.DataFrame(covariance, self._names(), self._names())

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals of level 1 − alpha, with columns lower and upper.

        They come from the profile likelihood for "mle", from equal tails for "bayes" and from the
        delta method otherwise. A limit of 0 or infinity means that the data set none.

        Returns:
            The columns lower and upper, with a row for each of `params`.

        Examples:
            >>> result = jaxfou.fit(jaxfou.datasets.load("lake_huron"), p=2)
            >>> result.conf_int().loc["hurst"].round(1).tolist()
            [0.5, 1.0]
        """
        limits = self.state.parameter_table(_level(alpha))[:, 2:]
        return pd.DataFrame(limits, self._names(), _labels("lower", "upper").view())

    def conf_set(self, alpha: float = 0.05) -> pd.DataFrame:
        """The separate pieces of each interval: lower and upper, indexed by (parameter, piece).

        When the likelihood has two peaks, the data may rule out the values between them.
        `conf_int` is the span of the pieces, which are numbered from 0 upwards.

        Returns:
            A row for each piece. An interval that is not split has only piece 0.
        """
        pieces = self.state.pieces(_level(alpha))
        labels = [(name, number) for name, own in pieces.items() for number in range(len(own))]
        index = pd.MultiIndex.from_tuples(labels, names=["parameter", "piece"])
        return pd.DataFrame(np.vstack(list(pieces.values())), index, ["lower", "upper"])

    @float64
    def coefficients(self, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, the trend per unit of time, the season's terms and the regressors.

        The intervals allow for the uncertainty of H and λ. A term that was fitted by least squares
        has its estimate alone.

        Returns:
            The columns estimate, se, lower, upper and pvalue, with a row for each term.
        """
        return coefficient_table(self.state, _level(alpha))

    @float64
    def half_life(self, alpha: float = 0.05) -> pd.Series:
        """The first lag at which the process's autocorrelation is ½: estimate, lower and upper.

        Returns:
            The three numbers, in units of time. The upper limit may be infinite, and for fBm and
            fGn all are NaN.
        """
        found = half_life(self.state, _level(alpha))
        return pd.Series(found, ["estimate", "lower", "upper"], name="half_life")

    @float64
    def events(self) -> pd.DataFrame:
        """The spikes, shifts and shocks of the series by label: kind, size, pvalue, allowed_for.

        A spike is one wrong value, a shift is a new level from that value on, and a shock is a
        large true step that the process carries on. Sizes are in the units that were fitted.
        The p-values allow for the search over all places, except at labels that were given.

        Returns:
            A row for each event. `allowed_for` says whether the fit has taken it into account.
        """
        table = interruptibly(lambda: event_table(self.state))
        if (findings := findings_of(self.state)).is_capped:
            warnings.warn(too_many_events(self.state, findings), FitWarning, stacklevel=3)
        return table

    @float64
    def check(self, alpha: float = 0.05) -> pd.DataFrame:
        """The series fitted again under other assumptions, one at a time, to show what H rests on.

        The rows are "as fitted" and, where each applies, "means over the step" (or "instants"),
        "noise", "events allowed for" and "robust".

        Returns:
            The columns hurst, lower, upper, half_life, aic (NaN where other values were fitted),
            the `arguments` of `fit` that give the row, and status. `attrs["verdict"]` has a few
            sentences on them, which print with the table.
        """
        alpha = _level(alpha)
        return check_table(self.state, self._refits, alpha)

    @cached_property
    def _refits(self) -> Refits:
        return interruptibly(lambda: refits(self.state))

    @float64
    def draws(self, count: int = 1000, seed: int = 0) -> pd.DataFrame:
        """Joint draws from the posterior, for the methods "mle" and "bayes".

        Args:
            count: How many draws to make.

        Returns:
            A row for each draw, and a column for each of `params` and each coefficient.
        """
        if (analysis := self.state.solution.analysis) is None:
            raise InputError(f'Method {self.method} has no posterior. Fit with method="bayes".')
        count, seed = (
            arguments.count("The number of draws", count),
            arguments.count("seed", seed, 0),
        )
        return joint_draws(self.state, analysis, count, seed)

    @property
    def llf(self) -> float:
        """The full Gaussian log-likelihood at the estimates; for "bayes", its maximum."""
        return self.state.criteria["llf"]

    @property
    def aic(self) -> float:
        """Akaike's criterion, from `llf`. Of two fits to the same values, the lower is better."""
        return self.state.criteria["aic"]

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, from `llf`."""
        return self.state.criteria["bic"]

    @cached_property
    @float64
    def resid(self) -> pd.Series:
        """The standardised one-step errors, which are independent N(0, 1) if the model is right."""
        observed, law = self.state.sample.observed, in_sample(self.state, 1)
        return pd.Series((observed.values - law.mean()) / law.sd(), observed.index, name="resid")

    @float64
    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimates, intervals, tests of the residuals and warnings, laid out for reading.

        Returns:
            Text, which a notebook shows as tables.
        """
        return summarise(self.state, _level(alpha), self._on_screen)

    def plot(self, kind: str = "diagnostics", **options: object) -> Any:
        """Draw one of the pictures of `jaxfou.plots`.

        Args:
            kind: "diagnostics", "forecast", "autocorrelation", "spectrum", "variogram",
                "residual_qq", "residual_autocorrelation", "likelihood", "posterior", "smooth",
                "check" or "events".
            options: Passed on to the function of that name.

        Returns:
            The matplotlib figure for "diagnostics" and "check", and otherwise the axes.
        """
        from jaxfou import plots

        return getattr(plots, arguments.choice("kind", kind, PLOT_KINDS))(self, **options)

    @float64
    def forecast(
        self,
        steps: int | None = None,
        alpha: float = 0.05,
        *,
        times: object = None,
        exog: object = None,
        known_parameters: bool = False,
        back_transform: bool = False,
    ) -> pd.DataFrame:
        """Forecast the next `steps` values, given the whole series.

        The intervals include estimated noise, and leave out known errors.

        Returns:
            The columns mean, se, lower and upper, on the dates or labels that follow the series.

        Examples:
            >>> result = jaxfou.fit(jaxfou.datasets.load("lake_huron"), p=2)
            >>> result.forecast(2)["mean"].round().to_dict()
            {1973: 580.0, 1974: 580.0}
        """
        alpha, known = _level(alpha), self._takes_as_known(known_parameters)
        index, found = forecast(self.state, steps, times, exog, known)
        back = arguments.flag("back_transform", back_transform)
        table = found.table(index, alpha, back or self.state.options.log)
        table.attrs["known_parameters"] = known
        return table

    @float64
    def simulate(
        self,
        steps: int | None = None,
        paths: int = 1,
        seed: int = 0,
        *,
        times: object = None,
        exog: object = None,
        known_parameters: bool = False,
    ) -> pd.DataFrame:
        """Draw future paths, given the whole series.

        Returns:
            A path in each column, indexed as `forecast` is.
        """
        paths, seed = arguments.count("paths", paths), arguments.count("seed", seed, 0)
        random, known = np.random.default_rng(seed), self._takes_as_known(known_parameters)
        return future_paths(self.state, (steps, times, exog), paths, random, known)

    @float64
    def predict(self, alpha: float = 0.05, *, horizon: int = 1) -> pd.DataFrame:
        """Each value of the sample as predicted from `horizon` steps before it, error and all.

        Args:
            horizon: How many steps back the last value lies that each prediction may use.

        Returns:
            The columns mean, se, lower and upper, on the series' own index. They take the estimates
            as the truth.
        """
        law = in_sample(self.state, arguments.count("horizon", horizon, 1, MAX_STEPS))
        return Prediction(law, law).table(
            self.state.sample.observed.index, _level(alpha), self.state.options.log
        )

    @float64
    def smooth(
        self,
        alpha: float = 0.05,
        *,
        times: object = None,
        noise_free: bool = False,
        exog: object = None,
    ) -> pd.DataFrame:
        """The series given the values on both sides. By default observed values have se 0.

        Args:
            times: Where to smooth, as labels of the index's kind. They need `exog` if the fit did.
            noise_free: Give the process itself, without noise or errors, at observed values too.
            exog: The values of the regressors at `times`.

        Returns:
            The columns mean, se, lower and upper. They take the estimates as the truth.
        """
        noise_free = arguments.flag("noise_free", noise_free)
        return smoothed(self.state, _level(alpha), times, exog, noise_free)

    @float64
    def append(
        self,
        data: object,
        refit: bool = False,
        *,
        times: object = None,
        errors: object = None,
        exog: object = None,
    ) -> "FitResult":
        """A new result for the series with these values after it.

        Args:
            data: The new values. Those with dates go on the fit's calendar, and bare ones are its
                next steps.
            refit: Estimate the parameters again. Otherwise they and their uncertainty stand, and no
                search runs.
            times: The times of these values, if the fit was given times.
            errors: Their known standard deviations, if the fit had one for each value.
            exog: Their regressors, if the fit had regressors.

        Returns:
            The new result. This one is unchanged.

        Examples:
            >>> result = jaxfou.fit(jaxfou.datasets.load("lake_huron"), p=2)
            >>> result.append([580.1]).forecast(1).index.tolist()
            [1974]
        """
        state = self.state
        whole = appended(state, data, Companions(times, errors, exog))
        if not arguments.flag("refit", refit):
            return self._moved(whole, state.warnings)
        # The span T was that of the fitted values, so it is their step that stands.
        options = (
            replace(state.options, dt=self.dt, span=None) if state.options.span else state.options
        )
        return self._refitted(whole, options, surprises(state, whole))

    @float64
    def apply(
        self,
        data: object,
        refit: bool = False,
        *,
        times: object = None,
        errors: object = None,
        exog: object = None,
    ) -> "FitResult":
        """A new result for another series: with these parameters, or with `refit` these options.

        Args:
            data: The other series, in any form that `fit` takes.
            refit: Estimate the parameters from that series, with this fit's options.
            times: The times of these values, if the fit was given times.
            errors: Their known standard deviations, if the fit had one for each value.
            exog: Their regressors, if the fit had regressors.

        Returns:
            The new result. This one is unchanged.
        """
        state = self.state
        if arguments.flag("refit", refit):
            beside = Companions(times, errors, exog).after(state.sample.observed)
            return self._refitted(gather(data, *beside, log=state.options.log), state.options)
        standing = [each for each in state.warnings if code_of(each) != "surprising_value"]
        return self._moved(applied(state, data, Companions(times, errors, exog)), standing)

    def save(self, path: FilePath) -> None:
        """Write one JSON file, series included, that `jaxfou.load` opens.

        Examples:
            >>> result = jaxfou.fit(jaxfou.datasets.load("lake_huron"), p=2)
            >>> result.save("lake.json")
            >>> jaxfou.load("lake.json").nobs
            98
        """
        save_state(self.state, path)

    def _moved(self, data: Observed, standing: Sequence[str]) -> "FitResult":
        """Doubts about the parameters stand, and those about the layout are the new series'."""
        before, far = self.state.sample.observed.warnings, surprises(self.state, data)
        if not data.index[-1:].equals(self.state.sample.observed.index[-1:]):
            standing = [each for each in standing if code_of(each) != "last_value"]
        doubts = (*data.warnings, *(each for each in standing if each not in before), *far)
        # One more night between sessions is no news.
        known = {"sessions_joined"} & set(map(code_of, before))
        for doubt in (*data.warnings, *far):
            if doubt not in before and code_of(doubt) not in known:
                warnings.warn(doubt, FitWarning, stacklevel=4)
        return FitResult(replace(self.state.on(data), warnings=doubts))

    def _refitted(
        self, data: Observed, options: Options, more: tuple[str, ...] = ()
    ) -> "FitResult":
        options = replace(options, choose_p=self.selection is not None)
        state = interruptibly(lambda: with_events(solve(data.trimmed(), options)))
        state = replace(state, warnings=state.warnings + more, reading=self.state.reading)
        for doubt in state.warnings:
            warnings.warn(doubt, FitWarning, stacklevel=4)
        return FitResult(state, has_warned=True)

    def _names(self) -> pd.Index:
        return _labels(*self.state.options.names).view()

    def _takes_as_known(self, asked: object) -> bool:
        if arguments.flag("known_parameters", asked) or self.state.options.uses_likelihood:
            return bool(asked)
        warnings.warn(
            Doubt(
                "known_parameters",
                f"Forecasts by method {self.method} take the parameters as known, so on a short "
                'record their intervals are too narrow. method="mle" allows for the estimates\' '
                "errors.",
            ),
            FitWarning,
            stacklevel=4,
        )
        return True


def _level(alpha: object) -> float:
    return arguments.number("alpha", alpha, 0, 1)
