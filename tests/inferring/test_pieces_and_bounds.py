"""Confidence sets in pieces, a held rate and a user's bounds, against a fine dense grid."""

import numpy as np
import pytest

import jaxfou
from tests import closed_forms, dense
from tests.inferring import agreement


def rough_series(n, hurst, lam, seed):
    matrix = dense.matrix_of(closed_forms.fou, np.arange(float(n)), hurst, lam)
    return dense.draw(matrix, np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("n", "hurst", "lam", "seed"),
    [
        (200, 0.1, 0.01, 0),
        *(pytest.param(500, 0.1, 0.01, seed, marks=pytest.mark.slow) for seed in range(3)),
        *(pytest.param(500, 0.15, 0.005, seed, marks=pytest.mark.slow) for seed in range(3, 6)),
    ],
)
def test_the_pieces_are_those_of_a_dense_grid(n, hurst, lam, seed):
    x = rough_series(n, hurst, lam, seed)
    result, surface = jaxfou.fit(x), dense.Surface(dense.Record(closed_forms.fou, x))
    for alpha in (0.05, 0.2):
        pieces, span = result.conf_set(alpha), result.conf_int(alpha)
        for name in ("hurst", "lam"):
            found, expected = pieces.loc[name].to_numpy(), surface.pieces(name, alpha)
            assert found.shape == expected.shape, (name, found, expected)
            # A piece may be a sliver, so its limits are judged against the total length.
            ends = surface.record.hursts if name == "hurst" else surface.record.rate_range
            points = np.clip([found, expected], *ends)
            points = np.log(points) if name == "lam" else points
            allowed = agreement.ALLOWED_MISS * np.diff(points[1]).sum()
            np.testing.assert_allclose(*points, rtol=0, atol=allowed, err_msg=name)
            np.testing.assert_allclose(span.loc[name], found.ravel()[[0, -1]])


@pytest.mark.parametrize(
    ("options", "ranges"),
    [
        ({"bounds": {"hurst": (0, 0.5)}}, {"hursts": (0.01, 0.5)}),
        ({"bounds": {"hurst": (0.5, 1)}}, {"hursts": (0.5, 0.99)}),
        ({"bounds": {"lam": (0, 0.02)}}, {"rates": (0.01 / 200, 0.02)}),
        ({"lam": 0.05}, {"rates": (0.05, 0.05)}),
    ],
    ids=str,
)
def test_what_is_known_beforehand_cuts_the_search_the_limits_and_the_prior(options, ranges):
    x = rough_series(200, 0.1, 0.01, 0)
    surface = dense.Surface(dense.Record(closed_forms.fou, x, **ranges))
    by_mle, by_bayes = (jaxfou.fit(x, method=method, **options) for method in ("mle", "bayes"))
    for name, (low, high) in [("hurst", surface.record.hursts), ("lam", surface.record.rate_range)]:
        assert low * (1 - 1e-9) <= by_mle.params[name] <= high * (1 + 1e-9)
        # Only the end of the whole range stands for 1 or infinity.
        assert high in (0.99, 100) or by_mle.conf_int().loc[name, "upper"] <= high * (1 + 1e-9)
    agreement.assert_maximum(by_mle, surface)
    agreement.assert_profile_limits(by_mle, surface)
    agreement.assert_posterior(by_bayes, surface)
    agreement.assert_averaged_limits([by_mle, by_bayes], surface)
