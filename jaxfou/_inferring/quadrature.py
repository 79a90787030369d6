"""The posterior of H and one rate, by the midpoint rule on the interpolated likelihood."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from jaxfou._inferring.interpolation import Interpolant
from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.patches import log_density, patches
from jaxfou._inferring.posterior import Posterior, log_rate_prior
from jaxfou._inferring.search import Peak, table_heights
from jaxfou.core._search import Statistics

_DEPTH = 12.0  # of the log density, below which a node of the table holds no mass
_CELLS, _MOST_CELLS = np.array([48, 64]), 400
_COARSEST = 0.5  # a cell, in standard deviations given the other coordinate
_LEAST_SHARE = 1e-4


class _Cells(NamedTuple):
    """A rectangle's grid. Arrays of two axes have a row for each H."""

    interpolant: Interpolant
    hursts: np.ndarray
    log_rates: np.ndarray
    widths: np.ndarray
    log_masses: np.ndarray
    log_q: np.ndarray


def by_quadrature(likelihood: Likelihood, peaks: list[Peak]) -> Posterior:
    if likelihood.table is None:
        regions = patches(likelihood, peaks)
    else:
        regions = [(_support(likelihood), likelihood.table)]
    parts = [_cells(likelihood, *region) for region in regions]
    top = max(part.log_masses.max() for part in parts)
    masses = [np.exp(part.log_masses - top) for part in parts]
    total = sum(mass.sum() for mass in masses)
    masses = [mass / total for mass in masses]
    thetas = np.vstack([_pairs(part.hursts[:, None], part.log_rates) for part in parts])
    weights = np.concatenate([mass.ravel() for mass in masses])
    return Posterior(
        likelihood,
        thetas,
        weights,
        np.concatenate([part.log_q.ravel() for part in parts]),
        np.ones(1),
        partial(_representatives, likelihood, parts, masses),
        partial(_sample, parts, thetas, weights),
    )


def _support(likelihood: Likelihood) -> np.ndarray:
    hursts, log_rates, values, _ = table_heights(likelihood, restricted=True)
    values = values + log_rate_prior(likelihood, log_rates)
    box = []
    for nodes, best in ((hursts, values.max(axis=1)), (log_rates, values.max(axis=0))):
        inside = np.flatnonzero(best > best.max() - _DEPTH)
        box.append([nodes[max(inside[0] - 1, 0)], nodes[min(inside[-1] + 1, len(nodes) - 1)]])
    return np.array(box)


def _cells(likelihood: Likelihood, box: np.ndarray, interpolant: Interpolant) -> _Cells:
    counts, spans = np.where(likelihood.held[:2], 1, _CELLS), box[:, 1] - box[:, 0]
    while True:
        widths = spans / counts
        axes = [box[i, 0] + widths[i] * (np.arange(counts[i]) + 0.5) for i in (0, 1)]
        terms = interpolant.terms_on_grid(*axes)
        density = log_density(likelihood, axes[0], axes[1], terms)
        masses = np.exp(density - density.max())
        # The mean square of the log density's change over a cell is (width / sd)².
        changes = [
            (np.diff(v, axis=0) ** 2 * np.minimum(m[1:], m[:-1])).sum() / masses.sum()
            + (m.sum(axis=1).max() > 0.4 * masses.sum() and len(v) > 1)
            for v, m in ((density, masses), (density.T, masses.T))
        ]
        coarse = (np.array(changes) > _COARSEST**2) & (counts < _MOST_CELLS)
        if not coarse.any():
            log_area = np.log(widths[widths > 0]).sum()
            return _Cells(interpolant, axes[0], axes[1], widths, density + log_area, terms[2])
        counts = np.where(coarse, 2 * counts, counts)


def _representatives(
    likelihood: Likelihood, parts: list[_Cells], masses: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, Statistics]:
    """Gauss's rule for the law of log λ, and at each of its nodes for that of H."""
    found = []
    for part, mass in zip(parts, masses, strict=True):
        if mass.sum() < _LEAST_SHARE:
            continue
        marginal = mass.sum(axis=0)
        count = int(np.clip(2.8 + 5 * _sd(part.log_rates, marginal), 3, 10))
        (log_rates,), (shares,) = _gauss(part.log_rates, marginal[None], count)
        terms = part.interpolant.terms_on_grid(part.hursts, log_rates)
        given = log_density(likelihood, part.hursts, log_rates, terms).T
        given = np.exp(given - given.max(axis=1, keepdims=True))
        count = int(np.clip(2 + 25 * (_sd(part.hursts, given) @ shares), 2, 4))
        hursts, within = _gauss(part.hursts, given, min(count, len(part.hursts)))
        thetas = _pairs(hursts, log_rates[:, None])
        weights = (mass.sum() * shares[:, None] * within).ravel()
        found.append((thetas, weights, *part.interpolant.statistics(thetas)))
    thetas, weights, *statistics = map(np.concatenate, zip(*found, strict=True))
    return thetas, weights, Statistics(*statistics)


def _sample(
    parts: list[_Cells],
    thetas: np.ndarray,
    weights: np.ndarray,
    count: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, Statistics]:
    cells = random.choice(len(weights), count, p=weights)
    owners = np.cumsum([part.log_q.size for part in parts]).searchsorted(cells, "right")
    widths = np.array([part.widths for part in parts])[owners]
    drawn = thetas[cells] + widths * random.uniform(-0.5, 0.5, (count, 2))
    found = [parts[i].interpolant.statistics(drawn[owners == i]) for i in np.unique(owners)]
    back = np.argsort(np.argsort(owners, kind="stable"))
    return drawn, Statistics(*(np.concatenate(each)[back] for each in zip(*found, strict=True)))


def _gauss(x: np.ndarray, masses: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for each row of masses at x, from the Jacobi matrix (Golub and Welsch)."""
    within = 2 * (x - x[0]) / (x[-1] - x[0] or 1.0) - 1
    basis = np.linalg.qr(np.sqrt(masses)[..., None] * chebvander(within, count - 1))[0]
    nodes, vectors = np.linalg.eigh(basis.swapaxes(1, 2) @ (x[:, None] * basis))
    return nodes, vectors[:, 0] ** 2


def _sd(x: np.ndarray, masses: np.ndarray) -> np.ndarray:
    shares = masses / masses.sum(axis=-1, keepdims=True)
    return np.sqrt(np.maximum(shares @ x**2 - (shares @ x) ** 2, 0.0))


def _pairs(hursts: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
    return np.stack(np.broadcast_arrays(hursts, log_rates), axis=-1).reshape(-1, 2)
