"""`jaxfou.simulate`."""

from dataclasses import replace

import jax
import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._docstrings import OF_RESULTS, shares_arguments
from jaxfou._runtime import (
    check_memory,
    compiled,
    devices_and_workers,
    float64,
    in_threads,
    workers_within_memory,
)
from jaxfou._studying.irregular import simulate_at
from jaxfou._studying.paths import (
    Design,
    Model,
    Sampler,
    check_design,
    check_seed,
    key_of,
    sampler_on,
)
from jaxfou._studying.sizing import bytes_needed, in_groups_that_fit

_group = compiled(Sampler.group)
BYTES_PER_POINT = 300  # of a worker that draws and estimates a group of long paths
_POINTS_PER_TASK = 2**19


@shares_arguments(OF_RESULTS)
@float64
def simulate(
    model: Model,
    n: int | None = None,
    dt: float | None = None,
    paths: int | None = None,
    seed: int = 0,
    *,
    T: float | None = None,
    times: object = None,
    exposure: float | str | None = None,
) -> np.ndarray:
    """Draw exact paths of a process, with mean 0.

    Those of `FOU` and `FGN` are stationary, and those of `FBM` start at 0. Path i depends only on
    the seed, the design and i, and is the path that `study` estimates as replication i.

    Args:
        model: An `FOU`, `FBM` or `FGN`.
        n: The number of values in each path.
        dt: The length of one step. Without `dt` or `T` it is 1.
        T: The span of a path, so that dt = T / n.
        times: Numbers, or dates counted in days, in place of `n` and the step.
        exposure: Each value is the path's mean over so much time, or over its whole "step".

    Returns:
        An array of shape (paths, n), or (n,) without `paths`.

    Examples:
        >>> jaxfou.simulate(jaxfou.FOU(lam=0.05, sigma=1.0, hurst=0.3), 500, paths=3).shape
        (3, 500)
    """
    if times is not None:
        if dt is not None or T is not None:
            raise InputError("With irregular times there is no step: leave out dt and T.")
        return simulate_at(model, times, n, paths, check_seed(seed), exposure)
    design, seed = check_design(model, n, dt, T, exposure), check_seed(seed)
    count = 1 if paths is None else arguments.count("paths", paths)
    check_memory(8 * count * design.n, f"{count:,} paths of {design.n:,} points")
    devices, workers = devices_and_workers()
    workers = workers_within_memory(
        BYTES_PER_POINT * design.n, workers, f"A path of {design.n:,} points"
    )
    group_size = sampler_on(design, devices[0]).group_size
    task_size = group_size * max(1, _POINTS_PER_TASK // (group_size * design.n))
    drawn = np.empty((count, design.n))

    def fill(start: int) -> None:
        device = devices[start // task_size % len(devices)]
        draw_into(drawn[start : start + task_size], start, design, seed, device)

    for _ in in_threads(fill, range(0, count, task_size), workers):
        pass
    return drawn[0] if paths is None else drawn


def draw_into(rows: np.ndarray, start: int, design: Design, seed: int, device: jax.Device) -> None:
    """Fill `rows` with the paths from number `start` on."""
    largest, key = sampler_on(design, device), key_of(seed)

    def fill(pairs: int) -> None:
        sampler, done = replace(largest, pairs=pairs), 0
        while done < len(rows):
            index, skipped = divmod(start + done, sampler.group_size)
            group = np.asarray(_group(sampler, key, index))[skipped : skipped + len(rows) - done]
            rows[done : done + len(group)] = group
            done += len(group)

    def needs(pairs: int) -> int:
        return bytes_needed(_group.jitted, replace(largest, pairs=pairs), key, 0)

    in_groups_that_fit(fill, needs, largest.pairs, len(rows), device)
