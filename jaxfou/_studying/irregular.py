"""Exact paths at any times."""

import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._fitting import check_irregular, check_windows
from jaxfou._predicting import paths_at
from jaxfou._runtime import check_memory
from jaxfou._series import as_series, lay_out
from jaxfou._studying.paths import Model, as_measured
from jaxfou.core import FGN


def simulate_at(
    model: Model, times: object, n: object, paths: object, seed: int, exposure: object
) -> np.ndarray:
    """The values are in the order of `times`, and are equal where those are."""
    model, length = arguments.model(model), len(as_series(times, "times"))
    if isinstance(model, FGN):
        raise InputError(
            "FGN is the change over one step, so it needs equal steps: give n and dt. At "
            "irregular times, take the differences of an FBM."
        )
    check_irregular(options := as_measured(model, exposure))
    if n is not None and arguments.count("n", n) != length:
        raise InputError(f"times has {length:,} entries, and n is {n}. Leave out n.")
    count = 1 if paths is None else arguments.count("paths", paths)
    check_memory(40 * count * length, f"{count:,} paths of {length:,} points")
    observed = lay_out(as_series(np.zeros(length)), times, ties=True)
    assert observed.times is not None
    check_windows(observed, window := options.exposure_at(1.0), 1.0)
    distinct, which = np.unique(observed.times, return_inverse=True)
    normals = np.random.default_rng(seed).standard_normal((count, len(distinct)))
    drawn = paths_at(model, distinct, normals, window)[:, which[np.argsort(observed.rows)]]
    return drawn[0] if paths is None else drawn
