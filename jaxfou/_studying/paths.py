"""How the paths of one design are drawn, in groups that suit the device."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou._checks import MAX_LENGTH, InputError, arguments
from jaxfou._fitting import Options, check_options
from jaxfou._runtime import compiled, interruptibly
from jaxfou._studying.sizing import largest_group
from jaxfou.core import FBM, FGN, FOU
from jaxfou.core._gaussian import OVERLAP_SLACK
from jaxfou.core._process import (
    PROCESSES,
    Order,
    cholesky_paths,
    circulant_paths,
    circulant_root,
    embedding_size,
    normal_pairs,
    sampled_autocovariance,
    summed,
)

Model = FOU | FBM | FGN

MAX_CHOLESKY = 200_000
_MAX_EMBEDDING = 2**25

_circulant_root = compiled(circulant_root, "size")
_sampled_autocovariance = compiled(sampled_autocovariance, "n")


class Design(NamedTuple):
    """What is simulated: `n` values `dt` apart, each a mean over the time `exposure`."""

    model: Model
    n: int
    dt: float
    exposure: float = 0.0

    @property
    def process(self) -> str:
        return process_of(self.model)

    @property
    def p(self) -> Order:
        return getattr(self.model, "p", 1)

    @property
    def rates(self) -> tuple[float, ...]:
        return tuple(np.atleast_1d(getattr(self.model, "lam", ())).tolist())

    @property
    def is_the_papers(self) -> bool:
        """Whether it is an FOU process at instants, which is all that the paper's methods fit."""
        return self.model.has_rates and not self.exposure


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Sampler:
    """`table` is the root of the circulant embedding, or γ itself for the Cholesky method.

    With `of_changes`, it describes the changes of a path that starts at 0.
    """

    table: Array
    n: int = field(metadata={"static": True})
    circulant: bool = field(metadata={"static": True})
    pairs: int = field(metadata={"static": True})
    of_changes: bool = field(default=False, metadata={"static": True})

    @property
    def group_size(self) -> int:
        return 2 * self.pairs

    def group(self, key: Array, index: Array) -> Array:
        """The paths from index · group_size on. Paths 2k and 2k + 1 come from stream k."""
        streams = index * self.pairs + jnp.arange(self.pairs)
        normals = jax.vmap(lambda stream: normal_pairs(key, stream, self.table.size))(streams)
        if self.circulant:
            pairs = jax.vmap(lambda two: circulant_paths(self.table, two, self.n))(normals)
            drawn = pairs.reshape(-1, self.n)
        else:
            rows = jnp.stack(normals, 1).reshape(-1, self.n).astype(float)
            drawn = cholesky_paths(self.table, rows)
        return summed(drawn) if self.of_changes else drawn


def process_of(model: Model) -> str:
    """Its name in `fit`."""
    return next(name for name, kind in PROCESSES.items() if isinstance(model, kind))


def as_measured(model: Model, exposure: object) -> Options:
    """The options that fit the values as they are simulated. They are checked as `fit`'s are."""
    return check_options(process=process_of(model), exposure=exposure)


def check_design(
    model: object, n: object, dt: object, span: object, exposure: object = None
) -> Design:
    n = arguments.count("n", n, 1, MAX_LENGTH)
    model, dt = arguments.model(model), arguments.step(dt, span, n)
    length = as_measured(model, exposure).exposure_at(dt)
    if dt < (1 - OVERLAP_SLACK) * length:
        raise InputError(
            f"exposure={length:g} is longer than the step of {dt:g}, so the windows overlap. "
            "The exposure is in the units of dt."
        )
    design = Design(model, n, dt, min(length, dt))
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
    of_changes = not design.model.is_stationary
    return Sampler(jax.device_put(table, device), design.n, circulant, pairs, of_changes)


def _table(design: Design) -> tuple[Array, bool]:
    """The least padded embedding that is a covariance, while it costs less than Cholesky."""
    model, n, dt, exposure = design
    # Instants get a program of their own, which has no arithmetic for a window.
    taken = (dt, exposure) if exposure else (dt,)
    for padding in (1, 2, 8, 64):
        size = padding * embedding_size(n)
        if size > _MAX_EMBEDDING or (padding > 2 and 100 * padding > n):
            break
        root, exists = _circulant_root(model, size, *taken)
        if exists:
            return root, True
    if n > MAX_CHOLESKY:
        why = f"λT = {min(design.rates) * n * dt:.3g}" if design.rates else f"H = {model.hurst:g}"
        raise InputError(
            f"This record is too short and smooth ({why}) for the "
            f"FFT method, and the exact fallback takes at most {MAX_CHOLESKY:,} points. "
            "Use fewer points or a longer step."
        )
    return _sampled_autocovariance(model, n, *taken), False


def _check_resolvable(design: Design) -> None:
    """Refuse a design whose changes over one step drown in the rounding of its variance."""
    model, dt = design.model, design.dt
    # A process with no rates has no scale of time but the step.
    rates = design.rates or (1 / dt,)
    log_step = np.log(rates) + np.log(dt)
    log_variance = 2 * np.log(model.sigma) - 2 * model.hurst * np.log(min(rates))
    if 2 * model.hurst * np.min(log_step) < np.log(1e-12) or np.abs(log_step).max() > np.log(1e20):
        raise InputError(
            f"λΔ = {min(rates) * dt:.3g} is out of reach of float64 at H = {model.hurst:g}: "
            "(λΔ)^(2H) must be at least 1e-12, and λΔ between 1e-20 and 1e20."
        )
    if max(abs(log_variance), 2 * abs(np.log(model.sigma) + model.hurst * np.log(dt))) > 300:
        raise InputError("The variance of this model is too extreme for float64. Rescale sigma.")
