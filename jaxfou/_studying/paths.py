"""How the paths of one design are drawn, in groups that suit the device."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou._checks import MAX_LENGTH, InputError, arguments
from jaxfou._runtime import compiled, interruptibly
from jaxfou._studying.sizing import largest_group
from jaxfou.core import FOU
from jaxfou.core._process import (
    cholesky_paths,
    circulant_paths,
    circulant_root,
    embedding_size,
    normal_pairs,
    sampled_autocovariance,
)

MAX_CHOLESKY = 200_000
_MAX_EMBEDDING = 2**25

_circulant_root = compiled(circulant_root, "size")
_sampled_autocovariance = compiled(sampled_autocovariance, "n")


class Design(NamedTuple):
    model: FOU
    n: int
    dt: float


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Sampler:
    """`table` is the root of the circulant embedding, or γ itself for the Cholesky method."""

    table: Array
    n: int = field(metadata={"static": True})
    circulant: bool = field(metadata={"static": True})
    pairs: int = field(metadata={"static": True})

    @property
    def group_size(self) -> int:
        return 2 * self.pairs

    def group(self, key: Array, index: Array) -> Array:
        """The paths from index · group_size on. Paths 2k and 2k + 1 come from stream k."""
        streams = index * self.pairs + jnp.arange(self.pairs)
        normals = jax.vmap(lambda stream: normal_pairs(key, stream, self.table.size))(streams)
        if self.circulant:
            pairs = jax.vmap(lambda two: circulant_paths(self.table, two, self.n))(normals)
            return pairs.reshape(-1, self.n)
        return cholesky_paths(self.table, jnp.stack(normals, 1).reshape(-1, self.n).astype(float))


def check_design(model: object, n: object, dt: object, span: object) -> Design:
    n = arguments.count("n", n, 1, MAX_LENGTH)
    design = Design(arguments.model(model), n, arguments.step(dt, span, n))
    _check_resolvable(design)
    return design


def check_seed(seed: object) -> int:
    return arguments.count("seed", seed, 0, 2**64 - 1)


def key_of(seed: int) -> np.ndarray:
    return np.array(divmod(seed, 2**32), dtype=np.uint32)


@lru_cache(maxsize=16)
def sampler_on(design: Design, device: jax.Device) -> Sampler:
    """With the largest group that suits the device."""
    table, circulant = interruptibly(lambda: _table(design))
    pairs = largest_group(table.size, circulant, device.platform != "cpu")
    return Sampler(jax.device_put(table, device), design.n, circulant, pairs)


def _table(design: Design) -> tuple[Array, bool]:
    """The least padded embedding that is a covariance, while it costs less than Cholesky."""
    model, n, dt = design
    for padding in (1, 2, 8, 64):
        size = padding * embedding_size(n)
        if size > _MAX_EMBEDDING or (padding > 2 and 100 * padding > n):
            break
        root, exists = _circulant_root(model, size, dt)
        if exists:
            return root, True
    if n > MAX_CHOLESKY:
        raise InputError(
            f"This record is too short and smooth (λT = {np.min(model.lam) * n * dt:.3g}) for the "
            f"FFT method, and the exact fallback takes at most {MAX_CHOLESKY:,} points. "
            "Use fewer points or a longer step."
        )
    return _sampled_autocovariance(model, n, dt), False


def _check_resolvable(design: Design) -> None:
    """Refuse a design whose changes over one step drown in the rounding of its variance."""
    model, _, dt = design
    log_step = np.log(model.lam) + np.log(dt)
    log_variance = 2 * np.log(model.sigma) - 2 * model.hurst * np.log(np.min(model.lam))
    if 2 * model.hurst * np.min(log_step) < np.log(1e-12) or np.abs(log_step).max() > np.log(1e20):
        raise InputError(
            f"λΔ = {np.min(model.lam) * dt:.3g} is out of reach of float64 at H = {model.hurst:g}: "
            "(λΔ)^(2H) must be at least 1e-12, and λΔ between 1e-20 and 1e20."
        )
    if max(abs(log_variance), 2 * abs(np.log(model.sigma) + model.hurst * np.log(dt))) > 300:
        raise InputError("The variance of this model is too extreme for float64. Rescale sigma.")
