"""Rectangles of (H, log λΔ) that hold a posterior, and the likelihood all over each.

The likelihood is far smoother than its exponential, so a few exact evaluations on a Chebyshev grid
give it all over a rectangle. Each starts around a peak, and grows until its edges hold no mass.
"""

import itertools

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._inferring.interpolation import (
    Interpolant,
    Polynomial,
    expit,
    fields_of,
    logit,
    to_coefficients,
)
from jaxfou._inferring.peaks import RELEVANT_DROP
from jaxfou._inferring.plane import Plane
from jaxfou.core._search import Ascent, Point

_REACH = 5.0  # standard deviations, of a first rectangle
_WIDEST_HURST, _WIDEST_RATE = 0.2, 4.0  # the most that a standard deviation is taken to be
# A first rectangle extends up to at least this λT, if the search's range does. The prior rises with
# λ until λΔ = 1, so the posterior can have mass well above the likelihood's peak.
_SHORT_SPAN = 40.0
# If _REACH standard errors of √λ are this share of √λ or more, the rectangle extends down to the
# slowest rate of the search.
_NEAR_ZERO = 0.85
_EDGE_DEPTH = 8.0  # how far below the top the log density must be along an edge
_EDGE_POINTS = 33  # where that is looked at
# An axis has nodes enough once dropping the last quarter of its Chebyshev series moves the log
# density by no more than this, on average over the posterior. The whole series is far closer.
_TRUNCATION = 0.05
# The likelihood changes fastest near a rectangle's largest λ, and hardly at all as λ → 0. So the
# nodes in log λ crowd within _FOCUS_WIDTH of the point _FOCUS_DEPTH below the largest log λ.
_FOCUS_WIDTH, _FOCUS_DEPTH = 2.0, 3.0
_FEWEST_NODES, _MOST_NODES = 5, (33, 65)
_WIDE = 2.0  # a range of log λ that needs more than the fewest nodes
_GROWTH, _ROUNDS = 0.7, 12  # the share of its width that an edge moves out by, and how often


def patches(plane: Plane, maxima: list[Ascent]) -> list[tuple[np.ndarray, Interpolant]]:
    """Rectangles that don't overlap, each as rows of (low, high), with its interpolant."""
    lowest, whole = maxima[0].height - RELEVANT_DROP, plane.box
    boxes = [_around(plane, maximum.point) for maximum in maxima if maximum.height >= lowest]
    known: dict[tuple[float, ...], np.ndarray] = {}
    for _ in range(_ROUNDS):
        boxes = _merged([np.clip(box, whole[:, :1], whole[:, 1:]) for box in boxes])
        found = [_interpolant(plane, box, known, refine=False) for box in boxes]
        grown = _grown(plane, boxes, found)
        if grown is None:
            found = [_interpolant(plane, box, known, refine=True) for box in boxes]
            grown = _grown(plane, boxes, found)
        if grown is None:
            return list(zip(boxes, found, strict=True))
        boxes = grown
    return [(whole, _interpolant(plane, whole, known, refine=True))]


def _around(plane: Plane, peak: Point) -> np.ndarray:
    (hurst, log_rate), length = plane.pairs(peak.position), plane.likelihood.record.length
    curvature = plane.pairs(plane.pairs(peak.curvature).T) * np.outer(~plane.held, ~plane.held)
    # Where the likelihood is flat in λ, it starts to fall once λT is a few units.
    floor = np.diag([_WIDEST_HURST**-2, min(np.exp(log_rate) * length, 1.0) / _WIDEST_RATE**2])
    errors = np.sqrt(np.diag(np.linalg.inv(curvature + floor)))
    # The square root of λ is nearer to normal than its logarithm.
    half = _REACH * errors[1] / 2
    slowest = log_rate + 2 * np.log1p(-half) if half < _NEAR_ZERO else -np.inf
    fastest = max(log_rate + 2 * np.log1p(half), np.log(_SHORT_SPAN / length))
    return np.array([hurst + _REACH * errors[0] * np.array([-1, 1]), [slowest, fastest]])


