"""Maxima, profile limits and posteriors of long, gappy, noisy and irregular series."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pytest

import jaxfou
from tests import closed_forms, dense
from tests.inferring import agreement


class Design(NamedTuple):
    """`noise` and `errors` are sizes, as shares of the sd of one step's change."""

    n: int
    hurst: float
    lam: float
    p: int = 1
    gaps: int = 0
    noise: float = 0.0
    errors: float = 0.0
    irregular: bool = False
    trend: bool = False
    held_hurst: bool = False


QUICK = {
    "a few gaps": Design(120, 0.4, 0.2, gaps=3),
    "irregular": Design(60, 0.6, 0.3, irregular=True),
}
SLOW = {
    "long": Design(600, 0.7, 0.1),
    "long, with two peaks": Design(560, 0.12, 0.01),
    "long, of order 2 with a trend": Design(700, 0.35, 0.05, p=2, trend=True),
    "long, with gaps": Design(640, 0.5, 0.1, gaps=12),
    "a third missing": Design(240, 0.3, 0.05, gaps=80),
    "gaps and a trend, of order 2": Design(150, 0.7, 0.2, p=2, gaps=10, trend=True),
    "noise": Design(150, 0.7, 0.1, noise=0.7),
    "noise and gaps": Design(110, 0.5, 0.1, gaps=8, noise=0.5),
    "noise at irregular times": Design(80, 0.6, 0.1, noise=0.5, irregular=True),
    "irregular, with a trend": Design(100, 0.3, 0.1, irregular=True, trend=True),
    "error bars": Design(120, 0.4, 0.1, errors=0.5),
    "a light curve": Design(100, 0.5, 0.05, errors=0.5, irregular=True),
    "a damped random walk": Design(200, 0.5, 0.03, errors=0.8, irregular=True, held_hurst=True),
}
DESIGNS = QUICK | SLOW


def record_of(design, seed):
    random, n = np.random.default_rng(seed), design.n
    covariance = partial(closed_forms.fou, p=design.p)
    times = np.cumsum(0.02 + random.exponential(size=n)) if design.irregular else np.arange(n) * 1.0
    x = 3 * dense.draw(dense.matrix_of(covariance, times, design.hurst, design.lam), random)
    step_sd = np.diff(x).std()
    errors = design.errors * step_sd * random.uniform(0.5, 1.5, n)
    x += (
        10 + design.trend * 0.02 * times + (design.noise * step_sd + errors) * random.normal(size=n)
    )
    x[1 + random.choice(n - 2, design.gaps, replace=False)] = np.nan
    return dense.Record(
        covariance,
        x,
        times if design.irregular else None,
        design.trend,
        design.noise > 0,
        errors if design.errors else None,
        (design.hurst,) * 2 if design.held_hurst else dense.HURSTS,
    )


@pytest.fixture(
    scope="module", params=[*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)]
)
def case(request):
    """The dense surface of a series, and a function that fits that series by a given method."""
    design = DESIGNS[request.param]
    record = record_of(design, seed=design.n)
    options = {"times": record.times, "errors": record.errors, "noise": record.noise}
    options |= {"detrend": design.trend, "hurst": design.hurst if design.held_hurst else None}
    return dense.Surface(record), cache(partial(jaxfou.fit, record.values, design.p, **options))


def test_the_maximum(case):
    surface, fit = case
    agreement.assert_maximum(fit(method="mle"), surface)


def test_the_profile_limits(case):
    surface, fit = case
    agreement.assert_profile_limits(fit(method="mle"), surface)


def test_the_posterior(case):
    surface, fit = case
    agreement.assert_posterior(fit(method="bayes"), surface)


def test_the_limits_of_the_trend_and_of_forecasts(case):
    surface, fit = case
    agreement.assert_averaged_limits([fit(method="mle"), fit(method="bayes")], surface)
