"""Other spellings of the kinds of file in `test_published`."""

import calendar

import numpy as np
import pandas as pd
import pytest

from jaxfou import FitWarning, InputError
from jaxfou._series import prepare

RANDOM = np.random.default_rng(5)
X = (50 + RANDOM.normal(size=96).cumsum()).round(2)
MONTHS = pd.date_range("2001-01", periods=96, freq="MS")
SEASONS = ["DJFMAMJJASONDJ"[month : month + 3] for month in range(12)]
ABBREVIATIONS = list(calendar.month_abbr)[1:]


def lines(header, rows):
    return "\n".join([header, *rows] if header else rows) + "\n"


def dated(header, spelling, start, frequency):
    """A file of X, where `spelling` has the codes of strftime and {x}; and its dates."""
    dates = pd.date_range(start, periods=96, freq=frequency)
    rows = [
        date.strftime(spelling).format(x=x, d=date, season=SEASONS[date.month - 1])
        for date, x in zip(dates, X, strict=True)
    ]
    return lines(header, rows), dates


DATED = {
    "digits to the hour": dated(
        "STATIONS_ID;MESS_DATUM;QN;x;eor", "  44;%Y%m%d%H;  3; {x};eor", "2019-12-30", "h"
    ),
    "digits to the second": dated("x,when", "{x},%Y%m%d%H%M%S", "2022-03-01 23:55", "10s"),
    "days under year": dated("yr\tx", "%Y%m%d\t{x}", "1999-12-01", "D"),
    "months under an id": dated("obs x", "%Y%m {x}", "1987-07", "MS"),
    "digits in one cell": dated(
        "stamp;open;x", "%Y%m%d %H%M%S;1.5;{x}", "2024-01-03 22:00", "5min"
    ),
    "hhmm without zeros": dated(
        "Date,Time,x", "%m/%d/%Y,{d.hour}%M,{x}", "2024-01-13 00:00", "30min"
    ),
    "utc and an hour": dated(
        "time,x", "%Y-%m-%d %H:%M:%S UTC+2,{x}", "2024-01-11 00:00+02:00", "h"
    ),
    "a browser's date": dated(
        "time,x",
        "%a %b %d %Y %H:%M:%S GMT-0500 (Eastern Standard Time),{x}",
        "2024-01-11 00:00-05:00",
        "h",
    ),
    "units after percent signs": dated(
        "% Buoy 7\n% year month day hour x\n% - - - UTC degC", "%Y %m %d %H {x}", "2020-05-01", "3h"
    ),
    "units in commented commas": dated(
        "# date,wind,x\n# yyyy-mm-dd,knots,metres", "%Y-%m-%d,3.5,{x}", "2020-05-01", "D"
    ),
    "seasons before the year": dated(
        "SEAS  YR   TOTAL   x", "  {season} %Y  24.72  {x}", "1950-01", "MS"
    ),
    "quarters before the year": dated("Period,Year,x", "Q0{d.quarter},%Y,{x}", "1990-01", "QS"),
    "names in a comment": dated(
        "# STN,YYYYMMDD,HH,x", "260,%Y%m%d,{d.hour},{x}", "2020-01-01", "h"
    ),
    "a colon before digits": dated("time,x", "%Y%m%d:%H%M,{x}", "2020-01-01 00:10", "h"),
    "milliseconds": dated("t,x", "%Y%m%d %H%M%S250,{x}", "2020-01-06 00:00:00.25", "min"),
    "seventeen digits": dated("t,x", "%Y%m%d%H%M%S250,{x}", "2020-01-06 00:00:00.25", "min"),
    "an hour alone": dated("period,x", "%Y-%m-%d %H,{x}", "2020-01-06", "h"),
    "one day in minutes": dated("date;time;x", "%Y%m%d;%H%M%S;{x}", "2020-01-06", "min"),
    "short years and a time": dated("date;time;x", "%y%m%d;%H%M;{x}", "2020-01-06", "h"),
    "day of year and hhmm": dated("year,doy,hhmm,x", "%Y,%j,{d.hour}%M,{x}", "2020-01-06", "30min"),
    "short years apart": dated("YY MM DD hh x", "%y %m %d %H {x}", "1999-12-30", "h"),
    "an offset in brackets": dated(
        "t,x", "%Y/%m/%d %I:%M %p (UTC+05:30),{x}", "2020-01-06 00:00+05:30", "h"
    ),
    "a quarter's digit": dated("quarter,x", "%Y{d.quarter},{x}", "1990-01", "QS"),
    "numbered periods": dated("Year,Period,x", "%Y,P%m,{x}", "1990-01", "MS"),
    "a season in one cell": dated("when,x", "{season} %Y,{x}", "1950-01", "MS"),
    "weeks": dated("Year,Week,x", "%G,%V,{x}", "2015-06-01", "W-MON"),
    "the 1st and the 16th": dated("day,x", "%Y-%m-%d,{x}", "2003-01-01", "SMS-16"),
    "the 1st and the 15th": dated("day;x", "%d.%m.%Y;{x}", "2003-01-15", "SMS"),
}


