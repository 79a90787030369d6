"""FOU(p) as a NumPyro distribution. It needs the extra `numpyro`, and JAX's 64-bit mode."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou import core
from jaxfou._checks import require_extra
from jaxfou.core._gaussian import at_times, draw
from jaxfou.core._process import in_steps

require_extra("numpyro")

from numpyro.distributions import Distribution, constraints  # noqa: E402

__all__ = ["FOUProcess"]


class FOUProcess(Distribution):
    """A centred path of `model`: `n` values `dt` apart, or one at each of the sorted `times`.

    `noise_sd` adds independent noise: one standard deviation, or one for each value. Values with
    noise may share a time. For a batch of models, use `jax.vmap`.
    """

    support = constraints.real_vector
    pytree_data_fields = ("model", "dt", "times", "noise_sd")

    def __init__(
        self,
        model: core.FOU,
        n: int | None = None,
        dt: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        noise_sd: ArrayLike = 0.0,
        validate_args: bool | None = None,
    ) -> None:
        if (n is None) == (times is None) or (times is not None and dt is not None):
            raise ValueError("give either n, with dt if it is not 1, or times")
        if jnp.ndim(model.hurst) or jnp.ndim(model.sigma):
            raise ValueError("the model's parameters must be scalars: use jax.vmap for a batch")
        self.model, self.noise_sd = model, jnp.asarray(noise_sd, float)
        self.times = None if times is None else jnp.asarray(times, float)
        self.dt = 1.0 if dt is None and times is None else dt
        length = n if self.times is None else len(self.times)
        if self.noise_sd.shape not in ((), (length,)):
            raise ValueError(f"noise_sd must be a number, or have the shape ({length},)")
        super().__init__(event_shape=(length,), validate_args=validate_args)

    def log_prob(self, value: ArrayLike) -> Array:
        if jnp.shape(value)[-1:] != self.event_shape:
            raise ValueError(f"a path has the shape {self.event_shape}, not {jnp.shape(value)}")

        def of_one(x: Array) -> Array:
            return core.log_likelihood(
                self.model, x, self.dt, noise_sd=self.noise_sd, times=self.times
            )

        return jnp.vectorize(of_one, signature="(n)->()")(jnp.asarray(value))

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        (n,), count = self.event_shape, math.prod(sample_shape)
        for_paths, for_normals = jax.random.split(key)
        normals = jax.random.normal(for_normals, (count, n), float)
        if self.times is None:
            keys, dt = jax.random.split(for_paths, count), jnp.asarray(self.dt)
            paths = jax.vmap(lambda key: core.simulate(key, self.model, n, dt))(keys)
            paths += self.noise_sd * normals
        else:
            engine = at_times(self.times)
            paths = draw(engine, in_steps(self.model, engine.dt), self.noise_sd**2, normals.T).T
        return paths[:, :n].reshape(*sample_shape, n)

    @property
    def mean(self) -> Array:
        return jnp.zeros(self.shape())

    @property
    def variance(self) -> Array:
        return self.mean + core.variance(self.model) + self.noise_sd**2
