import numpy as np
import pytest

import jaxfou
from jaxfou import FOU, InputError
from tests.oracles import assert_has_covariance, dense_covariance

MODEL = FOU(0.8, 1.0, 0.7, 2)


@pytest.mark.parametrize(
    ("model", "n", "span"),
    [
        (MODEL, 40, 100),
        (FOU(1.0, 1.0, 0.9), 40, 0.1),
        (FOU(1.0, 3.0, 0.05), 40, 4),
        (FOU(1.0, 1.0, 0.95), 16, 0.1),
        (FOU((0.3, 0.8), 1.0, 0.7, (1, 2)), 40, 10),
        (MODEL, 1, 1),
    ],
)
def test_paths_have_the_models_covariance_and_neighbours_are_independent(model, n, span):
    paths = jaxfou.simulate(model, n, T=span, paths=20_000)
    covariance = dense_covariance(model, n, span / n)
    assert_has_covariance(paths.reshape(-1, 2 * n), np.kron(np.eye(2), covariance))


def test_a_padded_embedding_is_exact():
    model = FOU(1.0, 1.0, 0.7)
    paths = jaxfou.simulate(model, 1000, T=1, paths=4000)
    assert_has_covariance(paths[:, ::25], dense_covariance(model, 40, 0.025))


def test_a_path_depends_only_on_the_seed_and_its_number():
    many = jaxfou.simulate(MODEL, 1000, 0.1, paths=1500, seed=7)
    np.testing.assert_array_equal(jaxfou.simulate(MODEL, 1000, 0.1, paths=601, seed=7), many[:601])
    np.testing.assert_array_equal(jaxfou.simulate(MODEL, 1000, 0.1, seed=7), many[0])
    assert len(np.unique(many[:, 0])) == 1500
    assert not np.isin(jaxfou.simulate(MODEL, 1000, 0.1, seed=7 + 2**32), many).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n": 0}, "at least 1"),
        ({"n": 10**9}, "limit is 10,000,000"),
        ({"paths": -1}, "at least 1"),
        ({"paths": 10**13}, "GiB"),
        ({"seed": -1}, "at least 0"),
        ({"dt": 1e-30}, "float64"),
        ({"model": FOU(0.8, 1.0, 1.0)}, "between 0 and 1"),
        ({"model": FOU(0.0, 1.0, 0.5)}, "above 0"),
        ({"model": FOU((1.0, 2.0), 1.0, 0.5, 2)}, "multiplicity"),
        ({"model": 0.8}, "must be a FOU"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        jaxfou.simulate(**{"model": MODEL, "n": 100} | change)
