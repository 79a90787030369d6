"""The second stage: find which columns tell the time, and read them."""

from jaxfou._reading._times.calendars import assemble, calendar_years
from jaxfou._reading._times.finder import TimeFinder
from jaxfou._reading._times.spacing import overlapping_runs, separating_columns
from jaxfou._reading._times.stamps import year_first_layout
