"""The dense oracles themselves, against numbers that were made in other ways."""

import numpy as np
import pytest
from scipy import linalg, optimize

from tests import closed_forms, dense
from tests.oracles import real_series, reference
from tests.reference.make_posteriors import posteriors


@pytest.mark.parametrize("rates", ["0.8", "0.002", "0.8 0.8"])
def test_the_closed_forms_match_85_digits(rates):
    table = reference("autocovariance").query("rates == @rates")
    lam, p = float(rates.split()[0]), len(rates.split())
    for hurst, rows in table.groupby("hurst"):
        found, expected = closed_forms.fou(rows["lag"].to_numpy(), hurst, lam, p), rows.iloc[:, -1]
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10 * expected.max())


@pytest.mark.slow
def test_the_generator_gives_the_reference_posteriors(data_dir):
    made, kept = posteriors(data_dir), reference("posteriors")
    assert made.iloc[:, :4].to_numpy().tolist() == kept.iloc[:, :4].to_numpy().tolist()
    points = np.array([made.iloc[:, 4:], kept.iloc[:, 4:]])
    rates = kept["quantity"] == "lam"
    points[:, rates] = np.log(points[:, rates])
    assert (np.abs(points[0] - points[1]).max(axis=1) < 0.01 * np.ptp(points[1], axis=1)).all()


def test_quadrature_gives_the_reference_covariances_of_means():
    table = reference("exposure_autocovariance").query("p == 1")
    for (hurst, lam, width), rows in table.groupby(["hurst", "lam", "exposure"]):
        exact, expected = closed_forms.averaged(closed_forms.fou, width), rows["autocovariance"]
        for covariance in (exact, closed_forms.tabulated(exact, width, 1000, nodes=600)):
            found = covariance(rows["lag"].to_numpy(), hurst, lam)
            np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8 * expected.max())


def test_a_path_of_fbm_is_treated_as_the_noise_of_its_changes():
    matrix = linalg.toeplitz(4 * closed_forms.fgn(np.arange(41.0), 0.8))
    changes = dense.draw(matrix[:40, :40], np.random.default_rng(0))
    path = 7 + np.r_[0, changes.cumsum()]
    record = dense.Record(closed_forms.fbm, path, stationary=False)
    assert record.llf(0.8, 2.0, 1.0) == pytest.approx(dense.log_density(matrix[:40, :40], changes))
    weights = np.linalg.solve(matrix[:40, :40], matrix[40, :40])
    expected = [path[-1] + weights @ changes], [np.sqrt(4 - weights @ matrix[40, :40])]
    np.testing.assert_allclose(record.forecast(np.array([41.0]), 0.8, 2.0, 1.0), expected)


@pytest.mark.slow
def test_the_nile_minima_have_their_known_maximum_as_fgn(data_dir):
    record = dense.Record(closed_forms.fgn, real_series(data_dir, "nile_minima"))
    best = optimize.minimize_scalar(lambda sigma: -record.llf(0.83146, sigma, 1.0), (80, 95))
    assert -best.fun == pytest.approx(-3757.4626, abs=1e-4)
