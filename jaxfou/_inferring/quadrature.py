"""The posterior of H and one rate, by the midpoint rule on the interpolated likelihood."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from jaxfou._inferring.interpolation import Interpolant
from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.patches import patches
from jaxfou._inferring.plane import Plane
from jaxfou._inferring.posterior import Posterior
from jaxfou.core._search import Ascent, Statistics

_CELLS, _MOST_CELLS = np.array([80, 64]), 400
_COARSEST = 0.5  # a cell, in standard deviations given the other coordinate
_LARGEST_SHARE = 0.4  # of the mass, that one line of cells may hold
_LEAST_SHARE = 1e-4  # of the mass, below which a rectangle has no representatives
# Each is (base, per_sd, fewest, most): an axis gets base + per_sd × its posterior sd Gauss nodes,
# clipped to [fewest, most]. With these, forecast limits match those of a dense grid in the tests.
_RATE_NODES, _HURST_NODES = (2.8, 5.0, 3, 10), (2.0, 25.0, 2, 4)


class _Cells(NamedTuple):
    """A rectangle's grid. Arrays of two axes have a row for each H."""

    interpolant: Interpolant
    hursts: np.ndarray
    log_rates: np.ndarray
    widths: np.ndarray
    log_masses: np.ndarray
    log_q: np.ndarray


def by_quadrature(likelihood: Likelihood, maxima: list[Ascent]) -> Posterior:
    """`maxima` are those of the restricted likelihood, highest first."""
    plane = Plane(likelihood)
    parts = [_cells(plane, *region) for region in patches(plane, maxima)]
    top = max(part.log_masses.max() for part in parts)
    masses = [np.exp(part.log_masses - top) for part in parts]
    total = sum(mass.sum() for mass in masses)
    masses = [mass / total for mass in masses]
    positions = np.vstack([plane.positions(part.hursts[:, None], part.log_rates) for part in parts])
    weights = np.concatenate([mass.ravel() for mass in masses])
    return Posterior(
        likelihood,
        positions,
        weights,
        np.concatenate([part.log_q.ravel() for part in parts]),
        np.ones(1),
        partial(_representatives, plane, parts, masses),
        partial(_sample, plane, parts, positions, weights),
    )


def _cells(plane: Plane, box: np.ndarray, interpolant: Interpolant) -> _Cells:
    counts, spans = np.where(plane.held, 1, _CELLS), box[:, 1] - box[:, 0]
    while True:
        widths = spans / counts
        axes = [box[i, 0] + widths[i] * (np.arange(counts[i]) + 0.5) for i in (0, 1)]
        terms = interpolant.terms_on_grid(*axes)
        density = plane.log_density(axes[0], axes[1], terms)
        masses = np.exp(density - density.max())
        # The mean square of the log density's change over a cell is (width / sd)².
        changes = [
            (np.diff(v, axis=0) ** 2 * np.minimum(m[1:], m[:-1])).sum() / masses.sum()
            + (m.sum(axis=1).max() > _LARGEST_SHARE * masses.sum() and len(v) > 1)
            for v, m in ((density, masses), (density.T, masses.T))
        ]
        coarse = (np.array(changes) > _COARSEST**2) & (counts < _MOST_CELLS)
        if not coarse.any():
            log_area = np.log(widths[widths > 0]).sum()
            return _Cells(interpolant, axes[0], axes[1], widths, density + log_area, terms[2])
        counts = np.where(coarse, 2 * counts, counts)


def _representatives(
    plane: Plane, parts: list[_Cells], masses: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, Statistics]:
    """Gauss's rule for the law of log λ, and at each of its nodes for that of H."""
    found = []
    for part, mass in zip(parts, masses, strict=True):
        if mass.sum() < _LEAST_SHARE:
            continue
        marginal = mass.sum(axis=0)
        count = _node_count(_RATE_NODES, float(_sd(part.log_rates, marginal)), len(marginal))
        (log_rates,), (shares,) = _gauss(part.log_rates, marginal[None], count)
        terms = part.interpolant.terms_on_grid(part.hursts, log_rates)
        given = plane.log_density(part.hursts, log_rates, terms).T
        given = np.exp(given - given.max(axis=1, keepdims=True))
        count = _node_count(_HURST_NODES, _sd(part.hursts, given) @ shares, len(part.hursts))
        hursts, within = _gauss(part.hursts, given, count)
        positions = plane.positions(hursts, log_rates[:, None])
        weights = (mass.sum() * shares[:, None] * within).ravel()
        found.append((positions, weights, *part.interpolant.statistics(*plane.pairs(positions).T)))
    positions, weights, *statistics = map(np.concatenate, zip(*found, strict=True))
    return positions, weights, Statistics(*statistics)


def _sample(
    plane: Plane,
    parts: list[_Cells],
    positions: np.ndarray,
    weights: np.ndarray,
    count: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, Statistics]:
    cells = random.choice(len(weights), count, p=weights)
    owners = np.cumsum([part.log_q.size for part in parts]).searchsorted(cells, "right")
    widths = np.array([part.widths for part in parts])[owners]
    drawn = plane.pairs(positions[cells]) + widths * random.uniform(-0.5, 0.5, (count, 2))
    found = [parts[i].interpolant.statistics(*drawn[owners == i].T) for i in np.unique(owners)]
    back = np.argsort(np.argsort(owners, kind="stable"))
    return plane.positions(*drawn.T), Statistics(
        *(np.concatenate(each)[back] for each in zip(*found, strict=True))
    )


def _gauss(x: np.ndarray, masses: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for each row of masses at x, from the Jacobi matrix (Golub and Welsch)."""
    within = 2 * (x - x[0]) / (x[-1] - x[0] or 1.0) - 1
    basis = np.linalg.qr(np.sqrt(masses)[..., None] * chebvander(within, count - 1))[0]
    nodes, vectors = np.linalg.eigh(basis.swapaxes(1, 2) @ (x[:, None] * basis))
    return nodes, vectors[:, 0] ** 2


def _sd(x: np.ndarray, masses: np.ndarray) -> np.ndarray:
    shares = masses / masses.sum(axis=-1, keepdims=True)
    return np.sqrt(np.maximum(shares @ x**2 - (shares @ x) ** 2, 0.0))


def _node_count(rule: tuple[float, float, int, int], sd: float, cells: int) -> int:
    least, per_unit, fewest, most = rule
    return min(int(np.clip(least + per_unit * sd, fewest, most)), cells)
