"""How often `conf_set` covers H, and how long it is: for means over a window, and rough series.

The means are those of a path on a fine grid, so they owe nothing to the formula for an exposure.
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import jaxfou
from jaxfou._fitting import check_options, fit_each, gather
from jaxfou._runtime import float64, using_workers

N = 500
_PATHS_AT_ONCE = 50


class Design(NamedTuple):
    """Of the `fine` points in each step, the first `averaged` make its value."""

    hurst: float
    lam: float
    options: dict
    target: str
    fine: int = 1
    averaged: int = 1
    noise_sd: float = 0.0


HONEST, SHORT = "92 to 98 %", "92 % or more, and a median length under 0.25"
ROUGH = {"bounds": {"hurst": (0, 0.5)}}
DESIGNS = {
    "means": Design(0.5, 0.1, {"exposure": "step"}, HONEST, 64, 64),
    "rough-means": Design(0.1, 0.01, {"exposure": "step"}, HONEST, 128, 128),
    "noisy-means": Design(0.3, 0.05, {"exposure": 0.4, "noise": True}, HONEST, 160, 64, 0.3),
    "pieces-0.1": Design(0.1, 0.01, {}, SHORT),
    "pieces-0.15": Design(0.15, 0.005, {}, SHORT),
    "bounded-0.1": Design(0.1, 0.01, ROUGH, HONEST),
    "bounded-0.15": Design(0.15, 0.005, ROUGH, HONEST),
}


def series_of(design: Design, count: int) -> Iterator[np.ndarray]:
    model, random = jaxfou.FOU(design.lam, 1.0, design.hurst), np.random.default_rng(0)
    for first in range(0, count, _PATHS_AT_ONCE):
        paths = min(_PATHS_AT_ONCE, count - first)
        fine = jaxfou.simulate(model, N * design.fine, 1 / design.fine, paths, seed=first)
        means = fine.reshape(paths, N, design.fine)[..., : design.averaged].mean(axis=-1)
        yield from means + design.noise_sd * random.normal(size=means.shape)


@float64
def report(name: str, count: int) -> None:
    design = DESIGNS[name]
    # The screen for events changes no estimate.
    options = replace(check_options(**design.options), screens=False)

    def row(_: np.ndarray, result: jaxfou.FitResult) -> tuple:
        lower, upper = result.conf_set().loc["hurst"][["lower", "upper"]].to_numpy().T
        covers = ((lower <= design.hurst) & (design.hurst <= upper)).any()
        return covers, len(lower) > 1, (upper - lower).sum(), result.params["hurst"]

    # `fit_many` would do this, but its table has only the span of the pieces.
    paths = list(series_of(design, count))
    rows = list(fit_each(paths, lambda x: (gather(x), options), row, N, 0.05))
    (covered, split), (length, estimate) = np.mean(rows, axis=0)[:2], np.median(rows, axis=0)[2:]
    error = np.sqrt(covered * (1 - covered) / count)
    print(
        f"> {name:<13} covers {covered:.1%} ± {error:.1%} of {count:,}; median length {length:.3f},"
        f" median H {estimate:.3f}, in pieces {split:.0%}     target: {design.target}",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="?", type=int, default=1000)
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    with using_workers(arguments.workers):
        for name in arguments.designs:
            report(name, arguments.paths)
