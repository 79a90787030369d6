"""`compare(joint=True)`, and `--joint` in the three commands."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou.cli import main
from tests.joining.panels import mixture, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")

WHOLE = mixture(130, 1)
LEVELS = np.exp(with_gaps(WHOLE) / 10)
QUICK = {"p": 1, "arma": (0, 0), "joint": True, "details": True}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    LEVELS.to_csv("wide.csv")
    LEVELS.stack().dropna().rename_axis(["date", "id"]).rename("x").to_csv("long.csv")

    def run(command, status=0):
        found, printed = main(command.split()), capsys.readouterr()
        assert found == status, printed.err
        return printed.err if status else printed.out

    return run


def means_in(text):
    return pd.read_csv(io.StringIO(text))["mean"].to_numpy()


def test_a_panels_rows_are_those_of_each_model_run_by_itself():
    scores, predictions, _ = jaxfou.compare(WHOLE, 20, **QUICK)
    assert scores.index.names == ["series", "horizon", "model"]
    assert (scores["scored"] == 20).all()
    alone = jaxfou.compare(WHOLE["b"], 20, p=1, arma=(0, 0))
    assert scores["rmse"]["b", 1][alone.index].tolist() == pytest.approx(alone["rmse"].tolist())
    joint = jaxfou.fit_joint(WHOLE[:110])
    assert scores.attrs["rotations"] == {"joint FOU(1)": {joint.rotation: 1}}
    last = predictions["joint FOU(1)"].groupby("series").last()
    assert last.tolist() == pytest.approx(joint.append(WHOLE[110:-1]).forecast(1)["mean"].tolist())

    average = ((WHOLE - WHOLE[:110].mean()) / WHOLE[:110].std()).mean(axis=1)
    means = [x.rolling(span).mean() for x in (WHOLE["b"], average) for span in (1, 5, 22)]
    design = np.column_stack([np.ones(130), *means])
    weights = np.linalg.lstsq(design[21:109], WHOLE["b"][22:110])[0]
    assert predictions.loc["b", "factor HAR"].to_numpy() == pytest.approx(design[109:-1] @ weights)


@pytest.mark.slow
def test_values_after_an_origin_change_no_prediction_made_from_it():
    changed = LEVELS.copy()
    changed.iloc[116:] = np.exp(WHOLE[116:] / 7).mask(np.eye(14, 3) > 0)
    options = QUICK | {"horizon": (1, 3), "refit": 10, "window": 100, "log": True}
    one, other = (
        jaxfou.compare(each, 20, method="bayes", **options).predictions.drop(columns="observed")
        for each in (LEVELS, changed)
    )
    dates, horizons = (one.index.get_level_values(name) for name in ("date", "horizon"))
    before = dates - pd.to_timedelta(horizons, "D") < LEVELS.index[116]
    assert before.sum() == 3 * 2 * 7
    assert one[before].to_numpy() == pytest.approx(other[before].to_numpy(), rel=1e-9)
    assert (one - other)[~before].abs()["joint FOU(1)"].min() > 1e-6


@pytest.mark.slow
def test_a_series_is_scored_from_the_windows_in_which_it_has_begun():
    late = WHOLE.assign(c=WHOLE["c"][65:])
    with pytest.warns(jaxfou.FitWarning, match="Series 'c' has too few values.* in some"):
        scores = jaxfou.compare(late, 20, refit=10, window=100, **QUICK).scores
    assert scores["scored"].groupby("series").unique().map(list).tolist() == [[20], [20], [10]]
    assert (scores["status"] == "ok").all()


def test_compare_refuses_what_has_no_joint_fit():
    with pytest.raises(jaxfou.InputError, match="'a' and 'd' are identical"):
        jaxfou.compare(WHOLE.assign(d=WHOLE["a"]), 20, **QUICK)
    with pytest.raises(jaxfou.InputError, match="add joint=True"):
        jaxfou.compare(WHOLE["a"], 20, rotation="slow")


@pytest.mark.slow
def test_the_commands_give_what_the_library_gives(run, tmp_path):
    joint = jaxfou.fit_joint(LEVELS, log=True)
    found = json.loads(run("fit wide.csv --all-columns --joint --log --json --plot fit.png"))
    assert (found["rotation"], found["series"]) == (joint.rotation, list("abc"))
    assert np.array(found["loadings"]) == pytest.approx(joint.loadings.to_numpy(), rel=1e-5)
    for source in ("wide.csv --all-columns", "long.csv --by id"):
        means = means_in(run(f"forecast {source} --joint --log --steps 2"))
        assert means == pytest.approx(joint.forecast(2)["mean"].to_numpy(), rel=1e-5)
    flags = "--joint --log --holdout 20 --p 1 --arma 0,0 -o scores.csv --plot scores.png"
    assert "factor HAR" in run(f"compare long.csv --by id {flags}")
    expected = jaxfou.compare(LEVELS, 20, log=True, **QUICK).scores["rmse"].to_numpy()
    assert pd.read_csv("scores.csv")["rmse"].to_numpy() == pytest.approx(expected, rel=1e-5)
    assert (tmp_path / "fit.png").stat().st_size and (tmp_path / "scores.png").stat().st_size


@pytest.mark.slow
def test_a_saved_fit_takes_the_later_rows_and_the_late_values_of_a_grown_file(run):
    old = LEVELS[:110].copy()
    old.iloc[-1, 0] = np.nan
    old.to_csv("old.csv")
    assert "Joint FOU(1)" in run("fit old.csv --all-columns --joint --log --save fit.json")
    expected = jaxfou.load("fit.json").append(LEVELS[109:110][["a"]]).append(LEVELS[110:])
    found = means_in(run("forecast --model fit.json wide.csv --steps 2"))
    assert found == pytest.approx(expected.forecast(2)["mean"].to_numpy())
    (LEVELS * [1, 1, 2]).to_csv("revised.csv")
    assert "'c' at 2020-01-01" in run("forecast --model fit.json revised.csv", 2)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit wide.csv --joint", "add --all-columns"),
        ("fit wide.csv --all-columns --rotation slow", "add --joint"),
        ("compare wide.csv --all-columns", "add --joint"),
        ("forecast wide.csv --all-columns --joint --times", "needs equal steps"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(run, command, words):
    assert words in run(command, 2)
