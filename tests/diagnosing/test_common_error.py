"""One error for all values acts as a column of them, and goes on to later values."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou.cli import main

LEVEL = 20 + np.round(jaxfou.simulate(jaxfou.FOU(0.2, 1.0, 0.5), 110))
SERIES = pd.Series(LEVEL, pd.date_range("2022", periods=110, name="date"), name="level")


def hurst_with_a_column(series, **options):
    return jaxfou.fit(series, errors=np.full(len(series), 0.29), **options).params["hurst"]


@pytest.mark.parametrize("log", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_it_survives_saving_and_new_values(tmp_path, log):
    result = jaxfou.fit(SERIES[:100], errors=0.29, log=log)
    by_column = jaxfou.fit(SERIES[:100], errors=np.full(100, 0.29), log=log)
    pd.testing.assert_series_equal(result.params, by_column.params)
    expected = by_column.append(SERIES[100:], errors=np.full(10, 0.29)).llf
    result.save(tmp_path / "fit.json")
    for copy in (result, jaxfou.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert copy.append(SERIES[100:104]).append(SERIES[104:]).llf == pytest.approx(expected)
    assert result.apply(SERIES).llf == pytest.approx(expected)
    for refitted in (result.append(SERIES[100:], refit=True), result.apply(SERIES, refit=True)):
        assert refitted.params["hurst"] == pytest.approx(hurst_with_a_column(SERIES, log=log))
    for other in (by_column, result.append(SERIES[100:104], errors=0.5)):
        with pytest.raises(jaxfou.InputError, match="need errors="):
            other.append(SERIES[104:])


@pytest.mark.parametrize("errors", [-0.29, np.nan, np.inf, True])
def test_a_bad_one_is_refused(errors):
    with pytest.raises(jaxfou.InputError, match="errors"):
        jaxfou.fit(SERIES, errors=errors)


@pytest.mark.slow
def test_the_batches_take_it():
    from jaxfou.sktime import FOUForecaster

    expected = pytest.approx(hurst_with_a_column(SERIES), abs=1e-4)
    wide, long = SERIES.to_frame(), SERIES.reset_index().assign(site="a")
    assert jaxfou.fit_many(wide, errors=0.29)["hurst"].item() == expected
    layout = {"by": "site", "column": "level", "time_column": "date"}
    assert jaxfou.fit_many(long, errors=0.29, **layout)["hurst"].item() == expected
    assert jaxfou.rolling(SERIES, 110, errors=0.29)["hurst"].item() == expected
    result = jaxfou.fit(SERIES[:100], errors=0.29)
    means = jaxfou.forecast_many(wide[:100], 2, errors=0.29, known_parameters=True)["mean"]
    np.testing.assert_allclose(means, result.forecast(2, known_parameters=True)["mean"], 1e-5)
    tables = [
        jaxfou.compare(SERIES, 10, errors=errors, arma=(1, 0), known_parameters=True)["rmse"]
        for errors in (0.29, np.full(110, 0.29))
    ]
    pd.testing.assert_series_equal(*tables)
    forecaster = FOUForecaster(errors=0.29).fit(SERIES[:100])
    forecaster.update(SERIES[100:], update_params=False)
    assert forecaster.result_.llf == pytest.approx(result.append(SERIES[100:]).llf)


@pytest.mark.slow
def test_the_flag_takes_a_number_and_a_whole_one_is_still_a_column(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = SERIES.to_frame().assign(sd=0.29)
    table[:100].to_csv("old.csv")
    table.to_csv("grown.csv")
    for errors in ("3", "2.9e-1", "0.29"):
        command = f"fit old.csv --column level --errors {errors} --json --save fit.json"
        assert main(command.split()) == 0
        hurst = json.loads(capsys.readouterr().out)["params"]["hurst"]
        assert hurst == pytest.approx(hurst_with_a_column(SERIES[:100]))
    command = "forecast grown.csv --model fit.json --known-parameters"
    assert main(command.split()) == 0
    assert "Added 10 later" in capsys.readouterr().err
    assert main([*command.split(), "--errors", "0.5"]) == 2
    assert "not the one in the saved fit" in capsys.readouterr().err
