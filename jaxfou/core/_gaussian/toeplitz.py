"""Symmetric positive definite Toeplitz matrices in O(n log n).

A matrix is given by its first column γ. Arrays have a padded, static size, and only the first
`length` entries belong to the matrix: vectors are zero past them.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfou.core._process import Leaf, fast_length

Operator = Callable[[Array], Array]

# The column is that of a nearby model, whose log-likelihood is out by about √n times this.
EXACT, ROUGH = 1e-11, 1e-7
_MAX_ITERATIONS = 500


def transform(v: Array) -> Array:
    return jnp.fft.rfft(v, 2 * fast_length(v.shape[-1]))


def invert(spectrum: Array, size: int) -> Array:
    return jnp.fft.irfft(spectrum, 2 * fast_length(size))[..., :size]


def symbol(gamma: Array) -> Array:
    """The eigenvalues of the circulant matrix that holds the Toeplitz matrix in its corner."""
    return 2 * transform(gamma).real - gamma[0]


def power(v: Array) -> Array:
    """The weights w on the last axis with vᵀ T v = w · symbol, for any Toeplitz matrix T."""
    spectrum = transform(v)
    last = spectrum.shape[-1] - 1
    twice = jnp.where(jnp.arange(last + 1) % last == 0, 0.5, 1.0) / last
    return (spectrum.real**2 + spectrum.imag**2) * jnp.broadcast_to(twice, spectrum.shape)


def multiply(eigenvalues: Array, v: Array, length: Array) -> Array:
    product = invert(_scaled(eigenvalues, transform(v)), v.size)
    return jnp.where(jnp.arange(v.size) < length, product, 0.0)


def _scaled(factors: Array, spectrum: Array) -> Array:
    """XLA would make the factors complex, which is several times slower."""
    return jax.lax.complex(factors * spectrum.real, factors * spectrum.imag)


def first_column_of_inverse(
    gamma: Array, length: Array, guess: Array | None = None, tolerance: Leaf = EXACT
) -> Array:
    """Σ⁻¹e₁ by preconditioned conjugate gradients; NaN if they don't converge.

    A `guess` saves iterations, but the result then has no reverse-mode derivative.
    """
    eigenvalues = symbol(gamma)
    precondition = _preconditioner(jax.lax.stop_gradient(gamma), length)

    def product(v: Array) -> Array:
        return multiply(eigenvalues, jnp.where(jnp.arange(v.size) < length, v, 0.0), length)

    def solve(product: Operator, target: Array) -> Array:
        start = jnp.zeros_like(target) if guess is None else guess
        return _conjugate_gradients(product, precondition, target, start, tolerance)

    first = (jnp.arange(gamma.size) == 0).astype(float)
    if guess is not None:
        return solve(product, first)
    return jax.lax.custom_linear_solve(product, first, solve, symmetric=True)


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
    spectrum = symbol(whitened * parzen)[::2]
    gain = 1 / jnp.maximum(jnp.abs(spectrum), 1e-14 * spectrum.max())
    diagonal = jnp.where(places == 0, jnp.sqrt((1 - phi) * (1 + phi)), 1.0)
    period = fast_length(size)

    def precondition(v: Array) -> Array:
        white = jnp.where(places < length, diagonal * v - phi * jnp.pad(v[:-1], (1, 0)), 0.0)
        divided = jnp.fft.irfft(_scaled(gain, jnp.fft.rfft(white, period)), period)[:size]
        divided = jnp.where(places < length, divided, 0.0)
        return diagonal * divided - phi * jnp.pad(divided[1:], (0, 1))

    return precondition


def _conjugate_gradients(
    product: Operator, precondition: Operator, target: Array, start: Array, tolerance: Leaf
) -> Array:
    def settled(solution: Array, error: Array) -> Array:
        return jnp.abs(error) <= tolerance**2 * jnp.abs(solution @ target)

    def unfinished(state: tuple) -> Array:
        solution, _, _, error, count = state
        return ~settled(solution, error) & jnp.isfinite(error) & (count < _MAX_ITERATIONS)

    def iterate(state: tuple) -> tuple:
        solution, residual, direction, error, count = state
        image = product(direction)
        # The first pass takes the starting vector whole, which saves compiling a second product.
        step = jnp.where(count == 0, 1.0, error / (direction @ image))
        solution, residual = solution + step * direction, residual - step * image
        improved = precondition(residual)
        new_error = residual @ improved
        direction = improved + jnp.where(count == 0, 0.0, new_error / error) * direction
        return solution, residual, direction, new_error, count + 1

    state = (jnp.zeros_like(target), target, start, jnp.ones(()), 0)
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

    def gram(self, rows: Array) -> Array:
        """rows Σ⁻¹ rowsᵀ, which needs half the transforms of a solve."""
        halves = jax.vmap(self._halves, out_axes=1)(rows)
        return halves[0] @ halves[0].T - halves[1] @ halves[1].T

    def _halves(self, v: Array) -> Array:
        return invert(self.spectra.conj() * transform(v)[None, :], v.size)

    def trace_weights(self) -> Array:
        """The weights w with tr(Σ⁻¹ T) = w · t for the Toeplitz matrix T of any t."""
        size = self.generators.shape[1]
        places = jnp.arange(size)
        both = self.spectra.conj() * transform(self.generators * (self.length - places)[None, :])
        diagonal_sums = invert(both[0] - both[1], size)
        return jnp.where(places < self.length, diagonal_sums * jnp.where(places == 0, 1, 2), 0.0)

    def block(self, places: Array, reach: int) -> Array:
        """The rows and columns `places` of Σ⁻¹. Every place is below `reach`.

        Down a diagonal each entry adds one product of the generators. So solve for a few evenly
        spaced rows, and reach the others from them by one matrix product.
        """
        size, count = self.generators.shape[1], places.size
        # The rows cost FFTs and memory; the distance between them costs multiplications.
        rows = max(math.ceil(0.6 * math.sqrt(count)), min(count // 16, 2**21 // size))
        stride = reach if reach <= count else -(-reach // rows)
        offsets = places % stride
        behind = places[:, None] - jnp.arange(stride)[None, :]
        windows = jnp.where((behind >= 0)[None], self.generators[:, jnp.maximum(behind, 0)], 0.0)
        if stride == reach:
            return windows[0] @ windows[0].T - windows[1] @ windows[1].T
        recent = jnp.where((jnp.arange(stride)[None, :] < offsets[:, None])[None], windows, 0.0)
        units = jnp.arange(size)[None, :] == stride * jnp.arange(rows)[:, None]
        solved = jax.vmap(self.solve)(units.astype(float))
        columns = places[None, :] - offsets[:, None]
        known = solved[(places // stride)[:, None], jnp.maximum(columns, 0)]
        known = jnp.where(columns >= 0, known, 0.0)
        return known + recent[0] @ windows[0].T - recent[1] @ windows[1].T
