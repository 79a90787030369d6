"""Pictures. Each draws on the matplotlib axes or figure that it is given, or a new one, and
returns it."""

from jaxfou.plots._check import check
from jaxfou.plots._comparison import comparison, scan
from jaxfou.plots._dependence import autocorrelation, spectrum, variogram
from jaxfou.plots._fit import (
    diagnostics,
    events,
    forecast,
    residual_autocorrelation,
    residual_qq,
    smooth,
)
from jaxfou.plots._joint import joint
from jaxfou.plots._rolling import rolling
from jaxfou.plots._study import study
from jaxfou.plots._surface import likelihood, posterior

__all__ = [
    "autocorrelation",
    "check",
    "comparison",
    "diagnostics",
    "events",
    "forecast",
    "joint",
    "likelihood",
    "posterior",
    "residual_autocorrelation",
    "residual_qq",
    "rolling",
    "scan",
    "smooth",
    "spectrum",
    "study",
    "variogram",
]
