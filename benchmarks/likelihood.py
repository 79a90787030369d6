"""The exact likelihood fit: against statsmodels, as the series grows, and its compilations."""

import warnings

import jax
import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from timing import Job, heading, peak_gib, race, ratio, real_file, rough_series

import jaxfou


def whole_fit(x: np.ndarray) -> object:
    return jaxfou.fit(x).conf_int()


def compilations() -> None:
    heading("Twenty lengths from 300 to 3,000")
    x, events = rough_series(3000), []
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    for n in np.linspace(300, 3000, 20).astype(int):
        whole_fit(x[:n])
    ratio("compilations", sum("backend_compile" in name for name in events), "5 or fewer")


def against_statsmodels() -> None:
    heading("Daily log-volatility, 5,079 points: global search and intervals")
    path = real_file("spx_rv5.csv")
    x = np.log(jaxfou.read_series(path).to_numpy()) / 2 if path else rough_series(5079)
    peer = "statsmodels ARIMA(1,0,1)"
    best = race({"jaxfou.fit": lambda: whole_fit(x), peer: lambda: ARIMA(x, order=(1, 0, 1)).fit()})
    ratio("jaxfou / statsmodels", best["jaxfou.fit"] / best[peer], "1 or less")


def scaling() -> None:
    heading("Longer series")
    x = rough_series(100_000)
    best = race({f"{n:,}": lambda n=n: whole_fit(x[:n]) for n in (10_000, 100_000)}, rounds=3)
    ratio("100,000 / 10,000", best["100,000"] / best["10,000"], "15 or less")
    script = "jaxfou.fit(jaxfou.simulate(jaxfou.FOU(0.002, 0.34, 0.15), 10**6)).conf_int()"
    ratio("peak GiB for a million points", peak_gib(script), "below 2")


def irregular() -> None:
    heading("5,000 irregular times")
    kept = np.sort(np.random.default_rng(0).choice(500_000, 5000, replace=False))
    x = jaxfou.simulate(jaxfou.FOU(0.05, 1.0, 0.3), 500_000, 0.01)[kept]
    covariance = np.exp(-np.abs(kept[:, None] - kept) / 2000)
    peer = "one NumPy Cholesky factor of that size"
    jobs: dict[str, Job] = {
        "jaxfou.fit": lambda: jaxfou.fit(x, times=kept / 100).conf_int(),
        peer: lambda: np.linalg.cholesky(covariance),
    }
    best = race(jobs, rounds=1)
    ratio("whole fit / Cholesky", best["jaxfou.fit"] / best[peer], "none")
    script = "import numpy as np; t = np.arange(5000) ** 1.1; "
    script += "jaxfou.fit(jaxfou.simulate(jaxfou.FOU(0.05, 1.0, 0.3), 5000), times=t)"
    ratio("peak GiB", peak_gib(script), "none")


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    compilations()
    against_statsmodels()
    scaling()
    irregular()
