"""Normal draws that are a pure function of (seed, stream, position), in one fused loop.

On a CPU `jax.random.normal` takes longer than the FFT that it feeds, because its Threefry rounds
run as separate passes over memory. Written out, they fuse with the Box-Muller transform.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_KEY_PARITY = 0x1BD11BDA


def threefry(key: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Threefry-2x32 with 20 rounds (Salmon and others, 2011), the cipher of `jax.random`."""
    schedule = (key[0], key[1], key[0] ^ key[1] ^ jnp.uint32(_KEY_PARITY))
    first, second = first + schedule[0], second + schedule[1]
    for injection in range(1, 6):
        for bits in _ROTATIONS[1 - injection % 2]:
            first = first + second
            second = ((second << bits) | (second >> (32 - bits))) ^ first
        first = first + schedule[injection % 3]
        second = second + schedule[(injection + 1) % 3] + jnp.uint32(injection)
    return first, second


def normal_pairs(key: Array, stream: Array, count: int) -> tuple[Array, Array]:
    """Two arrays of `count` independent standard normals. `key` is two uint32 words.

    They have float32 precision and end at ±6.66, past which a normal has probability 3e-11.
    """
    positions = jnp.arange(count, dtype=jnp.uint32)
    radial, angular = threefry(key, stream.astype(jnp.uint32), positions)
    uniform = ((radial >> 1).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-31
    radius = jnp.sqrt(-2 * jnp.log(uniform))
    signed = jax.lax.bitcast_convert_type(angular, jnp.int32).astype(jnp.float32)
    # XLA calls the C library for each sine, so take Taylor's series of the half angle.
    half = signed * (math.pi * 2.0**-32)
    cosine, sine = _taylor(half**2, 0), half * _taylor(half**2, 1)
    return radius * (cosine**2 - sine**2), radius * (2 * sine * cosine)


def _taylor(square: Array, parity: int) -> Array:
    """cos x for parity 0 and sin(x) / x for parity 1, to float32 precision on |x| ≤ π/2."""
    total = jnp.zeros_like(square)
    for k in reversed(range(7)):
        total = total * square + (-1) ** k / math.factorial(2 * k + parity)
    return total
