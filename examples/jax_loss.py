"""The exact likelihood inside your own JAX model: a regression with FOU errors."""

import jax
import jax.numpy as jnp
from scipy.optimize import minimize

from jaxfou import FOU, core

jax.config.update("jax_enable_x64", True)

n, dt = 2000, 0.1
driver = jnp.sin(dt * jnp.arange(n))
y = 1.5 * driver + core.simulate(jax.random.key(0), FOU(lam=0.8, sigma=1.0, hurst=0.3), n, dt)


def unpack(v):
    return v[0], FOU(lam=jnp.exp(v[1]), sigma=jnp.exp(v[2]), hurst=jax.nn.sigmoid(v[3]))


@jax.jit
@jax.value_and_grad
def loss(v):
    slope, errors = unpack(v)
    return -core.log_likelihood(errors, y - slope * driver, dt) / n


slope, errors = unpack(minimize(loss, jnp.zeros(4), jac=True, method="L-BFGS-B").x)
print(f"slope {slope:.3f}, lam {errors.lam:.3f}, sigma {errors.sigma:.3f}, H {errors.hurst:.3f}")
