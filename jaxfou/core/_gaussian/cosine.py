"""The engine for equal steps. After one transform, an evaluation's cost does not grow with n.

The cosine transform (DCT-II) nearly diagonalises a Toeplitz matrix. For γ(t) = Re Σ a ρ^(t−1), with
s = 4 sin²(ω/2) and D = (1 − ρ)² + ρs, the entry for two frequencies of one parity is exactly

    δ_jk f(ω_j) − (4/n) cos(ω_j/2) cos(ω_k/2) Re Σ a (1 ∓ ρⁿ) (1 − ρ)² / (D_j D_k)

where f is the spectrum, and the sign is − for even frequencies. The sum equals
(g_j − g_k) / (s_k − s_j) for one function g. Both f and g are smooth, so the nodes of `panels` hold
all that they do, and what is left to factor is two matrices of a few dozen rows.

A missing value is one more column, a unit vector, which is then eliminated. So is a future one.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._gaussian.engine import Gram, Problem, Slopes
from jaxfou.core._gaussian.panels import EXACT, Panels, longest_for, panels_for
from jaxfou.core._gaussian.parities import Dense, Eliminated, Matrices
from jaxfou.core._gaussian.triangular import FEW_ROWS, cholesky, solve_lower
from jaxfou.core._process import (
    MARGIN,
    SPENT,
    Contour,
    Leaf,
    Process,
    Response,
    Spacings,
    Split,
    Window,
    aliased_terms,
    chirp_transform,
    decays,
    namespace,
    node_step,
    remainder,
    stored,
)


class Accuracy(NamedTuple):
    """The nodes in each panel of frequencies, and the step and the depth of the contour."""

    nodes: int
    step: float
    depth: float

    @classmethod
    def to_search(cls, order: int) -> "Accuracy":
        """The log-likelihood is within about 1e-5 of dense algebra, over the search's range."""
        if order > 4:
            return cls.fine(order)
        return cls(16, math.log(2) / 4 if order <= 2 else node_step(order), MARGIN)

    @classmethod
    def fine(cls, order: int) -> "Accuracy":
        """It is within about 1e-8, for λT down to 1e-9."""
        return cls(24 if order <= 4 else 32, node_step(order), 2 * MARGIN)


class Transformed(NamedTuple):
    """A unit vector for each gap and then the columns, as `Panels.compress` leaves them."""

    parts: Array
    left: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Grid:
    """Of `length` equally spaced places, those in `missing` were not observed.

    Entries of `missing` from `length` up are padding. Steps to forecast are its last entries.
    """

    length: Leaf
    missing: Leaf
    window: Window
    panels: Panels
    engine: "Cosine"

    @classmethod
    def of(cls, length: int, missing: Leaf, window: Window, accuracy: Accuracy) -> "Grid":
        make = _engine if isinstance(window.length, Array) else _kept_engine
        engine = replace(make(length, window, accuracy), is_gap=missing < length)
        return cls(np.int64(length), missing, window, panels_for(length, accuracy.nodes), engine)

    def prepare(self, columns: Array, to_forecast: bool) -> tuple["Cosine", Transformed]:
        size, n, is_gap = len(columns), self.length, self.engine.is_gap
        angles = jnp.pi * jnp.arange(size) / n
        transform = jax.vmap(lambda x: chirp_transform(x, jnp.pi / n, size), 1, 1)
        transforms = (transform(columns) * jnp.exp(-0.5j * angles)[:, None]).real
        units = jnp.cos(jnp.outer(angles, self.missing + 0.5)) * is_gap[None, :]
        scales = jnp.sqrt(jnp.where(angles == 0, 1.0, 2.0) / n)
        both = scales[:, None] * jnp.hstack([units, transforms])
        # A forecast needs no product of two of the given columns, of which there may be many.
        rows = self.missing.size if to_forecast else both.shape[1]
        return self.engine, Transformed(*self.panels.compress(both, n, rows))


class _Spectrum(NamedTuple):
    """What Σ is made from, with a row for each parity."""

    diagonal: Array
    g: Array
    f: Array  # at the nodes of the panels


