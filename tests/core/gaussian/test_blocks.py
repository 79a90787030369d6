"""The block engine against dense algebra, at times that lie on a fine lattice."""

import itertools
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg

from jaxfou import FOU, core
from jaxfou.core import _gaussian
from jaxfou.core._process import log_half_life, sampled_autocovariance
from tests.oracles import dense_log_likelihood, gamma

LATTICE = 2**19


def ticks_of(kind, n):
    random = np.random.default_rng(0)
    steps = {
        "even": np.ones(n),
        "random": random.exponential(size=n),
        "clustered": random.exponential(size=n) * np.where(random.random(n) < 0.04, 400, 1),
    }[kind]
    return np.cumsum(1 + (steps / steps.sum() * (LATTICE - 2 * n)).astype(int))


@cache
def programs(p):
    """v is (log λ, σ, H, a factor on the errors)."""

    def llf(v, x, times, errors):
        model = FOU(jnp.exp(v[0]), v[1], v[2], p)
        return core.log_likelihood(model, x, times=times, noise_sd=v[3] * errors)

    def lattice(v, dt):
        return sampled_autocovariance(FOU(jnp.exp(v[0]), v[1], v[2], p), LATTICE, dt)

    return {
        "reverse": jax.jit(jax.value_and_grad(llf)),
        "forward": jax.jit(jax.jacfwd(lambda *given: (llf(*given),) * 2, has_aux=True)),
        "lattice": jax.jit(jax.jacfwd(lambda *given: (lattice(*given),) * 2, has_aux=True)),
    }


def worst_errors(n, p, cases, modes):
    """Of the value, and of the gradient relative to its size; and how many cases were judged."""
    worst, judged, dt = np.zeros(2), 0, n / LATTICE
    for kind, hurst, lam, noise in cases:
        ticks, v = ticks_of(kind, n), np.array([np.log(lam), 1.2, hurst, 1.0])
        lags, random = np.abs(ticks[:, None] - ticks), np.random.default_rng(1)
        errors = noise * random.uniform(0.2, 1, n)
        slopes, row = map(np.asarray, programs(p)["lattice"](v, dt))
        covariance = row[lags] + np.diag(errors**2)
        root = np.linalg.cholesky(covariance)
        x = root @ random.normal(size=n)
        dense = dense_log_likelihood(covariance, x)
        # What the rounding of its own entries does to the dense value.
        shaken = row * (1 + 4e-16 * random.normal(size=len(row)))
        is_good = abs(dense_log_likelihood(shaken[lags] + np.diag(errors**2), x) - dense) < 1e-5
        precision = linalg.cho_solve((root, True), np.eye(n))
        weights = (np.outer(precision @ x, precision @ x) - precision) / 2
        score = np.bincount(lags.ravel(), weights.ravel(), LATTICE) @ slopes
        score[3] = 2 * np.diag(weights) @ errors**2
        for mode in modes:
            found = programs(p)[mode](v, x, dt * ticks, errors)
            value, gradient = found if mode == "reverse" else found[::-1]
            assert np.isfinite(value) and np.isfinite(gradient).all()
            misses = [abs(value - dense), np.linalg.norm(gradient - score) / np.linalg.norm(score)]
            worst = np.maximum(worst, misses) if is_good else worst
        judged += is_good
    return worst, judged


def test_value_and_gradient_match_dense_cholesky():
    cases = list(itertools.product(("even", "random", "clustered"), (0.05, 0.9), [0.3], (0, 0.3)))
    worst, judged = worst_errors(300, 2, cases, ["reverse"])
    assert (worst < [1e-4, 1e-5]).all() and judged >= 9


@pytest.mark.slow
@pytest.mark.parametrize("p", [1, 2, 3, 4])
def test_two_thousand_times_in_both_modes(p):
    designs = [(0.05, 0.01, 0), (0.3, 0.3, 0.3), (0.6, 0.05, 0), (0.9, 0.3, 0), (0.9, 0.02, 0.1)]
    cases = [(kind, *design) for kind in ("even", "random", "clustered") for design in designs]
    worst, judged = worst_errors(2000, p, cases, ["reverse", "forward"])
    print(f"p = {p}: worst errors {worst} in {judged} of {len(cases)} cases")
    assert (worst < [1e-4, 1e-5]).all() and judged >= 12


