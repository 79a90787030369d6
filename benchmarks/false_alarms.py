"""How often records with no flaw get a warning about one, as the table of docs/accuracy.md.

It counts the warnings about events, rounding, noise, the variance and bounds. The first argument is
the number of paths in each design. Any further ones choose the designs whose names hold them.
"""

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import jaxfou
from jaxfou import FOU

CODES = (
    *("spike", "shift", "last_value", "too_many_events"),
    *("rounding", "noise", "changing_variance", "piled_on_bound"),
)
RATE = 0.1


def designs(count: int) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    """The name of each, its paths in columns, and their error bars."""
    lengths, hursts = (100, 500, 5000), (0.15, 0.5, 0.8)
    for seed, (n, hurst) in enumerate((n, hurst) for n in lengths for hurst in hursts):
        paths = jaxfou.simulate(FOU(RATE, 1.0, hurst), n, paths=count, seed=seed).T
        yield f"H = {hurst}, n = {n:,}", paths, None
    random = np.random.default_rng(0)
    paths = jaxfou.simulate(FOU(RATE, 1.0, 0.5), 500, paths=count, seed=9).T
    yield (
        "A tenth missing, n = 500",
        np.where(random.random(paths.shape) < 0.1, np.nan, paths),
        None,
    )
    paths = jaxfou.simulate(FOU(RATE, 1.0, 0.5), 200, paths=count, seed=10).T
    errors = random.uniform(0.2, 0.8, paths.shape)
    yield "Error bars, n = 200", paths + errors * random.standard_normal(paths.shape), errors


def show(name: str, shares: pd.Series) -> None:
    print(f"| {name} | " + " | ".join(f"{100 * share:.1f}" for share in shares) + " |", flush=True)


def main(count: int, chosen: list[str]) -> None:
    print("| Design | " + " | ".join(f"`{code}`" for code in CODES) + " | Any |")
    print("|---" * (len(CODES) + 2) + "|")
    rows = []
    for name, paths, errors in designs(count):
        if chosen and not any(part in name for part in chosen):
            continue
        said = jaxfou.fit_many(paths, errors=errors, progress=False)["warning_codes"].str.split()
        hits = pd.DataFrame([[code in own for code in CODES] for own in said], columns=CODES)
        rows.append(hits.assign(any=hits.any(axis=1)).mean())
        show(name, rows[-1])
    show("All", pd.DataFrame(rows).mean())


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500, sys.argv[2:])
