"""FOU(p) as an sktime forecaster. It needs the extra `sktime`."""

import warnings
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, FitWarning, InputError, require_extra
from jaxfou._fitting import fit

require_extra("sktime")

from sktime.forecasting.base import BaseForecaster, ForecastingHorizon  # noqa: E402

__all__ = ["FOUForecaster"]

_NEEDS_X = "The fit has regressors, so X needs a row for each forecast."
_LEAST_SPARE = 3  # values beyond the terms of a line


class FOUForecaster(BaseForecaster):
    """Forecasts of `jaxfou.fit`, with its intervals, quantiles and variances.

    The arguments are those of `jaxfou.fit`, and `known_parameters` that of `FitResult.forecast`.
    The rows of `y` are consecutive steps, and `X` holds regressors. `update` adds values, and with
    `update_params=False` runs no search. The fit is kept as `result_`. That is None for a
    constant or an exact line in time and `X`, which is continued as it is, with a warning.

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
    ) -> None:
        self.p, self.method, self.hurst, self.mean, self.noise = p, method, hurst, mean, noise
        self.detrend, self.season, self.harmonics = detrend, season, harmonics
        self.known_parameters = known_parameters
        super().__init__()

    def _fit(
        self, y: pd.Series, X: pd.DataFrame | None, fh: ForecastingHorizon | None
    ) -> "FOUForecaster":
        self._values, self._regressors = y.copy(), None if X is None else X.reindex(y.index)
        return self._estimate()

    def _estimate(self) -> "FOUForecaster":
        options = self.get_params(deep=False)
        del options["known_parameters"]
        values, exog = self._by_position()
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
        # A window of sktime's may repeat or revise known values. Its end is the new cutoff.
        self._values = y.combine_first(self._values).loc[: y.index[-1]].rename(self._values.name)
        if self._regressors is not None:
            known = self._regressors if X is None else X.combine_first(self._regressors)
            self._regressors = known.reindex(self._values.index)[self._regressors.columns]
        if update_params or self.result_ is None:
            return self._estimate()
        values, exog = self._by_position()
        self.result_ = self.result_.apply(values, exog=exog)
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
        return [{}, {"method": "bayes", "hurst": 0.5}]

    def _by_position(self) -> tuple[np.ndarray, pd.DataFrame | None]:
        exog = None if self._regressors is None else self._regressors.reset_index(drop=True)
        return self._values.to_numpy(float, na_value=np.nan), exog

    def _table(
        self,
        fh: ForecastingHorizon,
        X: pd.DataFrame | None,
        alpha: float,
        points_only: bool = False,
    ) -> pd.DataFrame:
        """One-step predictions up to the cutoff, and forecasts after it."""
        result, index = self.result_, fh.to_absolute_index(self.cutoff)
        places = len(self._values) - 1 + fh.to_relative(self.cutoff).to_numpy()
        if result is None:
            rows = self._regressors
            if rows is not None:
                rows = (rows if X is None else X.combine_first(rows))[rows.columns].reindex(index)
                if rows.isna().any(axis=None):
                    raise InputError(_NEEDS_X)
            level = _design(places, rows) @ np.asarray(self._line)
            return pd.DataFrame({"mean": level, "se": 0.0, "lower": level, "upper": level}, index)
        # A fit drops missing values at its end, so its forecasts may start before the cutoff.
        last = int(result.state.sample.observed.index[-1])
        parts, steps = [], int(places.max()) - last
        if places.min() <= last:
            parts.append(result.predict(alpha))
        if steps > 0:
            exog = None
            if self._regressors is not None:
                if X is None or not index[places > last].isin(X.index).all():
                    raise InputError(_NEEDS_X)
                # A step's regressors enter no other step's forecast.
                rows = X.reindex(index).set_axis(places)
                exog = rows.reindex(range(last + 1, last + 1 + steps), fill_value=0.0)
            known = self.known_parameters or (points_only and self.method != "bayes")
            parts.append(result.forecast(steps, alpha, exog=exog, known_parameters=known))
        return pd.concat(parts).reindex(places).set_axis(index)


def _design(places: np.ndarray, exog: pd.DataFrame | None) -> np.ndarray:
    regressors = [] if exog is None else [exog.to_numpy(float, na_value=np.nan)]
    return np.column_stack([np.ones(len(places)), places, *regressors])


def _exact_line(values: np.ndarray, exog: pd.DataFrame | None) -> np.ndarray | None:
    """Its coefficients. `fit` refuses such a series, which would stop a whole pipeline."""
    seen = np.isfinite(values)
    design, y = _design(np.arange(len(values)), exog)[seen], values[seen]
    if len(y) < design.shape[1] + _LEAST_SPARE or not np.isfinite(design).all():
        return None
    line = np.linalg.lstsq(design, y)[0]
    return line if np.abs(design @ line - y).max() <= 1e-13 * np.abs(y).max() else None
