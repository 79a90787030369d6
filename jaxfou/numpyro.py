"""A path as a NumPyro distribution. It needs the extra `numpyro`, and JAX's 64-bit mode."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfou import core
from jaxfou._checks import require_extra
from jaxfou._docstrings import OF_THE_CORE, shares_arguments
from jaxfou.core._gaussian import OVERLAP_SLACK, at_times, draw
from jaxfou.core._process import Process, in_steps, semivariogram_at

require_extra("numpyro")

from numpyro.distributions import Distribution, constraints  # noqa: E402
from numpyro.util import not_jax_tracer  # noqa: E402

__all__ = ["FOUProcess"]


@shares_arguments(OF_THE_CORE)
class FOUProcess(Distribution):
    """A centred path of `model`: `n` values `dt` apart, or one at each of the sorted `times`.

    For a batch of models, use `jax.vmap`. `FGN` takes neither `exposure` nor `times`. For `FBM`,
    `log_prob` is that of the changes, whatever the level, and `sample` and `variance` are of a path
    that starts at 0.

    Args:
        n: The number of values, when they are `dt` apart.
        dt: The length of one step, by default 1.
        times: Sorted times, in place of `n` and `dt`. Values with noise may share one.
        exposure: Each value is the path's mean over so much time, or over its whole "step".
        validate_args: Raise ValueError for a parameter out of range, or times out of order.
    """

    support = constraints.real_vector
    pytree_data_fields = ("model", "dt", "times", "noise_sd", "exposure")

    def __init__(
        self,
        model: Process,
        n: int | None = None,
        dt: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        noise_sd: ArrayLike = 0.0,
        exposure: ArrayLike | str | None = None,
        validate_args: bool | None = None,
    ) -> None:
        if (n is None) == (times is None) or (times is not None and dt is not None):
            raise ValueError("give either n, with dt if it is not 1, or times")
        if jnp.ndim(model.hurst) or jnp.ndim(model.sigma):
            raise ValueError("the model's parameters must be scalars: use jax.vmap for a batch")
        if isinstance(model, core.FGN) and not (times is None and exposure is None):
            raise ValueError("FGN is the change over one step: it takes no times and no exposure")
        if isinstance(exposure, str) and (exposure != "step" or times is not None):
            raise ValueError('exposure must be a length of time, or on equal steps "step"')
        self.model, self.noise_sd = model, jnp.asarray(noise_sd, float)
        self.times = None if times is None else jnp.asarray(times, float)
        self.dt = 1.0 if dt is None and times is None else dt
        self.exposure = self.dt if isinstance(exposure, str) else exposure
        length = n if self.times is None else len(self.times)
        if self.noise_sd.shape not in ((), (length,)):
            raise ValueError(f"noise_sd must be a number, or have the shape ({length},)")
        super().__init__(event_shape=(length,), validate_args=validate_args)

    def validate_args(self, strict: bool = True) -> None:
        """Raise ValueError for a parameter outside its range, as NumPyro's own laws do.

        Args:
            strict: Raise an error for traced values too, which can't be checked.
        """
        with jax.ensure_compile_time_eval():
            valid = {
                "hurst": _inside(self.model.hurst, 0, 1),
                "sigma": _inside(self.model.sigma, 0, jnp.inf),
                "lam": _inside(getattr(self.model, "lam", 1.0), 0, jnp.inf),
                "noise_sd": jnp.isfinite(self.noise_sd) & (self.noise_sd >= 0),
            }
            if self.times is None:
                steps = jnp.asarray(self.dt)
                valid["dt"] = _inside(steps, 0, jnp.inf)
            else:
                # Two values may share a time unless both are exact.
                noise, steps = (
                    jnp.broadcast_to(self.noise_sd, self.times.shape),
                    jnp.diff(self.times),
                )
                may_tie = (steps == 0) & (noise[1:] + noise[:-1] != 0)
                valid["times"] = _inside(steps, 0, jnp.inf) | may_tie
            if self.exposure is not None:
                is_apart = (steps == 0) | (steps >= (1 - OVERLAP_SLACK) * self.exposure)
                valid["exposure"] = is_apart.all() & (jnp.asarray(self.exposure) >= 0)
            for name, is_valid in valid.items():
                if not_jax_tracer(is_valid) and not is_valid.all():
                    raise ValueError(f"FOUProcess distribution got invalid {name} parameter.")
                if strict and not not_jax_tracer(is_valid):
                    raise RuntimeError("Cannot validate arguments inside jitted code.")

    def log_prob(self, value: ArrayLike) -> Array:
        """The exact log-density of a path, or of each of several.

        Args:
            value: Paths, of shape (..., n).

        Returns:
            An array of shape (...).
        """
        if jnp.shape(value)[-1:] != self.event_shape:
            raise ValueError(f"a path has the shape {self.event_shape}, not {jnp.shape(value)}")

        def of_one(x: Array) -> Array:
            return core.log_likelihood(
                self.model,
                x,
                self.dt,
                noise_sd=self.noise_sd,
                times=self.times,
                exposure=self._window,
            )

        return jnp.vectorize(of_one, signature="(n)->()")(jnp.asarray(value))

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Array:
        """Draw exact paths, noise included.

        Args:
            key: A key of `jax.random`.
            sample_shape: The shape of the batch of paths.

        Returns:
            An array of that shape, with a last axis of n values.
        """
        (n,), count = self.event_shape, math.prod(sample_shape)
        for_paths, for_normals = jax.random.split(key)
        normals = jax.random.normal(for_normals, (count, n), float)
        if self.times is None:
            keys, dt = jax.random.split(for_paths, count), jnp.asarray(self.dt)
            paths = jax.vmap(
                lambda key: core.simulate(key, self.model, n, dt, exposure=self._window)
            )(keys)
            paths += self.noise_sd * normals
        else:
            engine = at_times(type(self.model), self.times, self._window)
            paths = draw(engine, in_steps(self.model, engine.dt), self.noise_sd**2, normals.T).T
        return paths[:, :n].reshape(*sample_shape, n)

    @property
    def mean(self) -> Array:
        """The mean of each value, which is 0."""
        return jnp.zeros(self.shape())

    @property
    def variance(self) -> Array:
        """The variance of each value, noise included."""
        model, (n,) = self.model, self.event_shape
        if isinstance(model, core.FGN):
            own = core.variance(in_steps(model, jnp.asarray(self.dt)))
        elif model.is_stationary:
            own = core.variance(model, exposure=self._window)
        else:
            times = jnp.arange(n) * jnp.asarray(self.dt) if self.times is None else self.times
            own = 2 * semivariogram_at(model, times - times[0], model.window(self._window))[0]
        return self.mean + own + self.noise_sd**2

    @property
    def _window(self) -> ArrayLike:
        """The exposure is kept as None for instants, so that `jit` leaves out its arithmetic."""
        return 0.0 if self.exposure is None else self.exposure


def _inside(values: object, low: float, high: float) -> Array:
    array = jnp.asarray(values)
    return (array > low) & (array < high)
