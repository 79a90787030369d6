"""The search for spikes and shifts: what it costs, and how often it is right.

`speed` prints ratios to a fit in the same run. `coverage` and `tails` print the tables of
docs/accuracy.md, from as many paths as JAXFOU_EVENT_PATHS says (500).
"""

import os
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from flaws import LENGTH, coloured
from timing import PATHS, heading, race_on_paths, ratio, run_chosen

import jaxfou
from jaxfou import FOU
from jaxfou._fitting import check_options, fit_quietly, gather

COUNT = int(os.environ.get("JAXFOU_EVENT_PATHS", 500))
USUAL = FOU(0.1, 1.0, 0.5)


def speed() -> None:
    screened = check_options()
    for n, target in ((500, 1.25), (5000, 1.15)):
        heading(f"A clean fit of {n:,} points with its intervals")
        jobs = {
            name: lambda x, options=options: fit_quietly(gather(x), options).conf_int()
            for name, options in (("screened", screened), ("not", replace(screened, screens=False)))
        }
        # A few clean paths in a hundred set off the whole search, so many are needed.
        found = race_on_paths(jobs, list(jaxfou.simulate(USUAL, n, paths=12 * PATHS)))
        ratio("With the screen ÷ without", found["screened"] / found["not"], f"{target} or less")

    heading("100,000 points with 10 spikes and 10 shifts")
    random, unscreened = np.random.default_rng(0), replace(screened, screens=False)
    paths = np.array(jaxfou.simulate(USUAL, 100_000, paths=max(PATHS // 4, 2)))
    for x in paths:
        places = random.choice(np.arange(100, len(x), 100), 20, replace=False)
        x[places[:10]] += 12 * random.choice([-1, 1], 10)
        for number, place in enumerate(np.sort(places[10:])):
            x[place:] += 12 * (-1) ** number
    jobs = {
        "a fit": lambda x: fit_quietly(gather(x), unscreened).conf_int(),
        "a fit and events()": lambda x: fit_quietly(gather(x), unscreened).events(),
    }
    found = race_on_paths(jobs, list(paths), rounds=1)
    ratio("events() ÷ a fit", found["a fit and events()"] / found["a fit"] - 1, "10 or less")


def spoiled(model: FOU, flaw: str, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    paths = coloured(model, random.standard_normal((COUNT, LENGTH)))
    step, sd = np.diff(paths).std(), paths.std()
    for x in paths:
        if flaw == "spike":
            x[random.integers(LENGTH)] += 15 * step
        elif flaw == "spikes":
            x[random.choice(LENGTH, 5, replace=False)] += 6 * step * random.choice([-1, 1], 5)
        elif flaw == "run":
            x[random.integers(LENGTH - 3) :][:3] += 8 * step
        elif flaw == "shift":
            x[300:] += 2 * sd
        else:
            x[150:300] += 2.5 * sd
    return paths


def show(name: str, shares: dict[str, float], is_first: bool) -> None:
    if is_first:
        print("| The record | " + " | ".join(shares) + " |\n" + "|---" * (len(shares) + 1) + "|")
    cells = (f"{100 * share:.1f} %" for share in shares.values())
    print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


def has_code(fits: pd.DataFrame, code: str) -> pd.Series:
    return fits["warning_codes"].str.split().map(lambda codes: code in codes)


def coverage() -> None:
    designs = {
        "One spike of 15 sds of a change": (FOU(0.1, 1.0, 0.7), "spike", "spike"),
        "1 % spikes of 6 sds of a change": (USUAL, "spikes", "spike"),
        "A shift of 2 sds of the series": (FOU(0.3, 1.0, 0.5), "shift", "shift"),
        "Three bad values in a row, by 8 sds of a change": (USUAL, "run", "spike"),
        "An episode of 150 values, by 2.5 sds of the series": (FOU(0.3, 1.0, 0.5), "two", "shift"),
    }
    for seed, (name, (model, flaw, code)) in enumerate(designs.items()):
        paths, advice = spoiled(model, flaw, seed), "outliers" if code == "spike" else "shifts"
        fits = jaxfou.fit_many(paths.T, progress=False)
        warned = has_code(fits, code)
        after = jaxfou.fit_many(paths[warned].T, progress=False, **{advice: "auto"})
        covered, mended = (
            (table["hurst_lower"] <= model.hurst) & (model.hurst <= table["hurst_upper"])
            for table in (fits, after)
        )
        shares = {"H covered": covered, "Warned": warned, "Missed, no warning": ~covered & ~warned}
        shares["H covered after the advice"] = mended
        label = f"{name}; H = {model.hurst}, λΔ = {model.lam}"
        show(label, {key: hits.mean() for key, hits in shares.items()}, not seed)


def tails() -> None:
    for seed, model in enumerate((FOU(0.05, 1.0, 0.3), FOU(0.02, 1.0, 0.5))):
        paths = coloured(model, np.random.default_rng(seed).standard_t(3, (COUNT, LENGTH)))
        results = [jaxfou.fit(x) for x in paths]
        shares = {}
        for kind in ("shift", "spike"):
            shares[f"Warned of a {kind}"] = np.mean([kind in r.warning_codes for r in results])
            listed = [kind in r.events()["kind"].to_numpy() for r in results]
            shares[f"One in `events()`, {kind}"] = np.mean(listed)
        show(f"Student innovations; H = {model.hurst}, λΔ = {model.lam}", shares, not seed)


if __name__ == "__main__":
    # The last two measure accuracy and take long, so they run only when they are named.
    run_chosen(speed, *[coverage, tails] * (len(sys.argv) > 1))
