"""`jaxfou.fit_joint`."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import replace

from jaxfou._checks import FitWarning
from jaxfou._docstrings import OF_BATCHES, shares_arguments
from jaxfou._fitting import checked_panel, fit
from jaxfou._joining.aligning import aligned
from jaxfou._joining.estimation import fit_panel
from jaxfou._joining.result import JointResult
from jaxfou._joining.suitability import check_arguments
from jaxfou._runtime import float64, interruptibly, progress_bar, using_workers


@shares_arguments(OF_BATCHES, fit)
@float64
def fit_joint(
    frame: object,
    p: int | Sequence[int] | str = 1,
    dt: float | None = None,
    method: str = "mle",
    *,
    rotation: str = "auto",
    log: bool = False,
    by: Hashable | Sequence[Hashable] = None,
    column: Hashable = None,
    time_column: Hashable = None,
    progress: bool | None = None,
    workers: int | None = None,
    **options: object,
) -> JointResult:
    """Fit several series together, as a fixed mixture of as many independent FOU components.

    With z = A x, each component z_j has its own H, σ and λ. Series that move together are
    forecast better so than each alone. The series may have different gaps, starts and ends.

    Args:
        rotation: The matrix A. "none" is the identity, with correlated innovations. "principal"
            has the principal axes of the standardised changes. "slow" sorts the components by
            persistence. "auto" takes the one with the greatest penalised likelihood.
        log: Fit the logarithms. Forecasts, paths and `append` keep the data's units.
        options: Any other argument of `fit`, for every component. The steps must be equal, and any
            regressors the same for all the series.

    Returns:
        The rotation and the fit of each component, with methods for joint forecasts.

    Raises:
        InputError: The series are collinear, too many for their length, or otherwise unusable.

    Examples:
        >>> paths = jaxfou.simulate(jaxfou.FOU(0.05, 1.0, 0.3), 500, paths=3)
        >>> joint = jaxfou.fit_joint(paths.T + paths[0, :, None])
        >>> joint.loadings.shape
        (3, 3)
    """
    check_arguments(options, rotation)
    named = {"by": by, "column": column, "time_column": time_column, "exog": options.get("exog")}
    columns = by, column, time_column
    panel, checked = checked_panel(frame, p, dt, method, columns, options | {"log": log})
    with using_workers(workers), progress_bar("Fitting", 1, progress) as advance:
        state = interruptibly(lambda: fit_panel(aligned(panel, checked.log), checked, rotation))
        advance(1)
    for message in state.warnings:
        warnings.warn(message, FitWarning, stacklevel=3)
    layout = {key: names for key, names in named.items() if _names_columns(names)}
    return JointResult(replace(state, layout=layout), has_warned=True)


def _names_columns(value: object) -> bool:
    names = value if isinstance(value, list | tuple) else [value]
    return all(isinstance(name, str) for name in names)
