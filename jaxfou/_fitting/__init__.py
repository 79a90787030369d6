"""From a user's series to a result with intervals, warnings and forecasts."""

from jaxfou._fitting.fit import fit
from jaxfou._fitting.panel import fit_many
from jaxfou._fitting.result import FitResult

__all__ = ["FitResult", "fit", "fit_many"]
