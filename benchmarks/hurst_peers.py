"""Other packages' estimates of H for fGn. `hurst_accuracy.py` runs this in their environment."""

import time

import numpy as np

NAMES = ("whittlehurst", "nolds.dfa", "nolds.hurst_rs")


def estimate(name: str, paths: np.ndarray) -> tuple[np.ndarray, float]:
    """H for each path by the package's defaults, and the seconds that they took."""
    import nolds
    import whittlehurst

    function = dict(zip(NAMES, (whittlehurst.whittle, nolds.dfa, nolds.hurst_rs), strict=True))[
        name
    ]
    function(paths[0])
    start = time.perf_counter()
    return np.array([function(x) for x in paths]), time.perf_counter() - start
