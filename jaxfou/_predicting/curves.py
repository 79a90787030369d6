"""A fitted model's dependence: its autocovariance, spectrum and variogram."""

from dataclasses import dataclass
from functools import partial

import jax
import numpy as np

from jaxfou._runtime import compiled
from jaxfou.core import FOU
from jaxfou.core._process import (
    Spacings,
    autocovariance,
    in_steps,
    length_bucket,
    rates_of,
    sampled_autocovariance,
    sampled_spectra,
)

_autocovariance = compiled(autocovariance)
_sampled_autocovariance = compiled(sampled_autocovariance, "n")


@dataclass(frozen=True, eq=False)
class Curves:
    """A model, and the series `x` less its fitted mean and regression terms."""

    model: FOU
    noise_sd: float
    x: np.ndarray
    dt: float

    def autocovariance(self, lags: int) -> np.ndarray:
        """γ at 0, 1, ..., lags − 1 steps, with the noise."""
        gamma = np.array(_sampled_autocovariance(self.model, length_bucket(lags), self.dt))[:lags]
        gamma[0] += self.noise_sd**2
        return gamma

    def spectrum(self, angles: np.ndarray) -> np.ndarray:
        """Σ γ(t) exp(−iωt) over whole steps t, with the noise, at ω in radians per step."""
        size = length_bucket(len(self.x))
        return np.asarray(_sampled_spectrum(self.model, self.dt, angles, size)) + self.noise_sd**2

    def variogram(self, lags: np.ndarray) -> np.ndarray:
        gamma = np.asarray(_autocovariance(self.model, np.append(0.0, lags)))
        return 2 * (gamma[0] - gamma[1:] + self.noise_sd**2)


@partial(compiled, static="n")
def _sampled_spectrum(model: FOU, dt: float, angles: jax.Array, n: int) -> jax.Array:
    model = in_steps(model, dt)
    rates, counts = rates_of(model)
    return sampled_spectra(sum(counts), angles, n, rates.min(), Spacings.equal())(model)
