"""What the likelihood and the predictor ask of a covariance matrix Σ, however it is factored.

Σ is the covariance of the observed values, plus `noise` on its diagonal. An engine takes the
process with time counted in its own steps. Arrays have a padded size. `columns` starts with the
shape (size, K), holds the regressors and then the series, and is zero where nothing was observed.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from jaxfou.core._process import DIFFUSE, Leaf, Process


class Gram(NamedTuple):
    """All that a Gaussian likelihood needs."""

    log_det: Array  # of Σ
    matrix: Array  # columnsᵀ Σ⁻¹ columns


class Slopes(NamedTuple):
    """Derivatives along d changes of Σ. Each c is a combination of the columns."""

    log_det: Array  # (d,)
    forms: Callable[[Array], Array]  # m combinations, (K, m) → those of cᵀ Gram c, (d, m)
    # c with cᵀ Gram c = 1 → an estimate of the second derivatives of log cᵀ Gram c + log det / n
    # that is never indefinite, (d, d).
    curvature: Callable[[Array], Array]


class Engine(Protocol):
    def kernel(self, model: Process) -> Array:
        """A vector in which Σ is linear. Its first entry is the variance."""

    def step_variance(self, kernel: Array) -> Array:
        """The variance of the change from one value to the next, a step later."""

    def gram(self, kernel: Array, noise: Array, columns: Leaf) -> Gram:
        """It can be differentiated to any order."""

    def gram_with_slopes(
        self, kernel: Array, noise: Array, changes: tuple[Array, Array], columns: Leaf
    ) -> tuple[Gram, Slopes]:
        """`changes` holds d changes of the kernel and of the noise."""

    def future(
        self, model: Process, noise: Array, columns: Leaf, times: Array
    ) -> tuple[Array, Array]:
        """The mean of each column at h later times, (h, K), and the process's variance, (h,).

        On a grid the times are the next h steps, whatever the array holds.
        """


class Layout(Protocol):
    """Where the values lie. It makes the engine, doing once all that no parameter enters."""

    def prepare(self, columns: Array, to_forecast: bool) -> tuple[Engine, Leaf]:
        """The engine, and the columns in the form that it takes."""


class Problem(NamedTuple):
    """A series in the form that an engine takes.

    Attributes:
        engine: A `Layout` until `prepared` has run, and then an `Engine`.
        columns: The regressors, padded in number with zeros, and then the series.
        error_variances: One for each value, one for them all, or None.
        regressors: How many of the regressors are real.
        count: How many values were observed.
        dt: The length of a step.
    """

    engine: Leaf
    columns: Leaf
    error_variances: Leaf
    regressors: Leaf
    count: Leaf
    dt: Leaf

    def prepared(self, to_forecast: bool = False) -> "Problem":
        engine, columns = self.engine.prepare(self.columns, to_forecast)
        return self._replace(engine=engine, columns=columns)

    def total_noise(self, noise: Leaf) -> Leaf:
        return noise if self.error_variances is None else noise + self.error_variances

    def log_density(self, model: Process, noise: Leaf, combination: Leaf) -> Array:
        """The log-likelihood of `columns @ combination`, for a process in steps."""
        gram = self.engine.gram(self.engine.kernel(model), self.total_noise(noise), self.columns)
        count, log_det = without_level(type(model), self.count, gram.log_det)
        return (
            -(count * jnp.log(2 * jnp.pi) + log_det + combination @ gram.matrix @ combination) / 2
        )


def without_level(kind: type[Process], count: Leaf, log_det: Leaf) -> tuple[Leaf, Leaf]:
    """The count and log det Σ of the changes alone, for a process that has no level."""
    return (count, log_det) if kind.is_stationary else (count - 1, log_det - jnp.log(DIFFUSE))
