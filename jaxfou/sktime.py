"""FOU(p) as an sktime forecaster. It needs the extra `sktime`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, FitWarning, InputError, check_length, require_extra
from jaxfou._docstrings import OF_RESULTS, shares_arguments
from jaxfou._fitting import fit
from jaxfou._series import Timeline, lay_out

require_extra("sktime")

from sktime.forecasting.base import BaseForecaster, ForecastingHorizon  # noqa: E402

__all__ = ["FOUForecaster"]

_LEAST_SPARE = 3  # values beyond the terms of a line


@shares_arguments(fit, OF_RESULTS)
class FOUForecaster(BaseForecaster):
    """Forecasts of `jaxfou.fit`, with its intervals, quantiles and variances.

    The index of `y` is the clock, so an absent period is a gap. `X` holds regressors. `update` adds
    or revises values, and with `update_params=False` runs no search. The fit is kept as `result_`.
    That is None for a constant or an exact line in time and `X`, which is continued as it is, with
    a warning.

    Args:
        errors: One known standard deviation for all the values.

    Examples
    --------
    >>> import jaxfou
    >>> from jaxfou.sktime import FOUForecaster
    >>> lake = jaxfou.datasets.load("lake_huron").reset_index(drop=True)
    >>> FOUForecaster(p=2).fit(lake).predict_interval(fh=[1, 2, 3]).shape
    (3, 2)
    """

    _tags: ClassVar[dict[str, object]] = {
        "authors": "The jaxfou developers",
        "maintainers": "The jaxfou developers",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:missing_values": True,
        "capability:insample": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }

    def __init__(
        self,
        p: int | Sequence[int] | str = 1,
        method: str = "mle",
        hurst: float | None = None,
        mean: float | None = None,
        noise: bool = False,
        detrend: bool = False,
        season: float | None = None,
        harmonics: int | None = None,
        known_parameters: bool = False,
        log: bool = False,
        errors: float | None = None,
        outliers: object = None,
        shifts: object = None,
        process: str = "fou",
        exposure: float | str | None = None,
        lam: float | Sequence[float] | None = None,
        bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    ) -> None:
        self.p, self.method, self.hurst, self.mean, self.noise = p, method, hurst, mean, noise
        self.detrend, self.season, self.harmonics = detrend, season, harmonics
        self.known_parameters, self.log, self.errors = known_parameters, log, errors
        self.outliers, self.shifts = outliers, shifts
        self.process, self.exposure, self.lam, self.bounds = process, exposure, lam, bounds
        super().__init__()

    def _fit(
        self, y: pd.Series, X: pd.DataFrame | None, fh: ForecastingHorizon | None
    ) -> "FOUForecaster":
        self._values, self._regressors = y.copy(), None if X is None else X.reindex(y.index)
        return self._estimate()

    def _estimate(self) -> "FOUForecaster":
        options = self.get_params(deep=False)
        del options["known_parameters"]
        values, exog = self._series(), self._regressors
        self._line = _exact_line(values, exog)
        self.result_ = fit(values, exog=exog, **options) if self._line is None else None
        if self.result_ is None:
            message = Doubt(
                "exact_line", "The series is an exact line in time and X, so it has no uncertainty."
            )
            warnings.warn(message, FitWarning, stacklevel=4)
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> "FOUForecaster":
        # A window of sktime's may repeat or revise known values.
        self._values = y.combine_first(self._values).rename(self._values.name)
        if self._regressors is not None:
            known = self._regressors if X is None else X.combine_first(self._regressors)
            self._regressors = known.reindex(self._values.index)[self._regressors.columns]
        if update_params or self.result_ is None:
            return self._estimate()
        self.result_ = self.result_.apply(self._series(), exog=self._regressors)
        return self

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.Series:
        return self._table(fh, X, 0.05, points_only=True)["mean"].rename(self._values.name)

    def _predict_var(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        if cov:
            raise NotImplementedError("For joint forecasts, use result_.simulate.")
        return (self._table(fh, X, 0.05)["se"] ** 2).to_frame(self._get_varnames()[0])

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        def quantile(level: float) -> pd.Series:
            # The median is the limit of an interval of no width.
            table = self._table(fh, X, min(2 * level, 2 - 2 * level, 1 - 1e-12))
            return table["lower" if level < 0.5 else "upper"]

        table = pd.concat([quantile(level) for level in alpha], axis=1)
        return table.set_axis(pd.MultiIndex.from_product([self._get_varnames(), alpha]), axis=1)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, object]]:
        """The arguments with which sktime's own checks try the forecaster.

        Args:
            parameter_set: The name of a set of arguments. Every name gives the same.

        Returns:
            A dictionary of arguments for each instance to try.
        """
        return [{}, {"method": "bayes", "hurst": 0.5}]

    def _series(self) -> pd.Series:
        series, index = self._values.copy(), self._values.index
        if len(index) > 2 and (isinstance(index, pd.PeriodIndex) or index.dtype.kind in "iu"):
            # However many are absent, the step is the longest on which all the labels fall.
            gaps = np.diff(index.asi8 if isinstance(index, pd.PeriodIndex) else index)
            if (step := np.gcd.reduce(gaps)) < np.median(gaps):
                check_length(count := gaps.sum() // step + 1)
                step //= getattr(getattr(index, "freq", None), "n", 1)
                series = series.reindex(index[:1].repeat(count) + step * np.arange(count))
        series.attrs["index_is_time"] = True
        return series

    def _regressors_at(self, index: pd.Index, X: pd.DataFrame | None) -> pd.DataFrame | None:
        if (known := self._regressors) is None:
            return None
        rows = (known if X is None else X.combine_first(known))[known.columns].reindex(index)
        if rows.isna().any(axis=None):
            raise InputError("The fit has regressors, so X needs a row for each forecast.")
        return rows

    def _table(
        self,
        fh: ForecastingHorizon,
        X: pd.DataFrame | None,
        alpha: float,
        points_only: bool = False,
    ) -> pd.DataFrame:
        """One-step predictions up to the cutoff, and forecasts after it."""
        result, index = self.result_, fh.to_absolute_index(self.cutoff)
        if result is None:
            assert self._line is not None
            timeline, line = self._line
            level = _design(timeline.at(index), self._regressors_at(index, X)) @ line
            return pd.DataFrame({"mean": level, "se": 0.0, "lower": level, "upper": level}, index)
        observed = result.state.sample.observed
        rows, cutoff = (observed.at(t).places - observed.first_place for t in (index, self.cutoff))
        is_step, rows = np.isclose(rows, np.rint(rows), 0, 1e-6), np.rint(rows).astype(int)
        table = pd.DataFrame(np.nan, index, ["mean", "se", "lower", "upper"])

        # After an update with old values the cutoff is inside the series, and what follows it
        # must not be used.
        inside = is_step & (rows >= 0) & (rows < len(observed.values))
        horizons = np.maximum(rows - round(cutoff[0]), 1)
        for horizon in np.unique(horizons[inside]):
            chosen = inside & (horizons == horizon)
            table.iloc[chosen] = result.predict(alpha, horizon=horizon).to_numpy()[rows[chosen]]
        if (later := is_step & (rows >= len(observed.values))).any():
            ahead, exog = rows[later] - len(observed.values), self._regressors_at(index[later], X)
            if exog is not None:
                # A step's regressors enter no other step's forecast.
                exog = exog.set_axis(ahead).reindex(range(ahead.max() + 1), fill_value=0.0)
            known = self.known_parameters or (points_only and self.method != "bayes")
            found = result.forecast(ahead.max() + 1, alpha, exog=exog, known_parameters=known)
            table.iloc[later] = found.to_numpy()[ahead]
        if not is_step.all():
            # The process runs in continuous time, so it has a law between the steps too.
            times = index[~is_step]
            found = result.smooth(alpha, times=times, exog=self._regressors_at(times, X))
            table.iloc[~is_step] = found.to_numpy()
        return table


def _design(timeline: Timeline, exog: pd.DataFrame | None) -> np.ndarray:
    regressors = [] if exog is None else [exog.to_numpy(float, na_value=np.nan)]
    return np.column_stack([np.ones(len(timeline.index)), timeline.places, *regressors])


def _exact_line(series: pd.Series, exog: pd.DataFrame | None) -> tuple[Timeline, np.ndarray] | None:
    """Its timeline and coefficients. `fit` refuses such a series, which would stop a pipeline."""
    observed = lay_out(series)
    seen = np.isfinite(observed.values)
    design = _design(observed, None if exog is None else exog.reindex(observed.index))[seen]
    y = observed.values[seen]
    if len(y) < design.shape[1] + _LEAST_SPARE or not np.isfinite(design).all():
        return None
    line = np.linalg.lstsq(design, y)[0]
    return (observed, line) if np.abs(design @ line - y).max() <= 1e-13 * np.abs(y).max() else None
