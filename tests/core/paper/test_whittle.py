import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize, minimize_scalar
from scipy.special import gamma

import jaxfou
from jaxfou import FOU, core
from jaxfou.core._process import chirp_transform

N, DT = 600, 0.1


@pytest.fixture(scope="module")
def x():
    return jaxfou.simulate(FOU((0.3, 2.0), 1.0, 0.6), N, DT, seed=3)


def direct_contrast(x, frequencies, rates, pilot):
    omega = DT * np.arange(1, N + 1)
    weight = omega**4 / (1 + omega**7)
    if frequencies == "fourier":
        omega = 2 * np.pi * np.arange(1, N // 2 + 1) / (N * DT)
        weight = 1 / (1 + (omega / pilot.lam) ** 2)
    ordinates = (
        DT / (2 * np.pi * N) * np.abs(np.exp(-1j * np.outer(omega, DT * np.arange(N))) @ x) ** 2
    )
    hurst = float(pilot.hurst)
    density = pilot.sigma**2 * gamma(2 * hurst + 1) * np.sin(np.pi * hurst) / (2 * np.pi)
    density = (
        density * omega ** (3 - 2 * hurst) / (rates[0] ** 2 + omega**2) / (rates[1] ** 2 + omega**2)
    )
    return float(np.sum((np.log(density) + ordinates / density) * weight) * omega[0] / (2 * np.pi))


def test_chirp_transform_is_the_direct_sum(x):
    direct = np.exp(-0.013j * np.outer(np.arange(700), np.arange(N))) @ x
    np.testing.assert_allclose(chirp_transform(jnp.asarray(x), 0.013, 700), direct, atol=1e-9)


@pytest.mark.parametrize("frequencies", ["fourier", "paper"])
def test_contrast_and_its_minimum_match_scipy(x, frequencies):
    pilot = jax.tree.map(float, core.plugin(x, DT, 2).model)
    found = jax.jit(lambda x: core.whittle(x, DT, 2, frequencies=frequencies))(x).model
    best = minimize_scalar(
        lambda lam: direct_contrast(x, frequencies, (lam, lam), pilot),
        bounds=(0.01, 10),
        options={"xatol": 1e-9},
    )
    assert found.lam == pytest.approx(best.x, rel=1e-6)
    assert core.whittle_contrast(found, x, DT, frequencies=frequencies) == pytest.approx(best.fun)


def test_distinct_rates_match_scipy(x):
    pilot = jax.tree.map(float, core.plugin(x, DT, 2).model)
    found = jax.jit(lambda x: core.whittle(x, DT, (1, 1)))(x).model
    best = minimize(
        lambda s: direct_contrast(x, "fourier", np.exp(s), pilot),
        np.log([0.3, 2.0]),
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-13},
    )
    np.testing.assert_allclose(found.lam, np.sort(np.exp(best.x)), rtol=1e-5)
    assert found.lam[1] > 2 * found.lam[0]


@pytest.mark.slow
def test_padding_changes_nothing(x):
    estimator = jax.jit(lambda x, n: core.whittle_with_covariance(x, DT, 2, length=n))
    plain, padded = estimator(x, None), estimator(np.pad(x, (0, 99), constant_values=7.0), N)
    for a, b in zip(jax.tree.leaves(plain), jax.tree.leaves(padded), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("frequencies", ["fourier", "paper"])
def test_standard_errors_match_the_spread(frequencies):
    paths = jaxfou.simulate(FOU(0.8, 1.0, 0.6, 2), 4000, 0.025, paths=500)
    estimator = jax.vmap(
        lambda x: core.whittle_with_covariance(x, 0.025, 2, frequencies=frequencies)
    )
    found, covariance = jax.jit(estimator)(paths)
    ratio = np.sqrt(covariance[:, 2, 2].mean()) / np.log(found.model.lam).std()
    assert ratio == pytest.approx(1, abs=4 / np.sqrt(2 * 500))
