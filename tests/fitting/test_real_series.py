import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

import jaxfou
from tests.oracles import real_series, reference


def rows(name, quick):
    """Each order and length compiles anew, so the quick run takes only some of the rows."""
    return [
        pytest.param(row, id=str(row.Index), marks=[] if quick(row) else [pytest.mark.slow])
        for row in reference(name).itertuples()
    ]


@pytest.mark.parametrize("row", rows("author_estimates", lambda row: row.Index == 0))
def test_matches_the_authors_scripts(data_dir, row):
    x = real_series(data_dir, row.series)
    params = jaxfou.fit(x, T=row.T, p=row.p, method="whittle", frequencies="paper").params
    assert (params["hurst"], params["sigma"]) == pytest.approx((row.hurst, row.sigma), rel=1e-8)
    assert params["lam"] == pytest.approx(row.whittle_lam, rel=1e-3)


@pytest.mark.parametrize(
    "row", rows("likelihood_maxima", lambda row: row.p == 1 or row.series == "series_a")
)
def test_reaches_the_highest_peak(data_dir, row):
    result = jaxfou.fit(real_series(data_dir, row.series), p=row.p)
    assert result.llf == pytest.approx(row.llf, abs=0.01)
    np.testing.assert_allclose(result.params, [row.hurst, row.sigma, row.lam, row.mean], rtol=2e-3)


def test_half_is_the_autoregression_of_statsmodels(data_dir):
    x = real_series(data_dir, "series_a")
    ours, theirs = jaxfou.fit(x, hurst=0.5), ARIMA(x, order=(1, 0, 0)).fit()
    assert (ours.llf, ours.aic, ours.bic) == pytest.approx(
        (theirs.llf, theirs.aic, theirs.bic), 1e-6
    )
    assert np.exp(-ours.params["lam"]) == pytest.approx(theirs.arparams[0], rel=1e-3)
    np.testing.assert_allclose(ours.resid, theirs.standardized_forecasts_error[0], atol=2e-3)


def test_a_second_peak_is_reported_and_spanned(data_dir):
    result = jaxfou.fit(real_series(data_dir, "series_a"))
    assert any("second peak" in warning and "H = 0.929" in warning for warning in result.warnings)
    assert result.conf_int().loc["hurst", "upper"] > 0.929
    assert result.conf_int().loc["hurst", "lower"] < result.params["hurst"] - result.bse["hurst"]


def test_the_summary_distrusts_the_plugin_on_a_coarse_step(data_dir):
    summary = jaxfou.fit(real_series(data_dir, "nile_minima")).summary()
    assert "0.2159" in summary
    assert "too large for the plug-in" in summary


@pytest.mark.parametrize(
    ("name", "nobs", "hurst"),
    [
        ("ny_ozone_with_gaps", 116, 0.157),
        pytest.param("tbill_3m_daily", 16_463, 0.586, marks=pytest.mark.slow),
    ],
)
def test_series_with_gaps_fit(data_dir, name, nobs, hurst):
    result = jaxfou.fit(jaxfou.read_series(data_dir / f"{name}.csv"))
    assert result.nobs == nobs
    assert result.params["hurst"] == pytest.approx(hurst, abs=1e-3)
    assert not any("converge" in warning for warning in result.warnings)
