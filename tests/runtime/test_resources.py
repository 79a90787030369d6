"""Containers' limits, interrupts, and JAX's settings."""

import builtins
import os
import signal
import subprocess
import sys
import threading
import time

import jax
import jaxlib
import numpy as np
import pandas as pd
import pytest

import jaxfou
from jaxfou import FOU, InputError
from jaxfou._runtime import (
    allowed_workers,
    cache,
    cached_property,
    in_threads,
    machine,
    stop_if_interrupted,
    using_workers,
)

MODEL, GIB = FOU(0.2, 1.0, 0.5), 2**30
pytestmark = pytest.mark.filterwarnings("ignore::jaxfou.FitWarning")


@pytest.fixture
def cgroups(tmp_path, monkeypatch):
    """Write files that stand for those under /sys/fs/cgroup, on a machine of 96 cores."""

    def moved(path):
        return str(path).replace("/sys/fs/cgroup", str(tmp_path)) if isinstance(path, str) else path

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        machine.cpu_count.cache_clear()

    real_open, real_exists = open, os.path.exists
    monkeypatch.setattr(builtins, "open", lambda path, *a, **k: real_open(moved(path), *a, **k))
    monkeypatch.setattr(os.path, "exists", lambda path: real_exists(moved(path)))
    monkeypatch.setattr(os, "cpu_count", lambda: 96)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(96)), raising=False)
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    yield write
    machine.cpu_count.cache_clear()


@pytest.mark.parametrize(
    "files",
    [
        {"cpu.max": "300000 100000", "memory.max": GIB},
        {
            "cpu.max": "250000 100000",
            "own": "0::/batch/job/step",
            "batch/job/memory.max": GIB,
            "memory.max": "max",
        },
        {
            "cpu/cpu.cfs_quota_us": 300000,
            "cpu/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": GIB,
        },
    ],
    ids=["version 2", "a batch job", "version 1"],
)
def test_a_containers_limits_are_read(cgroups, files):
    cgroups(files)
    assert (machine.cpu_count(), machine.memory_size()) == (3, GIB)


def test_workers_are_cut_to_the_memory(cgroups):
    cgroups({"memory.max": 4 * GIB})
    assert allowed_workers() == 96 and machine.workers_within_memory(GIB, 96, "It") == 3
    assert len(jaxfou.study(MODEL, 100_000, 0.1, replications=2).estimates) == 2


@pytest.mark.parametrize("method", ["mle", "plugin"])
def test_a_fit_too_large_for_the_memory_is_refused_at_once(cgroups, method):
    cgroups({"memory.max": GIB // 2})
    with pytest.raises(InputError, match=r"1,000,000 values would take .* GiB"):
        jaxfou.fit(np.random.default_rng(0).normal(size=10**6), method=method)


def test_workers_bound_the_threads_at_every_depth():
    def names(_):
        return set(in_threads(lambda _: threading.get_ident(), range(20)))

    with using_workers(1):
        assert len(set().union(*in_threads(names, range(5)))) == 1
    x = jaxfou.simulate(MODEL, 200)
    pd.testing.assert_frame_equal(jaxfou.fit(x, workers=1).conf_int(), jaxfou.fit(x).conf_int())
    for function, data in ((jaxfou.fit, x), (jaxfou.fit_many, x[:, None]), (jaxfou.compare, x)):
        with pytest.raises(InputError, match="workers must be at least 1"):
            function(data, workers=0)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_an_interrupt_waits_for_no_job_and_drops_the_queued_ones():
    started, release, outcomes = [], threading.Event(), []
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals go to the main thread")

    def job(number):
        started.append(number)
        if number == 0:
            time.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        outcomes.append(release.wait(60))
        stop_if_interrupted()
        outcomes.append("went on")

    with pytest.raises(KeyboardInterrupt):
        list(in_threads(job, range(100), 2))
    assert outcomes == []
    release.set()
    list(in_threads(lambda _: time.sleep(0.05), range(4), 2))
    assert sorted(started) == [0, 1] and outcomes == [True, True]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_ends_the_command_with_130_and_whole_checkpoints(tmp_path):
    flags = "study --lam 0.2 --hurst 0.5 --n 200 --method mle --replications 1000000"
    flags += f" --checkpoint {tmp_path}"
    with subprocess.Popen(
        [sys.executable, "-m", "jaxfou", *flags.split()], stderr=subprocess.PIPE
    ) as process:
        try:
            while not any(tmp_path.glob("*.npy")) and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(signal.SIGINT)
            assert (process.wait(60), process.stderr.read()) == (130, b"Interrupted.\n")
        finally:
            process.kill()
    assert all(np.isfinite(np.load(path)[..., -1]).all() for path in tmp_path.glob("*.npy"))


def test_the_users_settings_do_not_reach_the_front():
    x = jaxfou.simulate(MODEL, 200)
    expected = jaxfou.fit(x).forecast(2)
    with (
        jax.numpy_dtype_promotion("strict"),
        jax.numpy_rank_promotion("raise"),
        jax.debug_nans(True),
    ):
        np.testing.assert_array_equal(jaxfou.simulate(MODEL, 200), x)
        pd.testing.assert_frame_equal(jaxfou.fit(x).forecast(2), expected)
        assert jax.config.jax_numpy_dtype_promotion == "strict"


def test_under_a_transformation_the_front_points_to_the_core():
    for traced in (
        lambda: jax.jit(lambda: jaxfou.simulate(MODEL, 50))(),
        lambda: jax.grad(lambda h: jaxfou.simulate(FOU(0.2, 1.0, h), 50).sum())(0.5),
        lambda: jax.vmap(jaxfou.fit)(np.ones((2, 50))),
    ):
        with pytest.raises(InputError, match=r"core\.simulate"):
            traced()


@pytest.mark.parametrize(
    ("platform", "version", "crashes"),
    [("darwin", "0.9.2", True), ("darwin", "0.10.0", False), ("linux", "0.9.2", False)],
)
def test_the_cache_is_skipped_where_reading_it_crashes(monkeypatch, platform, version, crashes):
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(jaxlib, "__version__", version)
    assert cache._crashes_on_reading() == crashes


def test_two_threads_fill_a_cached_property_at_once():
    both = threading.Barrier(2, timeout=30)

    class Slow:
        @cached_property
        def place(self):
            return both.wait()

    assert sorted(in_threads(lambda each: each.place, [Slow(), Slow()], 2)) == [0, 1]
