"""From a user's series to a result with intervals, warnings and forecasts."""

from jaxfou._fitting.panel import fit_many
from jaxfou._fitting.result import FitResult
from jaxfou._fitting.single import fit

__all__ = ["FitResult", "fit", "fit_many"]
