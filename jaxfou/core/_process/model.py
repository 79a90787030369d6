"""What a process is to the rest of the package.

A process is one subclass of `Process`. Every engine, screen, predictor and simulator gets its
covariance from that class, through `contour.decays`.
"""

from numbers import Integral
from typing import Any, ClassVar, NamedTuple, Self, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou.core._process.arrays import Leaf, as_float, namespace
from jaxfou.core._process.windows import Mean, Window

Order = int | tuple[int, ...]


class Ray(NamedTuple):
    """The complex frequencies z = r · exp(iπ/4), at which a spectral density is asked for."""

    log_radius: Leaf

    @property
    def squared(self) -> Array:
        return 1j * jnp.exp(2 * self.log_radius)

    def high_pass(self, rate: Leaf) -> Array:
        """z² / (rate² + z²), with no complex division, which is slow."""
        ratio = rate**2 * namespace(self.log_radius).exp(-2 * self.log_radius)
        real = 1 / (1 + ratio**2)
        return jax.lax.complex(real, ratio * real)

    def power(self, exponent: Leaf) -> Array:
        return jnp.exp(exponent * self.log_radius) * jnp.exp(0.25j * jnp.pi * exponent)


class Process:
    """A Gaussian process with a scale `sigma`, a roughness `hurst` and perhaps rates `lam`.

    A subclass is a frozen dataclass that is registered as a pytree. It defines `density` and
    `powers`. Stretching time by c must be the same as multiplying the rates by c and σ by c^H.
    """

    sigma: Leaf
    hurst: Leaf

    has_rates: ClassVar[bool] = True  # whether it has the fields `lam` and `p`
    is_stationary: ClassVar[bool] = True  # if not, only its changes have a law

    def density(self, z: Ray) -> Array:
        """The spectral density f, continued from the positive frequencies to the ray."""
        raise NotImplementedError

    def powers(self) -> tuple[Leaf, Leaf]:
        """The a and b with which z f(z) behaves as z^a near 0, and as z^b far out."""
        raise NotImplementedError

    @classmethod
    def window(cls, exposure: ArrayLike) -> Window:
        """How one value is made from the path, with time counted in steps."""
        return Mean(exposure)

    @classmethod
    def of(cls, rates: Leaf, sigma: ArrayLike, hurst: ArrayLike, p: Order) -> Self:
        """The process with this vector of rates, which is empty if it has none."""
        make = cast(Any, cls)
        if not cls.has_rates:
            return make(sigma=sigma, hurst=hurst)
        return make(
            lam=rates[0] if len(rates) == 1 else tuple(rates), sigma=sigma, hurst=hurst, p=p
        )

    @classmethod
    def name(cls, p: Order) -> str:
        counts = f"({','.join(map(str, multiplicities(p)))})" if cls.has_rates else ""
        return cls.__name__ + counts


def multiplicities(p: Order) -> tuple[int, ...]:
    counts = tuple(p) if isinstance(p, tuple | list) else (p,)
    whole = all(isinstance(k, Integral) and not isinstance(k, bool) and k >= 1 for k in counts)
    if not (counts and whole):
        raise ValueError(f"p must be a whole number from 1 up, or a tuple of them, not {p!r}")
    return tuple(int(k) for k in counts)


def rates_of(model: Process) -> tuple[Array, tuple[int, ...]]:
    """The distinct rates, shape (q,), and how often each is applied."""
    if not model.has_rates:
        return as_float([]), ()
    lam, p = cast(Any, model).lam, cast(Any, model).p
    rates, counts = jnp.atleast_1d(as_float(lam)), multiplicities(p)
    if p == 1 and isinstance(lam, tuple):
        counts = (1,) * len(lam)
    if rates.shape != (len(counts),):
        raise ValueError(
            f"lam has shape {jnp.shape(as_float(lam))} but p={p} describes "
            f"{len(counts)} rate(s): give one multiplicity per rate, as in lam=(0.3, 0.8), "
            "p=(1, 2), and use jax.vmap for a batch of models"
        )
    return rates, counts


def in_order(rates: Leaf, counts: tuple[int, ...]) -> Leaf:
    """The rates on the last axis, with those of equal multiplicity rising.

    The model can't tell such rates apart, so this order is what names them.
    """
    if len(set(counts)) == len(counts):
        return rates
    xp, columns = namespace(rates), dict[int, Leaf]()
    for count in set(counts):
        alike = [i for i, k in enumerate(counts) if k == count]
        rising = xp.sort(xp.stack([rates[..., i] for i in alike]), axis=0)
        columns |= dict(zip(alike, rising, strict=True))
    return xp.stack([columns[i] for i in range(len(counts))], axis=-1)


def in_steps(model: Process, dt: ArrayLike) -> Process:
    """The same process with time counted in steps of `dt`."""
    dt, hurst, (rates, counts) = as_float(dt), as_float(model.hurst), rates_of(model)
    return model.of(rates * dt, model.sigma * dt**hurst, hurst, counts)


def is_valid(model: Process) -> Array:
    rates, _ = rates_of(model)
    return jnp.all(rates > 0) & (model.sigma >= 0) & (model.hurst > 0) & (model.hurst < 1)
