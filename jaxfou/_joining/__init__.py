"""Several series fitted together, as a fixed mixture of components that are each fitted alone."""

from jaxfou._joining.aligning import Aligned, aligned, as_wide
from jaxfou._joining.estimation import fit_panel
from jaxfou._joining.joint import fit_joint
from jaxfou._joining.origins import predictions_from
from jaxfou._joining.result import JointResult, load
from jaxfou._joining.suitability import (
    check_arguments,
    check_length_supports,
    check_panel,
    listed,
    usable_series,
)
