"""The mathematics, as pure JAX functions of one series.

Everything here works under `jit`, `vmap` and `grad`, and needs JAX's 64-bit mode. Nothing raises
on values: a failure is a non-zero `status` and NaN parameters in that element of a batch.
"""

from jaxfou.core._gaussian import forecast, log_likelihood
from jaxfou.core._paper import (
    asymptotic_variance,
    plugin,
    plugin_lambda,
    plugin_with_covariance,
    whittle,
    whittle_contrast,
    whittle_with_covariance,
)
from jaxfou.core._process import (
    FBM,
    FGN,
    FOU,
    Estimate,
    Status,
    autocovariance,
    simulate,
    spectral_density,
    variance,
)
from jaxfou.core._search import mle

__all__ = [
    "FBM",
    "FGN",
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
