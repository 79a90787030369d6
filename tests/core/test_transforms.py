"""Every estimator under jit, vmap and grad, and every function lowered for a GPU."""

import re

import jax
import numpy as np
import pytest

import jaxfou
from jaxfou import FOU, core
from jaxfou._fitting.options import check_methods
from jaxfou._studying.chunk import estimate_groups
from jaxfou._studying.paths import Sampler

MODEL = FOU(0.8, 1.0, 0.6, 2)
ESTIMATORS = {
    "plugin": lambda x, dt=0.2: core.plugin(x, dt, 2),
    "whittle": lambda x, dt=0.2: core.whittle(x, dt, 2),
    "distinct whittle": lambda x, dt=0.2: core.whittle(x, dt, (1, 1)),
    "mle": lambda x, dt=0.2: core.mle(x, dt, 2, mean=None),
}


def numbers(estimate):
    return np.stack([*jax.tree.leaves(estimate.model), estimate.status], axis=-1)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("plugin", 20_000),
        ("whittle", 20_000),
        ("distinct whittle", 100),
        pytest.param("mle", 20, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_batch_equals_the_loop_and_bad_series_spoil_only_themselves(name, count):
    paths = jaxfou.simulate(MODEL, 64, 0.2, paths=count)
    paths[3], paths[5, 9] = 1.0, np.nan
    batch = numbers(jax.jit(jax.vmap(ESTIMATORS[name]))(paths))
    single = jax.jit(ESTIMATORS[name])
    loop = np.array([numbers(single(x)) for x in paths])
    np.testing.assert_allclose(batch, loop, rtol=1e-4 if name == "mle" else 1e-8)
    assert (batch[[3, 5], -1] == core.Status.BAD_DATA).all()
    assert np.isnan(batch[[3, 5], :-1]).all()
    assert np.mean(batch[:, -1] == 0) > 0.7


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.slow
def test_the_gradient_in_the_data_and_the_step_matches_finite_differences(name):
    x = jaxfou.simulate(FOU((0.3, 2.0), 1.0, 0.6), 200, 0.2, seed=3)
    direction = np.random.default_rng(0).normal(size=200) * 0.1

    def total(shift):
        model = ESTIMATORS[name](x + shift * direction, 0.2 + shift / 50).model
        return sum(jax.tree.leaves(model))

    both = jax.jit(jax.value_and_grad(total))
    np.testing.assert_allclose(both(0.0)[1], (both(0.01)[0] - both(-0.01)[0]) / 0.02, rtol=5e-3)


def everything(x):
    return (
        core.autocovariance(MODEL, x),
        core.spectral_density(MODEL, x),
        core.asymptotic_variance(MODEL),
        core.simulate(jax.random.key(0), MODEL, 64, x[0]),
        core.whittle_contrast(MODEL, x, 0.2),
        core.plugin_with_covariance(x, 0.2),
        core.whittle_with_covariance(x, 0.2, (1, 1)),
        jax.grad(core.log_likelihood)(MODEL, x, 0.2, missing=np.array([3])),
        core.log_likelihood(MODEL, x, times=x.cumsum()),
        core.forecast(MODEL, x, 0.2, 5),
    )


def chunk(x):
    estimators = check_methods(2, ("plugin", "whittle", "mle"), mean=0.0)
    key = np.zeros(2, np.uint32)
    return estimate_groups(Sampler(x, 30, True, 4), key, 0.1, 0, 1, 8, estimators, False)


@pytest.mark.parametrize("function", [everything, chunk])
@pytest.mark.slow
def test_lowers_for_cuda_without_a_host_callback(function):
    exported = jax.export.export(jax.jit(function), platforms=["cuda"])(np.ones(64))
    assert exported.platforms == ("cuda",)
    targets = set(re.findall(r"custom_call @(\w+)", exported.mlir_module()))
    assert targets and all(target.startswith(("cusolver", "cu_")) for target in targets)
