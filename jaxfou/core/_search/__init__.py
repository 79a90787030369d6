"""The global search for the maximum of the likelihood."""

from jaxfou.core._search.ascent import AscentLimits, LocalMaximum
from jaxfou.core._search.mle import EVALUATIONS, LEAST_LENGTH, TOLERANCE, mle, search, search_range
from jaxfou.core._search.surface import Point, Problem, unit_autocovariance
