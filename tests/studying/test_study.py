import os

import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import FOU, FitWarning, InputError
from jaxfou._studying.paper import paper_study
from tests.oracles import EXACTLY, reference, run_python

MODEL = FOU(0.8, 1.0, 0.7, 2)
DESIGN = {"model": MODEL, "n": 1000, "dt": 0.1}


@pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
@pytest.mark.parametrize(
    "methods",
    [("plugin", "mle"), pytest.param(("plugin", "whittle", "mle"), marks=pytest.mark.slow)],
)
def test_a_replication_is_the_fit_of_that_simulated_path(methods):
    design = {"model": FOU(0.8, 1.0, 0.5), "n": 200, "dt": 0.2, "seed": 3}
    found = jaxfou.study(**design, replications=3, methods=methods, mean=None, coverage=True)
    paths = jaxfou.simulate(**design, paths=3)
    assert len(found.estimates) == 3 * len(methods)
    for _, row in found.estimates.iterrows():
        result = jaxfou.fit(paths[row["replication"]], dt=0.2, method=row["method"])
        for name in ("hurst", "sigma", "lam"):
            expected = [result.params[name], *result.conf_int().loc[name]]
            assert row[[name, f"{name}_lower", f"{name}_upper"]].tolist() == pytest.approx(
                expected, 1e-4
            )


def test_estimates_do_not_depend_on_how_the_work_is_split():
    whole = jaxfou.study(**DESIGN, replications=1500).estimates
    assert list(whole.columns) == ["method", "replication", "hurst", "sigma", "lam", "status"]
    for options in ({"chunk_size": 37}, {"chunk_size": 5000, "workers": 1}, {"workers": 5}):
        part = jaxfou.study(**DESIGN, replications=701, **options).estimates
        pd.testing.assert_frame_equal(part, whole[:701], check_exact=True)
    grid = jaxfou.study([FOU(2.0, 1.0, 0.3, 2), MODEL], 1000, [0.05, 0.1], replications=50)
    last = grid.estimates.query("design == 3").drop(columns="design").reset_index(drop=True)
    pd.testing.assert_frame_equal(last, whole[:50], check_exact=True)
    assert grid.summary().loc[(1, "plugin", "lam"), ["true", "T"]].tolist() == [2.0, 100]


@pytest.mark.slow
def test_two_devices_give_the_same_estimates(tmp_path):
    script = """
import sys, jax, jaxfou
from jaxfou._studying import chunk
used, original = set(), chunk._estimate_groups
def watched(*arguments):
    rows = original(*arguments)
    used.update(rows.devices())
    return rows
chunk._estimate_groups = watched
jaxfou.study(jaxfou.FOU(0.8, 1.0, 0.7, 2), 1000, 0.1, 1500).to_csv(sys.argv[1])
assert len(used) == 2, used
"""
    finished = run_python(
        "-c", script, tmp_path / "two.csv", env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"}
    )
    assert finished.returncode == 0, finished.stderr
    two = pd.read_csv(tmp_path / "two.csv", converters=EXACTLY)
    pd.testing.assert_frame_equal(
        two, jaxfou.study(**DESIGN, replications=1500).estimates, rtol=1e-12
    )


def test_failures_are_kept_counted_and_said():
    with pytest.warns(FitWarning, match="estimates failed"):
        found = jaxfou.study(FOU(0.8, 1.0, 0.03, 2), 1000, 0.1, replications=400)
    failed = found.estimates["status"] != 0
    assert len(failed) == 400 and 0 < failed.sum() == found.failed
    assert found.estimates["hurst"].isna().equals(failed)

    row, values = found.summary().loc[("plugin", "hurst")], found.estimates["hurst"].dropna()
    rmse = np.sqrt(np.mean((values - 0.03) ** 2))
    expected = [failed.sum(), values.mean() - 0.03, values.std(), rmse, values.sem()]
    assert row[["failed", "bias", "sd", "rmse", "mean_se"]].tolist() == pytest.approx(expected)


def test_monte_carlo_errors_match_the_spread_between_studies():
    rows = [jaxfou.study(**DESIGN, seed=seed, replications=200).summary() for seed in range(50)]
    table = pd.concat(rows).xs("lam", level="parameter")
    for name in ("mean", "sd", "rmse"):
        assert table[f"{name}_se"].mean() == pytest.approx(
            table[name].std(), rel=3.5 / np.sqrt(100)
        )


@pytest.mark.slow
@pytest.mark.optimised
def test_the_plugin_matches_the_papers_tables():
    # One printed sd is 25 % below the true one, which leaves 2,000 replications no room to err.
    summary = paper_study(replications=10_000).summary().xs("lam", level="parameter")
    both = summary.merge(reference("paper_tables"), on=["hurst", "T", "n"])
    assert len(both) == 27 and both["failed"].sum() == 0
    assert ((both["mean"] - both["plugin_mean"]).abs() <= 3.5 * both["plugin_sd"] / 10).all()
    assert ((both["sd"] / both["plugin_sd"] - 1).abs() <= 0.35).all()


@pytest.mark.slow
@pytest.mark.optimised
def test_intervals_for_lambda_cover_on_the_papers_designs():
    found = paper_study(1000, replications=1000, methods=("plugin", "whittle"), coverage=True)
    rates = found.summary().xs("lam", level="parameter")
    assert len(rates) == 18 and rates["coverage"].between(0.92, 0.98).all()
    assert rates["asymptotic_coverage"].max() < 0.9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"replications": 0}, "at least 1"),
        ({"replications": 4 * 10**9}, "GiB"),
        ({"n": 5}, "at least 8"),
        ({"n": []}, "at least 1"),
        ({"methods": ("plugin", "plugin")}, "each once"),
        ({"methods": "ols"}, "must be one of"),
        ({"frequencies": "paper"}, "whittle"),
        ({"workers": 0}, "at least 1"),
        ({"client": "localhost"}, "Client"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        jaxfou.study(**DESIGN | change)
