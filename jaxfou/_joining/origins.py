"""Forecasts from each of many origins with the parameters standing, as a backtest needs them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxfou._fitting import FitState, Prediction
from jaxfou._joining import components
from jaxfou._joining.aligning import Aligned
from jaxfou._joining.components import Outlook
from jaxfou._joining.conditioning import Past, condition
from jaxfou._joining.state import LONGEST_PAST, JointState, latest_missing, levels_of
from jaxfou._joining.turning_back import Normals, turned_back
from jaxfou._runtime import in_threads

# Every origin has a solve of its own, so it takes fewer cells than one forecast does: those of its
# own batch of origins, and about so many before. Older cells keep the mean that they last had.
_ORIGINS_AT_ONCE, _EARLIER_CELLS = 32, 100


def predictions_from(
    state: JointState,
    panel: Aligned,
    origins: np.ndarray,
    horizons: Sequence[int],
    window: int | None,
    known_parameters: bool,
) -> list[list[Prediction]]:
    """For each horizon and series, a row for each origin whose target is in `panel`.

    `panel` starts with the steps that were fitted, and the origins run on from the last of those.
    Each sees the steps up to itself, or only the last `window` of them.
    """
    values, changes = panel.values, None
    if not panel.seen.all():
        values, changes = _across_gaps(state, panel, origins, horizons, window)

    def one(fit: FitState) -> list[Outlook]:
        return components.outlooks_from(fit, origins, horizons, window, known_parameters)

    found = []
    by_horizon = zip(*in_threads(one, state.moved_to(panel, values)), strict=True)
    for place, outlooks in enumerate(by_horizon):
        exact = None
        if changes is not None:
            plain = Normals.of_sums(state.loadings, [each.known for each in outlooks])
            shifts, sds = changes[:, place, :, : plain.means.shape[1]]
            sds = sds if known_parameters else state.overfit() * sds
            exact = Normals(plain.means + shifts, np.hypot(plain.sds, sds))
        found.append(turned_back(state.loadings, outlooks, exact))
    return found


def _across_gaps(
    state: JointState,
    panel: Aligned,
    origins: np.ndarray,
    horizons: Sequence[int],
    window: int | None,
) -> tuple[np.ndarray, np.ndarray]:
    """The panel filled, and what each origin's own view of the gaps changes in its forecasts.

    A cell after the fitted steps is filled with its mean given the steps up to its own, so no
    origin sees a later value through it. The changes are a shift of the mean and a further
    standard deviation, with shape (2, horizon, series, origin).
    """
    levels, trained = levels_of(panel, state.mixing, state.fits), len(state.panel)
    longest = min(window or LONGEST_PAST, LONGEST_PAST)
    deviations = np.vstack([state.expected, panel.values[trained:]]) - levels
    deviations = pd.DataFrame(deviations).ffill().to_numpy(copy=True)
    dependences = state.dependences(min(len(panel), longest) + max(horizons))
    changes = np.zeros((2, len(horizons), len(panel.names), len(origins)))
    for first in range(0, len(origins), _ORIGINS_AT_ONCE):
        views, pasts, before = [], [], deviations.copy()
        for place in range(first, min(first + _ORIGINS_AT_ONCE, len(origins))):
            rows = slice(max(origins[place] + 1 - longest, 0), origins[place] + 1)
            recent = int((~panel.seen[origins[first] : rows.stop]).sum())
            if len(cells := latest_missing(panel.seen[rows], _EARLIER_CELLS + recent)):
                views.append((place, rows))
                pasts.append(Past(before[rows], cells))
        solved = condition(state.mixing, dependences, pasts, max(horizons)) if pasts else []
        for (place, rows), past, gaps in zip(views, pasts, solved, strict=True):
            means = past.deviations[gaps.cells.index] + gaps.correction
            is_new = (gaps.cells.steps == len(past.deviations) - 1) & (rows.stop > trained)
            deviations[rows][gaps.cells[is_new].index] = means[is_new]
            for which, horizon in enumerate(horizons):
                slopes = gaps.slopes(horizon - 1, state.loadings)
                shifts = slopes @ (means - deviations[rows][gaps.cells.index])
                changes[:, which, :, place] = shifts, gaps.sds(slopes)
    return np.where(panel.seen, panel.values, levels + deviations), changes
