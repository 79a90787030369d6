"""The dense oracles themselves, against numbers that were made in other ways."""

import numpy as np
import pytest

from tests import closed_forms
from tests.oracles import reference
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
