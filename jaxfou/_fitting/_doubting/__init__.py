"""Checks of the model against the series, each of which may give a warning."""

from jaxfou._fitting._doubting.event_warnings import (
    ARGUMENTS,
    event_warnings,
    labels_left_out,
    listed,
    too_many_events,
)
from jaxfou._fitting._doubting.misfit import (
    given_values,
    grows_with_level,
    misfit_warnings,
    rounding_error,
)
from jaxfou._fitting._doubting.other_process import process_notes, with_process_advice
from jaxfou._fitting._doubting.series_warnings import series_warnings, span_warning, tie_warning
