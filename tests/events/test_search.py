"""What the search finds in records whose events are known."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfou
from jaxfou import FOU, FitWarning
from tests import dense
from tests.closed_forms import fgn
from tests.oracles import dense_covariance

AUTO = {"outliers": "auto", "shifts": "auto"}
N = 400
slow = pytest.mark.slow


def path(seed=1, n=N, hurst=0.5, lam=0.3):
    return np.array(jaxfou.simulate(FOU(lam, 1.0, hurst), n, 1.0, seed=seed))


def plus(x, rows, size):
    x = x.copy()
    x[rows] += size
    return x


def kinds(result):
    return result.events()["kind"].to_dict()


@pytest.mark.parametrize(
    ("rows", "sizes"),
    [
        ([200, 201], 8),
        ([200, 201, 202], [9, -7, 12]),
        ([200, 202], 8),
        ([200, 201, 202, 203, 204], 7),
        ([0, 1], 9),
    ],
)
def test_a_short_run_of_bad_values_is_so_many_spikes(rows, sizes):
    events = jaxfou.fit(plus(path(), rows, sizes)).events()
    assert events["kind"].to_dict() == dict.fromkeys(rows, "spike")
    np.testing.assert_allclose(events["size"], sizes, atol=3)
    assert (events["pvalue"] < 0.01).all()


def test_a_longer_episode_is_two_shifts():
    assert kinds(jaxfou.fit(plus(path(), slice(150, 190), 9))) == {150: "shift", 190: "shift"}


def test_a_staircase_is_so_many_shifts():
    x = path() + 8 * (np.arange(N) // 80)
    assert kinds(jaxfou.fit(x)) == dict.fromkeys([80, 160, 240, 320], "shift")


def test_a_large_true_step_is_a_shock_and_stays_in_the_data():
    root = np.linalg.cholesky(dense_covariance(FOU(0.3, 1.0, 0.5), N))
    result = jaxfou.fit(path() + 10 * root[:, 120], **AUTO)
    assert kinds(result) == {120: "shock"} and result.nobs == N
    assert result.events()["size"].item() == pytest.approx(10 * root[120, 120], abs=2.5)
    assert "one shock, left in the data" in result.summary()


@pytest.mark.parametrize("value", [-9999.0, 9.97e36])
def test_a_code_for_a_missing_value_does_not_hide_a_smaller_spike(value):
    x = plus(path(), 50, 8)
    x[300] = value
    result = jaxfou.fit(x, outliers="auto")
    assert kinds(result) == {50: "spike", 300: "spike"}
    assert result.events().loc[300, "size"] == pytest.approx(value, rel=1e-3)
    np.testing.assert_allclose(result.params, jaxfou.fit(x, outliers=[50, 300]).params)


def test_many_spikes_do_not_hide_each_other():
    rows = np.random.default_rng(0).choice(N, 20, replace=False)
    found = kinds(jaxfou.fit(plus(path(), rows, 7 * (-1.0) ** np.arange(20))))
    assert found == dict.fromkeys(rows, "spike")


def test_a_spike_at_the_end_is_a_warning_however_little_it_moves_the_estimates():
    x = path()
    x[-1] = x[-2] + 6
    result = jaxfou.fit(x)
    assert result.warning_codes == ["last_value"] and f"at {N - 1}," in result.warnings[0]
    assert "last_value" not in result.append([x[-2]]).warning_codes
    # Once it is left out, forecasts still start after it.
    mended = jaxfou.fit(x, outliers="auto").forecast(1)
    np.testing.assert_allclose(mended, jaxfou.fit(x[:-1]).forecast(2)[1:], rtol=1e-3)
    assert list(mended.index) == [N]


@slow
def test_a_spike_that_moves_nothing_is_only_counted():
    result = jaxfou.fit(plus(path(n=4000), 1000, 6))
    assert result.warnings == [] and "one spike, left in the data" in result.summary()


def test_past_the_cap_the_message_points_to_logarithms():
    levels = np.exp(5 * path())
    result = jaxfou.fit(levels)
    assert "log=True" in result.warnings[result.warning_codes.index("too_many_events")]
    with pytest.warns(FitWarning, match="heavy tails"):
        assert N // 20 < len(result.events()) <= N // 10
    assert "log=True" in jaxfou.fit(levels**0.3).warnings[-1]
    assert jaxfou.fit(levels, log=True).events().empty


def test_a_series_that_is_constant_but_for_a_spike():
    x = plus(np.full(N, 3.0), 100, 5)
    assert kinds(result := jaxfou.fit(x)) == {100: "spike"} and "spike" in result.warning_codes
    with pytest.raises(jaxfou.InputError, match="spikes and shifts allowed for"):
        jaxfou.fit(x, outliers="auto")


@settings(max_examples=4)
@given(st.floats(-1e6, 1e6), st.sampled_from([-1e-3, 7.0, 1e100]), st.integers(20, 180))
def test_events_follow_a_change_of_units(level, unit, row):
    x = plus(plus(path(), row, 9), slice(250, None), 7)
    plain, moved = jaxfou.fit(x).events(), jaxfou.fit(unit * (x + level)).events()
    assert plain["kind"].to_dict() == moved["kind"].to_dict() == {row: "spike", 250: "shift"}
    np.testing.assert_allclose(moved["size"], unit * plain["size"], rtol=1e-3)


@slow
@pytest.mark.parametrize(
    "options",
    [
        {"method": "bayes"},
        {"p": 2},
        {"exposure": 0.1},
        {"lam": 0.3},
        {"noise": True},
        {"hurst": 0.5},
        {"mean": 2.6},
        {"season": 12, "detrend": True},
        {"season": 80},
        {"errors": 0.2},
    ],
    ids=str,
)
def test_every_kind_of_fit_finds_them(options):
    x = plus(plus(path(), 100, 12), slice(250, None), 7)
    assert {"spike", "shift"} <= set(jaxfou.fit(x, **options).warning_codes)
    result = jaxfou.fit(x, **options, **AUTO)
    events = result.events()
    assert events.loc[events["allowed_for"], "kind"].to_dict() == {100: "spike", 250: "shift"}
    assert "1 taken as missing: 100" in result.summary()


@slow
@pytest.mark.parametrize("gaps", [30, 200])
def test_events_beside_gaps(gaps):
    x = plus(plus(path(n=600), 100, 10), slice(250, None), 7)
    x[np.random.default_rng(0).choice(np.arange(260, 599), gaps, replace=False)] = np.nan
    x[[99, 248, 249, 250]] = np.nan
    assert kinds(jaxfou.fit(x)) == {100: "spike", 251: "shift"}


@slow
def test_at_irregular_times_with_errors_and_ties():
    random = np.random.default_rng(3)
    nights = np.cumsum(random.exponential(size=150))
    errors, times = random.uniform(0.1, 0.4, 300), np.repeat(nights, 2)
    x = np.repeat(np.array(jaxfou.simulate(FOU(0.3, 1.0, 0.5), times=nights, seed=2)), 2)
    errors[40] = 10.0  # a wild value that says so is no spike
    x = plus(plus(x + errors * random.standard_normal(300), [0, 101, 299], 6), slice(200, None), 8)
    assert {"spike", "shift"} <= set(jaxfou.fit(x, times=times, errors=errors).warning_codes)
    result = jaxfou.fit(x, times=times, errors=errors, **AUTO)
    assert result.events().attrs["rows"] == [0, 101, 200, 299] and result.nobs == 297
    kept = ~np.isin(np.arange(300), [0, 101, 299])
    step = pd.DataFrame({"step": 1.0 * (np.arange(300) >= 200)})[kept].to_numpy()
    by_hand = jaxfou.fit(x[kept], times=times[kept], errors=errors[kept], exog=step)
    assert result.llf == pytest.approx(by_hand.llf, abs=1e-3)
    assert result.resid.notna().sum() == 297 and result.smooth().notna().all(axis=None)
    later = [nights[-1] + 1]
    expected = by_hand.forecast(times=later, exog=np.ones((1, 1)))
    np.testing.assert_allclose(result.forecast(times=later), expected, rtol=0.01)
    assert "3 taken as missing" in result.summary()


@slow
def test_fgn_has_shifts_and_fbm_has_shocks():
    noise = dense.draw(dense.matrix_of(fgn, np.arange(N), 0.7), np.random.default_rng(1))
    x = plus(plus(noise, 100, 8), slice(250, None), 2)
    assert {"spike", "shift"} <= set(jaxfou.fit(x, process="fgn").warning_codes)
    assert kinds(jaxfou.fit(x, process="fgn", **AUTO)) == {100: "spike", 250: "shift"}
    # In a random walk a new level is one large step.
    walk = np.random.default_rng(1).standard_normal(N).cumsum()
    x = plus(plus(walk, 100, 8), slice(250, None), 9)
    assert "spike" in jaxfou.fit(x, process="fbm").warning_codes
    assert kinds(jaxfou.fit(x, process="fbm", **AUTO)) == {100: "spike", 250: "shock"}
