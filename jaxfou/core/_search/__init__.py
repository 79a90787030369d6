"""The likelihood's surface, and the one search for its maxima and its profiles' limits."""

from jaxfou.core._search.ascent import TOLERANCE, Ascent
from jaxfou.core._search.batching import map_first, row_of
from jaxfou.core._search.family import HURST_RANGE, Family, Parameters, rate_names
from jaxfou.core._search.mle import LEAST_LENGTH, mle, step_scales
from jaxfou.core._search.screening import (
    Screening,
    Spectra,
    Starts,
    screening_box,
    screening_spectra,
    starting_points,
)
from jaxfou.core._search.surface import Objective, Point, Statistics, statistics_at
from jaxfou.core._search.walk import FINE, LEAST_INFORMATION, ON_BOUND, Job, Outcome, run
