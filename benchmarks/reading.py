"""Time and memory of `read_series` on dated files, against `pandas.read_csv` in the same run.

With JAXFOU_RELEASE_PYTHON set, a million rows are also timed against that interpreter's jaxfou.

Run with `python benchmarks/reading.py`. Memory is measured on Linux only.
"""

import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from jaxfou import read_series

SIZES = (250_000, 1_000_000)
TARGET = 3
FORMS = {
    "ISO dates": {},
    "31.01.2024, decimal comma": {"sep": ";", "decimal": ","},
}
# A fresh process, because the peak never falls within one.
PEAK_MEMORY = """
import re, sys, pandas, jaxfou._reading
def peak():
    return int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1]) * 1024
before = peak()
jaxfou.read_series(sys.argv[1])
print(peak() - before)
"""
CPU_TIME = """
import sys, time, jaxfou
def once():
    start = time.process_time()
    jaxfou.read_series(sys.argv[1], "value")
    return time.process_time() - start
print(min(once() for _ in range(2)))
"""


def write(path: Path, rows: int, form: dict[str, str]) -> None:
    minutes = np.datetime64("2020-01-01T00:00:00") + np.arange(rows).astype("m8[m]")
    dates = pd.Index(minutes.astype(str), name="date").str.replace("T", " ")
    if form:
        dates = dates.map(lambda date: f"{date[8:10]}.{date[5:7]}.{date[:4]}{date[10:]}")
    values = np.random.default_rng(0).normal(size=rows).round(6)
    pd.Series(values, dates, name="value").to_csv(path, **form)


def best_time(job: Callable[[], object]) -> float:
    return min(timeit.repeat(job, number=1, repeat=2))


def memory_ratio(path: Path) -> float:
    if sys.platform != "linux":
        return np.nan
    return int(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, path])) / (
        path.stat().st_size
    )


def against_release(path: Path, release: str) -> float:
    ours, theirs = (
        float(subprocess.check_output([python, "-c", CPU_TIME, path], cwd=path.parent, env=env))
        for python, env in ((sys.executable, None), (release, os.environ | {"PYTHONPATH": ""}))
    )
    return ours / theirs


def main() -> None:
    release, ratios = os.environ.get("JAXFOU_RELEASE_PYTHON"), {}
    print(f"{'form':<26}{'rows':>10}{'seconds':>9}{'µs/row':>8}{'/ pandas':>10}{'peak / file':>13}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "series.csv")
        for name, form in FORMS.items():
            for rows in SIZES:
                write(path, rows, form)
                told = {"index_col": 0, "parse_dates": True, "dayfirst": bool(form), **form}
                ours = best_time(partial(read_series, path))
                theirs = best_time(partial(pd.read_csv, path, **told))
                print(
                    f"{name:<26}{rows:>10,}{ours:>9.2f}{1e6 * ours / rows:>8.2f}"
                    f"{ours / theirs:>10.2f}{memory_ratio(path):>13.1f}"
                )
            if release:
                ratios[name] = against_release(path, release)
    for name, ratio in ratios.items():
        print(f"{name}, {SIZES[-1]:,} rows: {ratio:.2f} times the release's CPU time (target: 1).")
    print(f"Target: at most {TARGET} times pandas, with µs/row and peak / file level across sizes.")


if __name__ == "__main__":
    main()
