"""The block engine as a fit uses it, with its short table and its slopes, against dense algebra."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxfou import FBM, FOU
from jaxfou._predicting import Record
from jaxfou.core._gaussian import Accuracy, Blocks, Grid, Problem, Table
from jaxfou.core._process import DIFFUSE, Mean
from tests import closed_forms, dense

SEARCH = Accuracy.to_search(1)
STEP = 1e-5  # of the finite differences
prepared = jax.jit(Problem.prepared)


def record_at(times, errors, exposure=0.0, x=None):
    x = np.random.default_rng(1).normal(size=times.size) if x is None else x
    regressors = np.column_stack([np.ones(times.size), times / times[-1]])
    return Record(x, regressors, True, 1.0, times, errors, Mean(exposure))


@jax.jit
def by_engine(problem, v, combination):
    """v is (λ, H, a factor on the errors' variances)."""

    def parts(v):
        return problem.engine.kernel(FOU(v[0], 1.0, v[1])), v[2] * problem.error_variances

    changes = tuple(jnp.moveaxis(part, -1, 0) for part in jax.jacfwd(parts)(v))
    gram, slopes = problem.engine.gram_with_slopes(*parts(v), changes, problem.columns)
    return gram, slopes.log_det, slopes.forms(jnp.eye(3)), slopes.curvature(combination)


def random_times(n):
    return np.random.default_rng(n).exponential(size=n).cumsum()


TIMES = {
    "fewer than a block": random_times(9),
    "one more than a block": random_times(33),
    "random": random_times(200),
    "seasons": random_times(150) + 100.0 * (np.arange(150) // 30),
    "ties": np.floor(random_times(120)),
}


def assert_slopes_match(record, covariance, v):
    def matrix(v):
        return covariance(v) + v[2] * np.diag(record.errors**2)

    precision, columns = np.linalg.inv(matrix(v)), record.columns
    changes = np.array([(matrix(v + h) - matrix(v - h)) / (2 * STEP) for h in STEP * np.eye(3)])
    solved, combination = precision @ columns, np.array([0.3, -0.2, 1.0])
    combination /= np.sqrt(combination @ columns.T @ solved @ combination)
    images = changes @ solved @ combination
    along = images @ solved @ combination

    gram, of_log_det, forms, curvature = by_engine(prepared(record.problem(SEARCH)), v, combination)
    assert gram.log_det == pytest.approx(np.linalg.slogdet(matrix(v))[1], abs=1e-7)
    np.testing.assert_allclose(gram.matrix, columns.T @ solved, rtol=1e-7)
    np.testing.assert_allclose(of_log_det, (changes * precision).sum(axis=(1, 2)), 1e-5, 1e-5)
    np.testing.assert_allclose(forms, -(changes @ solved * solved[None]).sum(axis=1), 1e-5, 1e-6)
    expected = images @ precision @ images.T - np.outer(along, along)
    np.testing.assert_allclose(curvature, expected, 1e-5, 1e-6)


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize(("lam", "hurst"), [(0.05, 0.1), (0.4, 0.9)])
def test_the_slopes_match_dense_algebra(kind, lam, hurst):
    times = TIMES[kind]
    record = record_at(times, np.random.default_rng(0).uniform(0.1, 0.4, times.size))
    assert record.problem(SEARCH).engine.table != Table()
    assert_slopes_match(
        record,
        lambda v: dense.matrix_of(closed_forms.fou, times, v[1], v[0]),
        np.array([lam, hurst, 1.0]),
    )


def test_the_slopes_with_windows_that_touch_or_are_shared():
    times = np.floor(2 * random_times(60)) / 2
    averaged = closed_forms.averaged(closed_forms.fou, 0.5)
    assert_slopes_match(
        record_at(times, np.linspace(0.1, 0.3, 60), exposure=0.5),
        lambda v: dense.matrix_of(averaged, times, v[1], v[0]),
        np.array([0.2, 0.4, 1.0]),
    )


@pytest.mark.slow
def test_a_record_too_long_to_keep_its_fronts_has_the_same_slopes():
    problem = record_at(TIMES["random"], np.linspace(0.1, 0.3, 200)).problem(SEARCH)
    v, combination = np.array([0.2, 0.4, 1.0]), np.array([0.0, 0.0, 0.1])
    kept, not_kept = (by_engine(each, v, combination) for each in (prepared(problem), problem))
    for one, other in zip(*map(jax.tree.leaves, (kept[:3], not_kept[:3])), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-8)


@jax.jit
def gram_of(problem, model):
    problem = problem.prepared()
    return problem.engine.gram(
        problem.engine.kernel(model), problem.total_noise(0.0), problem.columns
    )


@pytest.mark.parametrize("exposure", [0.0, 0.5])
@pytest.mark.parametrize("between", [1e-4, 3e-6, 1e-6, 2e-7, 1e-10])
def test_close_times_get_a_table_that_reaches_them(between, exposure):
    steps = np.where(np.arange(150) == 70, exposure + between, 1.0)
    record = record_at(steps.cumsum(), np.linspace(0.1, 0.3, 150), exposure)
    lags = np.abs(np.subtract.outer(record.times, record.times))
    covariance = np.exp(-0.2 * lags) / 0.4
    if exposure:
        covariance = closed_forms.ou_mean_covariance(record.times, 0.2, exposure)
    expected = np.linalg.slogdet(covariance + np.diag(record.errors**2))[1]
    found = gram_of(record.problem(SEARCH), FOU(0.2, 1.0, 0.5)).log_det
    assert found == pytest.approx(expected, abs=1e-8)


def test_equal_error_bars_on_a_grid_go_to_the_cosine_engine():
    x, errors = np.random.default_rng(0).normal(size=200), np.full(200, 0.29)
    x[[5, 90]] = errors[[5, 90]] = np.nan
    record, seen = Record(x, np.ones((200, 1)), True, 1.0, errors=errors), ~np.isnan(x)
    problem = record.problem(SEARCH)
    assert isinstance(problem.engine, Grid)
    matrix = dense.matrix_of(closed_forms.fou, record.clock[seen], 0.7, 0.1) + 0.29**2 * np.eye(198)
    gram, columns = gram_of(problem, FOU(0.1, 1.0, 0.7)), record.columns[seen]
    assert gram.log_det == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-5)
    np.testing.assert_allclose(gram.matrix, columns.T @ np.linalg.solve(matrix, columns), 1e-6)

    unequal = Record(x, record.regressors, True, 1.0, errors=errors + 1e-9 * np.arange(200))
    assert isinstance(unequal.problem(SEARCH).engine, Blocks)


@pytest.mark.slow
@pytest.mark.parametrize("noise_sd", [0.0, 0.01, 0.3, 10.0])
def test_the_smoothest_motion_with_gaps_and_noise(noise_sd):
    """The changes' covariance is summed from that of fGn, so the dense side keeps its digits."""
    random = np.random.default_rng(0)
    places = np.sort(random.choice(2400, 2000, replace=False))
    lags = np.arange(2400, dtype=np.longdouble)
    row = closed_forms.fgn(lags, np.longdouble(0.99)).astype(float)
    steps = row[np.abs(np.subtract.outer(np.arange(2400), np.arange(2400)))]
    sums = np.add.reduceat(np.add.reduceat(steps, places, 0), places, 1)[:-1, :-1]
    differences = np.diff(np.eye(2000), axis=0)
    matrix = sums + noise_sd**2 * differences @ differences.T
    changes = dense.draw(matrix, random)

    record = record_at(
        places.astype(float), np.full(2000, noise_sd), x=np.append(0, changes.cumsum())
    )
    gram = gram_of(record.in_blocks(), FBM(1.0, 0.99))
    found = -(1999 * np.log(2 * np.pi) + gram.log_det - np.log(DIFFUSE) + gram.matrix[-1, -1]) / 2
    miss = abs(found - dense.log_density(matrix, changes))
    print(f"the miss is {miss:.1e}")
    assert miss < 1e-4
