"""What the pictures need of a result. The results import the pictures, and not the reverse."""

from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import Protocol

import numpy as np
import pandas as pd

from jaxfou._series import Observed
from jaxfou.core._process import Order, Process


class Dependence(Protocol):
    """A centred and scaled series, and the curves of its model."""

    @property
    def x(self) -> np.ndarray: ...
    def autocovariance(self, lags: int) -> np.ndarray: ...
    def spectrum(self, angles: np.ndarray) -> np.ndarray: ...
    def variogram(self, lags: np.ndarray) -> np.ndarray: ...


class Sample(Protocol):
    @property
    def observed(self) -> Observed: ...
    @property
    def given(self) -> Observed: ...
    @property
    def allowed_events(self) -> Collection[tuple[int, IntEnum]]: ...
    @property
    def scale(self) -> float: ...


class Options(Protocol):
    @property
    def log(self) -> bool: ...


class State(Protocol):
    @property
    def options(self) -> Options: ...
    @property
    def sample(self) -> Sample: ...
    @property
    def curves(self) -> Dependence: ...
    def likelihood_grid(self, points: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...


class Fit(Protocol):
    """A `jaxfou.FitResult`."""

    model: Process
    p: Order
    method: str
    dt: float
    nobs: int
    params: pd.Series
    resid: pd.Series

    @property
    def state(self) -> State: ...
    def forecast(
        self,
        steps: int | None,
        alpha: float,
        *,
        times: object,
        exog: object,
        known_parameters: bool,
    ) -> pd.DataFrame: ...
    def smooth(self, *, times: object, noise_free: bool, exog: object) -> pd.DataFrame: ...
    def events(self) -> pd.DataFrame: ...
    def conf_int(self) -> pd.DataFrame: ...
    def check(self, alpha: float) -> pd.DataFrame: ...
    def draws(self, count: int) -> pd.DataFrame: ...


class Panel(Protocol):
    @property
    def names(self) -> pd.Index: ...
    @property
    def index(self) -> pd.Index: ...
    @property
    def values(self) -> np.ndarray: ...


class Mixing(Protocol):
    @property
    def correlation(self) -> np.ndarray | None: ...


class JointState(Protocol):
    @property
    def panel(self) -> Panel: ...
    @property
    def mixing(self) -> Mixing: ...


class Joint(Protocol):
    """A `jaxfou.JointResult`."""

    rotation: str
    method: str
    log: bool
    loadings: pd.DataFrame

    @property
    def state(self) -> JointState: ...
    @property
    def components(self) -> Sequence[Fit]: ...
    def forecast(self, steps: int, *, exog: object, known_parameters: bool) -> pd.DataFrame: ...


class Distribution(Protocol):
    """One method's estimates of one parameter, and the sd that each normal law predicts."""

    method: str
    parameter: str
    values: np.ndarray
    truth: float
    laws: dict[str, float]

    @property
    def design(self) -> tuple[Process, int, float, float]:
        """The model, n, dt and the exposure."""


class Study(Protocol):
    """A `jaxfou.StudyResult`."""

    def distributions(self, parameter: str | None, design: int) -> Sequence[Distribution]: ...
