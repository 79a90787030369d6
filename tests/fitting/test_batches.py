"""Panels in batches: their shapes and sizes, several devices, an accelerator's programs, Dask."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import jax
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

import jaxfou
from jaxfou import FOU, InputError
from jaxfou._fitting import batches, dispatch, members
from jaxfou._fitting.batches import Shape, batch_size, shares_of
from jaxfou._inferring import JOBS_PER_SERIES, bytes_of_fit
from jaxfou._runtime import compiling, devices, float64
from jaxfou.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")
MODEL = FOU(0.3, 1.0, 0.6)


def panel(count, length=120):
    frame = pd.DataFrame(jaxfou.simulate(MODEL, length, paths=count, seed=4).T)
    return frame.add_prefix("s").set_axis(pd.date_range("2000", periods=length, freq="MS"))


def curves(count):
    """A long table of series with their own lengths, times and error bars."""
    random, tables = np.random.default_rng(2), []
    for number in range(count):
        times = np.sort(random.uniform(0, 100, random.integers(40, 70)))
        errors = random.uniform(0.1, 0.3, len(times))
        values = jaxfou.simulate(MODEL, times=times, seed=number) + random.normal(0, errors)
        tables.append(pd.DataFrame({"id": number, "t": times, "x": values, "sd": errors}))
    return pd.concat(tables)


CURVES = {"by": "id", "column": "x", "times": "t", "errors": "sd"}


@pytest.fixture
def calls(monkeypatch):
    """The lengths of the series and the rows of each batch. Its arithmetic is left out."""
    found = []

    def solve_each(asked, size, alpha):
        found.append(([len(data.values) for data, _ in asked], size))
        return [InputError(f"{data.name}") for data, _ in asked]

    monkeypatch.setattr(dispatch, "solve_each", solve_each)
    return found


def test_like_shapes_share_a_batch_and_the_rows_keep_their_order(calls):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 66)))
    frame.iloc[200:, 1:65:2] = frame.iloc[300:, 2:65:2] = frame[65] = np.nan
    status = jaxfou.fit_many(frame, workers=2)["status"]
    assert status[:65].tolist() == list(map(str, range(65))) and "empty" in status[65]
    assert sorted(calls) == [([200] * 16, 16)] * 2 + [([300] * 16, 16)] * 2 + [([5000], 1)]


def test_an_accelerators_batch_follows_its_memory_and_the_work():
    shape, each = Shape(False, False, 256, 0, 0), JOBS_PER_SERIES * bytes_of_fit(256)
    assert batch_size(shape, 10_000, 100 * each) == 64
    assert batch_size(shape, 10_000, np.inf) == 1024
    assert batch_size(shape, 100, np.inf) == 128
    assert batch_size(shape, 10_000, each / 2) == 1
    assert batch_size(shape._replace(length=8192), 10_000, 100 * each) == 2


def test_a_batch_that_runs_out_of_memory_is_halved(calls, monkeypatch):
    solve_each = dispatch.solve_each

    def within(asked, size, alpha):
        if size > most:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return solve_each(asked, size, alpha)

    monkeypatch.setattr(dispatch, "solve_each", within)
    monkeypatch.setattr(batches, "is_accelerated", lambda: True)
    frame, most = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 200))), 64
    assert jaxfou.fit_many(frame, workers=1)["status"].tolist() == list(map(str, range(200)))
    assert [(len(some), size) for some, size in calls] == [(64, 64)] * 3 + [(8, 64)]
    most = 0
    with pytest.raises(InputError, match="memory ran out"):
        jaxfou.fit_many(frame)


def test_progress_counts_every_series_and_failures_too(calls, capsys):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 40))).assign(flat=1.0)
    jaxfou.fit_many(frame, progress=True)
    assert "41/41" in capsys.readouterr().err


@given(
    st.lists(st.sampled_from([0, 30, 240, 3000, 10**5]), max_size=200),
    st.integers(1, 64),
    st.booleans(),
)
def test_a_clusters_shares_hold_each_series_once(lengths, threads, accelerated):
    shares = shares_of(lengths, threads, accelerated)
    assert all(shares) and sorted(i for each in shares for i in each) == list(range(len(lengths)))


def test_a_clusters_shares_are_whole_batches_and_enough_for_its_threads():
    assert list(map(len, shares_of([240] * 405, 3, False))) == [32] * 11 + [32, 21]
    assert list(map(len, shares_of([240] * 4096, 2, True))) == [1088] * 3 + [832]


def test_a_client_must_be_one_and_a_scheduler_needs_many_series(capsys):
    with pytest.raises(InputError, match="client must be"):
        jaxfou.fit_many(np.eye(30), client="a scheduler")
    for command in ("fit", "forecast"):
        assert main([command, "dataset:nile", "--scheduler", "unused"]) == 2
        assert "needs --all-columns" in capsys.readouterr().err


ON_TWO_DEVICES = """
import warnings, jax, pandas as pd, jaxfou
from jaxfou._inferring import batch
from tests.fitting.test_batches import MODEL, panel

warnings.simplefilter("ignore")
used, run = set(), batch._run

def noted(*inputs):
    found = run(*inputs)
    used.update(jax.tree.leaves(found)[0].devices())
    return found

