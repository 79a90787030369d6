"""The plug-in and Whittle fits must warn or cover when the step is coarse."""

import numpy as np
import pytest

import jaxfou
from jaxfou import FOU

PATHS = 100
pytestmark = pytest.mark.parametrize("method", ["plugin", "whittle"])


def missed_and_warned(method, hurst, step):
    paths = jaxfou.simulate(FOU(step, 1.0, hurst), 500, paths=PATHS, seed=3)
    fits = jaxfou.fit_many(paths.T, method=method).query("status == 'ok'")
    assert len(fits) > 0.8 * PATHS
    covered = (fits["lam_lower"] <= step) & (step <= fits["lam_upper"])
    return ~covered, fits["warnings"].str.contains("too large for method")


def assert_at_most(share, events):
    assert events.mean() <= share + 2 * np.sqrt(share * (1 - share) / len(events))


@pytest.mark.slow
@pytest.mark.parametrize(("hurst", "step"), [(0.5, 0.5), (0.5, 0.25), (0.3, 0.3), (0.8, 0.2)])
def test_few_fits_miss_the_rate_without_a_warning(method, hurst, step):
    missed, warned = missed_and_warned(method, hurst, step)
    assert_at_most(0.05, missed & ~warned)


@pytest.mark.slow
def test_a_fine_step_is_seldom_warned_of(method):
    assert_at_most(0.1, missed_and_warned(method, 0.5, 0.02)[1])
