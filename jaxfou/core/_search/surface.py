"""The likelihood as the search sees it, with the regression terms and the scale profiled out.

With regressors X, A = XᵀΣ⁻¹X and q the generalised sum of squared residuals, everything follows
from three terms: log det Σ, log det A and log q.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._gaussian import Problem, cholesky, solve_lower, without_level
from jaxfou.core._process import Leaf, namespace
from jaxfou.core._search.family import Family


class Statistics(NamedTuple):
    """All that the data say at one position, with time counted in steps. Leading axes are a batch.

    They are for a scale of 1, unless σ is searched.
    """

    log_det: Leaf
    root: Leaf  # the Cholesky factor of columnsᵀ Σ⁻¹ columns
    variance: Leaf
    step_variance: Leaf

    @property
    def terms(self) -> Leaf:
        """log det Σ, log det A and log q, along a new first axis."""
        xp = namespace(self.root)
        pivots = 2 * xp.log(xp.diagonal(self.root, axis1=-2, axis2=-1))
        return xp.stack([self.log_det, pivots[..., :-1].sum(axis=-1), pivots[..., -1]])


class Objective(NamedTuple):
    """Which likelihood to form from the terms."""

    count: Leaf  # of the values, less the regressors that a restricted likelihood allows for
    restricted: Leaf
    log_dt: Leaf
    log_sigma: Leaf  # if it is held, or else NaN
    # For the score test in `_inferring/noise.py`: derivatives in H are taken along a direction that
    # also adds this much noise variance per unit of H. The likelihood's value does not change.
    noise_tilt: Leaf = 0.0

    @classmethod
    def of(
        cls, family: Family, count: Leaf, regressors: Leaf, dt: Leaf, box: Leaf, restricted: Leaf
    ) -> "Objective":
        xp, (low, high) = namespace(box), family.unpack(box.T).log_sigma
        count = count - (not family.kind.is_stationary) - restricted * regressors
        if family.searches_sigma:
            # Σ then holds σ itself, and the scale that multiplies it is 1.
            return cls(count, restricted, 0.0, 0.0)
        return cls(count, restricted, xp.log(dt), xp.where(low == high, low, np.nan))

    def log_scale(self, hurst: Leaf, log_q: Leaf) -> Leaf:
        """Of the scale per step, σΔ^H: the held one, or else the best."""
        xp = namespace(log_q)
        best = (log_q - xp.log(self.count)) / 2
        return xp.where(xp.isnan(self.log_sigma), best, self.log_sigma + hurst * self.log_dt)

    def height(self, hurst: Leaf, terms: Leaf) -> Leaf:
        """−½ [m log 2πs² + log det Σ + log det A + q / s²], in NumPy or JAX as `terms` is.

        The plain likelihood has m = n and no term in A. The restricted one has m = n − k.
        """
        log_det, log_precision, log_q = terms
        log_scale, xp = self.log_scale(hurst, log_q), namespace(terms)
        sizes = self.count * (math.log(2 * math.pi) + 2 * log_scale)
        return (
            -(sizes + log_det + self.restricted * log_precision + xp.exp(log_q - 2 * log_scale)) / 2
        )


class Point(NamedTuple):
    """The surface at one position, with its derivatives there."""

    position: Leaf
    value: Leaf
    gradient: Leaf
    information: Leaf  # the average of the observed and the expected, which is never indefinite
    curvature: Leaf  # the same, less what a σ that is profiled out takes
    statistics: Statistics
    log_mean_variance_slope: Leaf  # of the first regressor's coefficient
    noise_slope: Leaf  # of the noise's variance, at a scale of 1


def kernel_at(family: Family, problem: Problem, position: Array) -> tuple[Array, Array]:
    """The engine's kernel, and the variance of the estimated noise."""
    kernel = problem.engine.kernel(family.model(position, jnp.log(problem.dt)))
    if not family.noise:
        return kernel, jnp.zeros(())
    return kernel, family.unpack(position).noise_share * problem.engine.step_variance(kernel)


def statistics_at(family: Family, problem: Problem, position: Array) -> Statistics:
    kernel, noise = kernel_at(family, problem, position)
    gram = problem.engine.gram(kernel, problem.total_noise(noise), problem.columns)
    return _statistics(family, problem, kernel, *gram)


def point_at(family: Family, problem: Problem, objective: Objective, position: Array) -> Point:
    """Where σ is profiled out, the point's own position has the best σ."""
    units = np.eye(family.searched, family.size)
    (kernel, noise), along = jax.linearize(lambda at: kernel_at(family, problem, at), position)
    # On a CPU, XLA multiplies a matrix by a few vectors far faster one at a time than together.
    moves, noise_slope = jax.lax.map(along, units)
    total = problem.total_noise(noise)
    tilted = noise_slope + objective.noise_tilt * (units @ family.mask("hurst"))
    changes = (moves, jax.vmap(lambda slope: jnp.broadcast_to(slope, total.shape))(tilted))
    gram, slopes = problem.engine.gram_with_slopes(kernel, total, changes, problem.columns)
    found = _statistics(family, problem, kernel, *gram)

    # The columns of root⁻ᵀ are orthonormal combinations. Each one's slope is that of a log pivot.
    basis = solve_lower(found.root, jnp.eye(len(found.root))).T
    mean = basis[:, :-1] @ basis[0, :-1] / jnp.linalg.norm(basis[0, :-1])
    forms = units.T @ slopes.forms(jnp.column_stack([basis, mean]))
    of_precision, of_q, of_mean = forms[:, :-2].sum(axis=1), forms[:, -2], forms[:, -1]

    hurst, terms = family.unpack(position).hurst, found.terms
    log_scale = objective.log_scale(hurst, terms[2])
    ratio = jnp.exp(terms[2] - 2 * log_scale)
    # How the position moves the log scale per step.
    scaling = (family.mask("sigma") + family.mask("hurst") * objective.log_dt) * (
        not family.searches_sigma
    )
    of_log_det = slopes.log_det @ units + objective.restricted * of_precision
    gradient = (ratio - objective.count) * scaling - (of_log_det + ratio * of_q) / 2
    curvature = ratio / 2 * units.T @ slopes.curvature(basis[:, -1]) @ units
    information = curvature + ratio / 2 * jnp.outer(of_q - 2 * scaling, of_q - 2 * scaling)
    is_profiled = jnp.isnan(objective.log_sigma)
    best_sigma = is_profiled & family.mask("sigma")
    return Point(
        jnp.where(best_sigma, log_scale - hurst * objective.log_dt, position),
        objective.height(hurst, terms),
        jnp.where(best_sigma, 0.0, gradient),
        information,
        jnp.where(is_profiled, curvature, information),
        found,
        -of_mean,
        noise_slope @ units,
    )


def _statistics(
    family: Family, problem: Problem, kernel: Array, log_det: Array, gram: Array
) -> Statistics:
    places = jnp.arange(len(gram))
    padding = (places >= problem.regressors) & (places < len(gram) - 1)
    root = cholesky(gram + jnp.diag(padding.astype(float)))
    _, log_det = without_level(family.kind, 0, log_det)
    return Statistics(log_det, root, kernel[0], problem.engine.step_variance(kernel))
