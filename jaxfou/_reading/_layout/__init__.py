"""Where the table is in a page of text or a sheet: its separator, names, rows and footer."""

from jaxfou._reading._layout.delimiters import SPACES, WIDE_SPACES, find_delimiter, split
from jaxfou._reading._layout.footers import TAIL_ROWS, find_footer
from jaxfou._reading._layout.headers import find_headers, name_columns, text_headers
from jaxfou._reading._layout.shape import (
    HEAD_ROWS,
    MOST_ABOVE,
    Row,
    Shape,
    filled_width,
    find_shape,
    first_row,
    likely_data,
    too_far_down,
)
from jaxfou._reading._layout.sideways import Cells, runs_sideways, turned
