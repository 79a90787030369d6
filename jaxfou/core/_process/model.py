"""The FOU model, and the result of an estimator, as pytrees."""

from dataclasses import dataclass, field
from enum import IntEnum
from numbers import Integral
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

Order = int | tuple[int, ...]
Leaf = Any  # of a pytree: an array, a number or a tuple of them, or whatever JAX swaps in


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FOU:
    """An iterated fractional Ornstein-Uhlenbeck process.

    `FOU(lam=0.8, sigma=1.0, hurst=0.7, p=2)` applies one rate twice, and
    `FOU(lam=(0.3, 0.8), sigma=1.0, hurst=0.7, p=(1, 2))` has two rates with their
    multiplicities. `lam`, `sigma` and `hurst` are leaves; `p` is static.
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


class Status(IntEnum):
    """Why an estimator has no answer. Zero means that it has one."""

    __module__ = "jaxfou.core"

    OK = 0
    BAD_DATA = 1
    HURST_TOO_LOW = 2
    HURST_TOO_HIGH = 3
    RATE_OUT_OF_RANGE = 4
    NOT_CONVERGED = 5


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Estimate:
    """A fitted `model` and its `status`. Every number is NaN when the status is not zero.

    `mean`, `noise_sd` and `llf` come from `mle`, and are None for the other estimators.
    """

    __module__ = "jaxfou.core"

    model: FOU
    status: Array
    mean: Array | None = None
    noise_sd: Array | None = None
    llf: Array | None = None


def estimate_or_nan(model: FOU, status: Array, **extras: Array) -> Estimate:
    model, extras = jax.tree.map(
        lambda leaf: jnp.where(status == Status.OK, leaf, jnp.nan), (model, extras)
    )
    return Estimate(model, status.astype(jnp.int32), **extras)


def first_failure(*checks: tuple[ArrayLike, ArrayLike]) -> Array:
    """The status paired with the first condition that holds, or OK."""
    status = jnp.int32(Status.OK)
    for failed, code in reversed(checks):
        status = jnp.where(failed, jnp.int32(code), status)
    return status


def require_float64() -> None:
    if jax.dtypes.canonicalize_dtype(jnp.float64) != jnp.float64:
        raise RuntimeError(
            "jaxfou.core needs 64-bit mode. Turn it on at the start of your program with "
            'jax.config.update("jax_enable_x64", True)'
        )


def as_float(value: object) -> Array:
    require_float64()
    return jnp.asarray(value, dtype=jnp.float64)


def as_series(x: ArrayLike, least: int = 1) -> Array:
    x = as_float(x)
    if x.ndim != 1:
        raise ValueError(f"x must be one series, not shape {x.shape}: use jax.vmap for a batch")
    if x.size < least:
        raise ValueError(f"x has {x.size} points, and at least {least} are needed")
    return x


def multiplicities(p: Order) -> tuple[int, ...]:
    counts = tuple(p) if isinstance(p, tuple | list) else (p,)
    whole = all(isinstance(k, Integral) and not isinstance(k, bool) and k >= 1 for k in counts)
    if not (counts and whole):
        raise ValueError(f"p must be a whole number from 1 up, or a tuple of them, not {p!r}")
    return tuple(int(k) for k in counts)


def model_name(p: Order) -> str:
    return f"FOU({','.join(map(str, multiplicities(p)))})"


def rates_of(model: FOU) -> tuple[Array, tuple[int, ...]]:
    """The distinct rates, shape (q,), and how often each is applied."""
    rates, counts = jnp.atleast_1d(as_float(model.lam)), multiplicities(model.p)
    if model.p == 1 and isinstance(model.lam, tuple):
        counts = (1,) * len(model.lam)
    if rates.shape != (len(counts),):
        raise ValueError(
            f"lam has shape {jnp.shape(as_float(model.lam))} but p={model.p} describes "
            f"{len(counts)} rate(s): give one multiplicity per rate, as in lam=(0.3, 0.8), "
            "p=(1, 2), and use jax.vmap for a batch of models"
        )
    return rates, counts


def from_rates(rates: Array, sigma: ArrayLike, hurst: ArrayLike, p: Order) -> FOU:
    lam = rates[0] if len(rates) == 1 else tuple(rates)
    return FOU(lam, sigma, hurst, p)


def in_order(rates: Array, counts: tuple[int, ...]) -> Array:
    """Sort the rates of equal multiplicity, which the model can't tell apart."""
    for count in set(counts):
        alike = [i for i, k in enumerate(counts) if k == count]
        if len(alike) > 1:
            places = jnp.array(alike)
            rates = rates.at[places].set(jnp.sort(rates[places]))
    return rates


def in_steps(model: FOU, dt: ArrayLike) -> FOU:
    """The same process with time counted in steps of `dt`."""
    dt = as_float(dt)
    rates, counts = rates_of(model)
    hurst = as_float(model.hurst)
    return from_rates(rates * dt, model.sigma * dt**hurst, hurst, counts)


def is_valid(model: FOU) -> Array:
    rates, _ = rates_of(model)
    return jnp.all(rates > 0) & (model.sigma >= 0) & (model.hurst > 0) & (model.hurst < 1)
