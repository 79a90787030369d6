"""A joint fit against each series alone: its time, and its accuracy on simulated panels."""

import sys

import numpy as np
import pandas as pd
from timing import PATHS, heading, race_on_paths, ratio, run_chosen

import jaxfou
from jaxfou import FOU

MODELS = [FOU(0.02, 1.0, 0.7), FOU(0.1, 1.0, 0.4), FOU(0.6, 1.0, 0.15)]
LOADINGS = np.array([[1.0, 0.8, 0.3], [0.7, -0.9, 0.6], [1.2, 0.2, -1.0]])
REPLICATIONS = 12 * PATHS


def components(models: list[FOU], n: int, seed: int) -> np.ndarray:
    return np.column_stack(
        [jaxfou.simulate(model, n, seed=1000 * seed + j) for j, model in enumerate(models)]
    )


def market(count: int, n: int, seed: int) -> np.ndarray:
    """Series like daily log-volatilities: a common factor, and a rough part of their own."""
    own = [FOU(0.05, 0.25, hurst) for hurst in np.linspace(0.05, 0.2, count)]
    z = components([FOU(0.005, 0.25, 0.25), *own], n, seed)
    return z[:, :1] + z[:, 1:]


def without(values: np.ndarray, share: float, seed: int) -> np.ndarray:
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


def speed() -> None:
    for share, target in ((0.0, "5 or less"), (0.05, "none")):
        heading(f"A fit and a forecast of 30 series of 500 days, with {share:.0%} missing")
        panels = [without(market(30, 500, seed), share, seed) for seed in range(PATHS)]
        jobs = {
            "fit_joint and forecast": lambda x: jaxfou.fit_joint(x, progress=False).forecast(10),
            "forecast_many": lambda x: jaxfou.forecast_many(x, 10, progress=False),
        }
        together, alone = race_on_paths(jobs, panels, 2).values()
        ratio("joint / forecast_many", together / alone, target)


def recovery() -> None:
    """Each component's H, and the forecasts' coverage, for a mixture of three over 1,000 steps."""
    truths, n = np.array([model.hurst for model in MODELS]), 1000
    heading(f"{REPLICATIONS} mixtures with H = {truths}")
    for gaps in ("none", "5 % of the cells", "the first half of a series"):
        rows = []
        for seed in range(REPLICATIONS):
            whole = components(MODELS, n + 10, seed) @ LOADINGS.T
            values = without(whole[:n], 0.05 * gaps.startswith("5"), seed)
            values[: n // 2 * gaps.startswith("the"), 0] = np.nan
            joint = jaxfou.fit_joint(values, progress=False)
            lower, upper = np.array([c.conf_int().loc["hurst"] for c in joint.components]).T
            table, future = joint.forecast(10), whole[n:].T.ravel()
            inside = ((table["lower"] < future) & (future < table["upper"])).to_numpy()
            hursts = [each.params["hurst"] for each in joint.components]
            covered = (lower < truths) & (truths < upper)
            rows.append([*hursts, *covered, inside.mean(), joint.rotation == "slow"])
        means, sds = np.mean(rows, axis=0).round(3), np.std(rows, axis=0).round(3)
        print(f"  Missing: {gaps}. H: mean {means[:3]}, sd {sds[:3]}, covered {means[3:6]}")
        print(f"    forecasts covered {means[6]}; the rotation is slow in {means[7]}", flush=True)


def independent() -> None:
    heading("Six independent series: squared error together / alone, at 1, 5 and 20 steps")
    rates, hursts = (0.005, 0.3, 0.02, 0.1, 0.01, 0.05), (0.1, 0.2, 0.3, 0.4, 0.5, 0.7)
    kinds = {
        "unlike": [FOU(lam, 1.0, hurst) for lam, hurst in zip(rates, hursts, strict=True)],
        "alike": [FOU(0.02, 1.0, 0.15)] * 6,
    }
    options = {"horizon": (1, 5, 20), "p": 1, "arma": (0, 0), "window": 500, "refit": 100}
    for name, models in kinds.items():
        tables = [
            jaxfou.compare(components(models, 1500, seed), 1000, joint=True, **options)
            for seed in range(PATHS)
        ]
        errors = pd.concat(tables, keys=range(PATHS))["rmse"].unstack() ** 2
        ratios = (errors["joint FOU(1)"] / errors["FOU(1)"]).groupby("horizon").mean()
        chosen = pd.DataFrame(each.attrs["rotations"]["joint FOU(1)"] for each in tables).sum()
        print(f"  {name}: {ratios.to_numpy().round(4)}, rotations {chosen.to_dict()}", flush=True)


if __name__ == "__main__":
    # The last two measure accuracy and take long, so they run only when they are named.
    run_chosen(speed, *[recovery, independent] * (len(sys.argv) > 1))
