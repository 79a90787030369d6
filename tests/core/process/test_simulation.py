import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

from jaxfou import FOU, core
from jaxfou.core._process.normals import normal_pairs, threefry
from jaxfou.core._process.simulation import cholesky_paths, circulant_paths, circulant_root
from tests.oracles import assert_has_covariance, dense_covariance

HARD_DESIGNS = [
    (FOU(0.8, 1.0, 0.7, 2), 0.5),
    (FOU(1.0, 1.0, 0.9), 0.1 / 40),
    (FOU(1.0, 1.0, 0.7), 1 / 40),
    (FOU(1.0, 2.0, 0.05), 0.1),
    (FOU((0.3, 0.8), 1.0, 0.95, (1, 2)), 0.01),
]
draw = jax.jit(jax.vmap(core.simulate, (0, None, None, None)), static_argnums=2)


@pytest.mark.parametrize(("model", "dt"), HARD_DESIGNS)
def test_paths_have_the_models_covariance(model, dt):
    paths = draw(jax.random.split(jax.random.key(0), 5000), model, 40, dt)
    assert_has_covariance(paths, dense_covariance(model, 40, dt))


@pytest.mark.slow
def test_both_linear_maps_are_exact():
    model, n = FOU(0.8, 1.0, 0.7, 2), 45
    covariance = dense_covariance(model, n, 0.5)
    factor = cholesky_paths(jnp.asarray(covariance[0]), jnp.eye(n)).T
    np.testing.assert_allclose(factor, np.linalg.cholesky(covariance), atol=1e-13)

    root, exists = circulant_root(model, 90, 0.5)
    images = jax.vmap(lambda z: circulant_paths(root, (z[:90], z[90:]), n).ravel())(jnp.eye(180))
    assert exists
    np.testing.assert_allclose(images.T @ images, np.kron(np.eye(2), covariance), atol=1e-13)


def test_a_negative_eigenvalue_is_never_clipped():
    assert not circulant_root(FOU(1.0, 1.0, 0.9), 80, 0.1 / 40)[1]


@pytest.mark.slow
def test_paths_are_differentiable_by_either_method():
    @jax.jit
    @jax.value_and_grad
    def last(hurst, dt):
        return core.simulate(jax.random.key(1), FOU(1.0, 1.0, hurst), 20, dt)[-1]

    for dt in (1.0, 0.001):
        slope = (last(0.9 + 1e-5, dt)[0] - last(0.9 - 1e-5, dt)[0]) / 2e-5
        np.testing.assert_allclose(last(0.9, dt)[1], slope, rtol=1e-4)


def test_threefry_is_the_cipher_of_jax():
    key, counts = jnp.array([123, 2**32 - 5], jnp.uint32), jnp.arange(200, dtype=jnp.uint32) * 7919
    ours = jnp.concatenate(threefry(key, counts[:100], counts[100:]))
    np.testing.assert_array_equal(ours, threefry_2x32(key, counts))


def test_normals_are_standard_and_independent():
    count = 1_000_000
    pairs = jax.jit(normal_pairs, static_argnums=2)
    keys_and_streams = [([0, 0], 0), ([0, 0], 1), ([0, 1], 0)]
    rows = np.vstack([pairs(np.uint32(k), s, count) for k, s in keys_and_streams]).astype(float)
    assert stats.kstest(rows.ravel(), "norm").pvalue > 1e-3
    for values in (rows, rows**2):
        correlations = np.corrcoef(np.vstack([values[:, 1:], values[:1, :-1]]))
        assert np.abs(correlations - np.eye(7)).max() < 4.5 / np.sqrt(count)
    expected = rows.size * 2 * stats.norm.sf(4)
    assert abs(np.sum(np.abs(rows) > 4) - expected) < 4 * np.sqrt(expected)
