import jax
import numpy as np
import pytest

import jaxfou
from jaxfou import FOU, core
from tests.oracles import dense_conditional, dense_covariance, with_gaps

forecast = jax.jit(core.forecast, static_argnames="steps")


@pytest.mark.parametrize("model", [FOU(0.8, 1.0, 0.1), FOU(0.1, 2.0, 0.9), FOU(0.8, 1.0, 0.7, 3)])
@pytest.mark.parametrize(("gaps", "noise_sd"), [([], 0.0), ([0, 50, 51, 52, 297, 299], 0.2)])
def test_matches_dense_conditioning(model, gaps, noise_sd):
    x = with_gaps(jaxfou.simulate(model, 300, 0.1), gaps)
    whole = dense_covariance(model, 320, 0.1, noise_sd)
    mean, covariance = dense_conditional(whole, np.append(x, [np.nan] * 20))
    found = forecast(
        model, x, 0.1, 20, noise_sd=noise_sd, missing=np.array(gaps + [-1, 300] * bool(gaps), int)
    )
    np.testing.assert_allclose(found[0], mean[-20:], rtol=0, atol=1e-8)
    np.testing.assert_allclose(found[1], np.diag(covariance)[-20:], rtol=1e-8)


def test_half_gives_the_autoregressions_formulas():
    model, decay = FOU(0.8, 1.5, 0.5), np.exp(-0.08 * np.arange(1, 21))
    x = jaxfou.simulate(model, 300, 0.1)
    mean, variance = forecast(model, x, 0.1, 20)
    np.testing.assert_allclose(mean, x[-1] * decay, rtol=1e-8)
    np.testing.assert_allclose(variance, 1.5**2 / 1.6 * (1 - decay**2), rtol=1e-8)


def test_intervals_cover():
    model = FOU(0.8, 1.0, 0.3, 2)
    paths = jaxfou.simulate(model, 220, 0.1, paths=4000)
    mean, variance = jax.jit(jax.vmap(lambda x: core.forecast(model, x, 0.1, 20)))(paths[:, :200])
    covered = (np.abs(paths[:, 200:] - mean) < 1.96 * np.sqrt(variance)).mean(axis=0)
    np.testing.assert_allclose(covered[np.array([0, 19])], 0.95, atol=4 * np.sqrt(0.0475 / 4000))


@pytest.mark.slow
def test_is_differentiable_in_the_model():
    x = jaxfou.simulate(FOU(0.8, 1.0, 0.7), 50, 0.1)
    total = jax.jit(
        jax.value_and_grad(lambda h: sum(core.forecast(FOU(0.8, 1.0, h), x, 0.1, 3))[2])
    )
    np.testing.assert_allclose(total(0.7)[1], (total(0.70001)[0] - total(0.69999)[0]) / 2e-5, 1e-6)
