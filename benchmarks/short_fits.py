"""Single fits against statsmodels' ARIMA(1,0,1), the average over parameters, and updates."""

from functools import partial

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from timing import PATHS, heading, race, race_on_paths, ratio, real_file, rough_series, run_chosen

import jaxfou

MODEL = jaxfou.FOU(0.1, 1.0, 0.4)


def by_jaxfou(x: np.ndarray, steps: int = 20, **options: object) -> object:
    result = jaxfou.fit(x, **options)
    return result.conf_int(), steps and result.forecast(steps)


def by_arima(x: np.ndarray, steps: int = 20) -> object:
    result = ARIMA(x, order=(1, 0, 1)).fit()
    return result.conf_int(), steps and result.get_forecast(steps).conf_int()


def against_arima(
    record: str, paths: np.ndarray, target: float, steps: int = 20, **options: object
) -> None:
    heading(f"{record}: a fit with its intervals" + f" and a forecast of {steps}" * (steps > 0))
    jobs = {
        "jaxfou": partial(by_jaxfou, steps=steps, **options),
        "ARIMA(1,0,1)": partial(by_arima, steps=steps),
    }
    ours, peer = race_on_paths(jobs, paths, rounds=2).values()
    ratio(f"{record}: ARIMA / jaxfou", peer / ours, f"{target} or more")


def paths_of(n: int, model: jaxfou.FOU = MODEL) -> np.ndarray:
    return jaxfou.simulate(model, n, paths=PATHS)


def plain() -> None:
    against_arima("500 points", paths_of(500), 1.5)


def gaps() -> None:
    paths, random = paths_of(500), np.random.default_rng(0)
    for x in paths:
        x[random.choice(np.arange(1, 499), 5, replace=False)] = np.nan
    against_arima("1 % missing", paths, 1)


def noise() -> None:
    """Half of the paths do have noise."""
    paths = paths_of(500)
    paths[::2] += 0.5 * np.random.default_rng(0).normal(size=paths[::2].shape)
    against_arima("noise=True", paths, 0.25, noise=True)


def two_rates() -> None:
    """Half of the paths do have two rates."""
    paths = paths_of(500)
    paths[::2] = paths_of(500, jaxfou.FOU((0.03, 0.5), 1.0, 0.4))[::2]
    against_arima("p=(1, 1)", paths, 0.2, p=(1, 1))


def longer() -> None:
    against_arima("2,000 points", paths_of(2000), 1.2)


def lengths() -> None:
    for n in (120, 520, 600, 1100, 3000):
        against_arima(f"{n:,} points", paths_of(n), 1.3, steps=0)


def measured() -> None:
    heading("500 points as instants, as means and as fGn: a fit, its intervals and a forecast")
    means = jaxfou.simulate(MODEL, 500, paths=PATHS, exposure="step")
    triples = list(zip(paths_of(500), means, paths_of(500, jaxfou.FGN(1.0, 0.7)), strict=True))
    jobs = {
        "plain": lambda triple: by_jaxfou(triple[0]),
        'exposure="step"': lambda triple: by_jaxfou(triple[1], exposure="step"),
        'process="fgn"': lambda triple: by_jaxfou(triple[2], process="fgn"),
    }
    times = race_on_paths(jobs, triples)
    for name in list(jobs)[1:]:
        ratio(f"{name} / plain", times[name] / times["plain"], "1.3 or less")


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
    run_chosen(plain, gaps, noise, two_rates, longer, lengths, measured, averaging, updates)
