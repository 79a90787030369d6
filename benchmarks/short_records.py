"""The coverage of forecasts and coefficients on short records, and on a light curve.

It prints the tables of docs/accuracy.md. Name some parts to run only those.
"""

import os
import sys

import numpy as np
from timing import real_file, run_chosen

import jaxfou
from jaxfou import FOU

PATHS = int(os.environ.get("PATHS", "2000"))
OTHER = (FOU(0.2, 1.0, 0.4), 100, 20)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def covers(table: object, truth: object) -> np.ndarray:
    return np.asarray((table["lower"] <= truth) & (truth <= table["upper"]))


def measure(name: str, model: FOU, n: int, h: int, paths: int, term: str = "", **options) -> None:
    """Every term's true coefficient is 0, which loses nothing: the estimates move with it."""
    random, found = np.random.default_rng(1), []
    times = np.cumsum(random.exponential(size=n + h)) if "errors" in options else None
    for x in jaxfou.simulate(model, n + h, paths=paths, seed=1, times=times):
        own, future, steps = dict(options), {}, h
        if "noise" in options:
            x = x + 0.5 * random.normal(size=n + h)
        if "exog" in options:
            exog = np.cumsum(random.normal(size=n + h))
            own["exog"], future = exog[:n], {"exog": exog[n:]}
        if times is not None:
            errors = random.uniform(0.2, 0.8, n)
            x[:n] += errors * random.normal(size=n)
            own, future, steps = (
                own | {"errors": errors, "times": times[:n]},
                {"times": times[n:]},
                None,
            )
        result = jaxfou.fit(x[:n], p=model.p, **own)
        tables = [result.forecast(steps, known_parameters=k, **future) for k in (False, True)]
        hit, known = (covers(table, x[n:]) for table in tables)
        widths = [(table["upper"] - table["lower"]).iloc[-1] for table in tables]
        has_term = covers(result.coefficients().loc[term], 0.0) if term else np.nan
        found.append([100 * hit[0], 100 * hit[-1], 100 * has_term, 100 * known[-1], *widths])
    cells = (
        f"{v:.{1 + (i > 3)}f}".replace("nan", "") for i, v in enumerate(np.mean(found, axis=0))
    )
    row(model.p, n, model.hurst, model.lam, h, name, *cells)


def short() -> None:
    designs = [
        (FOU(0.2, 1.0, 0.7), 100, 30),
        (FOU(0.03, 1.0, 0.5), 250, 60),
        (FOU(0.1, 1.0, 0.3, 2), 150, 30),
    ]
    for design in designs:
        measure("", *design, PATHS)
        measure("trend", *design, PATHS, "trend", detrend=True)


def regressors() -> None:
    measure("a random walk as regressor", *OTHER, PATHS, "x1", exog=True)
    measure("harmonics", *OTHER, PATHS, "cos1", season=30.5, harmonics=2)


def noise() -> None:
    measure("noise", *OTHER, PATHS // 10, noise=True)


def errors() -> None:
    name = "errors, irregular times, trend"
    measure(name, *OTHER, PATHS // 10, "trend", errors=True, detrend=True)


def light_curve() -> None:
    path = real_file("as-published/q0951LT_USNO_DES_PS_2008_2023.dat") or sys.exit()
    times, values, errors = np.loadtxt(path).T[:3]
    for hurst in (0.3, 0.6):
        model = jaxfou.fit(values, times=times, errors=errors, hurst=hurst).model
        paths = jaxfou.simulate(model, times=times, paths=300, seed=1)
        paths = paths + errors * np.random.default_rng(2).normal(size=paths.shape)
        fits = jaxfou.fit_many(paths.T, times=times, errors=errors, progress=False)
        shares = [
            100 * np.mean((fits[f"{name}_lower"] <= truth) & (truth <= fits[f"{name}_upper"]))
            for name, truth in (("hurst", hurst), ("lam", model.lam))
        ]
        row(hurst, f"{model.lam:.2g}", *np.round(shares, 1))


if __name__ == "__main__":
    run_chosen(short, regressors, noise, errors, light_curve)
