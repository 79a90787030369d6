"""What a joint fit found, and the panel's missing cells given that."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._fitting import FitState, Options
from jaxfou._joining import components
from jaxfou._joining.aligning import Aligned
from jaxfou._joining.conditioning import Gaps, Mixing, Past, condition
from jaxfou._joining.filling import Cells, filled
from jaxfou._joining.whitening import Dependence, autoregression
from jaxfou._runtime import cached_property
from jaxfou._series import Observed

# The dense solve takes the missing cells of so many last steps, and only the latest so many of
# them. A forecast hardly depends on older ones, which keep their autoregressive fill.
REACH, MOST_CELLS = 2_000, 2_000
# That solve looks back over at most so many steps, since its cost grows as their square.
LONGEST_PAST = 10_000


@dataclass(frozen=True, eq=False)
class JointState:
    """The panel, its rotation and its components' fits.

    Attributes:
        counts: The number of each series' values behind the estimates. Any more were appended.
        log: Whether the panel holds the logarithms of the user's values.
        fits: Each component's fit, to the component with draws at the missing cells.
        selection: The score of each rotation, if one was chosen.
        layout: The columns that `by`, `column`, `time_column` and `exog` named, for `append`.
        reading: The flags with which the command line read the panel.
    """

    panel: Aligned
    counts: np.ndarray
    options: Options
    log: bool
    rotation: str
    mixing: Mixing
    fits: list[FitState]
    selection: pd.DataFrame | None
    warnings: tuple[str, ...]
    layout: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def loadings(self) -> np.ndarray:
        return self.mixing.loadings

    @cached_property
    def levels(self) -> np.ndarray:
        """Each series' fitted mean at each step."""
        return levels_of(self.panel, self.mixing, self.fits)

    @cached_property
    def expected(self) -> np.ndarray:
        """The panel, with each missing cell at its mean given all that was seen."""
        if self.panel.seen.all():
            return self.panel.values
        values, gaps = self._roughly_expected.copy(), self.gaps(0)
        if gaps is not None:
            values[-LONGEST_PAST:][gaps.cells.index] += gaps.correction
        return values

    @cached_property
    def current(self) -> list[FitState]:
        """Each component's fit, moved to the component of `expected`."""
        if self.counts.sum() == self.panel.values.size:
            return self.fits
        return self.moved_to(self.panel, self.expected)

    def moved_to(self, panel: Aligned, values: np.ndarray) -> list[FitState]:
        """Each component's fit, on the components of other values. A row may be all NaN."""
        rotated = values if self.rotation == "none" else values @ self.mixing.unmixing.T
        series = component_series(panel, self.rotation, rotated)
        return [fit.on(data) for fit, data in zip(self.fits, series, strict=True)]

    def dependences(self, length: int) -> list[Dependence]:
        return [components.dependence(fit, length) for fit in self.fits]

    def gaps(self, steps: int) -> Gaps | None:
        """The law of the latest missing cells, if there are any, with the forecasts' weights."""
        seen = self.panel.seen[-LONGEST_PAST:]
        if not len(cells := latest_missing(seen, MOST_CELLS)):
            return None
        past = Past((self._roughly_expected - self.levels)[-LONGEST_PAST:], cells)
        return condition(self.mixing, self.dependences(len(seen) + steps), [past], steps)[0]

    def overfit(self) -> float:
        """How much wider a missing value's error is than the estimates make it.

        It is inferred by a regression on the other series. With k of them and n steps, the
        residual variance is too small by (n − k) / n, and new errors are larger by the inverse.
        """
        return float(1 / (1 - (len(self.counts) - 1) / np.median(self.counts)))

    @cached_property
    def _roughly_expected(self) -> np.ndarray:
        cells = Cells(*np.nonzero(~self.panel.seen))
        return completed(self.panel, self.mixing, self.fits, cells, None)


def component_series(panel: Aligned, rotation: str, rotated: np.ndarray) -> list[Observed]:
    """Each column as a series to fit. Without a rotation they keep the series' names."""
    names = panel.names if rotation == "none" else [f"component {j}" for j in range(len(rotated.T))]
    return [panel.series(x.copy(), name) for x, name in zip(rotated.T, names, strict=True)]


def levels_of(panel: Aligned, mixing: Mixing, fits: list[FitState]) -> np.ndarray:
    steps = panel.series(np.zeros(len(panel)), None)
    return (mixing.loadings @ np.array([components.level(fit, steps) for fit in fits])).T


def completed(
    panel: Aligned, mixing: Mixing, fits: list[FitState], cells: Cells, normals: np.ndarray | None
) -> np.ndarray:
    """The values, filled as if each component were the autoregression nearest to its fit."""
    order, levels = cells.affordable_order(len(panel)), levels_of(panel, mixing, fits)
    filters = [autoregression(components.dependence(fit, order + 1), order) for fit in fits]
    deviations = filled(panel.values - levels, cells, mixing.unmixing, np.array(filters), normals)
    return np.where(panel.seen, panel.values, levels + deviations)


def latest_missing(seen: np.ndarray, most: int) -> Cells:
    """About so many of the last missing cells, and all that follow their series' last value."""
    cells = Cells(*np.nonzero(~seen))
    first = max(len(seen) - REACH, cells.steps[-most - 1] + 1 if len(cells) > most else 0)
    ends = len(seen) - seen[::-1].argmax(axis=0)
    return cells[cells.steps >= np.minimum(first, ends[cells.series])]
