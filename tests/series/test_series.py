import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from jaxfou import InputError
from jaxfou._checks import limits
from jaxfou._fitting import take_log
from jaxfou._series import prepare

VALUES = np.random.default_rng(0).integers(0, 100, 40).astype(np.float64)


@pytest.mark.parametrize(
    "data",
    [
        VALUES.tolist(),
        tuple(VALUES),
        VALUES.astype(np.int16),
        VALUES.astype(np.float32),
        VALUES.astype(">f8"),
        VALUES[:, None],
        pd.DataFrame({"x": VALUES}),
        pd.Series(VALUES, index=range(500, 540)),
        pd.Series(VALUES, index=np.random.default_rng(1).permutation(40)),
        pd.Series(VALUES, index=[f"site {i}" for i in range(40)]),
        pd.Series(VALUES, dtype="Float64"),
        pd.Series(VALUES).astype("Int64"),
        pd.Series(VALUES, dtype=object),
        pd.Series(VALUES, index=pd.MultiIndex.from_product([range(4), range(10)])),
    ],
)
def test_every_container_gives_the_same_values(data):
    observed = prepare(data)
    np.testing.assert_array_equal(observed.values, VALUES, strict=True)
    assert (observed.step, observed.notes, observed.warnings) == ("one observation", (), ())


@pytest.mark.parametrize(
    "data",
    [
        [None, 1, 5, None, 2, None, None],
        pd.Series([None, 1, 5, None, 2, None, None], dtype="Int64"),
        pd.Series([pd.NA, 1, 5, None, 2, np.nan, None], dtype=object),
        np.ma.masked_equal([9, 1, 5, 9, 2, 9, 9], 9),
    ],
)
def test_missing_values_are_gaps_inside_and_trimmed_outside(data):
    observed = prepare(data)
    np.testing.assert_array_equal(observed.values, [1, 5, np.nan, 2])
    assert observed.notes == (
        "Trimmed one missing value at the start and 2 missing values at the end.",
    )
    assert list(observed.future_index(2)) == [5, 6]


def test_the_values_are_a_copy():
    data = VALUES.copy()
    prepare(data).values[0] = -1
    assert data[0] == VALUES[0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([], "empty"),
        ([np.nan, None], "all of its 2 values are missing"),
        ([1, 3, np.inf, -np.inf], "infinite value at position 2"),
        (pd.Series([1, np.inf], index=[1875, 1876]), r"position 1 \(1876\)"),
        ([1.0, 2.5, "oops", "worse"], "'oops' at position 2"),
        (np.ones((5, 2)), r"shape \(5, 2\)"),
        (pd.DataFrame({"a": VALUES, "b": VALUES}), "one column"),
        ([[1, 2], [3]], "nested"),
        (VALUES * 1j, "complex"),
        (pd.date_range("2020", periods=5), "dates"),
        ("lake.csv", "read_series"),
        ({1.0, 2.0}, "order"),
        (None, "NoneType"),
        ([1] * 50, "constant"),
        ([0.3, 0.1 + 0.2] * 20, "constant"),
        (range(1, 101), "straight line"),
        (np.cumsum(np.full(1000, 0.1)) + 1e6, "straight line"),
        (np.linspace(0, 1, 100, dtype=np.float32), "straight line"),
        ([1, 2, None, 4, 5], "straight line"),
    ],
)
def test_unusable_data_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        prepare(data)


@pytest.mark.parametrize(
    "data",
    [VALUES * 1e-200, VALUES * 1e300, VALUES * 1e-6 + 1e6, (VALUES % 2 + 1e6).astype(np.float32)],
)
def test_scale_and_level_do_not_hide_variation(data):
    np.testing.assert_array_equal(prepare(data).values, data)


def test_a_series_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit is 10,000,000"):
        prepare(np.broadcast_to(1.0, limits.MAX_LENGTH + 1))


def test_regular_labels_are_carried_on():
    observed = prepare(pd.Series(VALUES, pd.Index(range(0, 80, 2), name="hour"), name="a\x1bb"))
    assert (observed.step, observed.name) == ("2 hours", "a b")
    pd.testing.assert_index_equal(observed.future_index(2), pd.Index([80, 82], name="hour"))


