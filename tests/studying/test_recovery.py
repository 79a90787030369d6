"""Checkpoints and clusters: the same estimates whatever is killed."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client, LocalCluster

import jaxfou
from jaxfou import FOU, FitWarning, InputError
from jaxfou.cli import main
from jaxfou.cli._cluster import connected
from tests.oracles import EXACTLY, ROOT

DESIGN = {"model": FOU(0.8, 1.0, 0.7, 2), "n": 1000, "dt": 0.1}
FLAGS = ["study", "--lam", "0.8", "--hurst", "0.7", "--p", "2", "--n", "1000", "--dt", "0.1"]


def assert_same(found, replications):
    expected = jaxfou.study(**DESIGN, replications=replications).estimates
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_for_a_chunk(folder):
    deadline = time.monotonic() + 120
    while not any(folder.glob("*.npy")):
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.slow
def test_a_killed_study_resumes(tmp_path):
    flags = [*FLAGS, "--replications", "200000", "--checkpoint", str(tmp_path)]
    with subprocess.Popen([sys.executable, "-m", "jaxfou", *flags]) as process:
        try:
            wait_for_a_chunk(tmp_path)
        finally:
            process.kill()
    saved = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.npy")}
    assert sum(len(np.load(path)) for path in saved) < 200_000
    assert_same(
        jaxfou.study(**DESIGN, replications=200_000, checkpoint=tmp_path).estimates, 200_000
    )
    assert all(path.stat().st_mtime_ns == written for path, written in saved.items())


def test_a_rerun_may_change_the_count_and_the_chunks(tmp_path):
    for count, size in ((100, 30), (250, 77), (40, 7)):
        found = jaxfou.study(**DESIGN, replications=count, chunk_size=size, checkpoint=tmp_path)
        assert_same(found.estimates, count)
    assert sum(len(np.load(path)) for path in tmp_path.glob("*.npy")) == 250


def test_a_damaged_chunk_is_said_and_redone(tmp_path):
    jaxfou.study(**DESIGN, replications=100, chunk_size=30, checkpoint=tmp_path)
    damaged = next(tmp_path.glob("*.npy"))
    damaged.write_bytes(damaged.read_bytes()[:200])
    with pytest.warns(FitWarning, match="damaged"):
        assert_same(jaxfou.study(**DESIGN, replications=100, checkpoint=tmp_path).estimates, 100)


def test_format_1_still_opens_and_its_replications_are_todays(tmp_path):
    for name, content in contents(ROOT / "tests" / "reference" / "checkpoint-format-1").items():
        (tmp_path / name).write_bytes(content)
    stored = np.load(next(tmp_path.glob("*.npy")))[:, 0]
    found = jaxfou.study(**DESIGN, replications=20, checkpoint=tmp_path).estimates
    np.testing.assert_array_equal(found[["hurst", "sigma", "lam", "status"]][:10], stored)
    pd.testing.assert_frame_equal(
        found, jaxfou.study(**DESIGN, replications=20).estimates, rtol=1e-5
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [({"seed": 1}, "seed is 0 there"), ({"n": 999}, "n is 1000"), ({"mean": None}, "mean is 0.0")],
)
def test_another_studys_folder_is_refused_and_left_alone(tmp_path, change, message):
    jaxfou.study(**DESIGN, replications=10, checkpoint=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        jaxfou.study(**DESIGN | change, replications=10, checkpoint=tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("thesis.tex", "", "other files"),
        ("study.json", "[", "not one that jaxfou wrote"),
        ("study.json", json.dumps({"format": 4}), "format 4"),
    ],
)
def test_a_foreign_folder_is_refused_and_left_alone(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        jaxfou.study(**DESIGN, checkpoint=tmp_path)
    assert contents(tmp_path) == {name: text.encode()}


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.slow
def test_two_workers_give_the_same_estimates(client, tmp_path):
    output = tmp_path / "estimates.csv"
    flags = ["--replications", "20000", "--scheduler", client.scheduler.address, "-o", str(output)]
    assert main([*FLAGS, *flags]) == 0
    assert_same(pd.read_csv(output, converters=EXACTLY), 20_000)
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.mark.slow
def test_a_killed_worker_loses_nothing(client, tmp_path):
    victim, saved_by_then = next(iter(client.run(os.getpid).values())), []

    def kill():
        wait_for_a_chunk(tmp_path)
        os.kill(victim, signal.SIGKILL)
        saved_by_then.extend(tmp_path.glob("*.npy"))

    killer = threading.Thread(target=kill)
    killer.start()
    found = jaxfou.study(**DESIGN, replications=200_000, client=client, checkpoint=tmp_path)
    killer.join()
    assert 0 < len(saved_by_then) < len(list(tmp_path.glob("*.npy")))
    assert_same(found.estimates, 200_000)


@pytest.mark.slow
def test_a_scheduler_with_no_workers_is_said_and_so_is_its_loss():
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=0, protocol="tcp", **options) as cluster:
        command = [sys.executable, "-m", "jaxfou", *FLAGS, "--scheduler", cluster.scheduler_address]
        process = subprocess.Popen(
            [*command, "--replications", "20000000"], stderr=subprocess.PIPE, text=True
        )
        try:
            assert "no workers" in process.stderr.readline()
            cluster.scale(1)
            deadline = time.monotonic() + 120
            while not cluster.scheduler.tasks and time.monotonic() < deadline:
                time.sleep(0.05)
            cluster.close()
            message = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert (
        process.returncode == 1 and "scheduler was lost" in message and "Traceback" not in message
    )


@pytest.mark.slow
def test_the_workers_device_sizes_the_chunks(client, tmp_path, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(client, "run", lambda *_, **__: {"a worker": "gpu"})
        found = jaxfou.study(**DESIGN, replications=20_000, client=client, checkpoint=tmp_path)
    assert max(len(np.load(path)) for path in tmp_path.glob("*.npy")) == 8192
    assert_same(found.estimates, 20_000)


def test_an_error_in_closing_a_lost_connection_does_not_hide_the_loss(monkeypatch):
    class Broken:
        def __init__(self, *_, **__):
            pass

        def close(self):
            raise RuntimeError("dictionary changed size during iteration")

    monkeypatch.setattr("dask.distributed.Client", Broken)
    with pytest.raises(jaxfou.EstimationError, match="lost"), connected("a scheduler"):
        raise jaxfou.EstimationError("lost")
