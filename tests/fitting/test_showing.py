"""How results show in a notebook, and how often their warnings show on a terminal."""

import pickle
import subprocess
import sys
import warnings
from xml.etree import ElementTree

import pandas as pd
import pytest

import jaxfou
from jaxfou.cli import main

HOSTILE = "<script>alert(1)</script> & $x$"
OWN_TAGS = {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
SHIFT = "has a shift of level"


@pytest.fixture(scope="module")
def nile():
    return jaxfou.datasets.load("nile")


def cells(result):
    """The rows of a result's tables. The parser is strict, so a bare < or & fails too."""
    page = ElementTree.fromstring(result._repr_html_())
    assert {element.tag for element in page.iter()} <= OWN_TAGS
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


@pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
def test_a_fit_is_tables_in_which_names_stay_text(nile):
    exog = pd.DataFrame({HOSTILE: nile.index % 7}, nile.index)
    result = jaxfou.fit(nile.rename(HOSTILE), exog=exog)
    rows = {row[0]: row[1:] for row in cells(result)}
    assert rows["Series"][0].startswith(HOSTILE)
    assert float(rows["hurst"][0]) == pytest.approx(result.params["hurst"], rel=1e-3)
    assert float(rows[HOSTILE][0]) == pytest.approx(
        result.coefficients().loc[HOSTILE, "estimate"], rel=1e-3
    )
    assert SHIFT in result._repr_html_()
    assert cells(pickle.loads(pickle.dumps(result.summary()))) == cells(result)


@pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
@pytest.mark.parametrize("rotation", ["none", "principal"])
def test_a_joint_fit_is_tables_in_which_names_stay_text(rotation):
    paths = jaxfou.simulate(jaxfou.FOU(0.1, 1.0, 0.5), 100, paths=2)
    joint = jaxfou.fit_joint(pd.DataFrame(paths.T, columns=[HOSTILE, "b"]), rotation=rotation)
    assert any(HOSTILE in cell for row in cells(joint) for cell in row)


def test_a_study_is_a_table():
    result = jaxfou.study(jaxfou.FOU(0.8, 1.0, 0.7, 2), n=1000, T=50, replications=10)
    head, _, *rows = cells(result)
    means = [float(row[head.index("mean") - len(head)]) for row in rows]
    assert means == pytest.approx(result.summary()["mean"].tolist(), rel=1e-3)


@pytest.fixture
def on_terminal(capsys, monkeypatch):
    """Runs a function as on a terminal, and gives all that it printed, with lines rejoined."""

    def run(function, action="always"):
        for stream in (sys.stdout, sys.stderr):
            monkeypatch.setattr(stream, "isatty", lambda: True)
        with warnings.catch_warnings(record=True) as shown:
            warnings.simplefilter(action, jaxfou.FitWarning)
            function()
        return " ".join(
            [*(str(each.message) for each in shown), *"".join(capsys.readouterr()).split()]
        )

    return run


@pytest.mark.parametrize("action", ["always", "ignore"])
def test_python_prints_a_warning_once_on_a_terminal(nile, on_terminal, action):
    assert on_terminal(lambda: print(jaxfou.fit(nile).summary()), action).count(SHIFT) == 1


def test_the_text_of_a_summary_keeps_its_warnings(nile, on_terminal, tmp_path):
    def write():
        summary = jaxfou.fit(nile).summary()
        (tmp_path / "summary").write_text(summary + f"{summary}", "utf-8")

    on_terminal(write)
    assert (tmp_path / "summary").read_text("utf-8").count(SHIFT) == 2


def test_the_command_prints_a_warning_once_on_a_terminal(on_terminal):
    assert on_terminal(lambda: main(["fit", "dataset:nile"])).count(SHIFT) == 1


@pytest.mark.slow
def test_the_command_prints_a_warning_once_when_both_streams_share_a_pipe():
    command = [sys.executable, "-m", "jaxfou", "fit", "dataset:nile"]
    printed = subprocess.check_output(command, stderr=subprocess.STDOUT, encoding="utf-8")
    assert printed.count(SHIFT) == 1
