"""The four methods, what they find, and what follows from it."""

from jaxfou._fitting._estimating.by_likelihood import (
    fit_by_likelihood,
    parameters_at,
    profile_pieces,
    question_of,
)
from jaxfou._fitting._estimating.by_moments import (
    bias_allowance,
    estimate,
    estimate_with_covariance,
    fit_by_moments,
    plugin_beside,
    point_estimate,
    step_bias,
)
from jaxfou._fitting._estimating.by_posterior import fit_by_posterior
from jaxfou._fitting._estimating.derived import (
    coefficient_table,
    estimated_half_life,
    half_life,
    joint_draws,
)
from jaxfou._fitting._estimating.forecasting import (
    Prediction,
    forecast,
    future_paths,
    in_sample,
    predictions,
    smoothed,
)
from jaxfou._fitting._estimating.robust import made_robust
from jaxfou._fitting._estimating.solution import Solution, delta_limits, ties
from jaxfou._fitting._estimating.state import FitState
