"""The limits of the slower of two rates, against dense algebra."""

from itertools import product

import numpy as np
import pytest
from scipy import optimize, stats

import jaxfou
from tests import closed_forms, dense

N, RATES = 50, (0.02, 0.3)


def covariance(lags, hurst, rates):
    """Partial fractions of the spectrum give it from two of FOU(1)."""
    squares = np.square(rates)
    slow, fast = (rate**2 * closed_forms.fou(lags, hurst, rate) for rate in rates)
    return (fast - slow) / (squares[1] - squares[0])


def greatest_height(record, slower=None):
    """Of the restricted likelihood, over H, the ratio of the rates and the slower if it is free."""

    def depth(at):
        rates = (slower or np.exp(at[2])) * np.array([1, np.exp(at[1])])
        return -record.restricted(record.terms(at[0], tuple(rates), np.zeros(1)))[0]

    box = [dense.HURSTS, (1e-3, 10), (np.log(0.01 / N), 1)][: 2 if slower else 3]
    # A ridge runs into the corner of equal rates and the largest H, so some starts lie there.
    starts = product([0.3, 0.7, 0.99], [1e-3, 2], [-2])
    return -min(optimize.minimize(depth, at[: len(box)], bounds=box).fun for at in starts)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 4, 7, 8, 11, 12, 13])
def test_the_slower_rate_has_its_own_upper_limit(seed):
    matrix = dense.matrix_of(covariance, np.arange(float(N)), 0.7, RATES)
    x = dense.draw(matrix, np.random.default_rng(seed))
    upper = jaxfou.fit(x, p=(1, 1)).conf_int().loc["lam1", "upper"]
    record = dense.Record(covariance, x)
    deviance = 2 * (greatest_height(record) - greatest_height(record, upper))
    assert deviance == pytest.approx(stats.chi2.isf(0.05, 1), abs=0.15)
