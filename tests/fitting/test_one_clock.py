"""However a series is held, ordered and cut, its parts give what the whole gives."""

import io
import warnings
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfou
from jaxfou.sktime import FOUForecaster

N, AHEAD = 96, 4
LENGTH = N + AHEAD
HOURS = pd.date_range("2024-03-04 09:30", periods=24 * 30, freq="h")
# Each is the labels of consecutive steps, and the length of a season.
CALENDARS = {
    "days": (pd.date_range("2024-01-01", periods=LENGTH), 7),
    "trading days": (pd.bdate_range("2024-01-01", periods=LENGTH + 3).delete([14, 66, 83]), 5),
    "sessions": (
        HOURS[(HOURS.hour >= 9) & (HOURS.hour < 15) & (HOURS.day_of_week < 5)][:LENGTH],
        6,
    ),
    "summer time": (pd.date_range("2024-03-28", periods=LENGTH, freq="h", tz="Europe/Rome"), 4),
    "local six hours": (
        pd.date_range("2024-03-12", periods=LENGTH, freq="6h").tz_localize("Europe/Rome"),
        4,
    ),
    "months": (pd.date_range("2010-10-31", periods=LENGTH, freq="ME"), 12),
    "decimal years": (pd.Index((1990 + (np.arange(LENGTH) + 9.5) / 12).round(2), name="year"), 12),
    "integers": (pd.Index(np.arange(100, 100 + 5 * LENGTH, 5), name="time"), 4),
}


def as_file(table):
    text = io.StringIO(table.to_csv())
    # Times that jump about may be no times at all, so the reader must be told.
    is_sorted = table.index.is_monotonic_increasing or table.index.is_monotonic_decreasing
    time_column = None if is_sorted else table.index.name
    found = jaxfou.read_series(text, table.columns[0], time_column=time_column)
    zone = getattr(table.index, "tz", None)
    return found if zone is None else found.tz_convert(zone)


CONTAINERS = {
    "pandas": lambda table: table.iloc[:, 0],
    "polars": lambda table: pl.from_pandas(table.reset_index()),
    "pyarrow": lambda table: pa.Table.from_pandas(table.reset_index(), preserve_index=False),
    "xarray": lambda table: xr.DataArray(table.iloc[:, 0]),
    "dict": lambda table: table.iloc[:, 0].to_dict(),
    "dict of columns": lambda table: table.reset_index().to_dict("list"),
    "file": as_file,
}
INDEXED = ("pandas", "xarray", "dict")


@st.composite
def cases(draw):
    calendar, cut = draw(st.sampled_from(list(CALENDARS))), draw(st.integers(60, N - 1))
    # An absent end of a session is an early close.
    can_lose = {"sessions": [row for row in range(N) if row % 6 in (2, 3)]}
    rows = [row for row in can_lose.get(calendar, range(30, N - 1)) if row != cut - 1]
    return {
        "calendar": calendar,
        "cut": cut,
        "holes": draw(st.lists(st.sampled_from(rows), max_size=3, unique=True)),
        "containers": draw(st.tuples(*[st.sampled_from(list(CONTAINERS))] * 3)),
        "order": draw(st.sampled_from(["forward", "backward", "shuffled"])),
        "how": draw(st.sampled_from(["append", "append twice", "apply", "apply overlapping"])),
        "saves": draw(st.tuples(st.booleans(), st.booleans())),
        "seed": draw(st.integers(0, 999)),
    }


