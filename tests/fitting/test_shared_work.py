"""What the host does once for a whole batch gives each series what it would get alone."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from jaxfou._events import screen
from jaxfou._fitting import check_options, gather, make_sample
from jaxfou._fitting._doubting.series_warnings import series_warnings
from jaxfou._series import Layouts


@pytest.fixture(scope="module")
def samples():
    """Of a few lengths and calendars; some have a season, shifts, a spike, gaps or a trend."""
    random, found = np.random.default_rng(1), []
    for _ in range(200):
        n = random.choice([30, 121, 240])
        x = lfilter([1], [1, -random.uniform(0, 1)], random.normal(size=n))
        x += random.choice([0, 2]) * np.sin(2 * np.pi * np.arange(n) / random.choice([7, 12, 17.3]))
        for _ in range(random.integers(3)):
            x[random.integers(n) :] += 4 * random.normal()
        x[random.integers(n)] += random.choice([0, 0, 8])
        x[random.integers(1, n - 1, random.choice([0, 0, 5]))] = np.nan
        dates = pd.date_range("2000", periods=n, freq=str(random.choice(["MS", "D"])))
        options = check_options(detrend=bool(random.integers(2)))
        found.append(make_sample(gather(pd.Series(x, dates)), options))
    return found


def test_warnings_of_a_batch(samples):
    together = series_warnings(samples)
    assert together == [series_warnings([sample])[0] for sample in samples]
    assert 20 < sum("cycle" in [each.code for each in own] for own in together) < 150


def test_the_screen_for_events_of_a_batch(samples):
    records = [sample.record for sample in samples]
    together = np.array(screen(records, 1, False, None), float)
    alone = np.array([screen([record], 1, False, None)[0] for record in records], float)
    np.testing.assert_allclose(together, alone, rtol=1e-9)
    assert together.any(axis=0).all() and not together.all(axis=0).any()


def test_only_series_with_the_same_labels_and_gaps_share_a_layout():
    days, years = pd.date_range("2020", periods=60), np.arange(1900, 1960)
    indexes = [days, days[::-1], days.rename("day"), days.tz_localize("UTC"), days.to_period()]
    indexes += [days.tz_localize("UTC").tz_convert("Asia/Tokyo"), days - days[0]]
    indexes += [pd.date_range("2020", periods=62).delete([9, 10]), days.strftime("%d/%m/%Y")]
    indexes += [pd.RangeIndex(60), pd.RangeIndex(5, 65), pd.Index(days.asi8)]
    indexes += [pd.Index(years), pd.Index(years, name="year"), pd.Index(years / 1.0)]
    random, layouts = np.random.default_rng(0), Layouts()
    for gaps in ([], [0, 30]):
        for index in indexes:
            pair = []
            for name in "ab":
                series = pd.Series(random.normal(size=60), index, name=name)
                series.iloc[gaps] = np.nan
                shared, alone = (vars(gather(series, layouts=own)) for own in (layouts, None))
                pair.append(shared["index"])
                pd.testing.assert_index_equal(shared.pop("index"), alone.pop("index"), exact=True)
                np.testing.assert_equal(shared, alone)
            assert pair[0] is pair[1] or index.inferred_type == "string"
