"""Whole-process times of a first answer, imports and compilation included."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from processes import RELEASE, environment_of, has_release
from timing import (
    PATHS,
    heading,
    race,
    ratio,
    real_file,
    rough_series,
    run_chosen,
    run_python,
    seconds,
)

from jaxfou import FOU, simulate

ARIMA_SCRIPT = """
import sys, pandas
from statsmodels.tsa.arima.model import ARIMA
print(ARIMA(pandas.read_csv(sys.argv[1]).iloc[:, -1], order=(1, 0, 1)).fit().params)
"""
JAX_SCRIPT = "import jax.numpy as jnp; print(jnp.arange(10).sum())"
FIRST_ANSWER = """
import sys, warnings, numpy, jaxfou
warnings.simplefilter("ignore")
jaxfou.use_cache()
result = jaxfou.fit(numpy.load(sys.argv[1]))
result.conf_int(), result.forecast(20)
"""


def first_answers(python: str, x: np.ndarray) -> list[float]:
    """Seconds with an empty cache, and then for the reversed series with what that left in it."""
    with tempfile.TemporaryDirectory() as folder:
        environment = environment_of(python) | {"JAXFOU_CACHE_DIR": f"{folder}/cache"}
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        np.save(f"{folder}/first.npy", x)
        np.save(f"{folder}/second.npy", x[::-1])
        run = partial(subprocess.run, cwd=folder, env=environment, check=True)
        names = ("first.npy", "second.npy")
        return [seconds(partial(run, [python, "-c", FIRST_ANSWER, name])) for name in names]


def against_the_release(record: str, absent: int, targets: tuple[float, float]) -> None:
    heading(f"The first fit and forecast in a new process: {record}")
    if not has_release():
        return
    paths, random = simulate(FOU(0.1, 1.0, 0.4), 500, paths=PATHS), np.random.default_rng(0)
    for x in paths:
        x[random.choice(np.arange(1, 499), absent, replace=False)] = np.nan
    times = [[first_answers(python, x) for python in (sys.executable, RELEASE)] for x in paths]
    rows = zip(("empty", "filled"), *np.mean(times, axis=0), targets, strict=True)
    for cache, now, before, target in rows:
        label = f"{cache} cache: {now:.2f} s / the release's {before:.2f} s"
        ratio(label, now / before, f"{target} or less")


def complete() -> None:
    against_the_release("500 points", 0, (1, 1))


def gaps() -> None:
    against_the_release("500 points with 1 % missing", 5, (0.7, 1))


def commands() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        commands_in(Path(scratch))


def commands_in(scratch: Path) -> None:
    def jaxfou(*arguments: str, cache: Path | None = None) -> None:
        folder = cache or tempfile.mkdtemp(dir=scratch)
        run_python("-m", "jaxfou", *arguments, JAXFOU_CACHE_DIR=str(folder))

    heading("jaxfou fit on 197 points")
    if (path := real_file("series_a.csv")) is None:
        np.savetxt(path := scratch / "series.csv", rough_series(197), header="x", comments="")
    peer, empty, filled = race(
        {
            "pandas and statsmodels ARIMA(1,0,1)": lambda: run_python(
                "-c", ARIMA_SCRIPT, str(path)
            ),
            "jaxfou fit, empty cache": lambda: jaxfou("fit", str(path)),
            "jaxfou fit, filled cache": lambda: jaxfou("fit", str(path), cache=scratch / "kept"),
        },
        rounds=4,
    ).values()
    ratio("empty cache / statsmodels", empty / peer, "5 or less")
    ratio("filled cache / statsmodels", filled / peer, "2 or less")

    heading("jaxfou reproduce")
    bare, whole = race(
        {
            "import JAX and sum an array": lambda: run_python("-c", JAX_SCRIPT),
            "jaxfou reproduce, empty cache": lambda: jaxfou("reproduce"),
        },
        rounds=2,
    ).values()
    ratio("reproduce / bare JAX", whole / bare, "30 or less")


if __name__ == "__main__":
    run_chosen(complete, gaps, commands)
