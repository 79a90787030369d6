"""Tests of a record against the model, and the correction for a variance that changes."""

from jaxfou._diagnosing.fgn import fit_fgn
from jaxfou._diagnosing.levels import Pile, piles, rounding_unit, thinning_for
from jaxfou._diagnosing.sandwich import stretches
from jaxfou._diagnosing.variance import LEAST_ERRORS, clustering, follow_level, spread_ratio
from jaxfou._diagnosing.whitening import LEAST_VALUES, RoughErrors, rough_errors
