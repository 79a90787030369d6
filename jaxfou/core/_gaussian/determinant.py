"""The log-determinant of a Toeplitz matrix from the first column u of its inverse.

With a(z) = Σ u_j z^j / u₀, Szegő's formula for the autoregression that a defines is exact:

    log det Σ = −n log u₀ + (1/2π) ∫ log |a|² · Re(z a′ / a) dθ,    z = exp(iθ).

An FFT gives the integrand on an even grid. A persistent series puts roots of a just outside
z = 1, closer than any such grid resolves, so a smooth window hands the neighbourhood of θ = 0
to nodes that crowd towards it.
"""

import math
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou.core._process import fast_length

_OVERSAMPLING = 4
# In units of 1 / size: where the window hands over, how gradually, and where it has ended.
_EDGE, _SOFTNESS, _END = 40.0, 4.0, 62.0
_SPACING = 2 * math.pi / _OVERSAMPLING


def log_determinant(column: Array, length: Array) -> Array:
    size = fast_length(max(column.size, 64))
    coefficients = column / column[0]
    both = jnp.stack([coefficients, coefficients * jnp.arange(column.size)])
    angles, near_weights, ramp = _nodes()

    even = jnp.fft.rfft(both, _OVERSAMPLING * size)
    flat = jnp.ones(even.shape[1] - len(ramp) - 1)
    even_weights = _SPACING * jnp.concatenate([ramp, flat, np.array([0.5])])

    values = jnp.concatenate([even, _evaluate(both, angles / size)], axis=1)
    power = values[0].real ** 2 + values[0].imag ** 2
    integrand = jnp.log(power) * (values[1] * values[0].conj()).real / power
    integral = integrand @ jnp.concatenate([even_weights, near_weights]) / (jnp.pi * size)
    return integral - length * jnp.log(column[0])


@cache
def _nodes() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The crowded nodes, their weights, and the share that the first even nodes keep.

    The crowded ones are the midpoints of θ = asinh(ε sinh v): geometric at first, then even.
    """
    epsilon, step = 1e-8, 0.3
    v = np.arange(step / 2, _END - math.log(epsilon), step)
    inner = epsilon * np.sinh(v)
    angles, widths = np.arcsinh(inner), step * epsilon * np.cosh(v) / np.hypot(1, inner)
    window = np.vectorize(lambda angle: math.erfc((angle - _EDGE) / _SOFTNESS) / 2)
    return angles, widths * window(angles), 1 - window(np.arange(0, _END, _SPACING))


def _evaluate(coefficients: Array, angles: np.ndarray) -> Array:
    """Σ_j c_j exp(−ijθ) for each row c, with j split into a coarse and a fine part."""
    rows, size = coefficients.shape
    width = math.isqrt(size - 1) + 1
    table = jnp.pad(coefficients, ((0, 0), (0, width**2 - size))).reshape(rows, width, width)
    phases = np.outer(np.arange(width), angles)
    real, imaginary = jnp.split(table @ np.hstack([np.cos(phases), -np.sin(phases)]), 2, axis=2)
    return jnp.sum(jax.lax.complex(real, imaginary) * np.exp(-1j * width * phases)[None], axis=1)
