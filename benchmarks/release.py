"""Ratios to release 0.1.0, which JAXFOU_RELEASE_PYTHON names in an environment of its own.

Each job runs in a fresh process with no cache. Name some jobs to run only those. The release takes
minutes on the long ones, so it runs them once, less all the time in which it was compiling.
"""

import os
import subprocess
import sys
import tempfile

from timing import heading, ratio

HEAD = """
import os, time, warnings, jax, numpy as np, pandas as pd, jaxfou
warnings.simplefilter("ignore")
data, model = os.environ["JAXFOU_TEST_DATA"], jaxfou.FOU(0.05, 1.0, 0.3)
spx = np.log(jaxfou.read_series(data + "/spx_rv5.csv")) / 2
jaxfou.fit
compiling = []
def note(name, start, end, **_):
    if "/compile/" in name:
        compiling.append((start, end))
jax.monitoring.register_event_time_span_listener(note)
def once(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start
def best(job, rounds=3):
    job()
    return min(once(job) for _ in range(rounds))
def long(job):
    compiling.clear()
    seconds, reached = once(job), 0.0
    if jaxfou.__version__ != "0.1.0":
        return once(job)
    for start, end in sorted(compiling):  # those of different threads overlap
        seconds, reached = seconds - max(end - max(start, reached), 0), max(end, reached)
    return seconds
"""
JOBS = {
    "first": ("1.43", "print(once(lambda: jaxfou.fit(spx[:200]).conf_int()))"),
    "spx": ("1.5", "print(best(lambda: jaxfou.fit(spx).conf_int(), rounds=30))"),
    "study": (
        "3",
        "print(best(lambda: jaxfou.study(model, 1000, replications=200, methods='mle')))",
    ),
    "irregular": (
        "15",
        "t = np.sort(np.random.default_rng(0).choice(500_000, 5000, replace=False))\n"
        "x = jaxfou.simulate(model, 500_000, 0.01)[t]\n"
        "print(long(lambda: jaxfou.fit(x, times=t / 100).conf_int()))",
    ),
    "compare": ("3", "print(long(lambda: jaxfou.compare(spx)))"),
    "panel": (
        "2.5",
        "panel = pd.read_csv(data + '/oxfordman_rk_panel.csv', index_col=0, parse_dates=True)\n"
        "logs, found = np.log(panel.where(panel > 0)), []\n"
        "seconds = long(lambda: found.append(jaxfou.fit_many(logs)))\n"
        "print(*found[0]['llf'], seconds)",
    ),
}


def numbers(python: str, script: str) -> list[float]:
    environment = {
        name: value
        for name, value in os.environ.items()
        if name not in ("PYTHONPATH", "JAX_COMPILATION_CACHE_DIR")
    }
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [python, "-c", HEAD + script]
        printed = subprocess.check_output(command, cwd=elsewhere, env=environment, text=True)
    return [float(word) for word in printed.split()]


if __name__ == "__main__":
    release = os.environ.get("JAXFOU_RELEASE_PYTHON")
    if not (release and os.environ.get("JAXFOU_TEST_DATA")):
        print("JAXFOU_RELEASE_PYTHON or JAXFOU_TEST_DATA is not set: no ratios to the release.")
        sys.exit()
    heading("Against release 0.1.0")
    for name in sys.argv[1:] or JOBS:
        target, script = JOBS[name]
        (*old, before), (*new, now) = (numbers(each, script) for each in (release, sys.executable))
        ratio(f"{name}: {before:.2f} s / {now:.2f} s", before / now, f"{target} or more")
        if old:
            print(f"  least gain in llf {min(b - a for a, b in zip(old, new, strict=True)):.4f}")
