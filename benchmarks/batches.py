"""`jit(vmap(...))` of the paper's estimators, against loops over the rows."""

import time

import jax
import numpy as np
from peers import numpy_plugin, scipy_whittle
from timing import heading, race, ratio, seconds

import jaxfou
from jaxfou import FOU, core

MODEL, DT = FOU(0.8, 1.0, 0.7), 0.01


def against_peer(name: str, n: int, peer: str, loop, target: str) -> None:
    heading(f"core.{name} on 1,000 series of {n:,} points")
    paths = jaxfou.simulate(MODEL, n, DT, 1000)
    on_device = jax.device_put(paths)
    batched = jax.jit(jax.vmap(lambda x: getattr(core, name)(x, DT).model.lam))
    best = race({"jit(vmap)": lambda: batched(on_device), peer: lambda: loop(paths)})
    np.testing.assert_allclose(batched(on_device), loop(paths), rtol=1e-4)
    ratio(f"{peer} / batch", best[peer] / best["jit(vmap)"], target)
    start = time.process_time()
    wall = sum(seconds(lambda: batched(on_device)) for _ in range(10))
    ratio("cores in use (CPU time / wall time)", (time.process_time() - start) / wall, "above 1")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    against_peer(
        "plugin", 10_000, "NumPy loop", lambda paths: numpy_plugin(paths, DT)[2], "2 or more"
    )
    against_peer(
        "whittle", 5000, "SciPy loop", lambda xs: [scipy_whittle(x, DT) for x in xs], "3 or more"
    )
