"""A Fourier transform whose frequencies need not be known when it is compiled."""

import jax.numpy as jnp
from jax import Array

from jaxfou.core._process.sizes import fast_length


def chirp_transform(x: Array, angle: Array, count: int) -> Array:
    """Σ_j x_j exp(−i · angle · jk) for k < count, by Bluestein's convolution."""
    size = fast_length(x.size + count - 1)
    offsets = jnp.arange(1.0 - x.size, count)
    chirp = jnp.exp(0.5j * angle * offsets**2)
    weighted = x * chirp[: x.size][::-1].conj()
    convolved = jnp.fft.ifft(jnp.fft.fft(weighted, size) * jnp.fft.fft(chirp, size))
    wanted = slice(x.size - 1, x.size - 1 + count)
    return convolved[wanted] * chirp[wanted].conj()
