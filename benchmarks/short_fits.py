"""Short fits, batches of them, the average over parameters, and updates."""

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from timing import heading, race, ratio, real_file, rough_series, run_chosen

import jaxfou

MODEL = jaxfou.FOU(0.1, 1.0, 0.4)


def arima(x: np.ndarray) -> object:
    return ARIMA(x, order=(1, 0, 1)).fit()


def single() -> None:
    for n in (100, 500):
        heading(f"Ten series of {n} points, one at a time, with intervals")
        paths = jaxfou.simulate(MODEL, n, paths=10)
        jobs = {
            "jaxfou.fit": lambda paths=paths: [jaxfou.fit(x).conf_int() for x in paths],
            "ARIMA(1,0,1)": lambda paths=paths: [arima(x).conf_int() for x in paths],
        }
        ours, peer = race(jobs, 3).values()
        ratio("jaxfou / ARIMA", ours / peer, "1 or less")


def batches() -> None:
    heading("500 series of 250 points; the loop is timed on 50 of them")
    paths = jaxfou.simulate(MODEL, 250, paths=500)
    jobs = {
        "fit_many": lambda: jaxfou.fit_many(paths.T, progress=False),
        "study by bayes": lambda: jaxfou.study(
            MODEL, 250, replications=500, methods="bayes", progress=False
        ),
        "ARIMA(1,0,1)": lambda: [arima(x) for x in paths[:50]],
    }
    try:
        from statsforecast.models import ARIMA as Compiled

        jobs["statsforecast"] = lambda: [Compiled(order=(1, 0, 1)).fit(x) for x in paths]
    except ImportError:
        print("  statsforecast is not installed, so it is left out.")
    many, study, loop, *_ = race(jobs, 1).values()
    ratio("ARIMA loop / fit_many", 10 * loop / many, "5 or more")
    ratio("a replication of bayes / one ARIMA", study / (10 * loop), "0.1 or less")


def averaging() -> None:
    for n in (100, 1000, 10_000, 100_000):
        heading(f"Averaging over the parameters, {n:,} points")
        x = jaxfou.simulate(MODEL, n)
        jobs = {
            "mle": lambda x=x: jaxfou.fit(x),
            "bayes": lambda x=x: jaxfou.fit(x, method="bayes"),
            "mle and a forecast": lambda x=x: jaxfou.fit(x).forecast(30),
        }
        alone, bayes, forecast = race(jobs, 2 if n > 10_000 else 10).values()
        ratio("bayes / mle", bayes / alone, "3 or less")
        ratio("mle and a forecast / mle", forecast / alone, "3 or less")


def updates() -> None:
    heading("One value after 5,000, and a forecast")
    x = rough_series(5001)
    result = jaxfou.fit(x[:-1])
    jobs = {
        "append": lambda: result.append(x[-1]).forecast(10),
        "fit": lambda: jaxfou.fit(x).forecast(10),
    }
    append, fit = race(jobs, 3).values()
    ratio("append / fit", append / fit, "0.2 or less")

    heading("One stock's backtest: window 500, refit 20, three horizons")
    path = real_file("risklab_volatility.csv")
    x = np.log(jaxfou.read_series(path, "AAPL").dropna().to_numpy()) if path else x
    options = {"p": 1, "method": "bayes", "arma": (0, 0), "window": 500, "refit": 20}
    jobs = {
        "compare": lambda: jaxfou.compare(
            x, len(x) - 500, horizon=(1, 5, 20), progress=False, **options
        ),
        "one fit with its intervals": lambda: jaxfou.fit(x).conf_int(),
        "one fit alone": lambda: jaxfou.fit(x),
        "one fit by bayes": lambda: jaxfou.fit(x, method="bayes"),
    }
    backtest, fit, bare, bayes = race(jobs, 2).values()
    ratio("backtest / fit by the same method", backtest / bayes, "20 or less")
    ratio("backtest / fit alone", backtest / bare, "20 or less")
    ratio("backtest / fit with its intervals", backtest / fit, "20 or less")


if __name__ == "__main__":
    run_chosen(single, batches, averaging, updates)
