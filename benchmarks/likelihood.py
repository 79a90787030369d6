"""The exact likelihood fit: against statsmodels, as the series grows, and its compilations."""

import jax
import numpy as np
from celerite2 import GaussianProcess, terms
from statsmodels.tsa.arima.model import ARIMA
from timing import (
    PATHS,
    heading,
    peak_gib,
    race,
    race_on_paths,
    ratio,
    real_file,
    rough_series,
    run_chosen,
)

import jaxfou
from jaxfou import core

IRREGULAR = jaxfou.FOU(0.05, 1.0, 0.3)


def whole_fit(x: np.ndarray) -> object:
    return jaxfou.fit(x).conf_int()


def compilations() -> None:
    heading("Twenty lengths from 300 to 3,000")
    x, events = rough_series(3000), []
    jax.monitoring.register_event_duration_secs_listener(lambda *event, **_: events.append(event))
    for n in np.linspace(300, 3000, 20).astype(int):
        whole_fit(x[:n])
    ratio("compilations", sum("backend_compile" in name for name, _ in events), "5 or fewer")
    ratio("seconds in them", sum(time for name, time in events if "/compile/" in name), "none")


def against_statsmodels() -> None:
    heading("Daily log-volatility, 5,079 points: global search and intervals")
    path = real_file("spx_rv5.csv")
    x = np.log(jaxfou.read_series(path).to_numpy()) / 2 if path else rough_series(5079)
    peer = "statsmodels ARIMA(1,0,1)"
    jobs = {"jaxfou.fit": lambda: whole_fit(x), peer: lambda: ARIMA(x, order=(1, 0, 1)).fit()}
    best = race(jobs, rounds=30)
    ratio("jaxfou / statsmodels", best["jaxfou.fit"] / best[peer], "0.33 or less")


def scaling() -> None:
    heading("Longer series")
    x = rough_series(100_000)
    best = race({f"{n:,}": lambda n=n: whole_fit(x[:n]) for n in (10_000, 100_000)}, rounds=3)
    ratio("100,000 / 10,000", best["100,000"] / best["10,000"], "15 or less")
    script = "jaxfou.fit(jaxfou.simulate(jaxfou.FOU(0.002, 0.34, 0.15), 10**6)).conf_int()"
    ratio("peak GiB for a million points", peak_gib(script), "below 2")


def irregular_path(seed: int) -> tuple[np.ndarray, np.ndarray]:
    times = np.cumsum(np.random.default_rng(seed).exponential(size=50_000))
    return jaxfou.simulate(IRREGULAR, times=times, seed=seed), times


def irregular() -> None:
    heading("Irregular times")
    jobs = {
        f"{n:,}": lambda path, n=n: jaxfou.fit(path[0][:n], times=path[1][:n]).conf_int()
        for n in (5000, 50_000)
    }
    paths = [irregular_path(seed) for seed in range(PATHS)]
    # These fits are long, so only the first path is run beforehand to compile.
    for job in jobs.values():
        job(paths[0])
    short, long = race_on_paths(jobs, paths, rounds=0).values()
    ratio("50,000 / 5,000", long / short, "13 or less")


def one_evaluation() -> None:
    heading("One evaluation at 50,000 irregular times")
    x, times = irregular_path(0)
    rates = np.geomspace(1e-4, 1e2, 32)
    peer = GaussianProcess(terms.TermSum(*(terms.RealTerm(a=rate**-0.6, c=rate) for rate in rates)))

    def by_celerite() -> float:
        peer.compute(times)
        return peer.log_likelihood(x)

    with jax.enable_x64():
        ours = jax.jit(lambda model: core.log_likelihood(model, x, times=times))
        best = race(
            {"one evaluation": lambda: ours(IRREGULAR), "celerite2, 32 terms": by_celerite}, 3
        )
    ratio("jaxfou / celerite2", best["one evaluation"] / best["celerite2, 32 terms"], "none")


def million_irregular() -> None:
    script = "import numpy as np; t = np.cumsum(np.random.default_rng(0).exponential(size=10**6)); "
    script += "jaxfou.fit(jaxfou.simulate(jaxfou.FOU(0.05, 1.0, 0.3), times=t), times=t).conf_int()"
    ratio("peak GiB for a million irregular times", peak_gib(script), "below 3")


if __name__ == "__main__":
    run_chosen(
        compilations, against_statsmodels, scaling, irregular, one_evaluation, million_irregular
    )
