"""Irregular series with error bars, alone and in surveys: against the release, and celerite2.

celerite2 does less. It finds the maximum of a damped random walk, in which H is ½, and no limits.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from processes import RELEASE, has_release, other_process
from scipy import optimize
from timing import PATHS, heading, peak_gib_so_far, race, race_on_paths, ratio, run_chosen

import jaxfou

DAYS, SD = 3000.0, 0.2
Curve = tuple[np.ndarray, np.ndarray, np.ndarray]  # times, magnitudes and errors


def make_curve(seed: int, n: int | None = None) -> Curve:
    """A quasar's damped random walk, by its exact recursion; by default of 100 to 300 points."""
    random = np.random.default_rng(seed)
    n = n or random.integers(100, 301)
    times, damping_time = np.sort(random.uniform(0, DAYS, n)), random.uniform(50, 400)
    kept = np.exp(-np.diff(times, prepend=-np.inf) / damping_time)
    x, errors = SD * np.sqrt(1 - kept**2) * random.normal(size=n), random.uniform(0.02, 0.06, n)
    for k in range(1, n):
        x[k] += kept[k] * x[k - 1]
    return times, 19 + x + errors * random.normal(size=n), errors


def by_jaxfou(method: str, curve: Curve) -> None:
    times, x, errors = curve
    jaxfou.fit(x, times=times, errors=errors, method=method).conf_int()


def by_celerite(curve: Curve) -> None:
    # The release's environment need not have this package.
    from celerite2 import GaussianProcess, terms

    times, x, errors = curve

    def loss(point: np.ndarray) -> float:
        term = terms.RealTerm(a=np.exp(point[0]), c=np.exp(point[1]))
        return -GaussianProcess(term, times, mean=point[2], yerr=errors).log_likelihood(x)

    bounds = [(-12, 5), (-12, 3), (x.min(), x.max())]
    optimize.minimize(loss, [np.log(x.var()), np.log(10 / DAYS), x.mean()], bounds=bounds)


def fit_survey(curves: list[Curve]) -> None:
    table = pd.DataFrame(np.hstack(curves).T, columns=["day", "mag", "error"])
    table["id"] = np.repeat(np.arange(len(curves)), [len(times) for times, *_ in curves])
    columns = {"by": "id", "column": "mag", "time_column": "day", "errors": "error"}
    statuses = jaxfou.fit_many(table, times=True, progress=False, **columns)["status"]
    assert (statuses == "ok").all(), statuses.value_counts()


def single() -> None:
    heading("A light curve of 200 points: a fit with its intervals")
    if not has_release():
        return
    curves, targets = [make_curve(seed, 200) for seed in range(PATHS)], {"mle": 4, "bayes": 6}
    with other_process(RELEASE) as call:
        jobs = {"celerite2": by_celerite}
        for method in targets:
            jobs[method] = partial(by_jaxfou, method)
            jobs[f"the release's {method}"] = partial(call, by_jaxfou, method)
        times = race_on_paths(jobs, curves, rounds=1)
    for method, target in targets.items():
        before = times[f"the release's {method}"]
        ratio(f"{method}: the release / jaxfou", before / times[method], f"{target} or more")
        ratio(f"{method}: jaxfou / celerite2", times[method] / times["celerite2"], "none")


def survey() -> None:
    count, some = 500 * PATHS // 8, 5 * PATHS
    heading(f"fit_many of {count} curves of 100 to 300 points; the peers are timed on {some}")
    if not has_release():
        return
    curves = [make_curve(seed) for seed in range(count)]
    with other_process(RELEASE) as call:
        jobs = {
            "jaxfou": lambda: fit_survey(curves),
            "the release": lambda: call(fit_survey, curves[:some]),
            "celerite2": lambda: [by_celerite(curve) for curve in curves[:some]],
        }
        ours, before, peer = race(jobs, rounds=1).values()
    ratio("for each curve: the release / jaxfou", before / some / (ours / count), "6 or more")
    ratio("for each curve: jaxfou / celerite2", ours / count / (peer / some), "none")


def peak_of_a_survey(count: int) -> float:
    fit_survey([make_curve(seed) for seed in range(count)])
    return peak_gib_so_far()


def memory() -> None:
    count = 10_000 * PATHS // 8
    heading(f"fit_many of {count:,} curves, in a process of its own")
    with other_process(sys.executable) as call:
        ratio("peak GiB", call(peak_of_a_survey, count), "below 2")


if __name__ == "__main__":
    run_chosen(single, survey, memory)
