import numpy as np
import pandas as pd
import pytest

from jaxfou import InputError
from jaxfou._fitting import gather
from jaxfou._series import prepare, split_panel
from jaxfou.cli._input import read_future, read_input
from jaxfou.cli._options import Reading

RANDOM = np.random.default_rng(0)
TIMES = np.repeat(5e4 + RANDOM.exponential(3, 20).cumsum(), 2).round(3)
CURVE = np.column_stack([TIMES, RANDOM.normal(18, 0.1, 40), RANDOM.choice([0.01, 0.02], 40)]).round(
    3
)
DAYS = pd.date_range("2020-01-01", periods=40, name="date")
TABLE = pd.DataFrame(
    {"y": CURVE[:, 1], "sd": CURVE[:, 2], "a": np.arange(40.0), "b": -CURVE[:, 1]}, DAYS
)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "data.txt").write_text(text)
        return str(tmp_path / "data.txt")

    return write


@pytest.mark.parametrize("log", [False, True])
def test_errors_of_a_light_curve_without_names(file, log):
    path = file("\n".join(" ".join(map(str, row)) for row in CURVE))
    found = read_input(path, Reading(column="2", log=log), irregular=True, errors="3")
    np.testing.assert_array_equal(found.data.index, TIMES)
    observed = gather(found.data, **found.companions(True), log=log)
    np.testing.assert_array_equal(observed.values, np.log(CURVE[:, 1]) if log else CURVE[:, 1])
    np.testing.assert_allclose(observed.errors, CURVE[:, 2] / (CURVE[:, 1] if log else 1))
    assert len(prepare(found.data, times=found.data.index, ties=True).values) == 40


def test_regressors_follow_the_sorting_and_are_no_rival_series(file):
    found = read_input(file(TABLE[::-1].to_csv()), Reading(), errors="sd", exog=["B", "4"])
    assert found.data.name == "y"
    assert found.exog.to_dict("list") == TABLE[["b", "a"]].to_dict("list")


def test_a_rising_regressor_is_not_the_time(file):
    found = read_input(file(TABLE[["a", "y"]][::-1].to_csv(index=False)), Reading(), exog=["a"])
    assert found.data.tolist() == TABLE["y"][::-1].tolist()


def test_the_columns_of_a_panel_share_their_errors(file):
    table = TABLE.assign(b=2 * TABLE["y"])
    found = read_input(
        file(table.to_csv()), Reading(log=True), all_columns=True, errors="sd", exog=["a"]
    )
    panel = split_panel(found.data, errors=found.errors, exog=found.exog)
    assert list(panel) == ["y", "b"]
    observed = gather(panel["b"].data, errors=panel["b"].errors, log=True)
    np.testing.assert_allclose(observed.errors, table["sd"] / table["b"])


def test_light_curves_by_band(file):
    table = pd.DataFrame(CURVE, columns=["mjd", "mag", "err"]).assign(band=list("gggr" * 10))
    found = read_input(
        file(table[::-1].to_csv(index=False)), Reading(), True, by=["band"], errors="err"
    )
    member = split_panel(found.data, times=found.data.index, errors=found.errors)["r"]
    np.testing.assert_array_equal(
        np.transpose([member.times, member.data, member.errors]), CURVE[3::4]
    )


@pytest.mark.parametrize(
    ("reading", "options", "message"),
    [
        (Reading(column="y"), {"errors": "y"}, "the series itself.*--errors"),
        (Reading(column="y"), {"exog": ["z"]}, "no column 'z'. Give --exog"),
        (Reading(where=["a"]), {}, "NAME=VALUE"),
        (Reading(), {"all_columns": True, "by": ["sd"]}, "not both"),
    ],
)
def test_a_wrong_column_names_its_flag(file, reading, options, message):
    with pytest.raises(InputError, match=message):
        read_input(file(TABLE.to_csv()), reading, **options)


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("date,b,y,a\n2020-02-11,8.5,,2\n2020-02-10,7.5,,1\n2020-02-12,9.5,,3", ["a", "b"]),
        ("a;b\n1;7,5\n2;8,5\n3;9,5", ["a", "b"]),
        ("1 7.5\n2 8.5\n3 9.5", ["a", "b"]),
        ("41 1 7.5\n42 2 8.5\n43 3 9.5", ["column 3", "column 4"]),
        ("41 NA 1 7.5\n42 NA 2 8.5\n43 NA 3 9.5", ["column 3", "column 4"]),
        ("a,b\n1,7.5", ["a", "b"]),
    ],
)
def test_future_regressors(file, text, names):
    future = read_future(file(text), Reading(), names)
    assert list(future) == names
    assert future.to_numpy().tolist() == [[1, 7.5], [2, 8.5], [3, 9.5]][: 1 + 2 * (len(text) > 9)]


def test_a_missing_future_value_is_placed(file):
    with pytest.raises(InputError, match="--future: In column 'b', line 3"):
        read_future(file("a,b\n1,7.5\n2,\n3,9.5"), Reading(), ["a", "b"])
