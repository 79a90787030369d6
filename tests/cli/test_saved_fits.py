import io
import json

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou.cli import main
from tests.oracles import ROOT

INPUTS = ROOT / "tests" / "fitting" / "inputs"

DAYS = pd.date_range("2022-01-01", periods=110, name="date")
RAIN = np.random.default_rng(0).normal(size=110)
LEVEL = np.exp(0.1 * (jaxfou.simulate(jaxfou.FOU(0.2, 1.0, 0.5), 110) + RAIN))
TABLE = pd.DataFrame({"rain": RAIN, "level": LEVEL}, DAYS)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, rows in {"old": TABLE[:100], "grown": TABLE[:105], "future": TABLE[["rain"]]}.items():
        rows.to_csv(f"{name}.csv")

    def run(command, status=0):
        found, printed = main(command.split()), capsys.readouterr()
        assert found == status, printed.err
        return printed.err if status else printed.out

    return run


@pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
def test_a_saved_fit_reads_the_grown_file_as_it_read_the_first(run):
    fitted = json.loads(run("fit old.csv --column level --log --exog rain --save fit.json --json"))
    assert list(fitted["coefficients"]) == ["mean", "rain"]
    found = run("forecast --model fit.json grown.csv --future future.csv --steps 3")
    logs, exog = np.log(TABLE["level"]), TABLE[["rain"]]
    result = jaxfou.fit(logs[:100], exog=exog).append(logs[100:105], exog=exog)
    expected = result.forecast(3, exog=exog, back_transform=True)
    np.testing.assert_allclose(pd.read_csv(io.StringIO(found), index_col=0), expected, rtol=1e-6)

    assert "--future" in run("forecast --model fit.json", 2)
    assert "--detrend" in run("forecast --model fit.json --detrend", 2)
    (2 * TABLE).to_csv("other.csv")
    assert "2022-01-01" in run("forecast --model fit.json other.csv --future future.csv", 2)


def test_forecasts_and_windows_of_every_series(run):
    TABLE.reset_index().melt("date", var_name="site").to_csv("long.csv", index=False)
    for command in ("forecast {} --steps 2", "rolling {} --window 100 --step 10"):
        wide, long = (
            pd.read_csv(io.StringIO(run(command.format(data))), index_col=[0, 1]).sort_index()
            for data in ("grown.csv --all-columns", "long.csv --by site")
        )
        assert set(wide.index.get_level_values(0)) == {"rain", "level"}
        assert (wide["status"] == "ok").all() and len(long) == 4
    np.testing.assert_allclose(wide["hurst"], long["hurst"].iloc[::2])
    run("rolling old.csv --column level --window 80 --step 10 --plot windows.png")


def test_the_quasar_as_a_damped_random_walk_is_celerites(run, data_dir):
    from celerite2 import GaussianProcess, terms

    path = data_dir / "as-published" / "q0951LT_USNO_DES_PS_2008_2023.dat"
    found = json.loads(run(f"fit {path} --column 2 --errors 3 --times --hurst 0.5 --json"))
    (times, values, errors), fitted = np.loadtxt(path).T[:3], found["params"]
    term = terms.RealTerm(a=fitted["sigma"] ** 2 / (2 * fitted["lam"]), c=fitted["lam"])
    peer = GaussianProcess(term, times, mean=fitted["mean"], yerr=errors)
    assert found["llf"] == pytest.approx(peer.log_likelihood(values), abs=1e-6)


def forecasts(text):
    return pd.read_csv(io.StringIO(text), index_col=0)


def test_the_logarithm_survives_loading_and_saving(run):
    run("fit old.csv --column level --log --save fit.json")
    jaxfou.load("fit.json").save("again.json")
    assert run("forecast --model again.json") == run("forecast old.csv --column level --log")


def test_a_fit_that_the_release_saved_with_log_keeps_its_flag_and_its_units(run):
    old = ROOT / "tests" / "release" / "fits-0.2.0" / "command-log.json"
    jaxfou.load(old).append([3.0]).save("again.json")
    logs = jaxfou.load("again.json").forecast(2)
    assert logs["mean"].between(2.9, 3.1).all()
    printed = forecasts(run("forecast --model again.json --steps 2"))
    np.testing.assert_allclose(printed["upper"], np.exp(logs["upper"]))


def test_the_same_file_gives_the_same_forecast(run):
    TABLE.assign(level=TABLE["level"][:100]).to_csv("empty.csv")
    run("fit empty.csv --column level --save fit.json")
    assert run("forecast --model fit.json empty.csv") == run("forecast --model fit.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: TABLE, "has a value at 2022-01-21, and the saved fit has none"),
        (lambda table: table.drop(DAYS[9]), "has a value at 2022-01-10, and the data has none"),
        (
            lambda table: table.assign(rain=table["rain"].mask(DAYS[4] == DAYS, 9)),
            "'rain' at 2022-01-05",
        ),
    ],
    ids=["back-filled", "deleted", "revised regressor"],
)
def test_a_revised_file_is_refused_by_its_row(run, change, message):
    table = TABLE.assign(level=TABLE["level"].mask(DAYS[20] == DAYS))
    table[:100].to_csv("old.csv")
    run("fit old.csv --column level --exog rain --save fit.json")
    change(table)[:105].to_csv("new.csv")
    assert message in run("forecast --model fit.json new.csv --future future.csv --steps 2", 2)


@pytest.mark.slow
def test_tied_times_do_not_hide_another_series(run):
    times = np.r_[0:50, 49:59, 58].astype(float)
    table = pd.DataFrame({"mjd": 1.5 * times, "mag": LEVEL[:61], "err": 0.02})
    table[:60].to_csv("old.csv", index=False)
    run("fit old.csv --column mag --errors err --times --save fit.json")
    table.to_csv("new.csv", index=False)
    assert run("forecast --model fit.json old.csv") == run("forecast --model fit.json")
    assert run("forecast --model fit.json new.csv") != run("forecast --model fit.json")
    table.assign(mag=table["mag"] + 1).to_csv("other.csv", index=False)
    assert "not the one in the saved fit" in run("forecast --model fit.json other.csv", 2)


def test_a_value_100_times_too_large_is_named(run, capsys):
    run(f"fit {INPUTS / 'grown_before.csv'} --save fit.json")
    assert main(["forecast", "--model", "fit.json", str(INPUTS / "grown_after.csv")]) == 0
    assert "Warning: The value 1907.9 at 2022-05-15" in capsys.readouterr().err


@pytest.mark.slow
def test_compare_leaves_out_a_dummy_until_it_varies(run):
    flags = "--column flow --exog rain,dam --holdout 60 --refit 10 --p 1 --arma 0,0 -o scores.csv"
    run(f"compare {INPUTS / 'late_dummy.csv'} {flags}")
    scores = pd.read_csv("scores.csv")
    assert scores["status"].str.startswith("ok; left out 'dam'").all()
    assert scores["rmse"].notna().all()
