"""From any input to checked values on a grid of steps, or at irregular times."""

from jaxfou._series.calendar import date_spacing, number_spacing
from jaxfou._series.diagnostics import autocorrelation, jarque_bera, ljung_box
from jaxfou._series.logarithm import take_log
from jaxfou._series.observed import Observed, lay_out, prepare
from jaxfou._series.steps import count_of, show_label
from jaxfou._series.timeline import open_gaps, put_in_order, take_rows
from jaxfou._series.values import as_floats, as_series, check_variation
