"""A posterior in H and at most one rate, seen as a function on a plane."""

import numpy as np

from jaxfou._inferring.likelihood import Likelihood


def is_plane(likelihood: Likelihood) -> bool:
    """Whether nothing else is left to average over, once σ and the coefficients are."""
    family = likelihood.family
    free = [name for name in family.names[: family.searched] if not likelihood.is_held(name)]
    return set(free) <= {"hurst", "lam"}


class Plane:
    """Its axes are H and log λΔ. Where there is no such rate to vary, the second has only 0.

    Attributes:
        box: The two ends of each axis.
        held: Whether each axis has only one value.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, family = likelihood, likelihood.family
        self._axes = np.array([family.mask("hurst"), family.mask("lam")], dtype=float)
        self._rest = likelihood.box.mean(axis=1) * (1 - self._axes.sum(axis=0))
        self._objective = likelihood.objective(restricted=True)
        self.box = self._axes @ likelihood.box
        self.held = self.box[:, 0] == self.box[:, 1]

    def positions(self, hursts: np.ndarray, log_rates: np.ndarray) -> np.ndarray:
        """A row for each pair, after broadcasting."""
        # A row for each coordinate first, since NumPy is fast along a long last axis.
        pairs = np.array(np.broadcast_arrays(hursts, log_rates)).reshape(2, -1)
        return (self._rest[:, None] + self._axes.T @ pairs).T

    def pairs(self, positions: np.ndarray) -> np.ndarray:
        """H and log λΔ on the last axis. It takes a matrix's rows to the plane as well."""
        return positions @ self._axes.T

    def log_density(
        self, hursts: np.ndarray, log_rates: np.ndarray, terms: np.ndarray
    ) -> np.ndarray:
        """On a grid, from `Statistics.terms` with a row for each H."""
        likelihood = self.likelihood
        prior = likelihood.family.log_rate_prior(log_rates[:, None], likelihood.record.short_step)
        return self._objective.height(hursts[:, None], terms) + prior
