import io
import json

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou.cli import main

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