class _Factor(NamedTuple):
    spectrum: _Spectrum
    small: Dense | Eliminated
    white: Array  # the parts of the columns, whitened by that factor
    gap_root: Array  # the factor of the gaps' precision given the observed values
    filling: Array  # each column's mean at the gaps, (gaps, K)
    gram: Gram


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Cosine:
    """Attributes:
    basis: From the weights of the terms to the rest of the kernel.
    sizes, closeness: As in `Matrices`.
    weights: How many frequencies each node stands for.
    response, fast_decay: What the window does to each term, and leaves of the spent ones at lag 1.
    """

    basis: Array
    sizes: Array
    closeness: Array
    weights: Array
    is_gap: Array
    response: Response
    fast_decay: Array
    accuracy: Accuracy = field(metadata={"static": True})
    factoring: type[Dense] | type[Eliminated] = field(default=Dense, metadata={"static": True})

    def kernel(self, model: Process) -> Array:
        panels = (self.weights.shape[1] - EXACT) // self.accuracy.nodes
        contour, live = _contour(panels, self.accuracy)
        weights, offset, variance = decays(model, contour, self.response)
        # Spent terms show only in the variance and at lag 1.
        spent, at_one = weights[live:].real.sum(), (weights[live:] * self.fast_decay).real.sum()
        terms = jnp.concatenate(
            [
                weights[:live].real,
                weights[:live].imag,
                jnp.stack([at_one, offset + spent, variance]),
            ]
        )
        return jnp.append(variance, terms @ self.basis)

    def step_variance(self, kernel: Array) -> Array:
        return 2 * kernel[1]

    def gram(self, kernel: Array, noise: Array, columns: Transformed) -> Gram:
        return self._factor(kernel, noise, columns).gram

    def gram_with_slopes(
        self, kernel: Array, noise: Array, changes: tuple[Array, Array], columns: Transformed
    ) -> tuple[Gram, Slopes]:
        factor, gaps = self._factor(kernel, noise, columns), self.is_gap.size
        f, moves, small = factor.spectrum.f, jax.vmap(self._spectrum)(*changes), factor.small
        solved, coupling = small.solve(factor.white, transposed=True), small.matrices.coupling

        def along(of_diagonal: Array, of_g: Array, of_f: Array) -> Array:
            """For each change, its products with these slopes in the parts of a `_Spectrum`."""
            found = moves.diagonal * of_diagonal[None] + moves.g * of_g[None]
            return found.sum(axis=(1, 2)) + (moves.f * of_f[None]).sum(axis=(1, 2))

        def filled(combinations: Array) -> Array:
            return jnp.concatenate([factor.filling @ combinations, combinations])

        def form(combination: Array) -> Array:
            y = solved @ combination
            coupled = (coupling * y[:, None, :]).sum(axis=2)
            return -along(y**2, 2 * y * coupled, columns.left @ combination @ combination / f**2)

        def curvature(combination: Array) -> Array:
            # The average of the observed and the expected information needs no trace.
            whole = filled(combination)
            y, left = solved @ whole, columns.left @ whole
            coupled = (coupling * y[:, None, :]).sum(axis=2)
            crossed = (coupling[None] * (moves.g * y[None])[:, :, None, :]).sum(axis=3)
            images = moves.diagonal * y[None] + moves.g * coupled[None] - crossed
            white = small.solve(images.transpose(1, 2, 0)).transpose(2, 0, 1)
            rates = moves.f / f[None]
            found = jnp.einsum("dpj,epj->de", white, white)
            found += jnp.einsum("dpj,epj->de", rates * (left @ whole / f)[None], rates)
            if gaps:
                at_gaps = jnp.einsum("pjg,dpj->gd", factor.white[..., :gaps], white)
                at_gaps += jnp.einsum("pjg,dpj->gd", left[..., :gaps], rates / f[None])
                explained = solve_lower(factor.gap_root, at_gaps)
                found -= explained.T @ explained
            slope = form(whole)
            return found - jnp.outer(slope, slope)

        of_log_det = small.log_det_slopes(moves.diagonal, moves.g)
        of_log_det += (moves.f * ((self.weights[:, EXACT:] - 1) / f)[None]).sum(axis=(1, 2))
        if gaps:
            inverse = solve_lower(factor.gap_root, jnp.eye(gaps))
            y = jnp.einsum("gh,pjh->pgj", inverse, solved[..., :gaps])
            padded = jnp.pad(inverse.T @ inverse, (0, solved.shape[-1] - gaps))
            of_g, of_f = -2 * (y * (y @ coupling)).sum(axis=1), jnp.tensordot(columns.left, padded)
            of_log_det -= along((y**2).sum(axis=1), of_g, of_f / f**2)

        def forms(combinations: Array) -> Array:
            return jax.vmap(form, 1, 1)(filled(combinations))

        return factor.gram, Slopes(of_log_det, forms, curvature)

    def future(
        self, model: Process, noise: Array, columns: Transformed, times: Array
    ) -> tuple[Array, Array]:
        means, spread = self.last_gaps(model, noise, columns, times.size)
        return means, (spread**2).sum(axis=0) - noise

    def last_gaps(
        self, model: Process, noise: Array, columns: Transformed, count: int
    ) -> tuple[Array, Array]:
        """Each column's mean at the last `count` entries of `missing`, and S with SᵀS their
        covariance, noise included."""
        factor = self._factor(self.kernel(model), noise, columns)
        # They come last among the gaps, so the last block of the factor is their own.
        spread = solve_lower(factor.gap_root[-count:, -count:], jnp.eye(count))
        return factor.filling[-count:], spread

    def _spectrum(self, kernel: Array, noise: Array) -> _Spectrum:
        used, (diagonal, g, f) = self.weights > 0, kernel[2:].reshape(3, 2, -1)
        return _Spectrum((diagonal + noise) * used, g, ((f + noise) * used)[:, EXACT:])

    def _factor(self, kernel: Array, noise: Array, columns: Transformed) -> _Factor:
        unused, gaps = self.weights == 0, self.is_gap.size
        diagonal, g, f = self._spectrum(kernel, noise)
        diagonal, f = diagonal + unused, f + unused[:, EXACT:]
        small = self.factoring.of(Matrices(diagonal, g, self.sizes, self.closeness))
        white = small.solve(columns.parts)
        log_det = small.log_det + ((self.weights[:, EXACT:] - 1) * jnp.log(f)).sum()
        flat, rows = white.reshape(-1, white.shape[-1]), columns.left.shape[2]
        gram = flat[:, :rows].T @ flat + jnp.tensordot(1 / f, columns.left)
        gap_root, filling = jnp.zeros((0, 0)), jnp.zeros((0, gram.shape[1]))
        if gaps:
            # log det Σ_observed = log det Σ + log det (Σ⁻¹)_missing.
            gap_root = cholesky(gram[:gaps, :gaps] + jnp.diag(1.0 - self.is_gap))
            pulls = solve_lower(gap_root, gram[:gaps, gaps:])
            filling = -solve_lower(gap_root, pulls, transposed=True)
            log_det += 2 * jnp.log(jnp.diag(gap_root)).sum()
            gram = gram[gaps:, gaps:] - pulls[:, : rows - gaps].T @ pulls
        return _Factor(
            _Spectrum(diagonal, g, f), small, white, gap_root, filling, Gram(log_det, gram)
        )


