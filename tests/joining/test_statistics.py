"""What a joint fit recovers from simulated panels."""

import numpy as np
import pytest

import jaxfou
from jaxfou import FOU
from tests.joining.panels import MODELS, mixture, with_gaps

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")]


def hursts_of(frame):
    return [each.params["hurst"] for each in jaxfou.fit_joint(frame).components]


def test_each_components_h_is_recovered_and_gaps_do_not_raise_it():
    count, random = 24, np.random.default_rng(0)
    panels = [mixture(1000, seed) for seed in range(count)]
    whole = np.array([hursts_of(each) for each in panels])
    gappy = np.array([hursts_of(each.mask(random.random(each.shape) < 0.05)) for each in panels])
    truths = [model.hurst for model in MODELS]
    # The paired difference has so small an error that a fill by conditional means would fail it.
    for errors in (whole - truths, gappy - truths, gappy - whole):
        assert (abs(errors.mean(axis=0)) < 3.5 * errors.std(axis=0) / np.sqrt(count)).all()


def test_independent_series_lose_nothing_by_being_fitted_together():
    models = [FOU(0.01, 1.0, 0.1), FOU(0.3, 1.0, 0.3), FOU(0.02, 1.0, 0.5), FOU(0.05, 1.0, 0.7)]
    frame = mixture(900, 0, models, np.eye(4))
    scores = jaxfou.compare(frame, 400, p=1, arma=(0, 0), window=500, refit=100, joint=True)
    errors = scores["rmse"].unstack() ** 2
    assert (errors["joint FOU(1)"] / errors["FOU(1)"]).mean() == pytest.approx(1, abs=0.005)


def test_fractional_brownian_components_condition_on_the_changes():
    frame = with_gaps(mixture(110, 1))
    joint = jaxfou.fit_joint(frame, process="fbm", rotation="principal")
    lags, loadings = np.abs(np.subtract.outer(*[np.arange(112)] * 2)), joint.loadings.to_numpy()
    falls = sum(
        np.kron(
            np.outer(column, column), fit.params["sigma"] ** 2 * lags ** (2 * fit.params["hurst"])
        )
        for column, fit in zip(loadings.T, joint.components, strict=True)
    )
    # Ordinary kriging, with an unknown level for each series.
    x = np.vstack([frame, np.full((2, 3), np.nan)]).T.ravel()
    seen, future = ~np.isnan(x), np.tile(np.arange(112) >= 110, 3)
    levels = np.kron(np.eye(3), np.ones((112, 1)))
    system = np.block(
        [[falls[seen][:, seen] / 2, levels[seen]], [levels[seen].T, np.zeros((3, 3))]]
    )
    wanted = np.vstack([falls[seen][:, future] / 2, levels[future].T])
    weights, table = np.linalg.solve(system, wanted), joint.forecast(2, known_parameters=True)
    assert table["mean"].to_numpy() == pytest.approx(x[seen] @ weights[:-3], abs=1e-6)
    assert table["se"].to_numpy() ** 2 == pytest.approx((weights * wanted).sum(axis=0), abs=1e-6)
