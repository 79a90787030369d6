"""The spread that theory predicts for an estimator on a design."""

import numpy as np

from jaxfou import core
from jaxfou._checks import EstimationError
from jaxfou._fitting import fit_sample, make_sample
from jaxfou._runtime import float64
from jaxfou._series import prepare
from jaxfou._studying.batch import simulate
from jaxfou._studying.result import Cell

_PATHS = 32


@float64
def predicted_sd(cell: Cell, name: str) -> float:
    """The median standard error that `fit` reports on paths of the design."""
    errors = []
    for x in simulate(*cell.design, paths=_PATHS):
        sample = make_sample(prepare(x), cell.options, cell.design.dt, None, False, None)
        try:
            errors.append(fit_sample(sample, cell.options).bse[name])
        except EstimationError:
            continue
    return float(np.nanmedian(errors)) if np.isfinite(errors).any() else np.nan


@float64
def paper_sd(cell: Cell) -> float:
    model, n, dt = cell.design
    return float(np.sqrt(core.asymptotic_variance(model) / (n * dt)))
