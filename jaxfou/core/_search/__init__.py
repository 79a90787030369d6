"""The likelihood's surface, and the global search for its maximum."""

from jaxfou.core._search.ascent import Ascent, AscentLimits
from jaxfou.core._search.bands import band_frequencies, pooled_periodogram, pooled_steps
from jaxfou.core._search.mle import (
    EVALUATIONS,
    FASTEST,
    HURST_RANGE,
    LEAST_LENGTH,
    SLOWEST,
    TOLERANCE,
    mle,
    rounding_of,
    search_range,
)
from jaxfou.core._search.screening import (
    Screening,
    Spectra,
    highest_around,
    screening_spectra,
    starting_points,
)
from jaxfou.core._search.surface import (
    NOISE_KNEE,
    Evaluation,
    Objective,
    Point,
    Problem,
    Statistics,
    Terms,
    evaluate,
    noise_share,
    point_at,
    statistics_at,
)
