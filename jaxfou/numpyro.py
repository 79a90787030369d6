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
from numpyro.util import not_jax_tracer  # noqa: E402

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

    def validate_args(self, strict: bool = True) -> None:
        """Raise ValueError for a parameter outside its range, as NumPyro's own laws do.

        Traced values can't be checked, which is an error only if `strict`.
        """
        with jax.ensure_compile_time_eval():
            valid = {
                "hurst": _inside(self.model.hurst, 0, 1),
                "sigma": _inside(self.model.sigma, 0, jnp.inf),
                "lam": _inside(getattr(self.model, "lam", 1.0), 0, jnp.inf),
                "noise_sd": jnp.isfinite(self.noise_sd) & (self.noise_sd >= 0),
            }
            if self.times is None:
                valid["dt"] = _inside(self.dt, 0, jnp.inf)
            else:
                # Two values may share a time unless both are exact.
                noise, steps = (
                    jnp.broadcast_to(self.noise_sd, self.times.shape),
                    jnp.diff(self.times),
                )
                may_tie = (steps == 0) & (noise[1:] + noise[:-1] != 0)
                valid["times"] = _inside(steps, 0, jnp.inf) | may_tie
            for name, is_valid in valid.items():
                if not_jax_tracer(is_valid) and not is_valid.all():
                    raise ValueError(f"FOUProcess distribution got invalid {name} parameter.")
                if strict and not not_jax_tracer(is_valid):
                    raise RuntimeError("Cannot validate arguments inside jitted code.")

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
            engine = at_times(type(self.model), self.times, 0.0)
            paths = draw(engine, in_steps(self.model, engine.dt), self.noise_sd**2, normals.T).T
        return paths[:, :n].reshape(*sample_shape, n)

    @property
    def mean(self) -> Array:
        return jnp.zeros(self.shape())

    @property
    def variance(self) -> Array:
        return self.mean + core.variance(self.model) + self.noise_sd**2


def _inside(values: object, low: float, high: float) -> Array:
    array = jnp.asarray(values)
    return (array > low) & (array < high)
