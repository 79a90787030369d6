import io
import json
import os
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import FOU
from jaxfou.cli import main
from tests.oracles import run_python

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
SIMULATE = ["simulate", "--lam", "0.8", "--hurst", "0.5", "--n", "240", "--dt", "0.1"]
STUDY = ["study", "--lam", "0.8", "--hurst", "0.7", "--p", "2", "--n", "1000"]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Run a command in an empty folder. An unexpected exception reaches the test."""
    monkeypatch.setenv("JAXFOU_DEBUG", "1")
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        code = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert code == status, err
        return out, err

    return run


def test_simulate_then_fit_gives_the_librarys_numbers(run):
    run(*SIMULATE, "--seed", 2, "-o", "path.csv")
    out, err = run("fit", "path.csv", "--dt", 0.1, "--json")
    report = json.loads(out)
    result = jaxfou.fit(jaxfou.simulate(FOU(0.8, 1.0, 0.5), 240, 0.1, seed=2), dt=0.1)
    assert list(report)[:9] == [
        "nobs",
        "dt",
        "p",
        "method",
        "params",
        "se",
        "ci",
        "llf",
        "warnings",
    ]
    assert list(report)[9:11] == ["half_life", "coefficients"]
    assert report["params"] == pytest.approx(dict(result.params))
    assert report["ci"]["hurst"] == pytest.approx(result.conf_int().loc["hurst"].tolist())
    assert (report["nobs"], report["p"], report["method"]) == (240, 1, "mle")
    assert "240 values" in err


def test_json_has_null_for_nan_and_warnings_go_to_standard_error(run):
    np.savetxt("smooth.txt", np.random.default_rng(0).normal(size=250).cumsum().cumsum())
    out, err = run("fit", "smooth.txt", "--json")
    report = json.loads(out, parse_constant=pytest.fail)
    assert report["se"]["hurst"] is None
    assert report["warnings"] and all(
        f"Warning: {warning}" in err for warning in report["warnings"]
    )
    assert "must be below 1" in run("fit", "smooth.txt", "--method", "plugin", status=1)[1]


@pytest.mark.slow
def test_volatility_is_rough(run, data_dir):
    out, _ = run("fit", data_dir / "spx_rv5.csv", "--column", "rv5", "--log", "--method", "plugin")
    assert 0.1 < float(out.partition("\nhurst")[2].split()[0]) < 0.2
    assert "trading day" in out


def test_forecasts_of_logarithms_come_back_in_the_datas_units(run, tmp_path):
    out, _ = run("forecast", "dataset:nile", "--log", "--steps", 3, "--plot", "fan.png")
    table = pd.read_csv(io.StringIO(out), index_col="year")
    result = jaxfou.fit(np.log(jaxfou.datasets.load("nile")))
    logs, best = result.forecast(3), result.forecast(3, known_parameters=True)
    assert table.index.tolist() == [1971, 1972, 1973]
    np.testing.assert_allclose(table["upper"], np.exp(logs["upper"]))
    np.testing.assert_allclose(table["mean"], np.exp(best["mean"] + best["se"] ** 2 / 2))
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")


def test_a_panel_keeps_column_names_inert_and_goes_past_failures(run):
    paths = jaxfou.simulate(FOU(0.2, 1.0, 0.5), 240, paths=2)
    columns = {"=SUM(A1)": paths[0], "[red]\x1b[2Jb": paths[1], "flat": 1.0}
    pd.DataFrame(columns).to_csv("panel.csv", index=False)
    out, err = run("fit", "panel.csv", "--all-columns")
    table = pd.read_csv(io.StringIO(out), index_col="series")
    assert table.index[0] == "'=SUM(A1)"
    assert table["status"].eq("ok").tolist() == [True, True, False]
    assert "\x1b" not in out + err and "flat failed" in err
    assert json.loads(run("fit", "panel.csv", "--all-columns", "--json")[0])[2]["hurst"] is None


def test_compare_and_scan(run, tmp_path):
    common = ["compare", "dataset:nile", "--holdout", 20, "--p", 1]
    out, _ = run(*common, "--arma", "1,1", "-o", "scores.csv", "--plot", "scores.svg")
    expected = jaxfou.compare(jaxfou.datasets.load("nile"), 20, p=1, arma=(1, 1))
    np.testing.assert_allclose(pd.read_csv("scores.csv")["mae"], expected["mae"])
    assert "ARMA(1,1)" in out and (tmp_path / "scores.svg").exists()
    run(*common, "--scan", "T", "--values", "5,10", "--sigma", 1, "-o", "scan.csv")
    expected = jaxfou.scan(jaxfou.datasets.load("nile")[:80], "T", [4, 8], 20, p=1, sigma=1)
    np.testing.assert_allclose(pd.read_csv("scan.csv")["mae"], expected["mae"])


def test_a_grid_of_designs(run):
    run(*STUDY, "--T", "50,100", "--hurst", 0.3, "--replications", 20, "--summary", "summary.csv")
    rates = pd.read_csv("summary.csv").query("parameter == 'lam'")
    assert rates[["hurst", "T"]].to_numpy().tolist() == [
        [0.7, 50],
        [0.7, 100],
        [0.3, 50],
        [0.3, 100],
    ]


@pytest.mark.slow
def test_reproduce_prints_the_four_tables_beside_the_papers(run):
    out, _ = run("reproduce", "-o", "tables.csv")
    table = pd.read_csv("tables.csv")
    assert all(f"Table {number}" in out for number in (1, 2, 3, 4))
    assert f"{table['plugin_mean'][0]:.4f} (0.7416)" in out
    error = np.hypot(table["plugin_sd"], table["plugin_sd_paper"]) / 10
    assert ((table["plugin_mean"] - table["plugin_mean_paper"]).abs() < 4 * error).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "dataset:absent"], "treering"),
        (["fit", "in.csv", "--p", "x"], "--p takes numbers"),
        (["fit", "in.csv", "--p", "nan"], "whole number"),
        (["fit", "in.csv", "--dt", "inf"], "finite"),
        (["fit", "in.csv", "--alpha", "2"], "between 0 and 1"),
        (["fit", "in.csv", "--filter", "1,1,1"], "order 2"),
        (["fit", "in.csv", "--log"], "--missing=0"),
        (["fit", "in.csv", "--nonsense"], "No such option"),
        (["fit", "in.csv", "-o", "in.csv"], "input file"),
        (["fit", "in.csv", "-o", "absent/out.txt"], "does not exist"),
        (["fit", "in.csv", "-o", "."], "folder"),
        (["fit", "in.csv", "--plot", "picture.doc"], "png"),
        (["fit", "in.csv", "--plot", "a.png", "-o", "a.png"], "same file"),
        (["fit", "in.csv", "--plot", "a.png", "--plot-kind", "pie"], "must be one of"),
        (["forecast", "in.csv", "--steps", "0"], "at least 1"),
        (["compare", "in.csv", "--holdout", "95"], "to train on"),
        (["compare", "in.csv", "--horizon", "0"], "at least 1"),
        (["compare", "in.csv", "--scan", "T", "--holdout", "9", "--p", "1,2"], "one value"),
        ([*SIMULATE, "--paths", "0"], "at least 1"),
        ([*SIMULATE, "--hurst", "1.5"], "between 0 and 1"),
        ([*STUDY, "--replications", "-3"], "at least 1"),
        ([*STUDY, "--checkpoint", "in.csv"], "checkpoint"),
        ([*STUDY, "--scheduler", ""], "address"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(run, tmp_path, arguments, message):
    np.savetxt("in.csv", np.random.default_rng(0).normal(size=100))
    before = (tmp_path / "in.csv").read_bytes()
    out, err = run(*arguments, status=2)
    assert out == "" and message in err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_help_imports_neither_jax_nor_pandas():
    finished = run_python("-X", "importtime", "-m", "jaxfou", "fit", "--help")
    imported = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "--column" in finished.stdout and "typer" in imported
    assert not imported & {"jax", "pandas", "numpy"}


def test_standard_input_and_a_console_without_greek():
    text = jaxfou.datasets.load("nile").to_csv()
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    finished = run_python(
        "-m", "jaxfou", "fit", "-", "--method", "plugin", input=text, env=environment
    )
    assert finished.returncode == 0, finished.stderr
    assert "1871 to 1970" in finished.stdout


def test_the_advice_for_a_long_table_works(run, tmp_path):
    paths = jaxfou.simulate(FOU(0.8, 1.0, 0.5), 240, 0.1, paths=2)
    hours = np.repeat(pd.date_range("2020", periods=240, freq="h").strftime("%Hh%d%m%Y"), 2)
    table = pd.DataFrame({"at": hours, "well name": ["A 1", "B"] * 240, "x": paths.T.ravel()})
    table.to_csv(tmp_path / "long.csv", index=False)
    given = ["long.csv", "--time-format", "%Hh%d%m%Y"]
    _, advice = run("fit", *given, status=2)
    where, by = map(shlex.split, re.findall(r"\((--.*?)\)", advice))
    one, each = (json.loads(run("fit", *given, *flags, "--json")[0]) for flags in (where, by))
    assert [row["series"] for row in each] == ["A 1", "B"]
    assert one["params"]["hurst"] == pytest.approx(each[0]["hurst"])
    assert one["params"]["hurst"] == pytest.approx(jaxfou.fit(paths[0]).params["hurst"])
    assert "--by" not in run("compare", *given, status=2)[1]
