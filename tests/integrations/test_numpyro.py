import jax
import numpy as np
import pytest

from jaxfou import FBM, FGN, FOU
from jaxfou.numpyro import FOUProcess
from tests.closed_forms import motion_covariance, ou_mean_covariance
from tests.oracles import assert_has_covariance, dense_log_likelihood, gamma

MODEL = FOU(0.4, 1.3, 0.3, 2)
TIMES = np.sort(np.random.default_rng(0).uniform(0, 20, 40))
CASES = {
    "grid": ({"n": 40, "dt": 0.5, "noise_sd": 0.2}, 0.5 * np.arange(40)),
    "times": ({"times": TIMES, "noise_sd": np.linspace(0.1, 0.5, 40)}, TIMES),
}


@pytest.mark.parametrize("case", CASES)
def test_density_and_draws_are_those_of_the_dense_normal(case):
    options, times = CASES[case]
    with jax.enable_x64():
        covariance = gamma(MODEL, np.abs(times[:, None] - times).ravel()).reshape(40, 40)
        covariance = covariance + np.eye(40) * np.square(options["noise_sd"])
        law = FOUProcess(MODEL, **options)
        paths = np.asarray(jax.jit(lambda d: d.sample(jax.random.key(0), (4000,)))(law))
        found = jax.jit(law.log_prob)(paths[:2])
        np.testing.assert_allclose(law.variance, np.diag(covariance))
    expected = [dense_log_likelihood(covariance, x) for x in paths[:2]]
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert_has_covariance(paths, covariance)


def test_a_grid_and_times_exclude_each_other():
    with pytest.raises(ValueError, match="either n"):
        FOUProcess(MODEL, 40, times=TIMES)


@pytest.mark.parametrize(
    ("model", "options", "name"),
    [
        (FOU(0.4, 1.0, 1.5), {"n": 9}, "hurst"),
        (FOU(0.4, -1.0, 0.5), {"n": 9}, "sigma"),
        (FOU((0.4, np.nan), 1.0, 0.5, (1, 1)), {"n": 9}, "lam"),
        (MODEL, {"n": 9, "dt": 0.0}, "dt"),
        (MODEL, {"n": 9, "noise_sd": -0.1}, "noise_sd"),
        (MODEL, {"times": TIMES[::-1]}, "times"),
        (MODEL, {"times": [0.0, 1.0, 1.0]}, "times"),
    ],
)
def test_a_parameter_out_of_range_is_refused(model, options, name):
    with pytest.raises(ValueError, match=f"invalid {name}"):
        FOUProcess(model, **options, validate_args=True)
    FOUProcess(model, **options, validate_args=False)


def test_validation_passes_noisy_ties_and_traced_parameters():
    def variance(hurst):
        law = FOUProcess(FOU(0.5, 1.0, hurst), times=[0, 1, 1], noise_sd=1.0, validate_args=True)
        return law.variance

    with jax.enable_x64():
        np.testing.assert_allclose(jax.jit(variance)(0.5), 2.0)


SPACED = np.cumsum(np.random.default_rng(1).uniform(0.3, 1, 40))


@pytest.mark.slow
@pytest.mark.parametrize("where", [{"n": 40, "dt": 0.5}, {"times": SPACED}])
def test_means_of_fbm_have_the_law_of_their_changes(where):
    covariance = 4 * motion_covariance(where.get("times", 0.5 * np.arange(40)), 0.3, 0.3)
    with jax.enable_x64():
        law = FOUProcess(FBM(2.0, 0.3), exposure=0.3, validate_args=True, **where)
        paths = np.asarray(jax.jit(lambda d: d.sample(jax.random.key(0), (4000,)))(law))
        found = jax.jit(law.log_prob)(paths[0] + 100)
        np.testing.assert_allclose(law.variance, np.diag(covariance), atol=1e-9)
        with pytest.raises(ValueError, match="invalid exposure"):
            FOUProcess(FBM(2.0, 0.3), exposure=0.6, validate_args=True, **where)
    assert found == pytest.approx(dense_log_likelihood(covariance[1:, 1:], paths[0, 1:]), abs=1e-6)
    assert_has_covariance(paths[:, 1:], covariance[1:, 1:])


def test_the_variance_of_fgn_and_of_means():
    with jax.enable_x64():
        np.testing.assert_allclose(FOUProcess(FGN(2.0, 0.3), 3, 0.5).variance, 4 * 0.5**0.6)
        means = FOUProcess(FOU(3.0, 1.0, 0.5), 3, 0.5, exposure="step")
        np.testing.assert_allclose(means.variance, ou_mean_covariance([0.0], 3.0, 0.5)[0, 0])
        with pytest.raises(ValueError, match="no times"):
            FOUProcess(FGN(2.0, 0.3), times=SPACED)
