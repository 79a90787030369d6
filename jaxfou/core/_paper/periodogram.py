"""The periodogram on an equally spaced grid of frequencies."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._process import chirp_transform


class Frequencies(NamedTuple):
    """The grid ω_j = j · spacing for j = 1, 2, ..., of which those in `used` count."""

    spacing: Array
    used: Array

    @property
    def omega(self) -> Array:
        return self.spacing * jnp.arange(1, self.used.size + 1)


def frequency_grid(name: str, size: int, length: ArrayLike, dt: Array) -> Frequencies:
    if name == "fourier":
        return Frequencies(2 * jnp.pi / (length * dt), 2 * jnp.arange(1, size // 2 + 1) <= length)
    if name == "paper":
        return Frequencies(dt, jnp.arange(size) < length)
    raise ValueError(f'frequencies must be "fourier" or "paper", not {name!r}')


def periodogram(
    x: Array, dt: Array, name: str, length: ArrayLike | None
) -> tuple[Frequencies, Array]:
    """I_T(ω) = Δ / (2πn) |Σ_j x_j exp(−iωjΔ)|² on the named grid."""
    n = x.size if length is None else length
    grid = frequency_grid(name, x.size, n, dt)
    if name == "fourier" and length is None:
        transform = jnp.fft.rfft(x)
    else:
        data = jnp.where(jnp.arange(x.size) < n, x, 0.0)
        transform = chirp_transform(data, grid.spacing * dt, grid.used.size + 1)
    return grid, dt / (2 * jnp.pi * n) * (transform.real**2 + transform.imag**2)[1:]
