import os

import numpy as np
import pytest

from jaxfou._runtime import compiled, traces
from jaxfou._runtime.cache import _private_folder
from tests.oracles import run_python

SIMULATE = ("-m", "jaxfou", "simulate", "--lam", "0.8", "--hurst", "0.5", "--n", "50")


def own_cache(folder):
    kept = {name: value for name, value in os.environ.items() if "_CACHE_" not in name}
    return kept | {"JAXFOU_CACHE_DIR": str(folder)}


@pytest.mark.slow
def test_a_cache_is_reused_and_a_damaged_or_unusable_one_costs_only_time(tmp_path):
    folder = tmp_path / "cache"

    def run(folder):
        finished = run_python(*SIMULATE, env=own_cache(folder))
        assert (finished.returncode, finished.stderr) == (0, "")
        return finished.stdout

    def entries():
        return {path: path.stat().st_mtime_ns for path in folder.iterdir()}

    expected, written = run(folder), entries()
    assert written and folder.stat().st_mode & 0o777 == 0o700
    assert (run(folder), entries()) == (expected, written)
    for path in written:
        path.write_bytes(b"damaged")
    assert run(folder) == expected
    assert entries() and all(path.read_bytes() != b"damaged" for path in entries())
    assert run(next(iter(entries())) / "under-a-file") == expected


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXFOU_CACHE_DIR", str(tmp_path))
    assert _private_folder() == tmp_path
    tmp_path.chmod(0o777)
    assert _private_folder() is None


def test_one_call_turns_the_cache_on_even_after_a_compilation(tmp_path):
    script = """
import jax, jaxfou
jax.jit(abs)(1.0)
assert jax.config.jax_compilation_cache_dir is None
print(jaxfou.use_cache())
jaxfou.simulate(jaxfou.FOU(0.8, 1.0, 0.5), 50)
"""
    finished = run_python("-c", script, env=own_cache(tmp_path))
    assert finished.stdout.strip() == str(tmp_path) and any(tmp_path.iterdir()), finished.stderr


@pytest.mark.slow
def test_in_python_the_cache_is_silent_and_mends_itself(tmp_path):
    script = """
import warnings, jax, jaxfou
jax.devices()
jaxfou.use_cache()
print(jaxfou.simulate(jaxfou.FOU(0.8, 1.0, 0.5), 50))
warnings.warn("Other warnings still show.")
"""
    settings = own_cache(tmp_path)
    del settings["TF_CPP_MIN_LOG_LEVEL"]

    def run():
        finished = run_python("-c", script, env=settings)
        said = [line for line in finished.stderr.splitlines() if "warnings.warn" not in line]
        assert len(said) == 1 and "Other warnings still show." in said[0], said
        return finished.stdout

    expected = run()
    assert run() == expected
    for path in tmp_path.iterdir():
        path.write_bytes(b"damaged")
    assert run() == expected
    assert {path.read_bytes() == b"damaged" for path in tmp_path.iterdir()} == {False}


def test_a_trace_is_replayed_only_for_the_same_source_and_arguments(tmp_path, monkeypatch):
    monkeypatch.setattr(traces, "folder_in_use", lambda: tmp_path)
    traced = []

    def power(x, times):
        traced.append(times)
        return {"power": x**times}

    def is_traced(x, times):
        """By a new program, as in a new process."""
        count, found = len(traced), compiled(power, "times", small=True)(x, times)
        np.testing.assert_array_equal(found["power"], x**times)
        return len(traced) > count

    x = np.arange(3.0)
    assert is_traced(x, 2) and not is_traced(x + 1, 2)
    assert is_traced(x, 3) and is_traced(x[:2], 2)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-1] + b"?")
    assert is_traced(x, 2) and not is_traced(x, 2)
    monkeypatch.setattr(traces, "_fingerprint", lambda: "another release")
    assert is_traced(x, 2)


@pytest.mark.slow
def test_a_fit_is_the_same_with_no_cache_an_empty_one_and_a_filled_one(tmp_path):
    script = """
import jaxfou
jaxfou.use_cache()
result = jaxfou.fit(jaxfou.simulate(jaxfou.FOU(0.3, 1.0, 0.4), 200))
print(result.conf_int().round(7), result.forecast(2).round(7))
"""
    runs = [run_python("-c", script, env=own_cache(folder)) for folder in ("", tmp_path, tmp_path)]
    assert [run.returncode for run in runs] == [0] * 3, runs[1].stderr
    assert len({run.stdout for run in runs}) == 1 and any(tmp_path.glob("*_run-trace-*"))
