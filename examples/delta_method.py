"""The delta method by autodiff: the paper's limiting variance, and what it leaves out."""

import jax
import jax.numpy as jnp

from jaxfou import FOU, core

jax.config.update("jax_enable_x64", True)

model, n, dt = FOU(lam=0.8, sigma=1.0, hurst=0.7, p=2), 1000, 0.05

# The paper's map G sends (σ, H, μ₂) to λ, and its limit uses only the last of these slopes.
slopes = jax.grad(core.plugin_lambda, argnums=(0, 1, 2))(1.0, 0.7, core.variance(model), 2)
print("slopes of G in sigma, H and mu2:", *(f"{slope:.3f}" for slope in slopes))


@jax.jit
@jax.vmap
def replicate(key):
    x = core.simulate(key, model, n, dt)
    estimate, covariance = core.plugin_with_covariance(x, dt, p=2)
    # The covariance is that of (H, log σ, log λ).
    return estimate.model.lam, estimate.model.lam * jnp.sqrt(covariance[2, 2])


estimates, errors = replicate(jax.random.split(jax.random.key(0), 2000))
print(f"sd of the estimates:   {estimates.std():.3f}")
print(f"full delta method:     {errors.mean():.3f}")
print(f"the paper's limit:     {jnp.sqrt(core.asymptotic_variance(model) / (n * dt)):.3f}")
