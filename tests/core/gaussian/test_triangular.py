import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.linalg import cho_solve

from jaxfou import FOU, core
from jaxfou.core._gaussian.triangular import FEW_ROWS, cholesky, solve_lower

RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize("size", [4, FEW_ROWS + 1], ids=["loops", "lapack"])
@pytest.mark.parametrize("axes", [(0, 0), (0, None), (None, 0)])
def test_batches_and_second_derivatives_are_those_of_jax(axes, size):
    def ours(half, columns):
        root = cholesky(half @ half.T)
        return jnp.sin(solve_lower(root, solve_lower(root, columns), transposed=True)).sum()

    def theirs(half, columns):
        return jnp.sin(cho_solve((jnp.linalg.cholesky(half @ half.T), True), columns)).sum()

    random = np.random.default_rng(1)
    batches = random.normal(size=(3, size, size + 4)), random.normal(size=(3, size, 2))
    arguments = [a if i == 0 else a[0] for a, i in zip(batches, axes, strict=True)]
    found, expected = (
        jax.jit(jax.vmap(jax.hessian(function), axes))(*arguments) for function in (ours, theirs)
    )
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("size", [3, FEW_ROWS + 1], ids=["loops", "lapack"])
@pytest.mark.parametrize("place", [0, -1])
def test_a_matrix_that_is_not_positive_definite_has_no_factor(size, place):
    matrix = np.eye(size)
    matrix[place, place] = -1.0
    assert np.isnan(np.diag(cholesky(jnp.asarray(matrix)))).all()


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
