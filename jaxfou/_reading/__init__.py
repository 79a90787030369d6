"""Read series from files as people save them.

`files.py` takes a file through three stages, each a folder. `_loading` cuts its bytes into a
`Table` of raw cells, with the help of `_layout`. `_times` finds the columns that tell the time.
`_selecting` chooses the rows and the series, and lines them up. The other modules serve all three.
"""

from jaxfou._reading._selecting import Beside
from jaxfou._reading.description import describe
from jaxfou._reading.files import read_columns, read_frame, read_regressors, read_series
from jaxfou._reading.options import Options, check_options
