import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.linalg import cho_solve

from jaxfou import FOU, core
from jaxfou.core._gaussian.triangular import cholesky, solve_factored

RANDOM = np.random.default_rng(0)
HALVES, COLUMNS = RANDOM.normal(size=(3, 4, 6)), RANDOM.normal(size=(3, 4, 2))


@pytest.mark.parametrize("axes", [(0, 0), (0, None), (None, 0)])
def test_batches_and_second_derivatives_are_those_of_jax(axes):
    def ours(half, columns):
        return jnp.sin(solve_factored(cholesky(half @ half.T), columns)).sum()

    def theirs(half, columns):
        return jnp.sin(cho_solve((jnp.linalg.cholesky(half @ half.T), True), columns)).sum()

    arguments = [a if i == 0 else a[0] for a, i in zip((HALVES, COLUMNS), axes, strict=True)]
    found, expected = (
        jax.jit(jax.vmap(jax.hessian(function), axes))(*arguments) for function in (ours, theirs)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    "design",
    [{"times": np.cumsum(RANDOM.exponential(size=200))}, {"dt": 1.0, "missing": np.array([5, 9])}],
    ids=["blocks", "gaps"],
)
def test_lapack_gets_no_batch_which_could_hang_it(design):
    def llf(hurst):
        return core.log_likelihood(FOU(0.1, 1.0, hurst), np.ones(200), **design)

    traced = jax.jit(jax.vmap(jax.grad(llf))).trace(np.array([0.3, 0.6]))
    program = traced.lower(lowering_platforms=("cpu",)).as_text()
    shapes = re.findall(r"@lapack_\w+.* : \(tensor<((?:\d+x)+)f64>", program)
    assert shapes and {shape.count("x") for shape in shapes} == {2}
