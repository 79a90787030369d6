"""Exact Gaussian algebra: Toeplitz on a grid and by blocks at any times, behind one interface."""

from jaxfou.core._gaussian.blocks import Blocks
from jaxfou.core._gaussian.choice import at_times, engine_for, grid_is_cheaper
from jaxfou.core._gaussian.engine import Engine
from jaxfou.core._gaussian.events_blocks import BlockPrecision
from jaxfou.core._gaussian.events_grid import GridPrecision
from jaxfou.core._gaussian.grid import Grid
from jaxfou.core._gaussian.likelihood import forecast, log_likelihood
from jaxfou.core._gaussian.skeleton import BLOCK, Plan, make_plan
from jaxfou.core._gaussian.sweeps import draw, predict_ahead, smooth
from jaxfou.core._gaussian.triangular import cholesky
