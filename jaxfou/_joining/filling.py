"""Fill any number of missing cells, with each component taken as an autoregression.

The precision of the panel is Aᵀ diag(Σ_j⁻¹) A. When Σ_j is that of an AR(k), two cells meet in it
only if they are at most k steps apart. So the missing cells, taken in order of time, have a banded
precision, whose factor gives their conditional mean and a draw in time linear in their number.
"""

from dataclasses import dataclass

import numpy as np

from jaxfou._joining.rotations import canonical_order

# An AR(32) has the component's own autocovariance up to lag 32. Lower orders serve when so many
# cells are missing close together that the band would pass its limit, and the work grow too large.
_ORDERS, _WIDEST_BAND = (32, 16, 8, 4, 2, 1), 512


@dataclass(frozen=True, eq=False)
class Cells:
    """Cells of a panel, in order of time: the step and the series of each."""

    steps: np.ndarray
    series: np.ndarray

    @staticmethod
    def missing_in(values: np.ndarray) -> "Cells":
        """Within a step they come in an order that reordering the series does not change."""
        order = canonical_order(values)
        steps, places = np.nonzero(np.isnan(values[:, order]))
        return Cells(steps, order[places])

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, which: np.ndarray | slice) -> "Cells":
        return Cells(self.steps[which], self.series[which])

    @property
    def index(self) -> tuple[np.ndarray, np.ndarray]:
        """What picks these cells out of an array of the panel's shape."""
        return self.steps, self.series

    def band(self, order: int) -> int:
        """The most cells that follow any one within `order` steps."""
        ends = np.searchsorted(self.steps, self.steps + order, "right")
        return int((ends - np.arange(len(self))).max()) - 1

    def affordable_order(self, length: int) -> int:
        """The highest order of autoregression for these cells in a panel of so many steps."""
        fitting = (k for k in _ORDERS if 2 * k < length and self.band(k) <= _WIDEST_BAND)
        return next(fitting, _ORDERS[-1])


def filled(
    deviations: np.ndarray,
    cells: Cells,
    unmixing: np.ndarray,
    filters: np.ndarray,
    normals: np.ndarray | None = None,
) -> np.ndarray:
    """The panel with `cells` at their conditional mean or, given a normal for each, at a draw.

    `deviations` are from the series' means. `filters` has each component's whitening filter.
    """
    from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded

    found = deviations.copy()
    found[cells.index] = 0.0
    products = _partial_products(filters)
    pull = (_times_precision(products, found @ unmixing.T) @ unmixing)[cells.index]
    root = cholesky_banded(_banded_precision(products, unmixing, cells, len(found)))
    found[cells.index] = -cho_solve_banded((root, False), pull)
    if normals is not None:
        found[cells.index] += solve_banded((0, len(root) - 1), root, normals)
    return found


def burg_filters(components: np.ndarray, order: int) -> np.ndarray:
    """Each centred column's whitening filter by Burg's method, which is always stationary."""
    forward = backward = components.T
    filters, variances = np.eye(1, order + 1).repeat(len(forward), axis=0), forward.var(axis=1)
    for k in range(1, order + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = (forward**2 + backward**2).sum(axis=1, keepdims=True)
        reflection = 2 * (forward * backward).sum(axis=1, keepdims=True) / energy
        forward, backward = forward - reflection * backward, backward - reflection * forward
        filters[:, : k + 1] = filters[:, : k + 1] - reflection * filters[:, k::-1]
        variances = variances * (1 - reflection[:, 0] ** 2)
    return filters / np.sqrt(variances)[:, None]


def _partial_products(filters: np.ndarray) -> np.ndarray:
    """Entry (l, m, j) is the sum of a_i a_(i+l) over i ≤ m, for component j's filter a.

    That is the entry of Σ_j⁻¹ for two steps l apart, when the nearer end of the record is m steps
    from them. It stays the same from m = k on.
    """
    size = filters.shape[1]
    longer = np.vstack([filters.T, np.zeros_like(filters.T)])
    return np.array([(filters.T * longer[lag : lag + size]).cumsum(axis=0) for lag in range(size)])


def _times_precision(products: np.ndarray, components: np.ndarray) -> np.ndarray:
    length, found = len(components), np.zeros_like(components)
    for lag, by_depth in enumerate(products):
        steps = np.arange(length - lag)
        entries = by_depth[np.minimum(np.minimum(steps, steps[::-1]), len(by_depth) - 1)]
        found[: length - lag] += entries * components[lag:]
        if lag:
            found[lag:] += entries * components[:-lag]
    return found


def _banded_precision(
    products: np.ndarray, unmixing: np.ndarray, cells: Cells, length: int
) -> np.ndarray:
    """The precision of the cells, in LAPACK's upper banded form."""
    order, width = len(products) - 1, cells.band(len(products) - 1)
    inner = (unmixing.T * products[:, -1, None, :]) @ unmixing
    band = np.zeros((width + 1, len(cells)))
    for offset in range(width + 1):
        early, late = cells[: len(cells) - offset], cells[offset:]
        lags = late.steps - early.steps
        entries = inner[np.minimum(lags, order), early.series, late.series] * (lags <= order)
        depths = np.minimum(early.steps, length - 1 - late.steps)
        near_end = np.flatnonzero(depths + lags < order)
        pairs = unmixing.T[early.series[near_end]] * unmixing.T[late.series[near_end]]
        entries[near_end] = (pairs * products[lags[near_end], depths[near_end]]).sum(axis=1)
        band[width - offset, offset:] = entries
    return band
