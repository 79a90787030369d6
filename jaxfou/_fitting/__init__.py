"""From a user's series to a result with intervals, warnings and forecasts."""

from jaxfou._fitting._asking import (
    OPTIONS,
    Given,
    Options,
    Sample,
    check_fit_for,
    check_irregular,
    check_methods,
    check_options,
    check_windows,
    gather,
    make_sample,
    rate_names,
    take_log,
    without_constant_regressors,
    without_named_outliers,
)
from jaxfou._fitting._estimating import (
    FitState,
    Prediction,
    bias_allowance,
    delta_limits,
    estimate,
    estimate_with_covariance,
    forecast,
    future_paths,
    point_estimate,
    predictions,
    step_bias,
)
from jaxfou._fitting._reporting import (
    FIT_KIND,
    PLOT_KINDS,
    CheckTable,
    Facts,
    FilePath,
    FitResult,
    Summary,
    Table,
    allowed_labels,
    decode_state,
    encode_state,
    explained_pieces,
    far_out,
    for_a_notebook,
    laid_out,
    load_stored,
    save_state,
    store,
)
from jaxfou._fitting.dispatch import fit_each, fit_quietly
from jaxfou._fitting.many_series import (
    checked_panel,
    fit_many,
    forecast_many,
    has_failed,
    status_of,
)
from jaxfou._fitting.one_series import fit
from jaxfou._fitting.replications import estimate_paths
from jaxfou._fitting.windows import rolling