def _merged(boxes: list[np.ndarray]) -> list[np.ndarray]:
    for i, j in itertools.combinations(range(len(boxes)), 2):
        lows, highs = np.transpose([boxes[i], boxes[j]], (2, 0, 1))
        if (lows.max(axis=0) <= highs.min(axis=0)).all():
            rest = [box for k, box in enumerate(boxes) if k not in (i, j)]
            return _merged([np.column_stack([lows.min(axis=0), highs.max(axis=0)]), *rest])
    return boxes


def _grown(
    plane: Plane, boxes: list[np.ndarray], found: list[Interpolant]
) -> list[np.ndarray] | None:
    """The boxes with each edge that holds mass moved out, or None if none does."""
    grids = []
    for box, interpolant in zip(boxes, found, strict=True):
        axes = (
            np.linspace(box[0, 0], box[0, 1], _EDGE_POINTS),
            np.linspace(box[1, 0], box[1, 1], _EDGE_POINTS),
        )
        grids.append(plane.log_density(*axes, interpolant.terms_on_grid(*axes)))
    lowest, grown = max(grid.max() for grid in grids) - _EDGE_DEPTH, []
    for box, grid in zip(boxes, grids, strict=True):
        edges = np.array([grid[[0, -1]].max(axis=1), grid[:, [0, -1]].max(axis=0)])
        moves = (edges > lowest) & (box != plane.box)
        grown.append(box + _GROWTH * moves * np.diff(box) * [-1, 1])
    return grown if any((a != b).any() for a, b in zip(grown, boxes, strict=True)) else None


def _interpolant(
    plane: Plane,
    box: np.ndarray,
    known: dict[tuple[float, ...], np.ndarray],
    refine: bool,
) -> Interpolant:
    counts = np.array(
        [
            1 if plane.held[0] else _FEWEST_NODES,
            1
            if plane.held[1]
            else _FEWEST_NODES
            if np.ptp(box[1]) < _WIDE
            else 2 * _FEWEST_NODES - 1,
        ]
    )
    while True:
        (first, last), (slowest, fastest) = logit(box[0]), box[1]
        focus = (fastest - _FOCUS_DEPTH, _FOCUS_WIDTH)
        axes = Polynomial(first, last, counts[0]), Polynomial(slowest, fastest, counts[1], *focus)
        hursts, log_rates = expit(axes[0].nodes), axes[1].nodes
        nodes = list(itertools.product(hursts.tolist(), log_rates.tolist()))
        if new := [node for node in nodes if node not in known]:
            statistics = plane.likelihood.statistics(plane.positions(*np.transpose(new)))
            with np.errstate(all="ignore"):
                known.update(zip(new, fields_of(statistics).T, strict=True))
        fields = np.array([known[node] for node in nodes]).T.reshape(-1, *counts)
        if not np.isfinite(fields).all():
            raise EstimationError(
                "The likelihood can't be evaluated over the whole posterior: the covariance matrix "
                "is singular to rounding. Try the differences of the series, noise=True, or "
                "known_parameters=True."
            )
        found = Interpolant(*axes, fields)
        rough = (
            (_truncation_errors(plane, box, found) > _TRUNCATION) if refine else np.zeros(2, bool)
        )
        if not (rough := rough & (counts < _MOST_NODES)).any():
            return found
        counts = np.where(rough, 2 * counts - 1, counts)


def _truncation_errors(plane: Plane, box: np.ndarray, found: Interpolant) -> np.ndarray:
    """For each axis, the mean change in the log density when its series is cut short."""
    hursts, log_rates = np.linspace(box[:, 0], box[:, 1], _EDGE_POINTS).T
    values = plane.log_density(expit(found.hursts.nodes), found.rates.nodes, found.fields[:3])
    series = to_coefficients(found.hursts.count) @ values @ to_coefficients(found.rates.count).T
    by_hurst, by_rate = found.hursts.chebyshev(logit(hursts)), found.rates.chebyshev(log_rates).T
    density = by_hurst @ series @ by_rate
    masses = np.exp(density - density.max())
    rows, columns = (count - count // 4 for count in series.shape)
    changes = [
        by_hurst[:, rows:] @ series[rows:] @ by_rate,
        by_hurst @ series[:, columns:] @ by_rate[columns:],
    ]
    return (np.abs(changes) * masses).sum(axis=(1, 2)) / masses.sum()
