"""Exact Gaussian algebra behind one interface: by cosines on a grid, and by blocks at any times."""

from jaxfou.core._gaussian.blocks import Blocks, Table
from jaxfou.core._gaussian.choice import (
    OVERLAP_SLACK,
    at_times,
    grid_is_cheaper,
    observed,
    problem_of,
)
from jaxfou.core._gaussian.cosine import Accuracy, Grid, without_lapack
from jaxfou.core._gaussian.engine import Engine, Problem, without_level
from jaxfou.core._gaussian.events_blocks import BlockPrecision
from jaxfou.core._gaussian.events_grid import ChangesPrecision, GridPrecision
from jaxfou.core._gaussian.likelihood import forecast, log_likelihood
from jaxfou.core._gaussian.panels import longest_for, panel_count
from jaxfou.core._gaussian.points import TOUCHING
from jaxfou.core._gaussian.skeleton import BLOCK, Plan, make_plan
from jaxfou.core._gaussian.sweeps import draw, predict_ahead, smooth
from jaxfou.core._gaussian.triangular import cholesky, solve_lower
