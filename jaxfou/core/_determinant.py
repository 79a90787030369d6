"""The log-determinant of a Toeplitz matrix from the first column u of its inverse.

With a(z) = Σ u_j z^j / u₀, Szegő's formula for the autoregression that a defines is exact:

    log det Σ = −n log u₀ + (1/2π) ∫ log |a|² · Re(z a′ / a) dθ,    z = exp(iθ).

An FFT gives the integrand on an even grid. A persistent series puts roots of a just outside
z = 1, closer than any such grid resolves, so a smooth window hands the neighbourhood of θ = 0
to nodes that crowd towards it.
"""

import math
from functools import cache

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc

from jaxfou.core._sizes import fast_length

_OVERSAMPLING = 4
# In units of 1 / size: where the window hands over, how gradually, and where it has ended.
_EDGE, _SOFTNESS, _END = 40.0, 4.0, 62.0


def log_determinant(column: Array, length: Array) -> Array:
    size = fast_length(max(column.size, 64))
    coefficients = column / column[0]
    both = jnp.stack([coefficients, coefficients * jnp.arange(column.size)])

    even = jnp.fft.rfft(both, _OVERSAMPLING * size)
    spacing = 2 * jnp.pi / (_OVERSAMPLING * size)
    places = jnp.arange(even.shape[1])
    even_weights = spacing * erfc((_EDGE - places * spacing * size) / _SOFTNESS) / 2
    even_weights = jnp.where(places == places.size - 1, even_weights / 2, even_weights)

    angles, widths = _crowded_nodes()
    near_weights = widths / size * erfc((angles - _EDGE) / _SOFTNESS) / 2
    near = _evaluate(both, jnp.asarray(angles / size))

    values = jnp.concatenate([even, near], axis=1)
    power = values[0].real ** 2 + values[0].imag ** 2
    integrand = jnp.log(power) * (values[1] * values[0].conj()).real / power
    integral = integrand @ jnp.concatenate([even_weights, near_weights]) / jnp.pi
    return integral - length * jnp.log(column[0])


@cache
def _crowded_nodes() -> tuple[np.ndarray, np.ndarray]:
    """Midpoint nodes and widths of θ = asinh(ε sinh v): geometric at first, then even."""
    epsilon, step = 1e-8, 0.3
    v = np.arange(step / 2, _END - math.log(epsilon), step)
    inner = epsilon * np.sinh(v)
    return np.arcsinh(inner), step * epsilon * np.cosh(v) / np.hypot(1, inner)


def _evaluate(coefficients: Array, angles: Array) -> Array:
    """Σ_j c_j exp(−ijθ) for each row c, with j split into a coarse and a fine part."""
    rows, size = coefficients.shape
    width = math.isqrt(size - 1) + 1
    table = jnp.pad(coefficients, ((0, 0), (0, width**2 - size))).reshape(rows, width, width)
    phases = jnp.arange(width, dtype=float)[:, None] * angles[None, :]
    partial = table @ jnp.cos(phases) - 1j * (table @ jnp.sin(phases))
    return jnp.sum(partial * jnp.exp(-1j * width * phases)[None], axis=1)
