"""Simulate, estimate and forecast iterated fractional Ornstein-Uhlenbeck processes."""

from jaxfou import _forks as _forks  # it must be there to see a fork
from jaxfou._checks import EstimationError, FitWarning, InputError
from jaxfou._lazy import load_on_first_use

TYPE_CHECKING = False  # importing typing would take most of this package's time

# So that `jaxfou --help` waits for neither JAX nor pandas.
if TYPE_CHECKING:
    from jaxfou import core, datasets, plots
    from jaxfou._comparing import compare, scan
    from jaxfou._fitting import FitResult, fit, fit_many, forecast_many, load, rolling
    from jaxfou._reading import read_series
    from jaxfou._runtime import use_cache
    from jaxfou._studying import StudyResult, normality_test, simulate, study
    from jaxfou.core import FOU
else:
    __getattr__ = load_on_first_use(__name__)

__version__ = "0.2.0"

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
    "forecast_many",
    "load",
    "normality_test",
    "plots",
    "read_series",
    "rolling",
    "scan",
    "simulate",
    "study",
    "use_cache",
]


def __dir__() -> list[str]:
    return sorted(__all__)
