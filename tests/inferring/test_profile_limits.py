"""The walks to the limits, against a fine grid over the whole range, on short records."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import RectBivariateSpline
from scipy.special import expit, lambertw, logit

import jaxfou
from jaxfou._runtime import float64
from jaxfou.core._search import Parameters
from tests import closed_forms, dense

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")


def limits_on_a_grid(likelihood):
    """Of H, log λΔ and the log scale: the extent of all that the test keeps."""
    hursts = expit(np.linspace(*logit(likelihood.box[0]), 400))
    log_rates = np.linspace(*likelihood.box[1], 600)
    # The exact terms on a coarser grid, and splines between them.
    axes = np.linspace(*logit(likelihood.box[0]), 40), np.linspace(*likelihood.box[1], 90)
    nodes = Parameters(expit(axes[0]).repeat(90), np.tile(axes[1], 40)[:, None], 0.0, 0.0)
    exact = likelihood.statistics(likelihood.family.pack(nodes)).terms.reshape(3, 40, 90)
    splines = [RectBivariateSpline(*axes, each, kx=5, ky=5) for each in exact]
    terms = np.array([spline(logit(hursts), log_rates) for spline in splines])
    values = likelihood.objective(restricted=True).height(hursts[:, None], terms)
    room, count = values - values.max() + 1.96**2 / 2, likelihood.record.nobs - 1
    rows, columns = np.nonzero(room > 0)
    # At each node, the scales that use up the room solve u exp(−u) = this.
    product = np.exp(-1 - 2 * room[rows, columns] / count)
    squares = np.exp(terms[2, rows, columns]) / count
    log_scales = [np.log(squares / -lambertw(-product, branch).real) / 2 for branch in (0, -1)]
    return np.array(
        [(np.min(v), np.max(v)) for v in (hursts[rows], log_rates[columns], log_scales)]
    )


@float64
@pytest.mark.parametrize("seed", range(16))
def test_the_limits_are_those_of_a_fine_grid(seed):
    random, p = np.random.default_rng(seed), 1 + seed % 2
    model = jaxfou.FOU(np.exp(random.uniform(-5, 0)), 1.0, random.uniform(0.1, 0.9), p)
    result = jaxfou.fit(jaxfou.simulate(model, 60, seed=seed), p=p)
    state = result.state
    likelihood = state.solution.analysis.likelihood
    hurst, sigma, lam = result.conf_int().to_numpy()[:3]
    with np.errstate(divide="ignore"):
        found = np.array([hurst, np.log(lam), np.log(sigma / state.sample.unit)])
    found, expected = np.clip(found, *np.hsplit(likelihood.box, 2)), limits_on_a_grid(likelihood)
    assert (np.abs(found - expected) / np.diff(expected)).max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8, 14))
def test_upper_limits_leave_the_plateau_of_slow_rates(seed):
    x = np.random.default_rng(seed).normal(size=31).cumsum()
    limits = jaxfou.fit(x, detrend=True).conf_int()
    surface = dense.Surface(dense.Record(closed_forms.fou, x, trend=True))
    for name, scale in (("hurst", np.asarray), ("sigma", np.log)):
        found = limits.loc[name].to_numpy()
        found = found.clip(*dense.HURSTS) if name == "hurst" else found
        expected = scale(surface.profile_limits(name))
        np.testing.assert_allclose(scale(found), expected, 0, 0.02 * np.ptp(expected))


@pytest.mark.slow
def test_sigma_reaches_zero_if_the_noise_alone_explains_the_series():
    x = np.random.default_rng(0).normal(size=40)
    result = jaxfou.fit(x, noise=True)
    assert result.llf - stats.norm.logpdf(x, x.mean(), x.std()).sum() < 1.96**2 / 2
    assert result.conf_int().loc["sigma", "lower"] == 0
