"""Schur's elimination, Jacobi's rotations and the single kernel, against LAPACK."""

from functools import partial
from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxfou._predicting import Record
from jaxfou._runtime import as_one_kernel, compiled
from jaxfou.core._gaussian import Accuracy, Problem, without_lapack
from jaxfou.core._search import Family, Job, run
from jaxfou.core._search.eigen import eigen
from jaxfou.core._search.surface import kernel_at


def prepared(n, p=1, gaps=0, regressors=1):
    random = np.random.default_rng(0)
    x = random.normal(size=n).cumsum()
    x[random.choice(n, gaps, replace=False)] = np.nan
    record = Record(x, np.vander(np.linspace(-1, 1, n), regressors, increasing=True), True, 1.0)
    return jax.jit(Problem.prepared)(record.problem(Accuracy.to_search(p)))


@pytest.mark.parametrize(
    ("n", "p", "gaps"),
    [
        (500, 2, 5),
        *(pytest.param(*own, marks=pytest.mark.slow) for own in [(9, 1, 0), (50_000, 4, 0)]),
    ],
)
def test_elimination_gives_lapacks_terms_and_slopes_over_the_whole_range(n, p, gaps):
    problem, family = prepared(n, p, gaps), Family(counts=(p,))

    # Both are given one kernel, since near H = 1 its own rounding would hide theirs.
    @jax.jit
    def kernel_and_changes(position):
        def kernel(position):
            return kernel_at(family, problem, position)[0]

        return kernel(position), jax.jacfwd(kernel)(position).T[:2]

    def terms(problem, kernel, changes):
        engine, series = problem.engine, np.array([0.0, 1.0])
        gram, slopes = engine.gram_with_slopes(kernel, 0.0, (changes, np.zeros(2)), problem.columns)
        unit = series / gram.matrix[1, 1] ** 0.5
        of_squares = jnp.log(gram.matrix[1, 1]), slopes.forms(unit[:, None]), slopes.curvature(unit)
        return gram.log_det / n, slopes.log_det / n, *of_squares

    by_lapack, by_loops = compiled(terms), compiled(partial(as_one_kernel, terms), small=True)
    for hurst, log_rate in product((0.01, 0.5, 0.99), np.linspace(np.log(0.01 / n), 4.6, 9)):
        given = kernel_and_changes(np.array([hurst, log_rate, 0.0]))
        found, expected = by_loops(without_lapack(problem), *given), by_lapack(problem, *given)
        # The curvature, which comes last, is a difference of large terms in both.
        for own, other, rtol in zip(found, expected, [1e-7] * 4 + [1e-5], strict=True):
            np.testing.assert_allclose(own, other, rtol=rtol, atol=1e-8)


def test_a_problem_with_many_gaps_or_regressors_stays_with_lapack():
    assert without_lapack(prepared(500, gaps=9)) is None
    assert without_lapack(prepared(500, regressors=9)) is None


@pytest.mark.parametrize("size", [2, 3, 7])
def test_rotations_give_lapacks_eigenvalues(size):
    random, solve = np.random.default_rng(size), jax.jit(eigen)
    half = random.normal(size=(size, size))
    graded = half * np.logspace(-6, 3, size)[:, None]
    for matrix in (half + half.T, graded @ graded.T, np.ones((size, size)), np.eye(size), 0 * half):
        values, axes = map(np.asarray, solve(np.tril(matrix)))
        tolerance = 1e-13 * np.abs(matrix).max()
        np.testing.assert_allclose(np.sort(values), np.linalg.eigvalsh(matrix), 0, tolerance)
        np.testing.assert_allclose(axes * values @ axes.T, matrix, 0, tolerance)
        np.testing.assert_allclose(axes @ axes.T, np.eye(size), atol=1e-13)


@pytest.mark.parametrize(
    "family", [Family(), Family(counts=(1, 1), noise=True, searches_sigma=True)]
)
def test_a_whole_search_on_a_narrow_grid_is_one_kernel(family):
    job = Job.climb(np.full(family.size, 0.5), family.box(500.0, 1.0, 1.0, {}), 1e-9)
    program = compiled(partial(as_one_kernel, partial(run, family)))
    text = program.jitted.lower(without_lapack(prepared(500, gaps=5)), job).as_text()
    assert 'xla_cpu_small_call = "true"' in text and "@lapack" not in text