@pytest.mark.parametrize("case", DATED)
def test_dated(read, case):
    text, dates = DATED[case]
    observed = prepare(read(text, "x"))
    np.testing.assert_array_equal(observed.values, X)
    assert (list(observed.index), observed.warnings) == (list(dates), ())


def grid(row, cell):
    return [
        row.format(year=2001 + i, next=(2 + i) % 100, cells="".join(map(cell.format, values)))
        for i, values in enumerate(X.reshape(8, 12))
    ]


def starting(month, separator):
    return separator.join(ABBREVIATIONS[month - 1 :] + ABBREVIATIONS[: month - 1])


def overflowing():
    rows = grid("{year}{cells}  12.50", "{:7.2f}")
    rows[3] = rows[3][:-7] + "*******"
    return lines("YEAR    " + starting(1, "    ") + "    ANN", rows)


def touching():
    rows = grid("{year}{cells}", "{:7.2f}")
    rows[-1] += "-999.90"
    return lines(
        "YEAR    " + starting(1, "    ") + "    ANN",
        [row.ljust(88) + "  50.00" * (len(row) < 90) for row in rows],
    )


GRIDS = {
    "stars fill a field": (overflowing(), "2001-01"),
    "a code fills a field": (touching(), "2001-01"),
    "water years": (
        lines("Water Year," + starting(10, ","), grid("{year}{cells}", ",{}")),
        "2000-10",
    ),
    "split years": (
        lines("Season\t" + starting(7, "\t"), grid("{year}-{next:02}{cells}", "\t{}")),
        "2001-07",
    ),
}


@pytest.mark.parametrize("case", GRIDS)
def test_grids(read, case):
    text, start = GRIDS[case]
    series = read(text)
    assert series.tolist() == X.tolist()
    assert list(series.index) == list(pd.date_range(start, periods=96, freq="MS"))


@pytest.mark.parametrize("name", ["X{}", "{0} (est. {0})"])
def test_years_along_the_top(read, name):
    names = ",".join(name.format(year) for year in range(1901, 1997))
    rows = [f"{place},t,{','.join(map(str, values))}" for place, values in (("A", -X), ("B", X))]
    series = read(lines(f"Area,Unit,{names}", [*rows, "", "Last updated: 2024"]), "B")
    assert (series.tolist(), list(series.index)) == (X.tolist(), list(range(1901, 1997)))


