"""A process that the package has never seen needs one class, and no change to the package."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

import jaxfou
from jaxfou import core
from jaxfou._runtime import float64
from jaxfou.core._process import PROCESSES, Process
from tests import dense
from tests.inferring import agreement

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Matern(Process):
    """f(ω) = σ² (λ² + ω²)^(−H − ½)."""

    lam: float
    sigma: float
    hurst: float
    p: int = field(default=1, metadata={"static": True})

    def density(self, z):
        return self.sigma**2 * jnp.exp(-(self.hurst + 0.5) * jnp.log(self.lam**2 + z.squared))

    def powers(self):
        return 1.0, -2 * self.hurst


def covariance(lags, hurst, lam):
    """The closed form, at σ = 1."""
    x = lam * np.maximum(np.abs(lags), 1e-300)
    shape = np.where(lags == 0, special.gamma(hurst) / 2, (x / 2) ** hurst * special.kv(hurst, x))
    return 2 * np.sqrt(np.pi) / special.gamma(hurst + 0.5) * lam ** (-2 * hurst) * shape


@pytest.mark.parametrize(
    ("n", "gaps"),
    [
        (80, 0),
        pytest.param(700, 0, marks=pytest.mark.slow),
        pytest.param(150, 6, marks=pytest.mark.slow),
        pytest.param(400, 200, marks=pytest.mark.slow),
    ],
)
def test_it_is_fitted_and_forecast_as_by_dense_algebra(n, gaps, monkeypatch):
    monkeypatch.setitem(PROCESSES, "matern", Matern)
    random = np.random.default_rng(n)
    x = 5 + dense.draw(dense.matrix_of(covariance, np.arange(float(n)), 0.6, 0.2), random)
    x[1 + random.choice(n - 2, gaps, replace=False)] = np.nan
    result, record = jaxfou.fit(x, process="matern"), dense.Record(covariance, x)
    assert isinstance(result.model, Matern)
    agreement.assert_known_forecasts(result, record, np.array([1, 7]))
    agreement.assert_likelihood(result, record)
    if n <= 150:
        surface = dense.Surface(record)
        agreement.assert_maximum(result, surface)
        agreement.assert_profile_limits(result, surface)
        agreement.assert_averaged_limits([result], surface)


@float64
@pytest.mark.parametrize("n", [12, pytest.param(2000, marks=pytest.mark.slow)])
def test_its_simulated_paths_have_its_covariance(n):
    model, count = Matern(0.3, 1.5, 0.7), 24_000 // n
    keys = jax.random.split(jax.random.key(0), count)
    paths = jax.jit(jax.vmap(lambda key: core.simulate(key, model, n, 1.0)))(keys)
    matrix = 1.5**2 * dense.matrix_of(covariance, np.arange(float(n)), 0.7, 0.3)
    white = np.linalg.solve(np.linalg.cholesky(matrix), np.asarray(paths).T)
    for products, mean, variance in ((white**2, 1, 2), (white[1:] * white[:-1], 0, 1)):
        assert products.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / products.size))


@pytest.mark.slow
def test_it_is_simulated_at_any_times(monkeypatch):
    monkeypatch.setitem(PROCESSES, "matern", Matern)
    times = np.cumsum(np.random.default_rng(0).exponential(size=60))
    paths = jaxfou.simulate(Matern(0.3, 1.0, 0.7), times=times, paths=400)
    white = np.linalg.solve(
        np.linalg.cholesky(dense.matrix_of(covariance, times, 0.7, 0.3)), paths.T
    )
    assert (white**2).mean() == pytest.approx(1, abs=4 * np.sqrt(2 / white.size))
