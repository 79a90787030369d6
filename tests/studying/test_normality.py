import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from jaxfou import InputError, normality_test
from jaxfou._studying.normality import _null_statistics, _statistics


def test_the_statistic_is_the_integral():
    sample = np.random.default_rng(0).gamma(3, size=25)
    z, end = stats.zscore(sample, ddof=1), stats.norm.ppf(1 - 1 / 25)

    def integrand(t):
        return (np.mean(z <= t) - stats.norm.cdf(t)) ** 2 / stats.norm.pdf(t)

    expected = 25 * quad(integrand, -end, end, points=z[np.abs(z) < end], limit=200)[0]
    assert normality_test(sample).statistic == pytest.approx(expected, rel=1e-6)


def test_p_values_of_normal_samples_are_uniform():
    samples = np.random.default_rng(1).normal(5, 2, size=(400, 60))
    assert stats.kstest([normality_test(row).pvalue for row in samples], "uniform").pvalue > 0.001


def test_the_binned_null_law_of_large_samples_is_that_of_drawn_ones():
    drawn = _statistics(np.random.default_rng(2).normal(size=(1500, 3000)))
    assert stats.ks_2samp(drawn, _null_statistics(3000)).pvalue > 0.001


def test_a_skewed_sample_is_rejected():
    assert normality_test(np.random.default_rng(3).lognormal(sigma=0.5, size=200)).pvalue < 0.002


@pytest.mark.parametrize("sample", [[1, 2], [1.0] * 9, [1, 2, 3, 4, 5, np.nan], ["a"] * 9])
def test_refusals(sample):
    with pytest.raises(InputError):
        normality_test(sample)
