"""The mathematics, as pure JAX functions of one series.

Everything here works under `jit`, `vmap` and `grad`, and needs JAX's 64-bit mode. Nothing raises
on values: a failure is a non-zero `status` and NaN parameters in that element of a batch.
"""

from jaxfou.core._covariance import autocovariance, spectral_density, variance
from jaxfou.core._delta import plugin_with_covariance, whittle_with_covariance
from jaxfou.core._forecast import forecast
from jaxfou.core._likelihood import log_likelihood
from jaxfou.core._mle import mle
from jaxfou.core._model import FOU, Estimate, Status
from jaxfou.core._plugin import asymptotic_variance, plugin, plugin_lambda
from jaxfou.core._simulation import simulate
from jaxfou.core._whittle import whittle, whittle_contrast

__all__ = [
    "FOU",
    "Estimate",
    "Status",
    "asymptotic_variance",
    "autocovariance",
    "forecast",
    "log_likelihood",
    "mle",
    "plugin",
    "plugin_lambda",
    "plugin_with_covariance",
    "simulate",
    "spectral_density",
    "variance",
    "whittle",
    "whittle_contrast",
    "whittle_with_covariance",
]
