"""What the likelihood needs of a covariance matrix, however the series was sampled."""

from collections.abc import Callable
from typing import NamedTuple

from jax import Array


class Factor(NamedTuple):
    """Σ, restricted to the observed points, in a form that solves."""

    solve: Callable[[Array], Array]  # v → Σ⁻¹v
    log_det: Array
    trace: Callable[[Array], Array]  # t → tr(Σ⁻¹ Σ(t))
    hint: Array  # speeds up factoring a nearby matrix