def without_lapack(problem: Problem) -> Problem | None:
    """A prepared problem that is factored in plain loops; None if it is too wide for them."""
    if not isinstance(engine := problem.engine, Cosine):
        return None
    gaps = engine.is_gap.shape[-1]
    if max(gaps, problem.columns.parts.shape[-1] - gaps) > FEW_ROWS:
        return None
    return problem._replace(engine=replace(engine, factoring=Eliminated))


@cache
def _contour(panels: int, accuracy: Accuracy) -> tuple[Contour, int]:
    """The contour for so many panels, and how many of its terms outlive one step."""
    highest = SPENT * math.exp(MARGIN)
    contour = Contour.fixed(longest_for(panels), highest, accuracy.step, accuracy.depth)
    return contour, int((np.abs(contour.nodes) < SPENT).sum())


@np.errstate(under="ignore")
def _engine(n: int, window: Window, accuracy: Accuracy) -> Cosine:
    """The constants of the formula at the top, at the nodes of the panels, with no gaps yet.

    No value enters them, and their size hardly grows with n. So NumPy makes them unless the window
    is traced, which takes a millisecond where compiling would take a second.
    """
    xp, panels, delay = namespace(window.length), panels_for(n, accuracy.nodes), window.length
    contour, live = _contour(panels.barycentric.shape[1], accuracy)
    u, parity = contour.nodes[:live], np.arange(2)[:, None]
    halves = xp.pi * (panels.places + parity / 2) / n
    bends, is_mean = 4 * xp.sin(halves) ** 2, halves == 0
    sizes = xp.sqrt(panels.weights * xp.where(is_mean, 2.0, 4.0) / n) * xp.cos(halves)
    apart = bends[:, :, None] - bends[:, None, :]

    # From here on there is a row for each term, and a column for each node of either parity.
    bends, squares = stored(xp.stack([bends.ravel(), sizes.ravel() ** 2]))
    is_mean = bends == 0
    rho, gap, first = np.exp(u), -np.expm1(u), xp.exp(u * (1 - delay))
    odd, last = np.repeat([0.0, 1.0], bends.size // 2), xp.expm1(n * u)
    ends = Split.line(-first * last, 2 * first * (1 + last), odd)  # (1 ∓ ρⁿ) a / weight
    inverse, is_slow = Split.line(gap**2, rho, bends).reciprocal(), np.abs(u) * n < 1
    over_d = ends.times(inverse)
    # g is free up to a constant. Each term takes the form that is small where it varies least.
    g = over_d.times(Split.line(is_slow * (gap**2 / rho), is_slow - 1.0, bends))
    slope_of_g = over_d.times(inverse).times(Split.of(gap[:, None] ** 2))
    f = aliased_terms(u, delay, Spacings.equal(), bends)
    # At ω = 0 the diagonal's two parts cancel, so n times the mean's variance is summed directly.
    remainders = 0.5 + remainder(xp.outer(xp.array([n, 1]), u))
    of_mean = 2 * first * (n * remainders[0] - remainders[1]) * (u / gap) ** 2 - (n - 1)

    def rows(step_fall: Array, of_mean: Array, f: Array, g: Array, slope_of_g: Array) -> Array:
        diagonal = xp.where(is_mean[None], of_mean[:, None], f - squares[None] * slope_of_g)
        return _flat(step_fall, diagonal, g, f)

    real, imaginary = map(
        rows,
        Split.of(-xp.expm1(u * (1 - delay))),
        stored(xp.stack(Split.of(of_mean))),
        f,
        g,
        slope_of_g,
    )

    # The rows for a covariance at lag 1 alone, for the offset, and for the variance.
    ones, zeros, at_one = xp.ones_like(bends), xp.zeros_like(bends), 2 - bends
    diagonals = [
        xp.where(is_mean, 2 * (n - 1) / n, at_one - squares),
        xp.where(is_mean, 1.0 - n, 1.0),
        n * is_mean,
    ]
    others = _flat(
        np.array([-1.0, 1.0, 0.0]),
        xp.stack(diagonals),
        xp.stack([-bends, zeros, zeros]),
        xp.stack([at_one, ones, zeros]),
    )
    return Cosine(
        xp.vstack([real, -imaginary, others]),
        sizes,
        1 / xp.where(apart == 0, xp.inf, apart),
        xp.asarray(panels.weights),
        xp.zeros(0, bool),
        contour.response(window),
        xp.exp(contour.nodes[live:] * (1 - delay)),
        accuracy,
    )


_kept_engine = lru_cache(maxsize=32)(_engine)


def _flat(step_fall: Leaf, diagonal: Array, g: Array, f: Array) -> Array:
    """One row for each term: its share of γ(0) − γ(1), and of each part of the `_Spectrum`."""
    return namespace(step_fall, diagonal, g, f).column_stack([step_fall, diagonal, g, f])
