"""The result of a joint fit."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._checks import MAX_STEPS, Doubt, FitWarning, arguments, code_of, warns_on_screen
from jaxfou._docstrings import OF_RESULTS, shares_arguments
from jaxfou._fitting import FIT_KIND, FilePath, FitResult, Summary, decode_state, load_stored
from jaxfou._joining.forecasting import Future, correlation
from jaxfou._joining.state import JointState
from jaxfou._joining.storing import KIND, decode_joint, save_joint
from jaxfou._joining.summary import summarise
from jaxfou._joining.updating import updated
from jaxfou._runtime import cached_property, float64, interruptibly

_LONGEST_LAG = 1_000_000


@shares_arguments(OF_RESULTS)
class JointResult:
    """Several series, fitted as a mixture of components. `jaxfou.fit_joint` makes it.

    Every interval takes the rotation as known.

    Attributes:
        rotation: "none", "principal" or "slow".
        loadings: A row for each series and a column for each component: x = loadings @ z.
        selection: With rotation="auto", the llf, penalty and score of each rotation.
        method: The estimator of each component.
        log: Whether the logarithms were fitted.
        nobs: How many values were observed, in all the series.
        warnings: Every reason to distrust the answer.
        warning_codes: A stable code for each of those.
        state: What the rest of the package reads. Its contents may change in any release.
    """

    __module__ = "jaxfou"

    def __init__(self, state: JointState, *, has_warned: bool = False) -> None:
        self._on_screen = has_warned and warns_on_screen(state.warnings)
        self.state, self.rotation, self.selection = state, state.rotation, state.selection
        self.method, self.log, self.nobs = state.options.method, state.log, state.panel.nobs
        numbers = pd.RangeIndex(len(state.fits), name="component")
        self.loadings = pd.DataFrame(state.loadings, state.panel.names, numbers, copy=True)
        self.warnings = list(map(str, state.warnings))
        self.warning_codes = list(map(code_of, state.warnings))

    def __getstate__(self) -> tuple[JointState, list[FitResult]]:
        return replace(self.state, fits=[]), list(map(FitResult, self.state.fits))

    def __setstate__(self, kept: tuple[JointState, list[FitResult]]) -> None:
        JointResult.__init__(self, replace(kept[0], fits=[each.state for each in kept[1]]))

    def __repr__(self) -> str:
        size = len(self.loadings)
        return f"<JointResult of {size:,} series by {self.method}: rotation {self.rotation}>"

    def _repr_html_(self) -> str:
        return self.summary().html

    @cached_property
    @float64
    def components(self) -> list[FitResult]:
        """The fit of each column of `loadings`.

        Where a series is missing, a rotated component holds its mean given all that was seen.
        """
        state = self.state
        if state.rotation == "none" and not state.panel.seen.all():
            return list(map(FitResult, state.moved_to(state.panel, state.panel.values)))
        return list(map(FitResult, state.current))

    @float64
    def forecast(
        self,
        steps: int = 10,
        alpha: float = 0.05,
        *,
        exog: object = None,
        known_parameters: bool = False,
        back_transform: bool = False,
    ) -> pd.DataFrame:
        """The `steps` values after the panel's last step, given every value that was seen.

        Returns:
            The columns mean, se, lower, upper and status, indexed by (series, time), as
            `forecast_many` gives them.
        """
        alpha, future = _level(alpha), self._future(steps, exog, known_parameters)
        back = arguments.flag("back_transform", back_transform) or self.log
        index, rows = self._future_index(future.steps), pd.RangeIndex(future.steps)
        tables = [each.table(rows, alpha, back) for each in interruptibly(future.predictions)]
        table = pd.concat(tables).set_axis(index).assign(status="ok")
        table.attrs["known_parameters"] = future.known_parameters
        return table

    @float64
    def simulate(
        self,
        steps: int = 10,
        paths: int = 1,
        seed: int = 0,
        *,
        exog: object = None,
        known_parameters: bool = False,
    ) -> pd.DataFrame:
        """Draw future paths of all the series together.

        Returns:
            A path in each column, indexed by (series, time).
        """
        paths, seed = arguments.count("paths", paths), arguments.count("seed", seed, 0)
        future = self._future(steps, exog, known_parameters)
        index = self._future_index(future.steps)
        drawn = interruptibly(lambda: future.paths(paths, np.random.default_rng(seed)))
        return pd.DataFrame((np.exp(drawn) if self.log else drawn).reshape(-1, paths), index)

    @float64
    def correlation(self, lag: int = 0) -> pd.DataFrame:
        """The model's correlation of each row's series with each column's, `lag` steps earlier.

        It is that of the values as fitted: their logarithms with `log`, and less any regression.

        Args:
            lag: The number of steps, which may be negative.

        Returns:
            A square table with a row and a column for each series.
        """
        lag = arguments.count("lag", lag, -_LONGEST_LAG, _LONGEST_LAG)
        names = self.state.panel.names
        return pd.DataFrame(correlation(self.state, lag), names, names)

    @float64
    def summary(self, alpha: float = 0.05) -> Summary:
        """The panel, the choice of rotation, and each component's parameters and loadings.

        Returns:
            Text, which a notebook shows as tables.
        """
        return summarise(self.state, _level(alpha), self._on_screen)

    def plot(self, **options: object) -> Any:
        """Draw the figure `jaxfou.plots.joint`: the loadings, and each series' forecast.

        Args:
            options: Passed on to `jaxfou.plots.joint`.

        Returns:
            The matplotlib figure.
        """
        from jaxfou import plots

        return plots.joint(self, **options)  # type: ignore[arg-type]

    @float64
    def append(self, rows: object, refit: bool = False, *, exog: object = None) -> "JointResult":
        """A new result for the panel with these rows after it.

        Args:
            rows: A table like the one that was fitted, or a single row. It may lack some series,
                and a value that was missing may come late, under its own label.
            refit: Estimate everything again. Otherwise the rotation and the parameters stand, and
                no search runs.
            exog: The regressors of the new rows, if the fit had regressors.

        Returns:
            The new result. This one is unchanged.
        """
        refit = arguments.flag("refit", refit)
        state, news = interruptibly(lambda: updated(self.state, rows, exog, refit))
        for message in news:
            warnings.warn(message, FitWarning, stacklevel=3)
        return JointResult(state)

    def save(self, path: FilePath) -> None:
        """Write one JSON file, panel included, that `jaxfou.load` opens."""
        save_joint(self.state, path)

    def _future(self, steps: object, exog: object, known_parameters: object) -> Future:
        steps = arguments.count("steps", steps, 1, MAX_STEPS)
        known = arguments.flag("known_parameters", known_parameters)
        if not known and not self.state.options.uses_likelihood:
            text = f"Forecasts by method {self.method} take the parameters as known."
            warnings.warn(Doubt("known_parameters", text), FitWarning, stacklevel=4)
        return Future(self.state, steps, exog, known or not self.state.options.uses_likelihood)

    def _future_index(self, steps: int) -> pd.Index:
        panel = self.state.panel
        block = pd.Series(0, panel.calendar.future_index(steps))
        names = [*panel.names.names, "time"]
        return pd.concat([block] * len(panel.names), keys=list(panel.names), names=names).index


@float64
def load(path: FilePath) -> Any:
    """Open the `FitResult` or `JointResult` that `save` wrote.

    Nothing in the file is run, nor any search.

    Args:
        path: The JSON file, from this release or an earlier one.

    Returns:
        The result, with its series, ready to forecast or to take new values.
    """
    return load_stored(
        path,
        {
            FIT_KIND: lambda body: FitResult(decode_state(body)),
            KIND: lambda body: JointResult(decode_joint(body)),
        },
    )


def _level(alpha: object) -> float:
    return arguments.number("alpha", alpha, 0, 1)
