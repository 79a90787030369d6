"""Values that are means over a window, against quadrature of the closed forms."""

from functools import partial

import jax
import numpy as np
import pytest

import jaxfou
from jaxfou import FOU, core
from tests import closed_forms, dense
from tests.inferring import agreement
from tests.oracles import assert_has_covariance, real_series, reference


def autocovariance(model, lags, width):
    with jax.enable_x64(True):
        return np.asarray(jax.jit(core.autocovariance)(model, 1.0 * lags, exposure=width))


def test_the_covariance_is_the_reference_one():
    table = reference("exposure_autocovariance")
    for (p, hurst, lam, width), rows in table.groupby(["p", "hurst", "lam", "exposure"]):
        found = autocovariance(FOU(lam, 1.0, hurst, int(p)), rows["lag"].to_numpy(), width)
        expected = rows["autocovariance"]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9 * expected.max())


def two_rates(lags, hurst, lam):
    """By partial fractions of the spectrum."""
    slow, fast = (rate**2 * closed_forms.fou(lags, hurst, rate) for rate in lam)
    return (fast - slow) / (lam[1] ** 2 - lam[0] ** 2)


@pytest.mark.parametrize("hurst", [0.03, 0.5, 0.95])
@pytest.mark.parametrize(
    ("p", "lam", "instants"),
    [
        (1, 0.001, closed_forms.fou),
        (1, 40.0, closed_forms.fou),
        (2, 0.7, partial(closed_forms.fou, p=2)),
        ((1, 1), (0.1, 2.0), two_rates),
    ],
)
def test_the_covariance_of_windows_that_overlap_touch_or_lie_apart(p, lam, instants, hurst):
    width = 0.6
    lags = width * np.array([0, 1e-3, 0.3, -0.7, 0.999, 1, 1.001, -3, 500])
    expected = 4 * closed_forms.averaged(instants, width, nodes=120)(lags, hurst, lam)
    found = autocovariance(FOU(lam, 2.0, hurst, p), lags, width)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8 * expected[0])


def test_simulated_means_have_that_covariance():
    paths = jaxfou.simulate(FOU(0.3, 1.0, 0.2), 24, 0.5, paths=4000, exposure=0.2)
    covariance = closed_forms.averaged(closed_forms.fou, 0.2)
    assert_has_covariance(paths, dense.matrix_of(covariance, 0.5 * np.arange(24), 0.2, 0.3))


def test_the_likelihood_and_its_gradient_with_gaps_and_noise():
    covariance, times = closed_forms.averaged(closed_forms.fou, 0.4), 0.5 * np.arange(100)
    missing, truth = np.array([0, 30, 31]), np.array([0.3, 1.5, 0.25])
    x = dense.draw(dense.matrix_of(covariance, times, 0.25, 0.3), np.random.default_rng(0))
    x[missing] = np.nan
    seen = np.isfinite(x)

    def by_dense_algebra(lam, sigma, hurst):
        matrix = sigma**2 * dense.matrix_of(covariance, times[seen], hurst, lam)
        return dense.log_density(matrix + 0.01 * np.eye(seen.sum()), x[seen])

    def by_the_core(point):
        return core.log_likelihood(FOU(*point), x, 0.5, noise_sd=0.1, missing=missing, exposure=0.4)

    with jax.enable_x64(True):
        values, slopes = jax.device_get(
            jax.jit(jax.vmap(jax.value_and_grad(by_the_core)))(truth[None])
        )
    up, down = (
        [by_dense_algebra(*(truth + h)) for h in step * np.eye(3)] for step in (1e-4, -1e-4)
    )
    assert values[0] == pytest.approx(by_dense_algebra(*truth), abs=1e-4)
    np.testing.assert_allclose(slopes[0], np.subtract(up, down) / 2e-4, rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize(
    "row", list(reference("exposure_maxima").itertuples()), ids=lambda row: str(row.Index)
)
def test_real_series_reach_the_reference_maxima(row, data_dir):
    x = real_series(data_dir, row.series.split()[0])
    x = x[:5061].reshape(-1, 21).mean(axis=1) if "means of 21" in row.series else x
    exposure = {0: None, 1: "step"}.get(row.exposure, row.exposure)
    result = jaxfou.fit(
        x, exposure=exposure, hurst=None if np.isnan(row.held_hurst) else row.held_hurst
    )
    assert result.llf == pytest.approx(row.llf, abs=agreement.ALLOWED_LOSS)
    assert result.params["hurst"] == pytest.approx(row.hurst, abs=0.01)
    assert result.params["sigma"] == pytest.approx(row.sigma, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("hurst", "width"), [(0.15, 0.25), (0.8, 0.25), (0.3, None)])
def test_two_thousand_irregular_windows_with_errors(hurst, width):
    random = np.random.default_rng(1)
    # Some windows touch and some values share one. Binary fractions keep both exact.
    steps = 0.25 + np.round(random.exponential(size=2000) * 2**20) / 2**20
    steps[10::37], steps[20::101] = 0.25, 0.0
    times, errors = steps.cumsum(), random.uniform(0.05, 0.3, 2000)
    covariance = closed_forms.averaged(closed_forms.fou, width) if width else closed_forms.fou
    covariance = closed_forms.tabulated(covariance, 0.25, 2 * times[-1])
    x = 3 + dense.draw(dense.matrix_of(covariance, times, hurst, 0.1) + np.diag(errors**2), random)
    result = jaxfou.fit(x, times=times, errors=errors, **({"exposure": width} if width else {}))
    record = dense.Record(covariance, x, times, errors=errors)
    agreement.assert_likelihood(result, record)
    agreement.assert_known_forecasts(result, record, np.array([0.25, 1.0, 7.5, 100.0]))


# The length, H, λ, the window, and further arguments of `dense.Record`.
DESIGNS = {
    "whole steps": (150, 0.5, 0.1, 1.0, {}),
    "long and rough": (540, 0.1, 0.01, 1.0, {}),
    "gaps and a trend": (150, 0.3, 0.1, 0.27, {"trend": True}),
    "noise": (150, 0.3, 0.1, 0.4, {"noise": True}),
}


@pytest.fixture(scope="module", params=DESIGNS)
def case(request):
    """The dense surface of a series, and its fits by `mle` and `bayes`."""
    n, hurst, lam, width, options = DESIGNS[request.param]
    random, covariance = (
        np.random.default_rng(n),
        closed_forms.averaged(closed_forms.fou, width, 32),
    )
    x = 2 + dense.draw(dense.matrix_of(covariance, np.arange(n) * 1.0, hurst, lam), random)
    record = dense.Record(covariance, x, **options)
    x += record.noise * 0.3 * random.normal(size=n)
    if "gaps" in request.param:
        x[[5, 60, 61, 62, 140]] = np.nan
    fit = partial(jaxfou.fit, x, exposure=width, detrend=record.trend, noise=record.noise)
    return dense.Surface(record), fit(method="mle"), fit(method="bayes")


@pytest.mark.slow
def test_the_maximum_and_the_profile_limits(case):
    surface, by_mle, _ = case
    agreement.assert_maximum(by_mle, surface)
    agreement.assert_profile_limits(by_mle, surface)


@pytest.mark.slow
def test_the_posterior(case):
    surface, _, by_bayes = case
    agreement.assert_posterior(by_bayes, surface)


@pytest.mark.slow
def test_the_limits_of_the_trend_and_of_forecasts(case):
    surface, *results = case
    agreement.assert_averaged_limits(results, surface)
