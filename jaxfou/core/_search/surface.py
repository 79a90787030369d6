"""The likelihood as the search sees it, with the regression terms and the scale profiled out.

The search runs over θ = (H, log λ_1Δ, ..., log λ_qΔ). Estimated noise adds a coordinate that is 0
for none and grows as the logarithm of its variance. Known errors fix the scale of Σ, so then log σ
is a last coordinate of θ and the scale is held at 1.

With regressors X, A = XᵀΣ⁻¹X and q the generalised sum of squared residuals, everything follows
from three terms: log det Σ, log det A and log q.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import solve_triangular

from jaxfou.core._gaussian import Engine, cholesky
from jaxfou.core._process import FOU, Leaf, from_rates

# The noise coordinate turns from linear to logarithmic at this share of one step's variance.
NOISE_KNEE = 0.1


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    """`columns` holds the regressors, of which the first `regressors` are real, then the series."""

    columns: Leaf
    regressors: Leaf
    engine: Engine
    error_variances: Leaf  # one for each value, or None
    counts: tuple[int, ...] = field(metadata={"static": True})
    noise: bool = field(metadata={"static": True})


class Statistics(NamedTuple):
    """All that the data say at one θ, for a scale of 1 with time counted in steps."""

    log_det: Leaf
    root: Leaf  # the Cholesky factor of columnsᵀ Σ⁻¹ columns
    variance: Leaf
    step_variance: Leaf


class Terms(NamedTuple):
    """log det Σ, log det A and log q, with their derivatives in θ. Leading axes are a batch."""

    values: Leaf  # (3,)
    slopes: Leaf  # (3, d)
    curvatures: Leaf  # (3, d, d): exact, or a stand-in for their sum in the likelihood


class Evaluation(NamedTuple):
    terms: Terms
    statistics: Statistics
    log_mean_variance_slope: Leaf  # of the first regressor's coefficient
    noise_slope: Leaf


class Objective(NamedTuple):
    """Which likelihood to form from the terms. Leading axes are a batch."""

    observations: Leaf
    contrasts: Leaf  # the regressors that a restricted likelihood allows for; 0 for the plain one
    log_dt: Leaf  # the scale per step is σΔ^H; 0 when σ is in θ
    log_scale: Leaf  # log σ if it is held, or NaN


class Point(NamedTuple):
    """The surface at one θ. Derivatives are in (θ, log σ). Leading axes are a batch."""

    theta: Leaf
    log_scale: Leaf
    value: Leaf
    gradient: Leaf
    information: Leaf
    curvature: Leaf  # the information about θ, less what an estimated σ takes


def noise_share(coordinate: Leaf) -> Leaf:
    """The noise variance, as a share of the variance of the signal's change over one step."""
    return NOISE_KNEE * coordinate.__array_namespace__().expm1(coordinate)


def model_at(problem: Problem, theta: Array) -> FOU:
    """The process at a scale of 1, with time counted in steps."""
    sigma: Array | float = 1.0
    if problem.error_variances is not None:
        sigma = jnp.exp(theta[-1] + theta[0] * jnp.log(problem.engine.dt))
    return from_rates(jnp.exp(theta[1 : 1 + len(problem.counts)]), sigma, theta[0], problem.counts)


def kernel_at(problem: Problem, theta: Array) -> tuple[Array, Array]:
    """The engine's kernel, and the variance of the estimated noise."""
    kernel = problem.engine.kernel(model_at(problem, theta), len(problem.columns))
    if not problem.noise:
        return kernel, jnp.zeros(())
    share = noise_share(theta[1 + len(problem.counts)])
    return kernel, share * problem.engine.step_variance(kernel)


def statistics_at(problem: Problem, theta: Array, hint: Array) -> Statistics:
    kernel, noise = kernel_at(problem, theta)
    gram = problem.engine.gram(kernel, _with_errors(problem, noise), problem.columns, hint)
    return _statistics(problem, kernel, gram.log_det, gram.matrix)