batch._run, frame, both = noted, panel(32), jax.local_devices()
assert len(both) == 2
for call in (
    lambda: jaxfou.fit_many(frame),
    lambda: jaxfou.fit_many(frame, workers=1),
    lambda: jaxfou.forecast_many(frame, 3),
    lambda: jaxfou.rolling(frame["s0"], 89),
    lambda: jaxfou.study(MODEL, 120, replications=32, methods="mle", chunk_size=16).estimates,
):
    used.clear()
    spread = call()
    assert used == set(both), used
    used.clear()
    with jax.default_device(both[1]):
        pd.testing.assert_frame_equal(call(), spread, check_exact=True)
    assert used == {both[1]}, used
"""


@pytest.mark.slow
def test_two_devices_both_work_and_give_the_table_of_one(request):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-c", ON_TWO_DEVICES]
    subprocess.run(command, env=environment, cwd=request.config.rootpath, check=True)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["grid", "gaps", "curves"])
def test_an_accelerators_programs_give_the_same_numbers_and_lower_for_cuda(kind, monkeypatch):
    frame, options = (curves(3), CURVES) if kind == "curves" else (panel(3), {})
    if kind == "gaps":
        frame.iloc[[5, 50]] = np.nan
    # A CPU is slow to run all the rows at once, so the batches are small.
    monkeypatch.setattr(batches, "SERIES_AT_ONCE", 2)
    monkeypatch.setattr(dispatch, "SERIES_AT_ONCE", 2)

    def tables():
        fits = jaxfou.fit_many(frame, workers=1, **options).select_dtypes("number").astype(float)
        if kind != "curves":
            return [fits, jaxfou.forecast_many(frame, 3, workers=1).drop(columns="status")]
        one = frame[frame["id"] == 0]
        result = jaxfou.fit(one["x"], times=one["t"], errors=one["sd"])
        analysis = result.state.solution.analysis
        with jax.enable_x64(True):
            found = analysis.likelihood.statistics(analysis.position + np.array([[0], [0.01]]))
        statistics = pd.DataFrame(np.concatenate([np.ravel(part) for part in found]))
        return [fits, statistics, result.forecast(3, known_parameters=True)]

    in_turn, programs, call = tables(), {}, compiling.Program.__call__

    def noted(program, *inputs, **named):
        if "at_once" in program._static:
            assert inputs[-1] is True
            programs.setdefault(program._function.__name__, (program, inputs))
        return call(program, *inputs, **named)

    monkeypatch.setattr(compiling.Program, "__call__", noted)
    monkeypatch.setattr(devices, "_HOST", "no platform")
    for found, expected in zip(tables(), in_turn, strict=True):
        assert np.isfinite(expected.iloc[:, 0]).all()
        pd.testing.assert_frame_equal(found, expected, rtol=1e-4)  # a walk stops at a tolerance

    @float64
    def custom_calls(program, inputs):
        function = jax.jit(program._function, static_argnames=program._static)
        exported = jax.export.export(function, platforms=["cuda"])(*inputs)
        return set(re.findall(r"custom_call @([\w.]+)", exported.mlir_module()))

    assert set(programs) >= {"_prepare", "_screen", "_run", "_statistics", "_future"}
    targets = set().union(*(custom_calls(*each) for each in programs.values()))
    assert targets and all(target.startswith(("cusolver", "cu_")) for target in targets), targets


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_table(client, monkeypatch):
    frame, counts = panel(128).assign(flat=1.0), []
    frame.iloc[:30, 3] = np.nan
    victim = next(iter(client.run(os.getpid).values()))

    @contextmanager
    def progress_bar(*_):
        def advance(count):
            if not counts:
                os.kill(victim, signal.SIGKILL)
            counts.append(count)

        yield advance

    expected = jaxfou.fit_many(frame)
    monkeypatch.setattr(members, "progress_bar", progress_bar)
    pd.testing.assert_frame_equal(jaxfou.fit_many(frame, client=client), expected, check_exact=True)
    assert len(counts) == 8 and sum(counts) == 129
    assert victim not in client.run(os.getpid, on_error="ignore").values()


@pytest.mark.slow
def test_forecasts_with_regressors_and_their_warnings_come_back_from_a_cluster(client):
    frame = panel(3).assign(flat=1.0, price=np.random.default_rng(0).normal(size=120))
    frame["s1"] += np.arange(120)
    frame.iloc[-2:, 0] = np.nan
    asked = {"exog": "price", "future": np.arange(4.0), "known_parameters": True}
    expected = jaxfou.forecast_many(frame, 4, **asked)
    found = jaxfou.forecast_many(frame, 4, client=client, **asked)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert found.attrs == expected.attrs and "s1" in found.attrs["warnings"]
    assert (found["status"] == "ok").sum() == 12


@pytest.mark.slow
@pytest.mark.parametrize("command", ["fit", "forecast"])
def test_the_commands_take_a_scheduler(client, command, tmp_path):
    def executed():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    panel(3).to_csv(source := tmp_path / "panel.csv", index_label="date")
    flags = [command, str(source), "--all-columns", "-o"]
    assert main([*flags, str(here := tmp_path / "here.csv")]) == 0
    client.wait_for_workers(2)
    before, there = executed(), tmp_path / "there.csv"
    assert main([*flags, str(there), "--scheduler", client.scheduler.address]) == 0
    assert there.read_text() == here.read_text() and executed() == before + 3
