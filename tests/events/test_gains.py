"""The gains and sizes of events, against dense algebra on both engines."""

import jax
import numpy as np
import pytest
from scipy import linalg

from jaxfou import FBM, FGN, FOU
from jaxfou._events import Event, Kind, Trial
from jaxfou._events.regression import Regression
from jaxfou._predicting import Record
from jaxfou.core._gaussian import BlockPrecision, ChangesPrecision, GridPrecision
from tests import closed_forms
from tests.oracles import gamma

ROUGH, SMOOTH = FOU(0.01, 1.0, 0.15), FOU(0.1, 0.7, 0.85, 2)


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


def at_lags(model, lags, exposure):
    if isinstance(model, FOU) and not exposure:
        return gamma(model, lags)
    form = {FOU: closed_forms.fou, FBM: closed_forms.fbm, FGN: closed_forms.fgn}[type(model)]
    form = closed_forms.averaged(form, exposure) if exposure else form
    # Any large variance will do for fBm, since the constant is projected out.
    return form(lags, model.hurst, getattr(model, "lam", None)) + 1e4 * isinstance(model, FBM)


def design(name, n, model, noise):
    """A trial with a mean and a trend, and the covariance of all of its places."""
    random = np.random.default_rng(n)
    times = np.cumsum(random.exponential(size=n)) if name == "irregular" else None
    errors = random.uniform(0.1, 0.5, n) if name == "errors" else None
    clock = np.arange(float(n)) if times is None else times
    lags, where = np.unique(np.abs(clock[:, None] - clock), return_inverse=True)
    exposure = 1.0 if name == "means" else 0.0
    covariance = at_lags(model, lags, exposure)[where.reshape(n, n)] + noise * np.eye(n)
    covariance += 0 if errors is None else np.diag(errors**2)
    x = np.linalg.cholesky(covariance) @ random.standard_normal(n)
    x[n // 3] += 6
    gaps = {"few gaps": 12, "many gaps": 130}.get(name, 0)
    x[random.choice(np.arange(50, n - 1), gaps, replace=False)] = np.nan
    regressors = np.column_stack([np.ones(n), np.linspace(-1, 1, n)])
    own = regressors[:, int(not model.is_stationary) :]
    record = Record(x, own, model.is_stationary, 1.0, times, errors, model.window(exposure))
    return Trial(record, model, noise, 0.0), covariance


class Dense:
    """Every event as a column of the values that were seen, and plain least squares."""

    def __init__(self, trial, covariance, places):
        record, covariance = trial.record, covariance[np.ix_(places, places)]
        seen, n = record.seen[places], len(places)
        root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
        self.colouring = np.linalg.cholesky(covariance)

        def whiten(columns):
            return linalg.solve_triangular(root, columns[seen], lower=True)

        self.events = [whiten(kind) for kind in (np.eye(n), np.tri(n), self.colouring)]
        line = np.column_stack([np.ones(n), record.regressors[places, -1]])
        self.x, self.regressors = whiten(record.x[places]), whiten(line)
        if not trial.model.is_stationary:
            # The innovations are those of the changes.
            changes = np.diff(np.diff(covariance, axis=0), axis=1)
            self.colouring = np.pad(np.linalg.cholesky(changes).cumsum(axis=0), (1, 0))
            self.events[Kind.SHOCK] = whiten(self.colouring)

    def fit(self, events):
        columns = np.column_stack([self.regressors, *(self.events[k][:, at] for at, k in events)])
        sizes = np.linalg.lstsq(columns, self.x, rcond=None)[0]
        return columns, sizes[2:], self.x - columns @ sizes

    def savings(self, events):
        columns, _, residual = self.fit(events)
        basis = np.linalg.qr(columns)[0]
        left = np.stack([kind - basis @ (basis.T @ kind) for kind in self.events])
        norms = (left**2).sum(axis=1)
        return np.where(norms > 1e-12, (residual @ left) ** 2 / norms.clip(1e-12), 0.0)


CASES = [
    ("grid", 200, ROUGH, 0.0, GridPrecision),
    ("few gaps", 256, ROUGH, 0.3, GridPrecision),
    ("irregular", 150, ROUGH, 0.0, BlockPrecision),
    ("errors", 256, ROUGH, 0.1, BlockPrecision),
    ("many gaps", 330, ROUGH, 0.0, BlockPrecision),
    ("few gaps", 256, FBM(1.0, 0.3), 0.2, ChangesPrecision),
    pytest.param("means", 200, FBM(1.0, 0.7), 0.0, ChangesPrecision, marks=pytest.mark.slow),
    pytest.param("irregular", 150, FBM(1.0, 0.3), 0.1, BlockPrecision, marks=pytest.mark.slow),
    pytest.param("means", 200, ROUGH, 0.0, GridPrecision, marks=pytest.mark.slow),
    pytest.param("grid", 200, FGN(1.0, 0.8), 0.0, GridPrecision, marks=pytest.mark.slow),
    pytest.param("errors", 200, FGN(1.0, 0.3), 0.0, BlockPrecision, marks=pytest.mark.slow),
    pytest.param("grid", 1000, SMOOTH, 0.0, GridPrecision, marks=pytest.mark.slow),
    pytest.param("grid", 900, FOU(0.002, 1.0, 0.9), 0.0, GridPrecision, marks=pytest.mark.slow),
    pytest.param("irregular", 600, SMOOTH, 0.01, BlockPrecision, marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("name", "n", "model", "noise", "engine"), CASES)
def test_every_gain_matches_dense_algebra(name, n, model, noise, engine):
    trial, covariance = design(name, n, model, noise)
    regression = Regression(trial)
    assert isinstance(regression.precision._factor, engine)
    dense = Dense(trial, covariance, regression.precision.places)

    def check(events):
        squares = np.sum(dense.fit(events)[2] ** 2)
        freedom = trial.record.nobs - 2 - len(events)
        expected = -freedom * np.log1p(-dense.savings(events) / squares)
        found = regression.gain(regression.savings())
        seen = regression.seen
        np.testing.assert_allclose(found[:, seen], expected[:, seen], rtol=1e-6, atol=1e-6)

    check([])
    events = [Event(9, Kind.SPIKE), Event(20, Kind.SHOCK), Event(40, Kind.SHIFT)]
    for event in [Event(25, Kind.SHIFT), *events]:
        regression.add(event)
    regression.drop(Event(25, Kind.SHIFT))
    check(events)
    sizes = dense.fit(events)[1] * [1, dense.colouring[20, 20], 1]
    np.testing.assert_allclose([regression.size_of(e) for e in events], sizes, rtol=1e-6)

    # A run that straddles two blocks.
    sets = np.array([[True, True, False, True, True]])
    run = [Event(place, Kind.SPIKE) for place in (30, 31, 33, 34)]
    saving = np.sum(dense.fit(events)[2] ** 2) - np.sum(dense.fit(events + run)[2] ** 2)
    assert regression.savings_of_spikes(sets, 30)[0][0] == pytest.approx(saving, rel=1e-6)


@pytest.mark.slow
def test_on_a_long_grid_spikes_and_shifts_are_exact_and_shocks_are_close():
    trial, covariance = design("grid", 2000, ROUGH, 0.0)
    found, expected = Regression(trial).savings(), Dense(trial, covariance, np.arange(2000))
    expected = expected.savings([])
    np.testing.assert_allclose(found[:2], expected[:2], rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(np.sqrt(found[2]), np.sqrt(expected[2]), atol=0.02)
