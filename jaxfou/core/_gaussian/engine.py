"""What the likelihood and the predictor ask of a covariance matrix Σ, however it is factored.

Σ is the process's covariance at the observed points, plus `noise` on its diagonal. An engine takes
the model with time counted in its own steps. Arrays have a padded size, and are zero where nothing
was observed. `columns` has shape (size, K): the regressors, and the series.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from jax import Array

from jaxfou.core._process import FOU, Leaf


class Gram(NamedTuple):
    log_det: Array
    matrix: Array  # columnsᵀ Σ⁻¹ columns
    hint: Array  # speeds up factoring a nearby matrix


class Slopes(NamedTuple):
    """Derivatives along d changes of Σ. Each c is a combination of the columns."""

    log_det: Array  # (d,)
    forms: Callable[[Array], Array]  # m combinations, (K, m) → those of cᵀ Gram c, (d, m)
    # c with cᵀ Gram c = 1 → an estimate of the second derivatives of log cᵀ Gram c + log det / n
    # that is never indefinite, (d, d).
    curvature: Callable[[Array], Array]


class Engine(Protocol):
    @property
    def dt(self) -> Leaf:
        """The length of a step."""

    @property
    def length(self) -> Leaf:
        """The steps in the record."""

    @property
    def short_step(self) -> Leaf:
        """In steps, the spacing that sets the fastest rate that the record can show."""

    def observed(self, size: int) -> Array: ...

    def places(self, size: int) -> Array | None:
        """The time of each point, in steps. None when all are observed and one step apart."""

    def kernel(self, model: FOU, size: int) -> Array:
        """A vector in which Σ is linear. Its first entry is the variance."""

    def step_variance(self, kernel: Array) -> Array:
        """The variance of the process's change over one step."""

    def log_density(self, kernel: Array, noise: Array, x: Array) -> Array:
        """The log-likelihood, differentiable to any order."""

    def gram(self, kernel: Array, noise: Array, columns: Array, hint: Array) -> Gram:
        """To the accuracy that a posterior's weights need."""

    def gram_with_slopes(
        self,
        kernel: Array,
        noise: Array,
        changes: tuple[Array, Array],
        columns: Array,
        hint: Array,
        is_rough: Leaf,
    ) -> tuple[Gram, Slopes]:
        """`changes` holds d changes of the kernel and of the noise. Rough is as in `gram`."""

    def future(self, model: FOU, noise: Array, columns: Array, times: Array) -> tuple[Array, Array]:
        """The mean of each column at h later times, (h, K), and the process's variance, (h,).

        On a grid the times are the next h steps, whatever the array holds.
        """
