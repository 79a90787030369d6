"""`cov_type="robust"` against the sandwich by dense algebra."""

import pickle

import numpy as np
import pytest
from scipy import linalg, stats

import jaxfou
from jaxfou import FOU
from tests.oracles import dense_covariance

N = 200
RANDOM = np.random.default_rng(3)
SIZES = np.where(np.arange(N) // 25 % 4 == 1, 4.0, 1.0)
RAIN = SIZES * RANDOM.standard_normal(N)
RAIN -= RAIN.mean()
ROOT = np.linalg.cholesky(dense_covariance(FOU(0.2, 1.0, 0.4), N))
SERIES = ROOT @ (SIZES * RANDOM.standard_normal(N)) + 0.5 * RAIN


def dense_stretches(result, y, regressors, errors=0.0):
    """Of H, σ, λ and each coefficient, from central differences of each value's log density."""
    seen = np.isfinite(y)
    estimates = np.r_[result.params[:3], result.coefficients()["estimate"]]

    def errors_and_sds(theta):
        covariance = dense_covariance(FOU(theta[2], theta[1], theta[0]), N, noise_sd=errors)
        root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
        z = linalg.solve_triangular(root, (y - regressors @ theta[3:])[seen], lower=True)
        e, s = z * np.diag(root), np.diag(root)
        return np.array([e, np.log(s), stats.norm.logpdf(e, scale=s)])

    nudges = 1e-5 * np.eye(len(estimates))
    slopes = [
        (errors_and_sds(estimates + h) - errors_and_sds(estimates - h)) / 2e-5 for h in nudges
    ]
    of_e, of_log_s, scores = np.transpose(slopes, (1, 0, 2))
    of_e = of_e / np.exp(errors_and_sds(estimates)[1])
    inverse = np.linalg.inv(of_e @ of_e.T + 2 * of_log_s @ of_log_s.T)
    return np.maximum(np.diag(inverse @ scores @ scores.T @ inverse) / np.diag(inverse), 1)


@pytest.mark.parametrize(
    "errors", [None, pytest.param(0.4, marks=pytest.mark.slow)], ids=["plain", "gaps and errors"]
)
def test_each_variance_and_limit_is_stretched_by_the_sandwich(errors):
    y = np.where((np.arange(N) % 17 == 5) & (errors is not None), np.nan, SERIES)
    plain = jaxfou.fit(y, exog=RAIN, errors=errors)
    robust = jaxfou.fit(y, exog=RAIN, errors=errors, cov_type="robust")
    expected = dense_stretches(plain, y, np.column_stack([np.ones(N), RAIN]), errors or 0.0)
    assert expected[0] > 1.5 and expected[4] > 1.3
    assert robust.params.equals(plain.params) and robust.aic == plain.aic
    assert ((robust.bse / plain.bse) ** 2).to_numpy() == pytest.approx(expected[:4], rel=2e-3)
    terms, plain_terms = robust.coefficients(), plain.coefficients()
    assert terms["estimate"].equals(plain_terms["estimate"])
    assert (terms["se"] / plain_terms["se"]).iloc[1] ** 2 == pytest.approx(expected[4], rel=2e-3)
    for place, name in enumerate(plain.params.index[:3]):
        alpha = stats.chi2.sf(expected[place] * stats.chi2.isf(0.05, 1), 1)
        limits = plain.conf_int(alpha).loc[name].to_numpy()
        assert robust.conf_int().loc[name].to_numpy() == pytest.approx(limits, rel=5e-3)
    assert robust.half_life()["lower"] < plain.half_life()["lower"]


def test_the_advice_ends_the_warning_and_is_kept(tmp_path):
    plain = jaxfou.fit(SERIES, exog=RAIN)
    (warning,) = [text for text in plain.warnings if "variance" in text]
    assert "changing_variance" in plain.warning_codes
    assert 'cov_type="robust"' in warning and "does not mend sigma" in warning
    robust = jaxfou.fit(SERIES, exog=RAIN, cov_type="robust")
    assert "changing_variance" not in robust.warning_codes
    robust.save(tmp_path / "fit.json")
    copies = [jaxfou.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(robust))]
    for copy in [*copies, robust.append([0.0], exog=[0.0])]:
        np.testing.assert_allclose(copy.conf_int(), robust.conf_int(), rtol=1e-6)
    row = jaxfou.fit_many(SERIES[:, None], exog=RAIN, cov_type="robust").iloc[0]
    assert row["hurst_upper"] == pytest.approx(robust.conf_int().loc["hurst", "upper"], rel=1e-3)


def test_a_held_parameter_stays_held():
    result = jaxfou.fit(SERIES, hurst=0.4, mean=0.0, cov_type="robust")
    assert result.conf_int().loc["hurst"].tolist() == [0.4, 0.4] and result.bse["mean"] == 0
    assert result.bse["sigma"] > 1.3 * jaxfou.fit(SERIES, hurst=0.4, mean=0.0).bse["sigma"]
    all_held = jaxfou.fit(SERIES, hurst=0.4, sigma=1.0, lam=0.2, mean=0.0, cov_type="robust")
    assert not all_held.bse.any()


@pytest.mark.parametrize("method", ["bayes", "plugin", "whittle"])
def test_other_methods_name_mle(method):
    with pytest.raises(jaxfou.InputError, match='option of method="mle"'):
        jaxfou.fit(SERIES, method=method, cov_type="robust")