@jax.jit
def at_times(model, x, times, errors):
    return core.log_likelihood(model, x, times=times, noise_sd=errors)


STEPS = {
    "a hole": np.where(np.arange(150) == 70, 150_000.0, 1.0),
    "eight powers of ten": 10 ** np.random.default_rng(0).uniform(-6, 2, 150),
    "ties across the edges of blocks": 1.0 * (np.arange(150) % 50 > 40),
    "closing in": np.geomspace(100, 1e-6, 150),
}


@pytest.mark.parametrize("kind", STEPS)
def test_awkward_times(kind):
    times, errors = np.cumsum(STEPS[kind]), np.full(150, 0.2 * ("ties" in kind))
    model = FOU(0.05, 1.0, 0.3)
    covariance = gamma(model, times[:, None] - times) + np.diag(errors**2)
    x = np.linalg.cholesky(covariance) @ np.random.default_rng(0).normal(size=150)
    assert at_times(model, x, times, errors) == pytest.approx(
        dense_log_likelihood(covariance, x), abs=1e-6
    )


def test_times_that_cannot_be_used_give_nan():
    x, errors, model = np.ones(150), np.zeros(150), FOU(0.05, 1.0, 0.3)
    for times in (-np.arange(150.0), np.r_[0, 1e-20, 1:149], np.r_[0.0, 0:149]):
        assert np.isnan(at_times(model, x, times, errors))


@pytest.mark.slow
def test_second_derivatives_and_those_in_the_times_match_finite_differences():
    random = np.random.default_rng(0)
    times, x, moves = (
        random.uniform(0.2, 2, 200).cumsum(),
        random.normal(size=200),
        random.normal(size=200),
    )

    def llf(v):
        return core.log_likelihood(
            FOU(v[0], 1.0, v[1]), x, times=times + v[2] * moves, noise_sd=v[3]
        )

    both, v = jax.jit(jax.value_and_grad(llf)), np.array([0.3, 0.7, 0.0, 0.5])
    steps = [(both(v + h), both(v - h)) for h in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(both(v)[1], [(a[0] - b[0]) / 2e-5 for a, b in steps], rtol=1e-5)
    hessian = jax.jit(jax.hessian(llf))(v)
    np.testing.assert_allclose(hessian, [(a[1] - b[1]) / 2e-5 for a, b in steps], 1e-5, 1e-5)
    batch = jax.jit(jax.vmap(llf))(np.array([v, 1.01 * v + 0.001]))
    np.testing.assert_allclose(batch, [both(v)[0], both(1.01 * v + 0.001)[0]], rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("model", [FOU(0.002, 0.34, 0.15), FOU((0.05, 0.5), 1.0, 0.8, (1, 2))])
def test_the_engines_agree_at_a_hundred_thousand_times(model):
    x = jax.jit(partial(core.simulate, n=100_000))(jax.random.key(0), model, dt=1.0)
    on_grid = jax.jit(core.log_likelihood)(model, x, 1.0)
    by_blocks = at_times(model, x, np.arange(100_000.0), 0.0)
    print(f"the engines differ by {by_blocks - on_grid:.1e}")
    assert abs(by_blocks - on_grid) < 1e-3


def test_the_semivariogram_keeps_its_digits_at_the_shortest_lags():
    lags = np.geomspace(1e-15, 1.9, 200)
    engine = _gaussian.at_times(FOU, jnp.arange(2.0), 0.0)
    found = jax.jit(lambda m: engine.covariance(engine.kernel(m)).fall(lags))(FOU(3.0, 1.0, 0.5))
    np.testing.assert_allclose(found, -np.expm1(-3 * lags) / 6, rtol=1e-10)


def test_the_half_life_is_where_the_autocorrelation_is_one_half():
    find = jax.jit(log_half_life)
    assert np.exp(find(FOU(0.2, 3.0, 0.5))) == pytest.approx(np.log(2) / 0.2, rel=1e-9)
    for model in (FOU(0.2, 1.0, 0.03), FOU(50.0, 1.0, 0.97)):
        variance, half = gamma(model, [0.0, np.exp(find(model))])
        assert half / variance == pytest.approx(0.5, abs=1e-8)
