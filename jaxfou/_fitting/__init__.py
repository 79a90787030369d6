"""From a user's series to a result with intervals, warnings and forecasts."""

from jaxfou._fitting.allowance import without_named_outliers
from jaxfou._fitting.by_moments import (
    bias_allowance,
    estimate,
    estimate_with_covariance,
    point_estimate,
    step_bias,
)
from jaxfou._fitting.checking import CheckTable
from jaxfou._fitting.estimation import fit_each, fit_quietly
from jaxfou._fitting.event_summary import allowed_labels
from jaxfou._fitting.forecasting import Prediction, forecast, future_paths, predictions
from jaxfou._fitting.gathering import Given, gather, take_log, without_constant_regressors
from jaxfou._fitting.knowledge import check_windows
from jaxfou._fitting.options import (
    OPTIONS,
    Options,
    check_fit_for,
    check_irregular,
    check_methods,
    check_options,
    rate_names,
)
from jaxfou._fitting.panel import checked_panel, fit_many, forecast_many, has_failed, status_of
from jaxfou._fitting.pieces import explained_pieces
from jaxfou._fitting.replications import estimate_paths
from jaxfou._fitting.result import PLOT_KINDS, FitResult
from jaxfou._fitting.sample import Sample, make_sample
from jaxfou._fitting.single import fit
from jaxfou._fitting.solution import delta_limits
from jaxfou._fitting.state import FitState
from jaxfou._fitting.storing import (
    FIT_KIND,
    FilePath,
    decode_state,
    encode_state,
    load_stored,
    save_state,
    store,
)
from jaxfou._fitting.summary import Summary
from jaxfou._fitting.updating import far_out
from jaxfou._fitting.windows import rolling
