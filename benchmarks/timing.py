"""What the benchmarks share: fair timing, peak memory and one way to print a ratio."""

import os
import platform
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxfou

Job = Callable[[], object]
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Paths for each row. A fit's cost depends on its path, so set fewer only for a quick look.
PATHS = int(os.environ.get("JAXFOU_BENCH_PATHS", 8))


def heading(title: str) -> None:
    device = jax.local_devices()[0].device_kind
    print(f"\n== {title} (JAX {jax.__version__} on {device}, {CORES} cores, {platform.machine()})")


def seconds(job: Job) -> float:
    start = time.perf_counter()
    jax.block_until_ready(job())
    return time.perf_counter() - start


def race(jobs: dict[str, Job], rounds: int = 7) -> dict[str, float]:
    """Each job's best time. They take turns, so a slow spell of the machine falls on all."""
    first = {name: seconds(job) for name, job in jobs.items()}
    times = np.array([[seconds(job) for job in jobs.values()] for _ in range(rounds)])
    best = dict(zip(jobs, times.min(axis=0).tolist(), strict=True))
    for name in jobs:
        print(
            f"  {name:<44}{best[name]:9.4f} s   first call, with any compiling {first[name]:.2f} s"
        )
    return best


def race_on_paths(
    jobs: dict[str, Callable[[Any], object]], paths: Sequence, rounds: int = 3
) -> dict[str, float]:
    """Each job's mean over the paths of its best time on each, after a round that compiles."""

    def one_round() -> list[list[float]]:
        return [[seconds(partial(job, path)) for job in jobs.values()] for path in paths]

    first = np.array(one_round())
    best = np.min([first, *(one_round() for _ in range(rounds))], axis=0)
    for name, times, extra in zip(jobs, best.T, (first - best).sum(axis=0), strict=True):
        spread = f"{times.min():.4f} to {times.max():.4f} on {len(paths)} paths"
        print(f"  {name:<44}{times.mean():9.4f} s   {spread}; any compiling {extra:.2f} s")
    return dict(zip(jobs, best.mean(axis=0).tolist(), strict=True))


def ratio(label: str, value: float, target: str) -> None:
    print(f"> {label:<44}{value:9.2f}     target: {target}", flush=True)


def run_python(*arguments: str, **environment: str) -> str:
    command = [sys.executable, *arguments]
    finished = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if finished.returncode:
        sys.exit(finished.stderr)
    return finished.stdout


def peak_gib(script: str) -> float:
    """The peak memory of a fresh process that runs the script. Linux only."""
    if sys.platform != "linux":
        return np.nan
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return int(run_python("-c", "import jaxfou\n" + script + report).split()[-1]) / 1024**2


def peak_gib_so_far() -> float:
    """The peak memory of this process. Linux only."""
    if sys.platform != "linux":
        return np.nan
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024**2


def real_file(name: str) -> Path | None:
    folder = os.environ.get("JAXFOU_TEST_DATA")
    if not folder:
        print(f"  JAXFOU_TEST_DATA is not set, so a simulated series stands in for {name}.")
    return Path(folder) / name if folder else None


def rough_series(n: int) -> np.ndarray:
    """A series like daily log-volatility."""
    return jaxfou.simulate(jaxfou.FOU(0.002, 0.34, 0.15), n)


def run_chosen(*parts: Job) -> None:
    """Those named on the command line, or else all."""
    warnings.simplefilter("ignore")
    known = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"There is no part {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    for name in sys.argv[1:] or known:
        known[name]()
