"""Simulate, estimate and forecast iterated fractional Ornstein-Uhlenbeck processes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxfou._errors import EstimationError, FitWarning, InputError

if TYPE_CHECKING:
    from jaxfou import core, datasets, plots
    from jaxfou._comparing import compare, scan
    from jaxfou._fitting import FitResult, fit, fit_many
    from jaxfou._reading import read_series
    from jaxfou._studying import StudyResult, normality_test, simulate, study
    from jaxfou.core import FOU

__version__ = "0.1.0"

__all__ = [
    "FOU",
    "EstimationError",
    "FitResult",
    "FitWarning",
    "InputError",
    "StudyResult",
    "compare",
    "core",
    "datasets",
    "fit",
    "fit_many",
    "normality_test",
    "plots",
    "read_series",
    "scan",
    "simulate",
    "study",
]

# Loaded on first use, so that `jaxfou --help` waits for neither JAX nor pandas.
_HOMES = {
    "FOU": "core",
    "read_series": "_reading",
    "FitResult": "_fitting",
    "fit": "_fitting",
    "fit_many": "_fitting",
    "compare": "_comparing",
    "scan": "_comparing",
    "StudyResult": "_studying",
    "normality_test": "_studying",
    "simulate": "_studying",
    "study": "_studying",
}


def __getattr__(name: str) -> Any:
    if name in ("core", "datasets", "plots"):
        return import_module(f"jaxfou.{name}")
    if name in _HOMES:
        return getattr(import_module(f"jaxfou.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'jaxfou' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
