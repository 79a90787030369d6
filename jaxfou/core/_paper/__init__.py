"""The paper's estimators, plug-in and Whittle, and their covariances by the delta method."""

from jaxfou.core._paper.delta import (
    expected_moments,
    expected_periodogram,
    plugin_with_covariance,
    variance_of_mean,
    whittle_with_covariance,
    working_scale,
)
from jaxfou.core._paper.filters import Filter, Taps, filter_taps, least_length, moments
from jaxfou.core._paper.periodogram import frequency_grid
from jaxfou.core._paper.plugin import asymptotic_variance, from_moments, plugin, plugin_lambda
from jaxfou.core._paper.whittle import Recipe, from_statistics, whittle, whittle_contrast
