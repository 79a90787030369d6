"""Long jobs against the last release, which takes its turns in a process of its own.

JAXFOU_RELEASE_PYTHON names its interpreter, and JAXFOU_TEST_DATA the folder of real series.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from processes import RELEASE, has_release, other_process
from timing import PATHS, heading, race_on_paths, ratio, real_file, run_chosen

import jaxfou

MODEL = jaxfou.FOU(0.05, 1.0, 0.3)


def against_the_release(
    title: str, job: Callable, inputs: Sequence, target: float = 1, rounds: int = 1
) -> None:
    heading(title)
    if has_release():
        with other_process(RELEASE) as call:
            jobs = {"jaxfou": job, "the release": partial(call, job)}
            now, before = race_on_paths(jobs, inputs, rounds).values()
        ratio("the release / jaxfou", before / now, f"{target} or more")


def run_study(seed: int) -> None:
    jaxfou.study(MODEL, 1000, replications=1000, methods="mle", seed=seed, progress=False)


def run_fit(path: tuple[np.ndarray, np.ndarray | None]) -> None:
    jaxfou.fit(path[0], times=path[1]).conf_int()


def run_compare(x: np.ndarray) -> None:
    jaxfou.compare(x, progress=False)


def run_panel(logs: np.ndarray) -> None:
    jaxfou.fit_many(logs, progress=False)


def log_volatility() -> np.ndarray:
    return np.log(jaxfou.read_series(real_file("spx_rv5.csv")).to_numpy()) / 2


def study() -> None:
    against_the_release("A study by mle of 1,000 paths of 1,000 points", run_study, [0], 2, 2)


def irregular() -> None:
    times = np.random.default_rng(0).exponential(size=(PATHS, 5000)).cumsum(axis=1)
    paths = [(jaxfou.simulate(MODEL, times=t, seed=seed), t) for seed, t in enumerate(times)]
    against_the_release("5,000 irregular times", run_fit, paths)


def spx() -> None:
    against_the_release("S&P 500 log-volatility", run_fit, [(log_volatility(), None)], rounds=10)


def compare() -> None:
    against_the_release("The default compare on it", run_compare, [log_volatility()])


def panel() -> None:
    table = pd.read_csv(real_file("oxfordman_rk_panel.csv"), index_col=0).iloc[:, :PATHS]
    logs = np.log(table.where(table > 0)).to_numpy()
    against_the_release(f"A panel of {PATHS} indices with their holidays", run_panel, [logs])


if __name__ == "__main__":
    on_real_series = (spx, compare, panel) if os.environ.get("JAXFOU_TEST_DATA") else ()
    run_chosen(study, irregular, *on_real_series)
