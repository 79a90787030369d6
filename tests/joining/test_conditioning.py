"""The law of missing and future cells, against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz

import jaxfou
from jaxfou._joining import origins, state
from jaxfou._joining.filling import Cells, filled
from jaxfou._joining.whitening import Dependence, autoregression, whiten, whitening_rows
from jaxfou._runtime import float64
from tests.joining.panels import dense_future, dense_panel_covariance, mixture, quietly, with_gaps
from tests.oracles import assert_has_covariance, dense_covariance

STEPS = 4
PANEL = with_gaps(mixture(110, 1))


@pytest.fixture(scope="module", params=["none", "slow"])
def joint(request):
    return quietly(jaxfou.fit_joint, PANEL, rotation=request.param)


@pytest.mark.parametrize("model", [jaxfou.FOU(0.3, 1.5, 0.2), jaxfou.FOU(0.01, 1.0, 0.9, 2)])
def test_the_whitening_rows_invert_choleskys_factor(model):
    covariance = dense_covariance(model, 90)
    dependence = Dependence(covariance[0, 0], covariance[0, 0] - covariance[0])
    expected = np.linalg.inv(np.linalg.cholesky(covariance))
    x = np.random.default_rng(0).standard_normal(90)
    assert float64(whitening_rows)(dependence, 7, 90) == pytest.approx(expected[7:], abs=1e-8)
    assert float64(whiten)(dependence, x)[0] == pytest.approx(expected @ x, abs=1e-7)


def test_a_huge_variance_leaves_the_innovations_of_a_random_walk():
    x = np.random.default_rng(0).standard_normal(50).cumsum()
    white = float64(whiten)(Dependence(1e30, np.arange(50) / 2), x)[0]
    assert white[1:] == pytest.approx(np.diff(x), abs=1e-12)


def test_the_banded_fill_is_exact_for_autoregressions():
    n, random = 40, np.random.default_rng(2)
    unmixing, x = random.standard_normal((2, 2)), random.standard_normal((n, 2))
    missing = random.random((n, 2)) < 0.3
    missing[:3, 0] = missing[-2:, 1] = True
    gammas = []
    for first, second in ((0.5, 0.3), (1.2, -0.5)):
        gamma = [1.0, first / (1 - second)]
        while len(gamma) < n:
            gamma.append(first * gamma[-1] + second * gamma[-2])
        gammas.append(np.array(gamma))
    filters = np.array([float64(autoregression)(Dependence(1.0, 1 - g), 4) for g in gammas])
    precision = sum(
        np.kron(np.linalg.inv(toeplitz(gamma)), np.outer(row, row))
        for gamma, row in zip(gammas, unmixing, strict=True)
    )
    gone, cells = missing.ravel(), Cells(*np.nonzero(missing))
    covariance = np.linalg.inv(precision[np.ix_(gone, gone)])
    mean = filled(x, cells, unmixing, filters)[missing]
    assert mean == pytest.approx(-covariance @ precision[np.ix_(gone, ~gone)] @ x[~missing])
    root = [filled(x, cells, unmixing, filters, e)[missing] - mean for e in np.eye(len(cells))]
    assert np.transpose(root) @ root == pytest.approx(covariance)


def test_forecasts_condition_exactly_on_what_was_seen(joint):
    mean, covariance = dense_future(joint, PANEL.to_numpy(), STEPS)
    table = joint.forecast(STEPS, known_parameters=True)
    assert table["mean"].to_numpy() == pytest.approx(mean, abs=1e-8)
    assert table["se"].to_numpy() ** 2 == pytest.approx(covariance.diagonal(), abs=1e-8)
    assert (table["upper"] - mean).to_numpy() == pytest.approx(1.959964 * table["se"].to_numpy())
    assert joint.forecast(STEPS)["mean"].to_numpy() == pytest.approx(mean, abs=1e-8)


def test_the_paths_covariance_is_exact(joint, monkeypatch):
    """A path is linear in its normals, so paths made from unit vectors are a root of it."""

    class Units(np.random.Generator):
        used = 0

        def standard_normal(self, shape):
            axis = shape.index(400)
            rest = shape[:axis] + shape[axis + 1 :]
            size = int(np.prod(rest))
            self.used += size
            return np.moveaxis(np.eye(400, size, size - self.used).reshape(400, *rest), 0, axis)

    monkeypatch.setattr(np.random, "default_rng", lambda seed: Units(np.random.PCG64(seed)))
    mean, covariance = dense_future(joint, PANEL.to_numpy(), STEPS)
    root = joint.simulate(STEPS, 400, known_parameters=True).to_numpy() - mean[:, None]
    assert root @ root.T == pytest.approx(covariance, abs=1e-7)


@pytest.mark.slow
def test_paths_have_the_forecasts_allowance_for_the_parameters(joint):
    table, count = joint.forecast(STEPS), 20_000
    paths = joint.simulate(STEPS, count, seed=3)
    inside = paths.gt(table["lower"], axis=0) & paths.lt(table["upper"], axis=0)
    assert inside.mean(axis=1).to_numpy() == pytest.approx(0.95, abs=4.5 * np.sqrt(0.0475 / count))
    assert (paths.std(axis=1) / table["se"]).to_numpy() == pytest.approx(1, abs=4 / np.sqrt(count))
    assert (table["se"] > joint.forecast(STEPS, known_parameters=True)["se"]).all()


@pytest.mark.slow
def test_paths_with_no_gaps_keep_the_correlation_of_unrotated_series():
    whole = mixture(110, 1)
    joint = quietly(jaxfou.fit_joint, whole, rotation="none")
    mean, covariance = dense_future(joint, whole.to_numpy(), 2)
    paths = joint.simulate(2, 20_000, known_parameters=True).to_numpy().T
    assert_has_covariance(paths - mean, covariance)
    assert joint.state.mixing.correlation[0, 2] == pytest.approx(
        np.corrcoef(joint.components[0].resid, joint.components[2].resid)[0, 1]
    )


@pytest.mark.parametrize("lag", [0, 3, -3])
def test_correlations_are_those_of_the_dense_covariance(joint, lag):
    n = len(PANEL) + abs(lag)
    covariance = dense_panel_covariance(joint, n).reshape(3, n, 3, n)
    sds = np.sqrt(covariance[:, 0, :, 0].diagonal())
    expected = covariance[:, n - 1 + min(lag, 0), :, n - 1 - max(lag, 0)] / np.outer(sds, sds)
    assert joint.correlation(lag).to_numpy() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("window", [None, 110])
@pytest.mark.slow
def test_each_origin_of_a_backtest_conditions_exactly(joint, window, monkeypatch):
    monkeypatch.setattr(origins, "_ORIGINS_AT_ONCE", 4)
    later = mixture(120, 1).iloc[110:].mask(np.random.default_rng(5).random((10, 3)) < 0.3)
    values = pd.concat([PANEL, later]).to_numpy()
    panel = quietly(joint.append, later).state.panel
    starts = np.arange(109, 119)
    found = float64(origins.predictions_from)(joint.state, panel, starts, (1, 3), window, True)
    for row, origin in enumerate(starts[:8]):
        mean, covariance = dense_future(joint, values[: origin + 1][-(window or 0) :], 3)
        for place, ahead in enumerate((0, 2)):
            laws = [each.spread for each in found[place]]
            assert [law.mean()[row] for law in laws] == pytest.approx(mean[ahead::3], abs=1e-7)
            variances = [law.sd()[row] ** 2 for law in laws]
            assert variances == pytest.approx(covariance.diagonal()[ahead::3], abs=1e-7)


@pytest.mark.slow
def test_cells_beyond_the_dense_solve_hardly_matter(joint, monkeypatch):
    monkeypatch.setattr(state, "REACH", 40)
    mean, covariance = dense_future(joint, PANEL.to_numpy(), STEPS)
    table = joint.append(PANEL[-1:] * np.nan).forecast(STEPS, known_parameters=True)
    assert (abs(table["mean"] - mean) / table["se"]).max() < 0.01
    assert table["se"].to_numpy() ** 2 == pytest.approx(covariance.diagonal(), rel=1e-3)