@pytest.mark.parametrize(
    ("header", "row"),
    [("year,month,day,x", "2020,{m},{d},{x}"), ("t,x", "{d:02}/{m:02}/2020 12:00,{x}")],
)
def test_a_model_calendar(read, header, row):
    rows = [row.format(m=1 + i // 30, d=1 + i % 30, x=x) for i, x in enumerate(X)]
    observed = prepare(read(lines(header, rows)))
    assert (observed.values.tolist(), observed.step) == (X.tolist(), "one day")


@pytest.mark.parametrize(
    "times", [{"Slice no": np.arange(96) * 0.04}, {"FrameNumber": np.delete(np.arange(97), 96)}]
)
def test_shuffled_rows_with_an_identifier(read, times):
    table = pd.DataFrame({**times, "x": X}).sample(frac=1, random_state=1)
    table.insert(0, "spot_id", np.arange(500, 596))
    assert read(table.to_csv(index=False), "x").tolist() == X.tolist()


@pytest.mark.parametrize(
    ("table", "name", "irregular"),
    [
        (
            {
                "mjd": 5e4 + RANDOM.exponential(size=96).cumsum(),
                "band": RANDOM.choice(["g", "r"], 96),
            },
            "band",
            True,
        ),
        ({"t": np.tile(np.arange(48), 2), "cell": np.repeat([3, 8], 48)}, "cell", False),
    ],
)
def test_a_column_that_splits_the_rows(read, table, name, irregular):
    table = pd.DataFrame(table)
    is_first = table[name] == table[name][0]
    text = table.assign(x=X + 40 * is_first).to_csv(index=False)
    with pytest.raises(InputError, match=f"--where {name}=.*--by {name}"):
        read(text, "x", irregular=irregular)
    series = read(text, "x", irregular=irregular, where={name: table[name][0]})
    np.testing.assert_allclose(series, X[is_first] + 40)


@pytest.mark.parametrize(
    ("header", "row"), [("", "{t:.5f},{x},0.02"), ("# HJD-2450000  mag", "{t:.3f}\t{x}")]
)
def test_a_rising_first_column_is_the_time_or_said_to_be(read, header, row):
    times = 2450 + np.random.default_rng(0).exponential(3, 96).cumsum()
    text = lines(header, [row.format(t=t, x=x) for t, x in zip(times, X, strict=True)])
    with pytest.raises((InputError, FitWarning), match="--times"):
        read(text, 2)
    np.testing.assert_allclose(read(text, 2, irregular=True).index, times, atol=1e-3)


@pytest.mark.parametrize(("code", "share", "scale"), [(-1, 0.1, 1), (-200, 0.85, 40)])
def test_a_code_beside_a_long_tail(read, code, share, scale):
    random = np.random.default_rng(0)
    values = (scale * random.lognormal(1, 1.2, 400)).round(2)
    values[random.random(400) < share] = code
    with pytest.warns(FitWarning, match=f"--missing={code}"):
        read(pd.Series(values, name="x").to_csv())


@pytest.mark.parametrize(
    "index",
    [pd.Index(range(1900, 2005), name="year"), pd.date_range("2020", periods=105, freq="h")],
)
def test_the_longest_hole(read, index):
    text = pd.Series(X, index.delete([5, 6, 20, 21, 22, 23, 50, 70, 71]), name="x").to_csv()
    with pytest.raises(FitWarning, match=r"4 holes.*longest is a gap of 4,"):
        raise FitWarning(*prepare(read(text)).warnings)


@pytest.mark.parametrize(
    ("zone", "last", "written_in"),
    [("Europe/London", "2023-11-01", "Europe/London"), ("America/New_York", "2024-03-12", "UTC")],
)
def test_the_next_session_after_the_clocks_change(read, zone, last, written_in):
    days = pd.bdate_range(end=last, periods=12).append(pd.DatetimeIndex([last]) + pd.offsets.BDay())
    bars = pd.DatetimeIndex(
        [day + pd.Timedelta(hours=hour) for day in days for hour in range(9, 17)]
    )
    bars = bars.tz_localize(zone).tz_convert(written_in)
    observed = prepare(
        read(pd.Series(X, bars[:96], name="x").to_csv(date_format="%Y-%m-%dT%H:%M%z"))
    )
    assert observed.values.tolist() == X.tolist()
    assert list(observed.future_index(8)) == list(bars[96:])


def test_a_value_with_a_decimal_comma_is_no_time_of_day(read):
    days, pressures = pd.date_range("2020", periods=96), (X / 10 + 1010).round(1)
    text = pd.Series(pressures, days).to_csv(sep=" ", decimal=",", header=False)
    assert read(text).to_dict() == dict(zip(days, pressures, strict=True))


def test_blank_fields_of_fixed_width_are_missing(read):
    rows = grid("{year}{cells}", "{:7.2f}")
    rows[0] = rows[0][:4] + " " * 21 + rows[0][25:]
    series = read(lines("YEAR    " + starting(1, "    "), rows))
    assert series.to_dict() == dict(zip(MONTHS[3:], X[3:], strict=True))


def test_a_header_of_two_lines_may_repeat(read):
    header, rows = "       Flow\nWater Year " + starting(10, " "), grid("{year}{cells}", " {}")
    assert read(lines(header, rows[:4]) + lines(header, rows[4:])).tolist() == X.tolist()


def test_three_times_a_month(read):
    days = pd.DatetimeIndex([m + pd.Timedelta(days=k) for m in MONTHS[:33] for k in (0, 10, 20)])
    observed = prepare(read(pd.Series(X, days[:96]).to_csv(header=False)))
    assert [*observed.index, *observed.future_index(3)] == list(days)