def check(case, folder):
    (labels, season), cut = CALENDARS[case["calendar"]], case["cut"]
    labels, random = labels.rename(labels.name or "date"), np.random.default_rng(case["seed"])
    rain = pd.DataFrame({"rain": random.normal(size=LENGTH).round(3)}, labels)
    path = np.convolve(random.normal(size=LENGTH + 3), [0.6, 0.5, 0.4, 0.3], "valid")
    y = path + 3 * rain["rain"] + 4 * (np.arange(LENGTH) % season) + 0.1 * np.arange(LENGTH)
    y = y.round(3).mask(np.isin(np.arange(LENGTH), case["holes"])).to_frame("level")
    options = {"season": season, "detrend": True, "hurst": 0.5}

    def without_holes(table):
        # An absent trading day is a holiday, so a hole there keeps its row.
        return table if case["calendar"] == "trading days" else table.dropna()

    def held(table, container, is_first=False):
        # To a fit, an index of numbers is only labels: it must be in order, with NaN at holes.
        if is_first and container in INDEXED and labels.dtype.kind in "if":
            return CONTAINERS[container](table)
        table = without_holes(table)
        orders = {"backward": table[::-1], "shuffled": table.sample(frac=1, random_state=random)}
        return CONTAINERS[container](orders.get(case["order"], table))

    def through_a_file(result, saves):
        if saves:
            result.save(folder / "fit.json")
        return jaxfou.load(folder / "fit.json") if saves else result

    first, later, beside = case["containers"]
    later = "pandas" if later == "file" and cut > N - 12 else later
    exog = held(rain, beside)
    result = jaxfou.fit(held(y[:cut], first, True), exog=exog, **options)
    result = through_a_file(result, case["saves"][0])
    start = {"apply": cut, "apply overlapping": cut - 25}.get(case["how"], 0)
    if start and y[start:N].count().item() < 3:
        start = cut - 25
    while start in case["holes"]:
        start += 1
    if start:
        moved = result.apply(held(y[start:N], later), exog=exog)
    elif case["how"] == "append twice" and cut < N - 1 and cut not in case["holes"]:
        moved = result.append(held(y[cut : cut + 1], "polars"), exog=exog)
        moved = moved.append(held(y[cut + 1 : N], later), exog=exog)
    else:
        moved = result.append(held(y[cut:N], later), exog=exog)
    moved = through_a_file(moved, case["saves"][1])

    # The truth knows no calendar: bare arrays, with NaN at the holes.
    values, regressors = y["level"].to_numpy(), rain.to_numpy()
    bare = jaxfou.fit(values[:cut], exog=regressors[:cut], **options)
    np.testing.assert_allclose(result.params, bare.params, rtol=1e-6)
    numbered = pd.Series(values)[start:N], pd.DataFrame(regressors)
    truth = bare.apply(numbered[0], exog=numbered[1])
    observed = moved.state.sample.observed
    np.testing.assert_array_equal(observed.values, values[start:N])
    np.testing.assert_array_equal(observed.places, np.arange(start, N))
    np.testing.assert_array_equal(observed.exog, regressors[start:N])
    found, expected = moved.forecast(AHEAD, exog=exog), truth.forecast(AHEAD, exog=numbered[1])
    np.testing.assert_allclose(found, expected, rtol=1e-5)
    if labels.dtype.kind == "f":
        np.testing.assert_allclose(observed.index.append(found.index), labels[start:], 0, 0.011)
    else:
        assert list(observed.index.append(found.index)) == list(labels[start:])

    if labels.dtype.kind != "f":  # sktime takes no index of floats
        from sktime.forecasting.base import ForecastingHorizon

        # sktime's own call of pandas warns of a change to come.
        warnings.filterwarnings("ignore", ".*infer_freq")
        parts = [without_holes(part["level"]) for part in (y[:cut], y[start or cut : N])]
        forecaster = FOUForecaster(**options).fit(parts[0], rain.loc[parts[0].index])
        forecaster.update(parts[1], rain.loc[parts[1].index], update_params=False)
        points = forecaster.predict(ForecastingHorizon(labels[N:], is_relative=False), rain[N:])
        # An update keeps the earlier values, whether or not it repeats some of them.
        whole = bare.apply(pd.Series(values)[:N], exog=numbered[1])
        np.testing.assert_allclose(points, whole.forecast(AHEAD, exog=numbered[1])["mean"], 1e-5)


@pytest.mark.parametrize("order", ["forward", "shuffled"])
@pytest.mark.parametrize("calendar", ["decimal years", "integers"])
def test_regressors_find_numbers_that_have_no_name(tmp_path, calendar, order):
    case = {"calendar": calendar, "cut": 60, "holes": [40], "order": order, "how": "append"}
    containers = ("dict", "dict", "polars")
    check(case | {"containers": containers, "saves": (False, False), "seed": 0}, tmp_path)


def test_a_column_that_only_repeats_unnamed_labels_is_a_regressor():
    years, random = np.arange(1900, 1900 + N), np.random.default_rng(0)
    exog = pd.DataFrame({"year": years, "rain": random.normal(size=N)})
    values = dict(zip(years.tolist(), random.normal(size=N), strict=True))
    result = jaxfou.fit(values, exog=exog, hurst=0.5)
    assert result.state.sample.observed.exog_names == ("year", "rain")


@pytest.mark.parametrize("first", [0, 50])
@pytest.mark.parametrize("calendar", ["decimal years", "integers"])
def test_apply_sorts_numbers_that_fall_on_the_fits_steps(calendar, first):
    labels, random = CALENDARS[calendar][0], np.random.default_rng(0)
    series = pd.Series(random.normal(size=LENGTH), labels)
    result = jaxfou.fit(series.iloc[:60], hurst=0.5, detrend=True)
    expected = result.apply(series.iloc[first:]).forecast(2)
    shuffled = series.iloc[first:].sample(frac=1, random_state=random).to_dict()
    np.testing.assert_allclose(result.apply(shuffled).forecast(2), expected)


def test_apply_says_that_it_keeps_the_order_of_what_may_be_row_numbers():
    values = np.random.default_rng(0).normal(size=N)
    result = jaxfou.fit(pd.Series(values)[20:], hurst=0.5)
    moved = result.apply(pd.Series(values, np.arange(N)[::-1] + 30))
    assert "unsorted_index" in moved.warning_codes
    np.testing.assert_array_equal(moved.state.sample.observed.values, values)


@settings(max_examples=6)
@given(case=cases())
def test_the_parts_give_the_whole(tmp_path_factory, case):
    check(case, tmp_path_factory.mktemp("fits"))


@pytest.mark.slow
@settings(max_examples=100)
@given(case=cases())
def test_the_parts_give_the_whole_in_many_more_cases(tmp_path_factory, case):
    check(case, tmp_path_factory.mktemp("fits"))


@pytest.mark.slow
@pytest.mark.parametrize("calendar", CALENDARS)
def test_every_container_follows_a_fit_in_every_order(tmp_path, calendar):
    """Random draws seldom meet one calendar, container and order, so each is tried here."""
    random = np.random.default_rng(0)
    for later, order, how in product(CONTAINERS, ["backward", "shuffled"], ["append", "apply"]):
        first, beside = random.choice(list(CONTAINERS), 2)
        case = {"calendar": calendar, "cut": 70, "holes": [44, 80], "order": order, "how": how}
        case |= {"containers": (first, later, beside), "saves": (False, False), "seed": 0}
        check(case, tmp_path)
