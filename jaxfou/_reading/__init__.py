"""Read series from files as people save them.

The bytes are fetched (`source`) and cut into a `Table` of raw columns (`text`, `binary`,
`columnar`). Only then are rows picked (`splitting`), the ways to read the times scored (`times`),
and the values lined up with them (`selection`, `lining`).
"""

from jaxfou._reading.description import describe
from jaxfou._reading.files import read_columns, read_frame, read_regressors, read_series
from jaxfou._reading.options import check_options
from jaxfou._reading.selection import Beside
from jaxfou._reading.table import Options

__all__ = [
    "Beside",
    "Options",
    "check_options",
    "describe",
    "read_columns",
    "read_frame",
    "read_regressors",
    "read_series",
]
