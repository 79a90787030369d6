"""What a user asks for: the options, and the series as the estimators take it."""

from jaxfou._fitting._asking.allowance import named_events, rows_named, without_named_outliers
from jaxfou._fitting._asking.baseline import MOST_SEASONAL_TERMS
from jaxfou._fitting._asking.gathering import (
    Given,
    as_regressors,
    check_ties,
    gather,
    regressors_at,
    take_log,
    without_constant_regressors,
)
from jaxfou._fitting._asking.knowledge import check_windows
from jaxfou._fitting._asking.options import (
    OPTIONS,
    Options,
    check_companions,
    check_fit_for,
    check_irregular,
    check_methods,
    check_options,
    rate_names,
)
from jaxfou._fitting._asking.sample import Sample, make_sample
