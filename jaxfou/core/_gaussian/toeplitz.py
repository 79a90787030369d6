"""Symmetric positive definite Toeplitz matrices in O(n log n).

A matrix is given by its first column γ. Arrays have a padded, static size, and only the first
`length` entries belong to the matrix: vectors are zero past them.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._process import fast_length

Operator = Callable[[Array], Array]

_TOLERANCE = 1e-11  # of the solution's error, in the matrix's own norm
_MAX_ITERATIONS = 500


def transform(v: Array) -> Array:
    """The FFT, with room enough that a product of two is a convolution that does not wrap."""
    return jnp.fft.rfft(v, 2 * fast_length(v.shape[-1]))


def invert(spectrum: Array, size: int) -> Array:
    return jnp.fft.irfft(spectrum, 2 * fast_length(size))[..., :size]


def _scaled(factors: Array, spectrum: Array) -> Array:
    """XLA would make the factors complex, which is several times slower."""
    return jax.lax.complex(factors * spectrum.real, factors * spectrum.imag)


def first_column_of_inverse(gamma: Array, length: Array) -> Array:
    """Σ⁻¹e₁ by preconditioned conjugate gradients; NaN if they don't converge."""
    eigenvalues, places = 2 * transform(gamma).real - gamma[0], jnp.arange(gamma.size)

    def product(v: Array) -> Array:
        # The matrix is a corner of a circulant one, which the transform makes diagonal.
        return jnp.where(places < length, invert(_scaled(eigenvalues, transform(v)), v.size), 0.0)

    return _conjugate_gradients(product, _preconditioner(gamma, length), 1.0 * (places == 0))


def _preconditioner(gamma: Array, length: Array) -> Operator:
    """Whiten as if the series were an AR(1), then divide by the smoothed spectrum that is left.

    A circulant alone takes hundreds of iterations on a smooth, persistent series. This takes
    10 to 30 on any.
    """
    size, places = gamma.size, jnp.arange(gamma.size)
    if size < 3:
        return lambda v: v
    phi = gamma[1] / gamma[0]
    neighbours = jnp.concatenate([gamma[1:2], gamma[:-2]]) + gamma[1:]
    whitened = jnp.pad((1 + phi**2) * gamma[:-1] - phi * neighbours, (0, 1))
    lag = places / (size - 1)
    parzen = jnp.where(lag < 0.5, 1 - 6 * lag**2 * (1 - lag), 2 * (1 - lag) ** 3)
    spectrum = 2 * transform(whitened * parzen).real[::2] - whitened[0]
    gain = 1 / jnp.maximum(jnp.abs(spectrum), 1e-14 * spectrum.max())
    diagonal = jnp.where(places == 0, jnp.sqrt((1 - phi) * (1 + phi)), 1.0)
    period = fast_length(size)

    def precondition(v: Array) -> Array:
        white = jnp.where(places < length, diagonal * v - phi * jnp.pad(v[:-1], (1, 0)), 0.0)
        divided = jnp.fft.irfft(_scaled(gain, jnp.fft.rfft(white, period)), period)[:size]
        divided = jnp.where(places < length, divided, 0.0)
        return diagonal * divided - phi * jnp.pad(divided[1:], (0, 1))

    return precondition


def _conjugate_gradients(product: Operator, precondition: Operator, target: Array) -> Array:
    def settled(solution: Array, error: Array) -> Array:
        return jnp.abs(error) <= _TOLERANCE**2 * jnp.abs(solution @ target)

    def unfinished(state: tuple) -> Array:
        solution, _, _, error, count = state
        return ~settled(solution, error) & jnp.isfinite(error) & (count < _MAX_ITERATIONS)

    def iterate(state: tuple) -> tuple:
        solution, residual, direction, error, count = state
        improved = precondition(residual)
        new_error = residual @ improved
        direction = improved + new_error / error * direction
        image = product(direction)
        step = new_error / (direction @ image)
        # An exact solution leaves a residual of zero, and no direction to go on in.
        step = jnp.where(new_error == 0, 0.0, step)
        return solution + step * direction, residual - step * image, direction, new_error, count + 1

    state = (jnp.zeros_like(target), target, jnp.zeros_like(target), jnp.ones(()), 0)
    solution, _, _, error, _ = jax.lax.while_loop(unfinished, iterate, state)
    return jnp.where(settled(solution, error), solution, jnp.nan)


class Inverse(NamedTuple):
    """Σ⁻¹ = A A' − B B' by Gohberg and Semencul, with A and B lower triangular Toeplitz."""

    generators: Array  # the first columns of A and B, shape (2, size)
    spectra: Array
    length: Array

    @classmethod
    def from_column(cls, column: Array, length: Array) -> "Inverse":
        places = jnp.arange(column.size)
        inside = (places > 0) & (places < length)
        mirrored = jnp.where(inside, column[jnp.where(inside, length - places, 0)], 0.0)
        generators = jnp.stack([column, mirrored]) / jnp.sqrt(column[0])
        return cls(generators, transform(generators), length)

    def solve(self, v: Array) -> Array:
        both = self.spectra * transform(self._halves(v))
        return jnp.where(jnp.arange(v.size) < self.length, invert(both[0] - both[1], v.size), 0.0)

    def _halves(self, v: Array) -> Array:
        return invert(self.spectra.conj() * transform(v)[None, :], v.size)
