"""The few frequencies that stand for all n of a cosine transform.

The frequencies are ω_k = πk / n, and even and odd k never meet, so each parity is handled alone.
A spectrum is smooth in ω except at 0. So the lowest frequencies are kept as they are, and the rest
are split into panels that grow fivefold, on each of which a polynomial of low degree gives any
spectrum. A panel is then known by its Gauss nodes, which are those of a sum over its frequencies.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process import Leaf

EXACT = 12  # frequencies of each parity that are kept as they are
_GROWTH, _FEWEST_PANELS = 5, 2
_AT_ONCE = 128  # frequencies in one step of a sum, so that its terms stay in the cache


class Panels(NamedTuple):
    """Each array has a row for each parity. Frequencies are counted within their parity."""

    places: Leaf  # (2, EXACT + panels · nodes)
    weights: Leaf  # how many frequencies each node stands for; 0 for a node that is not needed
    barycentric: Leaf  # (2, panels, nodes): the weights of Lagrange's formula

    def compress(self, transforms: Array, length: Leaf, rows: int) -> tuple[Array, Array]:
        """From cosine transforms (size, K) to their parts along the nodes, and what is left.

        The parts have the shape (2, all nodes, K). What is left is a sum of products of two
        columns, for each node of a panel: (2, panel nodes, `rows`, K).
        """
        _, panels, nodes = self.barycentric.shape
        size = max(len(transforms) + len(transforms) % 2, 2 * _edge(panels - 1) + 2)
        transforms = jnp.pad(transforms, ((0, size - len(transforms)), (0, 0)))
        transforms = jnp.where(jnp.arange(size)[:, None] < length, transforms, 0.0)
        by_parity = transforms.reshape(size // 2, 2, -1).swapaxes(0, 1)
        sums, products = [by_parity[:, :EXACT]], []
        for panel in range(panels):
            own = self.places[:, EXACT + panel * nodes :][:, :nodes] - _edge(panel)
            values = by_parity[:, _edge(panel) : _edge(panel + 1)]
            first, second = _interpolated_sums(values, own, self.barycentric[:, panel], rows)
            sums.append(first)
            products.append(second)
        sizes = jnp.sqrt(jnp.where(self.weights > 0, self.weights, 1.0))
        parts = jnp.concatenate(sums, axis=1) / sizes[..., None]
        taken = parts[:, EXACT:, :rows, None] * parts[:, EXACT:, None, :]
        return parts, jnp.concatenate(products, axis=1) - taken


def panel_count(length: int) -> int:
    panels = _FEWEST_PANELS
    while longest_for(panels) < length:
        panels += 1
    return panels


def longest_for(panels: int) -> int:
    """The longest series that so many panels serve: 600, 3,000, 15,000 and so on."""
    return 2 * _edge(panels)


@lru_cache(maxsize=1024)
def panels_for(length: int, nodes: int) -> Panels:
    """With so many nodes in each panel. The work does not grow with the length."""
    rows = []
    for parity in (0, 1):
        frequencies = (length + 1 - parity) // 2
        places, weights = [np.arange(EXACT)], [np.arange(EXACT) < frequencies]
        barycentric = []
        for panel in range(panel_count(length)):
            count = max(min(frequencies, _edge(panel + 1)) - _edge(panel), 0)
            at, shares, lagrange = _gauss_rule(count, nodes)
            places.append(_edge(panel) + at)
            weights.append(shares)
            barycentric.append(lagrange)
        rows.append((np.concatenate(places), np.concatenate(weights), barycentric))
    return Panels(*(np.array(part, dtype=float) for part in zip(*rows, strict=True)))


def _edge(panel: int) -> int:
    return EXACT * _GROWTH**panel


@lru_cache(maxsize=1024)
def _gauss_rule(count: int, nodes: int) -> np.ndarray:
    """The nodes, weights and barycentric weights of a sum over 0, 1, ..., count − 1.

    They come from the Jacobi matrix of Gram's polynomials. Nodes past `count` have no weight.
    """
    rule, used = np.zeros((3, nodes)), min(count, nodes)
    if used:
        k = np.arange(1.0, used)
        jacobi = np.diag(np.sqrt(k**2 * (count**2 - k**2) / (16 * k**2 - 4)), -1)
        centred, vectors = np.linalg.eigh(jacobi)
        apart = (centred[:, None] - centred) * (4 / count) + np.eye(used)
        rule[:, :used] = centred + (count - 1) / 2, count * vectors[0] ** 2, 1 / apart.prod(axis=1)
    return rule


def _interpolated_sums(
    values: Array, places: Array, barycentric: Array, rows: int
) -> tuple[Array, Array]:
    """Σ_k ℓ_j(k) x_k and Σ_k ℓ_j(k) x_k x_kᵀ, where ℓ_j is Lagrange's polynomial of node j."""
    (_, size, width), nodes = values.shape, places.shape[1]
    count = -(-size // _AT_ONCE)
    each = -(-size // count)
    pieces = jnp.pad(values, ((0, 0), (0, count * each - size), (0, 0)))
    pieces = pieces.reshape(2, count, each, width).swapaxes(0, 1)

    def add(sums: tuple[Array, Array], piece: tuple[Array, Array]) -> tuple[tuple, None]:
        first, x = piece
        apart = first + jnp.arange(each)[None, None, :] - places[..., None]
        terms = barycentric[..., None] / jnp.where(apart == 0, 1e-100, apart)
        # Far past a short panel's nodes the total cancels to 0, but the values there are 0 too.
        total = terms.sum(axis=1, keepdims=True)
        lagrange = terms / jnp.where(total == 0, math.inf, total)
        weighted = lagrange[:, :, None, :] * x.swapaxes(1, 2)[:, None, :rows]
        products = weighted.reshape(2, nodes * rows, each) @ x
        return (sums[0] + lagrange @ x, sums[1] + products.reshape(sums[1].shape)), None

    nothing = jnp.zeros((2, nodes, width)), jnp.zeros((2, nodes, rows, width))
    return jax.lax.scan(add, nothing, (each * jnp.arange(count, dtype=float), pieces))[0]
