"""Rectangles of (H, log λΔ) that hold the posterior of a series with no table.

The likelihood is far smoother than its exponential, so a few exact evaluations on a Chebyshev grid
give it all over a rectangle. Each starts around a peak, and grows until its edges hold no mass.
"""

import itertools

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._inferring.interpolation import Interpolant, Polynomial, logit, pack
from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.posterior import log_rate_prior
from jaxfou._inferring.search import RELEVANT_DROP, Peak, heights
from jaxfou.core._search import point_at

_REACH = 5.0  # standard deviations
_EDGE_DEPTH = 7.0  # how far below the top the log density must be along an edge
_LAST_TERM = 0.2  # of the Chebyshev series of the log density; the error is well below it
_NEXT_TERM = 0.04
_FEWEST_NODES, _MOST_NODES = 5, (33, 65)
_GROWTH, _ROUNDS = 0.7, 12


def log_density(
    likelihood: Likelihood, hursts: np.ndarray, log_rates: np.ndarray, terms: np.ndarray
) -> np.ndarray:
    found = heights(hursts[:, None], terms, likelihood.objective(restricted=True))
    return found + log_rate_prior(likelihood, log_rates)


def patches(likelihood: Likelihood, peaks: list[Peak]) -> list[tuple[np.ndarray, Interpolant]]:
    """Rectangles that don't overlap, each as rows of (low, high), with its interpolant."""
    lowest, whole = peaks[0].value - RELEVANT_DROP, likelihood.box[:2]
    boxes = [_around(likelihood, peak) for peak in peaks if peak.value >= lowest]
    known: dict[tuple[float, ...], np.ndarray] = {}
    for _ in range(_ROUNDS):
        boxes = _merged([np.clip(box, whole[:, :1], whole[:, 1:]) for box in boxes])
        found = [_interpolant(likelihood, box, known, refine=False) for box in boxes]
        grown = _grown(likelihood, boxes, found)
        if grown is None:
            found = [_interpolant(likelihood, box, known, refine=True) for box in boxes]
            grown = _grown(likelihood, boxes, found)
        if grown is None:
            return list(zip(boxes, found, strict=True))
        boxes = grown
    return [(whole, _interpolant(likelihood, whole, known, refine=True))]


def _around(likelihood: Likelihood, peak: Peak) -> np.ndarray:
    (hurst, log_rate), length = peak.position[:2], likelihood.record.length
    terms = likelihood.evaluate(peak.position[:2])[0].terms
    curvature = point_at(peak.position[:2], terms, likelihood.objective(False)).curvature
    free = ~likelihood.held[:2]
    # Where the likelihood is flat in λ, it starts to fall once λT is a few units.
    floor = np.diag([25.0, min(np.exp(log_rate) * length, 1.0) / 16])
    errors = np.sqrt(np.diag(np.linalg.inv(curvature * np.outer(free, free) + floor)))
    # The square root of λ is nearer to normal than its logarithm.
    half = _REACH * errors[1] / 2
    slowest = log_rate + 2 * np.log1p(-half) if half < 0.85 else -np.inf
    fastest = max(log_rate + 2 * np.log1p(half), np.log(40 / length))
    return np.array([hurst + _REACH * errors[0] * np.array([-1, 1]), [slowest, fastest]])


def _merged(boxes: list[np.ndarray]) -> list[np.ndarray]:
    for i, j in itertools.combinations(range(len(boxes)), 2):
        lows, highs = np.transpose([boxes[i], boxes[j]], (2, 0, 1))
        if (lows.max(axis=0) <= highs.min(axis=0)).all():
            rest = [box for k, box in enumerate(boxes) if k not in (i, j)]
            return _merged([np.column_stack([lows.min(axis=0), highs.max(axis=0)]), *rest])
    return boxes


def _grown(
    likelihood: Likelihood, boxes: list[np.ndarray], found: list[Interpolant]
) -> list[np.ndarray] | None:
    """The boxes with each edge that holds mass moved out, or None if none does."""
    grids = []
    for box, interpolant in zip(boxes, found, strict=True):
        axes = np.linspace(box[0, 0], box[0, 1], 33), np.linspace(box[1, 0], box[1, 1], 33)
        grids.append(log_density(likelihood, *axes, interpolant.terms_on_grid(*axes)))
    lowest, grown = max(grid.max() for grid in grids) - _EDGE_DEPTH, []
    for box, grid in zip(boxes, grids, strict=True):
        edges = np.array([grid[[0, -1]].max(axis=1), grid[:, [0, -1]].max(axis=0)])
        moves = (edges > lowest) & (box != likelihood.box[:2])
        grown.append(box + _GROWTH * moves * np.diff(box) * [-1, 1])
    return grown if any((a != b).any() for a, b in zip(grown, boxes, strict=True)) else None


def _interpolant(
    likelihood: Likelihood,
    box: np.ndarray,
    known: dict[tuple[float, ...], np.ndarray],
    refine: bool,
) -> Interpolant:
    counts = [
        1 if likelihood.held[0] else _FEWEST_NODES,
        _FEWEST_NODES if np.ptp(box[1]) < 2 else 9,
    ]
    while True:
        (first, last), (slowest, fastest) = logit(box[0]), box[1]
        axes = Polynomial(first, last, counts[0]), Polynomial(slowest, fastest, counts[1])
        hursts, log_rates = 1 / (1 + np.exp(-axes[0].nodes)), axes[1].nodes
        nodes = list(itertools.product(hursts.tolist(), log_rates.tolist()))
        if new := [node for node in nodes if node not in known]:
            statistics = likelihood.statistics(np.array(new))
            with np.errstate(all="ignore"):
                known.update(zip(new, pack(statistics.log_det, statistics.root).T, strict=True))
        fields = np.array([known[node] for node in nodes]).T.reshape(-1, *counts)
        if not np.isfinite(fields).all():
            raise EstimationError(
                "The likelihood can't be evaluated over the whole posterior: the covariance matrix "
                "is singular to rounding. Try the differences of the series, noise=True, or "
                "known_parameters=True."
            )
        density = log_density(likelihood, hursts, log_rates, fields[:3])
        rough = [
            refine and 1 < count < most and _is_rough(axis, lines)
            for count, most, axis, lines in zip(
                counts, _MOST_NODES, axes, (density, density.T), strict=True
            )
        ]
        if not any(rough):
            return Interpolant(*axes, fields)
        counts = [
            2 * count - 1 if more else count for count, more in zip(counts, rough, strict=True)
        ]


def _is_rough(axis: Polynomial, lines: np.ndarray) -> bool:
    """Whether a column's Chebyshev series has yet to die out, as far as that column holds mass."""
    terms, matters = (
        np.abs(axis.to_coefficients @ lines),
        np.exp((lines.max(axis=0) - lines.max()) / 8),
    )
    if axis.count > _FEWEST_NODES:
        return bool((terms[-1] * matters).max() > _LAST_TERM)
    # Near a parabola the terms fall fast and steadily, so they foretell the next.
    following = terms[-1] * np.sqrt(terms[-1] / np.maximum(terms[-3], terms[-1] + 1e-12))
    return bool((following * matters).max() > _NEXT_TERM)
