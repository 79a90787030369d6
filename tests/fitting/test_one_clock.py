"""However a series is held, ordered and cut, its parts give what the whole gives."""

import io
import warnings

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
    found = jaxfou.read_series(text, table.columns[0])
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
    # An absent trading day is a holiday, and an absent end of a session is an early close.
    can_lose = {"trading days": [], "sessions": [row for row in range(N) if row % 6 in (2, 3)]}
    rows = [row for row in can_lose.get(calendar, range(30, N - 1)) if row != cut - 1]
    return {
        "calendar": calendar,
        "cut": cut,
        "holes": draw(st.lists(st.sampled_from(rows), max_size=3, unique=True)) if rows else [],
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

    def held(table, container, is_first=False):
        # To a fit, an index of numbers is only labels: it must be in order, with NaN at holes.
        if is_first and container in INDEXED and labels.dtype.kind in "if":
            return CONTAINERS[container](table)
        table = table.dropna()
        orders = {"backward": table[::-1], "shuffled": table.sample(frac=1, random_state=random)}
        # A file whose times jump about may hold several series, so the reader asks.
        is_asked = container == "file" and case["order"] == "shuffled"
        return CONTAINERS[container](table if is_asked else orders.get(case["order"], table))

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

    if not start and labels.dtype.kind != "f":  # sktime takes no index of floats
        from sktime.forecasting.base import ForecastingHorizon

        # sktime's own call of pandas warns of a change to come.
        warnings.filterwarnings("ignore", ".*infer_freq")
        parts = [part["level"].dropna() for part in (y[:cut], y[cut:N])]
        forecaster = FOUForecaster(**options).fit(parts[0], rain.loc[parts[0].index])
        forecaster.update(parts[1], rain.loc[parts[1].index], update_params=False)
        points = forecaster.predict(ForecastingHorizon(labels[N:], is_relative=False), rain[N:])
        np.testing.assert_allclose(points, expected["mean"], rtol=1e-5)


@settings(max_examples=6)
@given(case=cases())
def test_the_parts_give_the_whole(tmp_path_factory, case):
    check(case, tmp_path_factory.mktemp("fits"))


@pytest.mark.slow
@settings(max_examples=300)
@given(case=cases())
def test_the_parts_give_the_whole_in_many_more_cases(tmp_path_factory, case):
    check(case, tmp_path_factory.mktemp("fits"))
