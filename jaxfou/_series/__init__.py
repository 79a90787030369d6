"""From any input to checked values on a grid of steps, or at irregular times."""

from jaxfou._series.calendar import IRREGULAR_ADVICE, date_spacing, number_spacing
from jaxfou._series.columns import as_frame
from jaxfou._series.containers import has_labels, to_pandas, with_time_index
from jaxfou._series.diagnostics import autocorrelation, jarque_bera, ljung_box
from jaxfou._series.joining import continued, placed
from jaxfou._series.members import Member
from jaxfou._series.names import (
    MONTHS,
    SEASONS,
    SIGNS,
    fold,
    is_identifier,
    key_of,
    month_of,
    role_of,
    tells_time,
)
from jaxfou._series.observed import Layouts, Observed, lay_out, prepare
from jaxfou._series.order import (
    DATED,
    as_dates,
    is_dated,
    is_numbered,
    labels_like,
    open_gaps,
    put_in_order,
    take_rows,
)
from jaxfou._series.panel import Panel, split_panel
from jaxfou._series.periods import calendar_periods, phase_names
from jaxfou._series.steps import count_of, show_label
from jaxfou._series.stored import (
    Json,
    decode_index,
    decode_observed,
    encode_array,
    encode_index,
    encode_observed,
)
from jaxfou._series.timeline import Timeline
from jaxfou._series.values import as_floats, as_series, check_variation
