"""`core.mle` and `fit` find the same maximum, and it is that of the dense likelihood."""

from functools import partial
from importlib import import_module
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxfou
from jaxfou import core
from tests import closed_forms, dense

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
ALLOWED_LOSS = 0.01
TIMES = np.cumsum(0.02 + np.random.default_rng(0).exponential(size=90))
# The number of series, their length, and the options of `core.mle`.
KINDS = {
    "short": (12, 64, {}),
    "many short": (150, 64, {}),
    "longer": (30, 700, {}),
    "order 2": (40, 150, {"p": 2}),
    "two rates": (12, 150, {"p": (1, 1)}),
    "held H": (20, 64, {"hurst": 0.5}),
    "gaps": (25, 150, {"missing": np.array([3, 40, 41, 42, 100])}),
    "noise": (20, 150, {"noise": True}),
    "irregular": (20, 90, {"times": TIMES}),
}


def series_of(seed, n, options):
    """From anywhere in the range: rough or smooth, and from nearly a walk to nearly noise."""
    random, times = np.random.default_rng([n, seed]), options.get("times", np.arange(float(n)))
    hurst, lam = random.uniform(0.05, 0.95), np.exp(random.uniform(-5, 1))
    x = 5 + dense.draw(dense.matrix_of(closed_forms.fou, times, hurst, lam), random)
    x += options.get("noise", 0) * 0.5 * np.diff(x).std() * random.normal(size=n)
    x[options.get("missing", [])] = np.nan
    return x


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.slow] * (kind != "short")) for kind in KINDS]
)
def test_the_core_and_fit_reach_the_same_maximum(kind):
    count, n, options = KINDS[kind]
    step = {} if "times" in options else {"dt": 1.0}
    search = jax.jit(partial(core.mle, mean=None, **step, **options))
    of_fit, p = {k: v for k, v in options.items() if k != "missing"}, options.get("p", 1)
    differences = {}
    for seed in range(count):
        x = series_of(seed, n, options)
        estimate, result = search(x), jaxfou.fit(x, **of_fit)
        assert estimate.status == core.Status.OK, seed
        differences[seed] = float(estimate.llf - result.llf)
        if p in (1, 2):
            record = dense.Record(partial(closed_forms.fou, p=p), x, options.get("times"))
            model = estimate.model
            found = map(float, (model.hurst, model.sigma, model.lam, estimate.noise_sd))
            assert estimate.llf == pytest.approx(record.llf(*found), abs=1e-4), seed
    assert not {seed: gap for seed, gap in differences.items() if not abs(gap) < ALLOWED_LOSS}


@pytest.mark.slow
def test_two_rates_find_a_peak_at_equal_ones_that_the_screening_misses(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    _, x, options = import_module("mixed_series").make_case(183)
    times = options["times"]
    at_the_peak = dense.Record(partial(closed_forms.fou, p=2), x, times).llf(
        0.754, 10.17, 67.0, 0.0
    )
    assert jaxfou.fit(x, times=times, p=(1, 1)).llf > at_the_peak - ALLOWED_LOSS
    assert core.mle(x, times=times, p=(1, 1), mean=None).llf > at_the_peak - ALLOWED_LOSS
    assert at_the_peak > 33.3  # the other peak is at 32.9
