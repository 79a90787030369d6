"""The exact Gaussian log-likelihood, with its exact score as a custom derivative."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._gaussian.sampling import Sampling, sampling_of, with_noise
from jaxfou.core._gaussian.scattered import Scattered
from jaxfou.core._process import FOU, as_float, as_series


def log_likelihood(
    model: FOU,
    x: ArrayLike,
    dt: ArrayLike | None = None,
    *,
    noise_sd: ArrayLike = 0.0,
    missing: ArrayLike | None = None,
    times: ArrayLike | None = None,
) -> Array:
    """−½ (n log 2π + log det Σ + x′Σ⁻¹x) for a centred series of shape (n,), in O(n log n).

    `noise_sd` adds independent measurement noise. `missing` lists the distinct positions that
    were not observed, whatever `x` holds there; entries outside 0 to n − 1 are ignored, so that
    a batch can share one shape. Rising `times` take the place of `dt`, at a cost of O(n³).

    It can be differentiated to any order in the model, `x`, `dt`, `times` and `noise_sd`.
    """
    x = as_series(x)
    return sampled_log_likelihood(model, x, sampling_of(x.size, dt, missing, times), noise_sd)


def sampled_log_likelihood(model: FOU, x: Array, sampling: Sampling, noise_sd: ArrayLike) -> Array:
    gamma = with_noise(sampling.autocovariance(model, x.size), as_float(noise_sd) ** 2)
    # Plain autodiff serves a dense factor, and reaches the times too.
    gaussian = _gaussian if isinstance(sampling, Scattered) else _gaussian_with_score
    return gaussian(gamma, jnp.where(sampling.observed(x.size), x, 0.0), sampling)


def log_density(count: Array, log_det: Array, quadratic_form: Array) -> Array:
    return -(count * jnp.log(2 * jnp.pi) + log_det + quadratic_form) / 2


def _gaussian(gamma: Array, x: Array, sampling: Sampling) -> Array:
    factor = sampling.factor(gamma)
    return log_density(sampling.observed(x.size).sum(), factor.log_det, x @ factor.solve(x))


_gaussian_with_score = jax.custom_jvp(_gaussian)


@_gaussian_with_score.defjvp
def _gaussian_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """dℓ = ½ x′Σ⁻¹ dΣ Σ⁻¹x − ½ tr(Σ⁻¹ dΣ) − x′Σ⁻¹ dx."""
    (gamma, x, sampling), (gamma_dot, x_dot, _) = primals, tangents
    factor = sampling.factor(gamma)
    solved = factor.solve(x)
    value = log_density(sampling.observed(x.size).sum(), factor.log_det, x @ solved)
    change = solved @ sampling.multiply(gamma_dot, solved) - factor.trace(gamma_dot)
    return value, change / 2 - solved @ x_dot
