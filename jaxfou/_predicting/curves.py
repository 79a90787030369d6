"""The dependence of a fitted model's values: their autocovariance, spectrum and variogram."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from jax import Array

from jaxfou._runtime import compiled
from jaxfou.core._process import (
    Contour,
    Process,
    Spacings,
    in_steps,
    length_bucket,
    sampled_autocovariance,
    sampled_spectra,
    semivariogram_at,
)

_semivariogram_at = compiled(semivariogram_at)
_sampled_autocovariance = compiled(sampled_autocovariance, "n")
_SPAN = 1e8  # the range of rates, beyond the record's own, that the spectrum is accurate for


@dataclass(frozen=True, eq=False)
class Curves:
    """A model, and the series `x` less its fitted mean and regression terms."""

    model: Process
    noise_sd: float
    x: np.ndarray
    dt: float
    exposure: float = 0.0

    def autocovariance(self, lags: int) -> np.ndarray:
        """γ at 0, 1, ..., lags − 1 steps, with the noise. With no level, that of the changes."""
        found = _sampled_autocovariance(self.model, length_bucket(lags), self.dt, self.exposure)
        gamma, of_noise = np.array(found), [1.0] if self.model.is_stationary else [2.0, -1.0]
        gamma[: len(of_noise)] += self.noise_sd**2 * np.array(of_noise)
        return gamma[:lags]

    def spectrum(self, angles: np.ndarray) -> np.ndarray:
        """Σ γ(t) exp(−iωt) over whole steps t, with the noise, at ω in radians per step."""
        size, exposure = length_bucket(len(self.x)), self.exposure / self.dt
        found = _sampled_spectrum(self.model, self.dt, exposure, angles, size)
        return np.asarray(found) + self.noise_sd**2

    def variogram(self, lags: np.ndarray) -> np.ndarray:
        """The variance of the change over each lag, with the noise."""
        model, window = in_steps(self.model, self.dt), self.model.window(self.exposure / self.dt)
        falls, _ = _semivariogram_at(model, lags / self.dt, window)
        return 2 * (np.asarray(falls) + self.noise_sd**2)


@partial(compiled, static="n")
def _sampled_spectrum(model: Process, dt: float, exposure: float, angles: Array, n: int) -> Array:
    model = in_steps(model, dt)
    contour = Contour.around(model, 1.0, n, math.log(_SPAN * n))
    return sampled_spectra(contour, model.window(exposure), angles, Spacings.equal())(model)