def evaluate(
    problem: Problem, theta: Array, hint: Array, is_rough: Leaf = False
) -> tuple[Evaluation, Array]:
    """The statistics at θ with their derivatives, and a hint that speeds up the next evaluation."""

    def along(unit: Array) -> tuple:
        return jax.jvp(lambda at: kernel_at(problem, at), (theta,), (unit,))

    (kernel, noise), (moves, noise_slope) = jax.vmap(along, out_axes=(None, 0))(jnp.eye(theta.size))
    total = _with_errors(problem, noise)
    changes = (moves, jax.vmap(lambda slope: jnp.broadcast_to(slope, total.shape))(noise_slope))
    gram, slopes = problem.engine.gram_with_slopes(
        kernel, total, changes, problem.columns, hint, is_rough
    )
    found = _statistics(problem, kernel, gram.log_det, gram.matrix)

    # The columns of root⁻ᵀ are orthonormal combinations. Each one's slope is that of a log pivot.
    basis = solve_triangular(found.root, jnp.eye(len(found.root)), lower=True).T
    mean = basis[:, :-1] @ basis[0, :-1] / jnp.linalg.norm(basis[0, :-1])
    forms, pivots = slopes.forms(jnp.column_stack([basis, mean])), 2 * jnp.log(jnp.diag(found.root))
    terms = Terms(
        jnp.stack([gram.log_det, pivots[:-1].sum(), pivots[-1]]),
        jnp.stack([slopes.log_det, forms[:, :-2].sum(axis=1), forms[:, -2]]),
        jnp.pad(slopes.curvature(basis[:, -1])[None], ((2, 0), (0, 0), (0, 0))),
    )
    return Evaluation(terms, found, -forms[:, -1], noise_slope), _usable(gram.hint)


def point_at(theta: Leaf, terms: Terms, objective: Objective) -> Point:
    """−½ [m log 2πs² + log det Σ + log det A + q / s²], in NumPy or JAX as `theta` is.

    The plain likelihood has m = n and no term in A. The restricted one has m = n − k.
    """
    xp = theta.__array_namespace__()
    count = objective.observations - objective.contrasts
    restricted = xp.where(objective.contrasts > 0, 1.0, 0.0)
    free, log_q = xp.isnan(objective.log_scale), terms.values[..., 2]
    shift = theta[..., 0] * objective.log_dt
    log_step_scale = xp.where(free, (log_q - xp.log(count)) / 2, objective.log_scale + shift)
    ratio = xp.exp(log_q - 2 * log_step_scale)

    shares = xp.stack([xp.ones_like(ratio), restricted, ratio], axis=-1)[..., None] / 2
    log_det = terms.values[..., 0] + restricted * terms.values[..., 1]
    value = -(count * (math.log(2 * math.pi) + 2 * log_step_scale) + log_det + ratio) / 2
    # How (θ, log σ) moves the scale per step, and how it moves log q.
    places = xp.arange(theta.shape[-1] + 1).reshape((1,) * ratio.ndim + (-1,))
    scaling = xp.where(places == 0, objective.log_dt[..., None], 1.0 * (places == places.size - 1))
    slopes = xp.concat([terms.slopes, xp.zeros_like(terms.slopes[..., :1])], axis=-1)
    gradient = (ratio - count)[..., None] * scaling - (shares * slopes).sum(axis=-2)

    curvature = (shares[..., None] * terms.curvatures).sum(axis=-3)
    lean = slopes[..., 2, :] - 2 * scaling
    of_scale = (shares[..., 2, :] * lean)[..., :, None] * lean[..., None, :]
    bordered = xp.concat([curvature, xp.zeros_like(curvature[..., :1])], axis=-1)
    information = of_scale + xp.concat([bordered, xp.zeros_like(bordered[..., :1, :])], axis=-2)
    curvature = xp.where(free[..., None, None], curvature, information[..., :-1, :-1])
    log_scale = xp.where(free, log_step_scale - shift, objective.log_scale)
    return Point(theta, log_scale, value, gradient, information, curvature)


def _with_errors(problem: Problem, noise: Array) -> Array:
    return noise if problem.error_variances is None else noise + problem.error_variances


def _usable(hint: Array) -> Array:
    return jnp.where(jnp.isnan(hint), 0.0, hint)


def _statistics(problem: Problem, kernel: Array, log_det: Array, gram: Array) -> Statistics:
    places = jnp.arange(len(gram))
    padding = (places >= problem.regressors) & (places < len(gram) - 1)
    root = cholesky(gram + jnp.diag(padding.astype(float)))
    return Statistics(log_det, root, kernel[0], problem.engine.step_variance(kernel))
