"""The likelihood as the optimiser sees it, with σ and the mean profiled out.

The search runs over θ = (H, log λ_1Δ, ..., log λ_qΔ) and, with measurement noise, one more
coordinate that is 0 for no noise and grows as the logarithm of its variance.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._gaussian import Sampling, log_density, with_noise
from jaxfou.core._process import FOU, Leaf, from_rates

# The noise coordinate turns from linear to logarithmic at this share of one step's variance.
_NOISE_KNEE = 0.1


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Problem:
    """A series and what is held. A `log_sigma` or `mean` that is NaN is estimated.

    `restricted` asks for the likelihood of the contrasts, which allows for an estimated mean.
    """

    x: Leaf
    sampling: Sampling
    log_sigma: Leaf
    mean: Leaf
    restricted: Leaf
    counts: tuple[int, ...] = field(metadata={"static": True})
    noise: bool = field(metadata={"static": True})


class Point(NamedTuple):
    """The surface at one θ. Derivatives are in (θ, log σ)."""

    theta: Array
    value: Array
    gradient: Array
    information: Array  # the average of the observed and the expected
    log_sigma: Array
    mean: Array
    mean_variance: Array
    log_mean_variance_slope: Array
    noise_variance: Array
    noise_variance_slope: Array

    @classmethod
    def nowhere(cls, theta: Array) -> "Point":
        """A point that any real one improves on."""
        zero, vector = jnp.zeros(()), jnp.zeros(theta.size + 1)
        matrix = jnp.outer(vector, vector)
        return cls(theta, zero - jnp.inf, vector, matrix, zero, zero, zero, vector, zero, vector)


def noise_share(coordinate: Array) -> Array:
    """The noise variance, as a share of the variance of the signal's change over one step."""
    return _NOISE_KNEE * jnp.expm1(coordinate)


def model_at(theta: Array, sigma: Array | float, dt: Array | float, counts: tuple[int, ...]) -> FOU:
    return from_rates(jnp.exp(theta[1 : 1 + len(counts)]) / dt, sigma, theta[0], counts)


def unit_autocovariance(problem: Problem, theta: Array) -> tuple[Array, Array]:
    """γ with its noise, and the noise variance, when σ = 1."""
    sampling = problem.sampling
    model = model_at(theta, 1.0, sampling.dt, problem.counts)
    gamma = sampling.autocovariance(model, problem.x.size)
    if not problem.noise:
        return gamma, jnp.zeros(())
    noise_variance = noise_share(theta[-1]) * sampling.step_variance(gamma)
    return with_noise(gamma, noise_variance), noise_variance


def evaluate(problem: Problem, theta: Array, hint: Array) -> tuple[Point, Array]:
    """The surface at θ, and a hint that speeds up the next evaluation."""
    sampling = problem.sampling
    (gamma, noise), derivative = jax.linearize(lambda t: unit_autocovariance(problem, t), theta)
    gamma_slopes, noise_slopes = jax.vmap(derivative)(jnp.eye(theta.size))
    factor = sampling.factor(gamma, hint)

    seen = sampling.observed(problem.x.size)
    ones, x = seen.astype(float), jnp.where(seen, problem.x, 0.0)
    solved_x, solved_ones = jax.vmap(factor.solve)(jnp.stack([x, ones]))
    mean_precision = solved_ones @ ones
    mean = jnp.where(jnp.isnan(problem.mean), solved_ones @ x / mean_precision, problem.mean)
    solved = solved_x - mean * solved_ones
    quadratic_form = solved @ (x - mean * ones)

    restricted = (problem.restricted & jnp.isnan(problem.mean)).astype(float)
    count = ones.sum() - restricted
    held = problem.log_sigma
    log_sigma = jnp.where(jnp.isnan(held), jnp.log(quadratic_form / count) / 2, held)
    scale = jnp.exp(2 * log_sigma)
    log_det = factor.log_det + 2 * count * log_sigma + restricted * jnp.log(mean_precision)
    value = log_density(count, log_det, quadratic_form / scale)

    def moved(slope: Array) -> tuple[Array, Array]:
        images = jax.vmap(sampling.multiply, (None, 0))(slope, jnp.stack([solved, solved_ones]))
        return images[0], images[1] @ solved_ones / mean_precision

    images, mean_slopes = jax.vmap(moved)(gamma_slopes)
    data_terms = images @ solved / scale
    slopes = (data_terms - jax.vmap(factor.trace)(gamma_slopes) + restricted * mean_slopes) / 2
    inner = images @ jax.vmap(factor.solve)(images).T / (2 * scale)
    information = jnp.block(
        [[inner, data_terms[:, None]], [data_terms[None, :], 2 * quadratic_form / scale]]
    )
    point = Point(
        theta,
        value,
        jnp.append(slopes, quadratic_form / scale - count),
        information,
        log_sigma,
        mean,
        scale / mean_precision,
        jnp.append(mean_slopes, 2.0),
        scale * noise,
        scale * jnp.append(noise_slopes, 2 * noise),
    )
    return point, factor.hint
