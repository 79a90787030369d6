"""Every function of the core under jit, vmap and grad, and lowered for a GPU."""

import re

import jax
import numpy as np
import pytest

import jaxfou
from jaxfou import FOU, core
from jaxfou._fitting._asking.options import check_methods
from jaxfou._studying.chunk import estimate_groups
from jaxfou._studying.paths import Sampler

MODEL = FOU(0.8, 1.0, 0.6, 2)
ESTIMATORS = {
    "plugin": lambda x, dt=0.2: core.plugin(x, dt, 2),
    "whittle": lambda x, dt=0.2: core.whittle(x, dt, 2),
    "distinct whittle": lambda x, dt=0.2: core.whittle(x, dt, (1, 1)),
    "mle": lambda x, dt=0.2: core.mle(x, dt, 2, mean=None),
}


# Each takes a model, a series and a step.
FUNCTIONS = {
    "variance": lambda model, x, dt: core.variance(model),
    "autocovariance": lambda model, x, dt: core.autocovariance(model, dt * np.arange(4)),
    "spectral_density": lambda model, x, dt: core.spectral_density(model, x[:4]),
    "asymptotic_variance": lambda model, x, dt: core.asymptotic_variance(model),
    "plugin_lambda": lambda model, x, dt: core.plugin_lambda(model.sigma, model.hurst, dt, 2),
    "simulate": lambda model, x, dt: core.simulate(jax.random.key(0), model, 16, dt),
    "whittle_contrast": core.whittle_contrast,
    "log_likelihood": core.log_likelihood,
    "forecast": lambda model, x, dt: core.forecast(model, x, dt, 2),
    "plugin": lambda model, x, dt: core.plugin(x, dt, 2).model,
    "plugin_with_covariance": lambda model, x, dt: core.plugin_with_covariance(x, dt, 2)[1],
    "whittle": lambda model, x, dt: core.whittle(x, dt, 2).model,
    "whittle_with_covariance": lambda model, x, dt: core.whittle_with_covariance(x, dt, 2)[1],
    "mle": lambda model, x, dt: core.mle(x, dt, 2).model,
}


def test_no_function_of_the_core_is_left_out():
    assert set(FUNCTIONS) == {name for name in core.__all__ if name.islower()}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_compiled_batch_of_gradients_matches_its_own_differences(name):
    """One program has all three transforms. The shift moves the model, the data and the step."""
    x, direction = jaxfou.simulate(MODEL, 64, 0.2, paths=2, seed=1)

    def total(shift):
        model = FOU(0.8 + shift, 1.0 + shift, 0.6 + shift / 4, 2)
        outputs = FUNCTIONS[name](model, x + shift * direction, 0.2 + shift / 10)
        return sum(leaf.sum() for leaf in jax.tree.leaves(outputs))

    # These programs run once, so optimising them would cost more than it saves.
    program = jax.jit(
        jax.vmap(jax.value_and_grad(total)), compiler_options={"xla_backend_optimization_level": 0}
    )
    values, slopes = jax.device_get(program(np.array([-0.005, 0.0, 0.005])))
    assert np.isfinite(values).all() and slopes[1] != 0
    # Simpson's rule takes the slopes to the change in the value.
    assert values[2] - values[0] == pytest.approx(0.01 * slopes @ np.array([1, 4, 1]) / 6, rel=2e-3)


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
        core.mle(x, 0.2, 2),
    )


def chunk(x, accelerated=False):
    estimators = check_methods(2, ("plugin", "whittle"), mean=0.0)
    key = np.zeros(2, np.uint32)
    return estimate_groups(
        Sampler(x, 30, True, 4), key, 0.1, 0, 1, 8, estimators, False, accelerated
    )


def chunk_of_an_accelerator(x):
    return chunk(x, accelerated=True)


@pytest.mark.parametrize("function", [everything, chunk, chunk_of_an_accelerator])
@pytest.mark.slow
def test_lowers_for_cuda_without_a_host_callback(function):
    exported = jax.export.export(jax.jit(function), platforms=["cuda"])(np.ones(64))
    assert exported.platforms == ("cuda",)
    targets = set(re.findall(r"custom_call @(\w+)", exported.mlir_module()))
    assert targets or function is not everything
    assert all(target.startswith(("cusolver", "cu_")) for target in targets)
