"""Threads, devices and forked processes. What could hang runs in a process of its own."""

import os
import sys
from pathlib import Path

import pytest

from tests.oracles import run_python


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_loading_fitting_and_forecasting_mix_on_many_threads(seed, tmp_path):
    finished = run_python(Path(__file__).with_name("stress.py"), tmp_path, seed, timeout=900)
    assert (finished.returncode, finished.stdout) == (0, "70 calls agree\n"), finished.stderr


def test_threads_follow_the_callers_device():
    script = """
import jax, jax.numpy as jnp
from jaxfou._runtime import in_threads, usable_devices

def where(_):
    return [jnp.zeros(1).device.id, *(device.id for device in usable_devices())]

def nested(_):
    return next(in_threads(where, range(2), 2))

with jax.default_device(jax.devices()[1]):
    print(*in_threads(where, range(2), 2), *in_threads(nested, range(2), 2))
with jax.default_device("cpu"):
    print(*in_threads(where, range(2), 2))
print(*in_threads(where, range(2), 2))
"""
    finished = run_python("-c", script, env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"}, timeout=300)
    expected = ["[1, 1] [1, 1] [1, 1] [1, 1]", "[0, 0, 1] [0, 0, 1]", "[0, 0, 1] [0, 0, 1]"]
    assert finished.stdout.splitlines() == expected, finished.stderr


POOL = """
import multiprocessing
{before}

def work(seed):
    import jaxfou
    return len(jaxfou.simulate(jaxfou.FOU(0.2, 1.0, 0.5), 200, seed=seed))

if __name__ == "__main__":
    {used}
    with multiprocessing.get_context("{start}").Pool(1) as pool:
        try:
            print(pool.apply_async(work, [1]).get(120))
        except RuntimeError as error:
            print(error)
"""
ADVICE = 'get_context("spawn")'
slow = pytest.mark.slow


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.parametrize(
    ("before", "used", "start", "printed"),
    [
        pytest.param("import jax, jaxfou", "jax.devices()", "fork", ADVICE),
        pytest.param("", "work(0)", "fork", ADVICE, marks=slow),
        pytest.param("import jax", "jax.numpy.ones(2)", "fork", ADVICE, marks=slow),
        pytest.param("from jaxfou import fit", "pass", "fork", "200", marks=slow),
        pytest.param("import jax; jax.devices()", "work(0)", "spawn", "200", marks=slow),
    ],
)
def test_a_worker_process_works_or_says_why_not(before, used, start, printed, tmp_path):
    (script := tmp_path / "pool.py").write_text(POOL.format(before=before, used=used, start=start))
    finished = run_python(script, timeout=300)
    assert printed in finished.stdout, finished.stderr
