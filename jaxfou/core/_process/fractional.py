"""The processes that the package offers: FOU(p), fractional Brownian motion and its noise."""

import math
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jaxfou._docstrings import shares_arguments
from jaxfou.core._process.arrays import Leaf, as_float, distinct_pytree
from jaxfou.core._process.model import Order, Process, Ray, is_valid, rates_of
from jaxfou.core._process.windows import Change, Window


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FOU(Process):
    """An iterated fractional Ornstein-Uhlenbeck process.

    It is a frozen pytree: `lam`, `sigma` and `hurst` are leaves, and `p` is static.

    Args:
        lam: The rate of reversion λ per unit of time, or a tuple of distinct rates.
        sigma: The scale σ of the fractional Brownian motion, above 0.
        hurst: The Hurst exponent H, between 0 and 1. Below ½ the paths are rougher than Brownian
            motion.
        p: How often the rate is applied, or a tuple with the multiplicity of each rate.

    Examples:
        >>> one_rate = jaxfou.FOU(lam=0.8, sigma=1.0, hurst=0.7, p=2)
        >>> two_rates = jaxfou.FOU(lam=(0.3, 0.8), sigma=1.0, hurst=0.7, p=(1, 2))
        >>> jax.tree.leaves(two_rates)
        [0.3, 0.8, 1.0, 0.7]
    """

    __module__ = "jaxfou"

    lam: Leaf
    sigma: Leaf
    hurst: Leaf
    p: Order = field(default=1, metadata={"static": True})

    def __post_init__(self) -> None:
        # Lists become tuples so that `p` hashes and equal models share a tree structure.
        for name in ("lam", "p"):
            if isinstance(getattr(self, name), list):
                object.__setattr__(self, name, tuple(getattr(self, name)))

    def density(self, z: Ray) -> Array:
        gains = (z.high_pass(rate) ** count for rate, count in zip(*rates_of(self), strict=True))
        return math.prod(gains, start=_motion_density(self, z))

    def powers(self) -> tuple[Leaf, Leaf]:
        return 2 * (sum(rates_of(self)[1]) - self.hurst), -2 * self.hurst


@dataclass(frozen=True)
class _Motion(Process):
    """σ times a fractional Brownian motion, however it is then observed."""

    sigma: Leaf
    hurst: Leaf

    has_rates = False

    def density(self, z: Ray) -> Array:
        return _motion_density(self, z)

    def powers(self) -> tuple[Leaf, Leaf]:
        return -2 * self.hurst, -2 * self.hurst


@shares_arguments(FOU)
@distinct_pytree
@dataclass(frozen=True)
class FBM(_Motion):
    """Fractional Brownian motion, whose change over a time t has the variance σ² t^(2H).

    It has no level to return to, so its likelihood is that of its changes, and its simulated
    paths start at 0. `sigma` and `hurst` are leaves.
    """

    __module__ = "jaxfou"

    is_stationary = False

    @classmethod
    def name(cls, p: Order) -> str:
        return "fBm"


@shares_arguments(FOU)
@distinct_pytree
@dataclass(frozen=True)
class FGN(_Motion):
    """Fractional Gaussian noise: the changes of `FBM(sigma, hurst)` over one step.

    With a step Δ its variance is σ² Δ^(2H). `sigma` and `hurst` are leaves.
    """

    __module__ = "jaxfou"

    @classmethod
    def window(cls, exposure: ArrayLike) -> Window:
        # Nothing raises on values in the core, so an exposure, which has no meaning, gives NaN.
        return Change(
            1.0 if isinstance(exposure, float) and not exposure else _one_if_zero(exposure)
        )

    @classmethod
    def name(cls, p: Order) -> str:
        return "fGn"


# By the name that `fit` knows each under.
PROCESSES: dict[str, type[Process]] = {"fou": FOU, "fbm": FBM, "fgn": FGN}


def spectral_level(model: Process) -> Array:
    """σ² Γ(2H+1) sin(πH) / 2π, the constant of the spectral density."""
    sigma, hurst = as_float(model.sigma), as_float(model.hurst)
    # Outside the exponential, XLA would take the sine again for each frequency.
    log_level = gammaln(2 * hurst + 1) + jnp.log(jnp.sin(jnp.pi * hurst))
    level = sigma**2 * jnp.exp(log_level) / (2 * jnp.pi)
    return jnp.where(is_valid(model), level, jnp.nan)


def rate_gain(model: Process, omega_squared: Array) -> Array:
    """Π ω² / (λ_i² + ω²): what the rates do to the spectrum of fractional Brownian motion."""
    rates, counts = rates_of(model)
    gain = jnp.ones_like(omega_squared)
    for rate, count in zip(rates, counts, strict=True):
        gain = gain * (omega_squared / (rate**2 + omega_squared)) ** count
    return gain


def spectral_density(model: FOU | FBM, omega: ArrayLike) -> Array:
    """The spectral density in continuous time.

    It is `f(ω) = σ² Γ(2H+1) sin(πH) / 2π · |ω|^(-1-2H) · Π ω² / (λ_i² + ω²)`.

    Args:
        model: An `FOU` or `FBM`.
        omega: Angular frequencies, in radians per unit of time.

    Returns:
        An array shaped as `omega`.
    """
    if not isinstance(model, FOU | FBM):
        raise ValueError("only FOU and FBM have a spectral density in continuous time")
    omega = jnp.abs(as_float(omega))
    rates, counts = rates_of(model)
    positive = jnp.where(omega == 0, 1.0, omega)
    shape = positive ** (-1 - 2 * model.hurst) * rate_gain(model, positive**2)
    power_at_zero = 2 * sum(counts) - 1 - 2 * model.hurst
    at_zero = jnp.where(power_at_zero == 0, rates.prod() ** -2, 0.0)
    finite = spectral_level(model) * jnp.where(omega == 0, at_zero, shape)
    # The pole of long memory is added, not multiplied in, so that gradients stay finite.
    return finite + jnp.where((omega == 0) & (power_at_zero < 0), jnp.inf, 0.0)


def unit_variance(hurst: Array, p: int) -> Array:
    """H Γ(2H) Π_{i<p} (i − H) / (p − 1)!, the variance of FOU(p) when λ = σ = 1."""
    product = math.prod([(i - hurst) / i for i in range(1, p)])
    return hurst * jnp.exp(gammaln(2 * hurst)) * product


def _motion_density(model: Process, z: Ray) -> Array:
    return spectral_level(model) * z.power(-1 - 2 * as_float(model.hurst))


def _one_if_zero(exposure: ArrayLike) -> Array:
    return jnp.where(as_float(exposure) == 0, 1.0, jnp.nan)
