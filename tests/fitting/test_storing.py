import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfou
from jaxfou import InputError
from tests.oracles import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
N = 96
HOURS = pd.date_range("2021-03-01", periods=24 * 30, freq="h")
INDEXES = [
    pd.RangeIndex(N),
    pd.Index(np.arange(1900, 1900 + N), name="year"),
    pd.Index(0.25 * np.arange(N)),
    pd.Index([f"row {i}" for i in range(N)]),
    pd.bdate_range("2020-01-01", periods=N + 1).delete(40),
    pd.date_range("2020-03-27", periods=N, freq="h", tz="Europe/Berlin"),
    pd.date_range("2020-03-27", periods=N, freq="D", tz="+05:30"),
    pd.date_range("2000-01-31", periods=N, freq="ME"),
    pd.date_range("2000-01-01", periods=N, freq="SMS"),
    HOURS[(HOURS.hour >= 9) & (HOURS.hour < 17) & (HOURS.day_of_week < 5)][:N],
    pd.period_range("1990Q1", periods=N, freq="Q"),
    pd.timedelta_range(0, periods=N, freq="5s"),
]
OPTIONS = [
    {},
    {"method": "bayes", "detrend": True},
    {"method": "plugin", "dt": 0.1, "filter": 3},
    {"method": "whittle", "T": 10, "season": 4},
    {"hurst": 0.5, "season": 12.5, "harmonics": 1},
    {"mean": 0.0, "p": "auto"},
]


def assert_same(found, expected, **future):
    assert found.summary() == expected.summary()
    asks = [lambda r: r.conf_int(), lambda r: r.coefficients(), lambda r: r.forecast(9, **future)]
    asks += [lambda r: r.draws(5)] * (expected.method in ("mle", "bayes"))
    for ask in asks:
        pd.testing.assert_frame_equal(ask(found), ask(expected), check_freq=False, rtol=1e-9)


def series(seed, index=None):
    return pd.Series(jaxfou.simulate(jaxfou.FOU(0.1, 1.0, 0.4), N, seed=seed), index, name="x")


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 99), st.sampled_from(INDEXES), st.sampled_from(OPTIONS), st.booleans())
def test_a_loaded_fit_is_the_saved_one(tmp_path_factory, seed, index, options, appended):
    try:
        result = jaxfou.fit(series(seed, index), **options)
    except jaxfou.EstimationError:
        result = jaxfou.fit(series(seed, index))
    if appended:
        result = result.append([0.3, 0.1])
    result.save(path := tmp_path_factory.mktemp("fits") / "fit.json")
    assert_same(jaxfou.load(path), result)


@pytest.mark.parametrize("index", INDEXES, ids=range(len(INDEXES)))
def test_every_calendar_goes_on_after_loading(index, tmp_path):
    result = jaxfou.fit(series(0, index))
    result.save(tmp_path / "fit.json")
    found, expected = (r.forecast(30) for r in (jaxfou.load(tmp_path / "fit.json"), result))
    pd.testing.assert_index_equal(found.index, expected.index)


@pytest.mark.slow
def test_irregular_times_errors_and_regressors_are_kept(tmp_path):
    random = np.random.default_rng(0)
    times, exog = np.cumsum(random.exponential(size=N)), random.normal(size=N)
    result = jaxfou.fit(series(0).to_numpy(), times=times, errors=0.2, exog=exog)
    result = result.append([0.5], times=[times[-1] + 2], errors=0.1, exog=[0.0])
    result.save(tmp_path / "fit.json")
    assert_same(jaxfou.load(tmp_path / "fit.json"), result, exog=np.ones(9))


def test_a_result_pickles():
    result = jaxfou.fit(series(0))
    assert_same(pickle.loads(pickle.dumps(result)), result)


FORMAT_1 = ROOT / "tests" / "release" / "fit-format-1.json"


def test_format_1_opens():
    result, stored = jaxfou.load(FORMAT_1), json.loads(FORMAT_1.read_text())["fit"]
    np.testing.assert_allclose(result.params, list(stored["params"].values()), rtol=1e-6)
    fresh = jaxfou.fit(jaxfou.datasets.load("lake_huron"), p=2, detrend=True)
    pd.testing.assert_frame_equal(result.forecast(5), fresh.forecast(5), rtol=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:-40], "not whole JSON"),
        (lambda text: text.replace("580.38", "580.39"), "checksum"),
        (lambda text: text.replace('"format": 1', '"format": 3'), "newer jaxfou"),
        (lambda text: "[]", "not a saved fit"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(change, cause, tmp_path):
    (path := tmp_path / "fit.json").write_text(change(FORMAT_1.read_text()))
    with pytest.raises(InputError, match=cause):
        jaxfou.load(path)
