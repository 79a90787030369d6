"""The last stage: choose the rows and the columns, and line their values up by time."""

from jaxfou._reading._selecting.columns import Beside, all_columns, future_columns, one_column
from jaxfou._reading._selecting.grid import unfold_grid
from jaxfou._reading._selecting.long_tables import keep_rows
