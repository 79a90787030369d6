"""The models that a prediction averages over. Known parameters are an ensemble of one."""

from dataclasses import dataclass, replace

import numpy as np

from jaxfou._predicting.mixture import Mixture
from jaxfou.core._process import FOU, Process


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Member j is x = Xβ + scales[j] · (its process + its noise), with time counted in steps.

    Attributes:
        hursts, rates, sigmas: The process. `rates` has a column for each of `counts`.
        noises: The variance of the estimated noise.
        coefficients, spreads: β is centred on the first, with covariance scale² · spread spreadᵀ.
        freedom: The degrees of freedom behind the scales; infinite if they are known.
        kind: The class of the process.
    """

    counts: tuple[int, ...]
    weights: np.ndarray
    hursts: np.ndarray
    rates: np.ndarray
    sigmas: np.ndarray
    noises: np.ndarray
    scales: np.ndarray
    coefficients: np.ndarray
    spreads: np.ndarray
    freedom: float
    kind: type[Process] = FOU

    @classmethod
    def known(
        cls,
        model: Process,
        dt: float,
        noise_sd: float = 0.0,
        coefficients: np.ndarray | None = None,
    ) -> "Ensemble":
        beta = np.zeros((1, 0)) if coefficients is None else coefficients[None]
        return cls(
            tuple(np.atleast_1d(getattr(model, "p", ())).tolist()),
            weights=np.ones(1),
            hursts=np.array([model.hurst]),
            rates=dt * np.atleast_2d(getattr(model, "lam", ())),
            sigmas=np.array([model.sigma * dt**model.hurst]),
            noises=np.array([noise_sd**2]),
            scales=np.ones(1),
            coefficients=beta,
            spreads=np.zeros((1, beta.size, beta.size)),
            freedom=np.inf,
            kind=type(model),
        )

    def __len__(self) -> int:
        return len(self.weights)

    def model(self, members: int | np.ndarray) -> Process:
        """One member's process, or with an array of members, a batch of them."""
        rates = self.rates[members].T
        return self.kind.of(rates, self.sigmas[members], self.hursts[members], self.counts)

    def without_coefficient_error(self) -> "Ensemble":
        return replace(self, spreads=np.zeros_like(self.spreads))

    def combinations(self, rows: np.ndarray) -> Mixture:
        """The law of `rows @ β`."""
        scales = self.scales * np.hypot.reduce(rows @ self.spreads, axis=2, initial=0.0).T
        return Mixture(rows @ self.coefficients.T, scales, self.weights, self.freedom)

    def conditional(
        self, means: np.ndarray, variances: np.ndarray, regressors: np.ndarray
    ) -> Mixture:
        """The law of values whose kriged columns are `means`, with the series last.

        With u = x₀ − XᵀΣ⁻¹c, the centre is uᵀβ + cᵀΣ⁻¹x, and uᵀA⁻¹u adds to the variance.
        """
        left = regressors - means[..., : regressors.shape[1]]
        centres = means[..., -1] + (left @ self.coefficients[..., None])[..., 0]
        variances = np.maximum(variances, 0.0) + ((left @ self.spreads) ** 2).sum(axis=2)
        return Mixture(centres.T, self.scales * np.sqrt(variances).T, self.weights, self.freedom)
