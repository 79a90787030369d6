"""The exact law of a panel's latest missing cells, and how the forecasts depend on them.

Component j's innovations are W_j z_j. Those of one step have the correlation matrix R, which is
the identity once the panel is rotated. The log-density is −½ Σ_t e_tᵀ R⁻¹ e_t, a quadratic in the
missing cells, so one solve of their own size gives their mean and their covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxfou._joining.filling import Cells
from jaxfou._joining.whitening import Dependence, whitening_rows
from jaxfou._runtime import check_memory


class Mixing(NamedTuple):
    """The components are `unmixing` @ x. `correlation` is R, or None for the identity."""

    unmixing: np.ndarray
    correlation: np.ndarray | None

    @property
    def loadings(self) -> np.ndarray:
        """The inverse of `unmixing`, taken so that the series' units cost no accuracy."""
        sizes = np.abs(self.unmixing).max(axis=0)
        return np.linalg.inv(self.unmixing / sizes) / sizes[:, None]


class Past(NamedTuple):
    """What a forecast starts from: deviations from the means, with any number at `cells`."""

    deviations: np.ndarray
    cells: Cells


@dataclass(frozen=True, eq=False)
class Gaps:
    """The law of some missing cells, given all the other cells of a past.

    Attributes:
        correction: The conditional mean of each cell, less the number that stood in for it.
        root: The lower Cholesky factor of their precision.
        weights: Shape (component, step ahead, distinct step): the weight of a component's value at
            each step that has one of the cells, in that component's forecasts.
    """

    mixing: Mixing
    cells: Cells
    correction: np.ndarray
    root: np.ndarray
    weights: np.ndarray

    def slopes(self, ahead: int, loadings: np.ndarray) -> np.ndarray:
        """The derivative of each series' forecast in each cell. The next step is `ahead` = 0."""
        places = np.unique(self.cells.steps, return_inverse=True)[1]
        own = self.weights[:, ahead, places] * self.mixing.unmixing[:, self.cells.series]
        return loadings @ own

    def sds(self, slopes: np.ndarray) -> np.ndarray:
        """The standard deviation of each row's combination of the cells."""
        from scipy.linalg import solve_triangular

        white = solve_triangular(self.root, slopes.T, lower=True, check_finite=False)
        return np.hypot.reduce(white, axis=0)

    def errors(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Draws of the cells less their mean, one in each column."""
        from scipy.linalg import solve_triangular

        normals = random.standard_normal((len(self.cells), count))
        return solve_triangular(self.root, normals, lower=True, trans="T")


def condition(
    mixing: Mixing, dependences: Sequence[Dependence], pasts: Sequence[Past], steps: int
) -> list[Gaps]:
    """The law of each past's cells, with the weights of forecasts up to `steps` ahead.

    The pasts are taken together because they share each component's W.
    """
    first = min(int(past.cells.steps[0]) for past in pasts)
    stop = max(len(past.deviations) for past in pasts) + steps
    weights = len(dependences) * steps * sum(len(past.cells) for past in pasts)
    check_memory(
        8 * (3 * (stop - first) * stop + weights), f"A forecast of {steps:,} steps across gaps"
    )
    kind = _Independent if mixing.correlation is None else _Correlated
    systems = [kind(mixing, past, steps) for past in pasts]
    for component, dependence in enumerate(dependences):
        rows = whitening_rows(dependence, first, stop)
        for system in systems:
            system.take(component, rows[system.start - first :])
    return [system.solved() for system in systems]


class _System:
    """The quadratic form of one past's cells, gathered a component at a time."""

    def __init__(self, mixing: Mixing, past: Past, steps: int) -> None:
        self.mixing, self.cells = mixing, past.cells
        self.components = mixing.unmixing @ past.deviations.T
        self.distinct, self.places = np.unique(past.cells.steps, return_inverse=True)
        # An innovation depends on no later value, so those before the first cell don't matter.
        self.start, self.length = int(self.distinct[0]), len(past.deviations)
        self.weights = np.empty((len(self.components), steps, len(self.distinct)))

    def take(self, component: int, rows: np.ndarray) -> None:
        """`rows` are those of the component's W, from `start` on."""
        from scipy.linalg import solve_triangular

        end, steps = self.length, self.weights.shape[1]
        past, future = rows[: end - self.start, :end], rows[end - self.start :][:steps]
        self.add(component, past[:, self.distinct], past @ self.components[component])
        if steps:
            self.weights[component] = -solve_triangular(
                future[:, end : end + steps],
                future[:, self.distinct],
                lower=True,
                check_finite=False,
            )

    def solved(self) -> Gaps:
        from scipy.linalg import cho_solve

        precision, gradient = self.quadratic()
        root = np.linalg.cholesky(precision)
        correction = -cho_solve((root, True), gradient)
        return Gaps(self.mixing, self.cells, correction, root, self.weights)

    def add(self, component: int, slopes: np.ndarray, innovations: np.ndarray) -> None:
        """`slopes` are the innovations' derivatives in the component, at the distinct steps."""
        raise NotImplementedError

    def quadratic(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells' precision, and the gradient of minus the log-density."""
        raise NotImplementedError


class _Independent(_System):
    """A rotated panel: every cell enters every component, and the components' terms add up."""

    def __init__(self, mixing: Mixing, past: Past, steps: int) -> None:
        super().__init__(mixing, past, steps)
        self.precision = np.zeros((len(self.cells), len(self.cells)))
        self.gradient = np.zeros(len(self.cells))

    def add(self, component: int, slopes: np.ndarray, innovations: np.ndarray) -> None:
        shares = self.mixing.unmixing[component, self.cells.series]
        halves = (slopes.T @ slopes)[:, self.places] * shares
        self.precision += shares[:, None] * halves[self.places]
        self.gradient += shares * (innovations @ slopes)[self.places]

    def quadratic(self) -> tuple[np.ndarray, np.ndarray]:
        return self.precision, self.gradient


class _Correlated(_System):
    """No rotation: a cell enters its own series' innovations, which R ties to the others'."""

    def __init__(self, mixing: Mixing, past: Past, steps: int) -> None:
        super().__init__(mixing, past, steps)
        self.slopes = np.empty((len(self.cells), self.length - self.start))
        self.innovations = np.empty((len(self.components), self.length - self.start))

    def add(self, component: int, slopes: np.ndarray, innovations: np.ndarray) -> None:
        own = self.cells.series == component
        self.slopes[own] = self.mixing.unmixing[component, component] * slopes.T[self.places[own]]
        self.innovations[component] = innovations

    def quadratic(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.mixing.correlation is not None
        ties = np.linalg.inv(self.mixing.correlation)[self.cells.series]
        gradient = (self.slopes * (ties @ self.innovations)).sum(axis=1)
        return ties[:, self.cells.series] * (self.slopes @ self.slopes.T), gradient
