"""The result that a user holds: its summary, its checks, its updates and its stored form."""

from jaxfou._fitting._reporting.checking import CheckTable
from jaxfou._fitting._reporting.event_summary import allowed_labels
from jaxfou._fitting._reporting.layout import Facts, Summary, Table, for_a_notebook, laid_out
from jaxfou._fitting._reporting.pieces import explained_pieces
from jaxfou._fitting._reporting.result import PLOT_KINDS, FitResult
from jaxfou._fitting._reporting.storing import (
    FIT_KIND,
    FilePath,
    decode_state,
    encode_state,
    load_stored,
    save_state,
    store,
)
from jaxfou._fitting._reporting.updating import far_out
