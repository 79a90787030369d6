"""Exact Gaussian algebra, on a grid with gaps or at scattered times."""

from jaxfou.core._gaussian.forecast import forecast, unobserved_law
from jaxfou.core._gaussian.grid import Grid
from jaxfou.core._gaussian.likelihood import log_density, log_likelihood, sampled_log_likelihood
from jaxfou.core._gaussian.sampling import Sampling, sampling_of, with_noise
from jaxfou.core._gaussian.scattered import Scattered