@pytest.mark.parametrize(
    ("index", "warning"),
    [
        (np.delete(np.arange(41), 7), "holes"),
        (pd.Index(range(2000, 1960, -1), name="year"), "sort_index"),
        (pd.date_range("2020", periods=40).strftime("%d/%m/%Y"), "dates as text"),
    ],
)
def test_labels_that_may_be_time_leave_the_values_alone_but_warn(index, warning):
    observed = prepare(pd.Series(VALUES, index))
    np.testing.assert_array_equal(observed.values, VALUES)
    assert warning in observed.warnings[0]
    assert list(observed.future_index(1)) == [40]


def test_times_are_sorted_and_missing_rows_left_out():
    observed = prepare([4, 1, None, 2], times=[7.5, 0, 1, 3])
    assert (observed.values.tolist(), observed.times.tolist()) == ([1, 2, 4], [0, 3, 7.5])
    assert "sorted" in observed.notes[0]
    assert "one row with a missing value" in observed.notes[1]


def test_dates_as_times_become_days():
    dates = ["2020-01-01", "2020-01-02 12:00", "2020-02-01"]
    observed = prepare([1, 5, 2], times=dates)
    assert (observed.times.tolist(), observed.step) == ([0, 1.5, 31], "one day")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 1], "2 entries"),
        ([0, 1.5, 1.5], "1.5 is repeated"),
        ([0, np.nan, 2], "position 1 is missing"),
        ([0, 1, np.inf], "infinite"),
        ([0, 1, "noon"], "'noon'"),
        ([1, 5, 9], "straight line"),
    ],
)
def test_bad_times_are_refused(times, message):
    with pytest.raises(InputError, match=message):
        prepare([1, 2, 3], times=times)


def test_an_observed_series_can_be_pickled():
    observed = prepare(pd.Series(VALUES, pd.bdate_range("2020-01-06", periods=40)))
    assert pickle.loads(pickle.dumps(observed)).future_index(1)[0] == pd.Timestamp("2020-03-02")


@pytest.mark.parametrize("value", [0, -2])
def test_log_names_the_row_and_the_way_out(value):
    with pytest.raises(InputError, match=rf"{value} in row 2 \(1876\).*--missing=0"):
        take_log(pd.Series([1.0, value, 3.0], index=[1875, 1876, 1877]))


def test_reading_and_checking_load_no_heavy_library():
    script = (
        "import io, sys, jaxfou._series, jaxfou._reading as r;"
        "jaxfou._series.prepare(r.read_series(io.StringIO('1\\n4\\n2')));"
        "print({'jax', 'python_calamine', 'charset_normalizer'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_rows_follow_sorting_trimming_and_gaps():
    days = pd.to_datetime("2020-01-01") + pd.to_timedelta([5, 0, 2, 1, 6, 3, 7], "D")
    observed = prepare(pd.Series([4.0, np.nan, np.nan, 9, 1, 7, 2], days))
    np.testing.assert_array_equal(observed.values, [9, np.nan, 7, np.nan, 4, 1, 2])
    assert observed.rows.tolist() == [3, 2, 5, -1, 0, 4, 6]
    assert prepare([None, 1, None, 5, 2, None]).rows.tolist() == [1, 2, 3, 4]
    assert prepare([4, 1, None, 2], times=[7.5, 0, 1, 3]).rows.tolist() == [1, 3, 0]


def test_rows_pass_over_empty_weekends():
    series = pd.Series(VALUES[:19], pd.date_range("2020-01-06", periods=19))
    weekdays = series.index.day_of_week < 5
    assert prepare(series.where(weekdays)).rows.tolist() == np.flatnonzero(weekdays).tolist()


def test_ties_keep_their_order_even_when_the_times_run_backwards():
    times = [9, 7, 5, 5, 3, 1]
    observed = prepare(VALUES[:6], times=times, ties=True)
    assert observed.rows.tolist() == [5, 4, 2, 3, 1, 0]
    assert observed.times.tolist() == sorted(times)
    with pytest.raises(InputError, match=r"5 is repeated.*--errors"):
        prepare(VALUES[:6], times=times)
    with pytest.raises(InputError, match="same time"):
        prepare([1, 5, 2], times=[3, 3, 3], ties=True)
