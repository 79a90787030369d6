"""Batches of series, against loops: `fit_many`, and `jit(vmap(...))` of the paper's estimators."""

import tempfile
import time
from pathlib import Path

import jax
import numpy as np
from peers import numpy_plugin, scipy_whittle
from statsmodels.tsa.arima.model import ARIMA
from timing import Job, heading, race, ratio, run_chosen, seconds

import jaxfou
from jaxfou import FOU, core

MODEL, DT = FOU(0.8, 1.0, 0.7), 0.01


@jax.enable_x64(True)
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


def plugin() -> None:
    against_peer(
        "plugin", 10_000, "NumPy loop", lambda paths: numpy_plugin(paths, DT)[2], "2 or more"
    )


def whittle() -> None:
    against_peer(
        "whittle", 5000, "SciPy loop", lambda xs: [scipy_whittle(x, DT) for x in xs], "3 or more"
    )


def seconds_outside_jax(job: Job) -> float:
    """The time in which no compiled program runs, by JAX's profiler. On the CPU only."""
    options = jax.profiler.ProfileOptions()
    options.python_tracer_level, options.host_tracer_level = 0, 1
    with tempfile.TemporaryDirectory() as folder:
        with jax.profiler.trace(folder, profiler_options=options):
            outside = seconds(job)
        profile = jax.profiler.ProfileData.from_file(str(next(Path(folder).rglob("*.xplane.pb"))))
    events = (event for plane in profile.planes for line in plane.lines for event in line.events)
    spans = [(e.start_ns, e.end_ns) for e in events if e.name.startswith("ThunkExecutor::Execute")]
    reached = 0.0
    for start, end in sorted(spans):  # Those of different threads overlap.
        outside, reached = outside - max(end - max(start, reached), 0) / 1e9, max(end, reached)
    return outside


def many() -> None:
    heading("400 series of 240 points; the loop is timed on 40 of them")
    model = FOU(0.1, 1.0, 0.4)
    paths = jaxfou.simulate(model, 240, paths=400)
    jobs = {
        "fit_many": lambda: jaxfou.fit_many(paths.T, progress=False),
        "study by bayes": lambda: jaxfou.study(
            model, 240, replications=400, methods="bayes", progress=False
        ),
        "ARIMA(1,0,1)": lambda: [ARIMA(x, order=(1, 0, 1)).fit() for x in paths[:40]],
    }
    ours, study, loop = race(jobs, 2).values()
    ratio("ARIMA loop / fit_many", 10 * loop / ours, "10 or more")
    # Tracing slows the programs, so their own time would flatter the share.
    share = 1 - seconds_outside_jax(jobs["fit_many"]) / ours
    ratio("share of fit_many's time in JAX", share, "0.7 or more")
    ratio("a replication of bayes / one ARIMA", study / (10 * loop), "0.1 or less")


if __name__ == "__main__":
    run_chosen(plugin, whittle, many)
