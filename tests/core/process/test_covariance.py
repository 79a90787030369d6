import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from jaxfou import FOU, core
from jaxfou.core._process import Contour, Mean, Spacings, sampled_autocovariance, sampled_spectra
from tests.oracles import gamma, model_of, reference

REFERENCE = reference("autocovariance")
on_grid = jax.jit(sampled_autocovariance, static_argnums=1)


@pytest.mark.parametrize("rates", REFERENCE["rates"].unique())
def test_matches_every_reference_row(rates):
    for hurst, rows in REFERENCE[REFERENCE["rates"] == rates].groupby("hurst"):
        model, expected = model_of(rates, hurst), rows["autocovariance"].to_numpy()
        close = {"rtol": 0, "atol": 1e-11 * expected[0]}
        np.testing.assert_allclose(gamma(model, rows["lag"]), expected, **close)
        whole = (rows["lag"] != 1e-4).to_numpy()
        places = np.round(rows["lag"][whole] / 0.01).astype(int).to_numpy()
        np.testing.assert_allclose(on_grid(model, 20_001, 0.01)[places], expected[whole], **close)


def test_half_is_the_ordinary_process():
    lags = np.array([[0.0, -0.5], [2.0, 1e-9]])
    expected = 1.5**2 / (2 * 0.8) * np.exp(-0.8 * np.abs(lags))
    np.testing.assert_allclose(gamma(FOU(0.8, 1.5, 0.5), lags), expected, rtol=1e-12)


@pytest.mark.parametrize("p", [12, 20])
def test_high_orders_match_the_residue_theorem(p):
    """At H = ½ the spectral density is rational, with one pole above the axis."""
    model = FOU(1.0, 1.0, 0.5, p)

    def residue(t):
        regular = lambda w: w ** (2 * p - 2) * mpmath.exp(1j * w * t) / (w + 1j) ** p  # noqa: E731
        return float((1j * mpmath.diff(regular, 1j, p - 1) / mpmath.factorial(p - 1)).real)

    with mpmath.workdps(40):
        expected = [residue(t) for t in (0, 0.1, 3)]
    np.testing.assert_allclose(gamma(model, [0, 0.1, 3]), expected, atol=1e-11 * expected[0])


@pytest.mark.parametrize("p", [1, 2, (1, 2)])
@pytest.mark.slow
def test_derivatives_match_finite_differences(p):
    lags = jnp.array([0.0, 0.01, 1.0, 30.0])

    def f(v):
        lam = (v[0], 2.0) if p == (1, 2) else v[0]
        return core.autocovariance(FOU(lam, v[1], v[2], p), lags)

    value, first, second = jax.jit(f), jax.jit(jax.jacrev(f)), jax.jit(jax.hessian(f))
    for hurst in (0.1, 0.5, 0.9):
        v = np.array([0.8, 1.3, hurst])
        for derivative, below in ((first, value), (second, first)):
            slopes = [(below(v + h) - below(v - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
            np.testing.assert_allclose(derivative(v), np.stack(slopes, -1), rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("model", [FOU(0.8, 1.2, 0.3, 2), FOU((0.3, 0.8), 1.0, 0.7)])
def test_spectral_density_integrates_to_the_variance(model):
    density = jax.jit(core.spectral_density)
    total = 2 * quad(lambda w: float(density(model, w)), 0, np.inf, epsrel=1e-9)[0]
    assert core.variance(model) == pytest.approx(total, rel=1e-7)


def test_spectral_density_at_zero():
    at_zero = [core.spectral_density(FOU(2.0, 1.0, hurst), 0.0) for hurst in (0.3, 0.5, 0.7)]
    np.testing.assert_allclose(at_zero, [0, 1 / (8 * np.pi), np.inf])
    slopes = jax.grad(lambda m: core.spectral_density(m, jnp.arange(3.0)).sum())(FOU(1.0, 1.0, 0.3))
    assert np.isfinite(jax.tree.leaves(slopes)).all()


@pytest.mark.parametrize(("steps", "shares"), [([1.0], [1.0]), ([0.01, 1.0, 7.0], [0.5, 0.3, 0.2])])
def test_sampled_spectrum_of_an_autoregression(steps, shares):
    # At independent steps, the ordinary process is an AR(1) in its second moments.
    omega, phi = jnp.array([0.01, 1.0, np.pi]), np.exp(-0.2 * np.array(steps)) @ shares
    expected = (1 - phi**2) / 0.4 / (1 - 2 * phi * np.cos(omega) + phi**2)
    model, spacings = FOU(0.2, 1.0, 0.5), Spacings(jnp.array(steps), jnp.array(shares))
    spectrum = sampled_spectra(Contour.around(model, 0.01, 256, 20), Mean(0.0), omega, spacings)
    np.testing.assert_allclose(spectrum(model), expected, 1e-7)


@given(st.floats(0.02, 0.98), st.floats(-8, 4), st.floats(-6, 6))
def test_self_similarity(hurst, log_lam, log_stretch):
    lam, stretch, lags = np.exp(log_lam), np.exp(log_stretch), np.array([0, 0.1, 1, 50])
    plain = gamma(FOU(lam, 1.0, hurst, 2), lags)
    stretched = gamma(FOU(lam / stretch, stretch**-hurst, hurst, 2), stretch * lags)
    np.testing.assert_allclose(stretched, plain, rtol=0, atol=1e-12 * plain[0])


def test_a_parameter_out_of_range_gives_nan():
    for model in (FOU(-1.0, 1.0, 0.5), FOU(1.0, 1.0, 1.2), FOU(1.0, -1.0, 0.5)):
        assert np.isnan(gamma(model, [0, 1])).all()


def test_shapes_and_precision_are_checked():
    with pytest.raises(ValueError, match="one multiplicity per rate"):
        core.variance(FOU((0.3, 0.8), 1.0, 0.5, 2))
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="jax_enable_x64"):
        core.variance(FOU(0.8, 1.0, 0.5))
