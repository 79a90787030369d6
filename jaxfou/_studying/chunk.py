"""The unit of a study's work: simulate a range of replications and estimate from each."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfou import core
from jaxfou._fitting import (
    Options,
    bias_allowance,
    delta_limits,
    estimate,
    estimate_paths,
    estimate_with_covariance,
    step_bias,
)
from jaxfou._runtime import compiled, float64, on_device, usable_devices
from jaxfou._studying.batch import draw_into
from jaxfou._studying.paths import Design, Sampler, key_of, sampler_on
from jaxfou._studying.sizing import bytes_needed, in_groups_that_fit
from jaxfou.core._process import rates_of

_GROUPS_PER_CALL = 64
_POINTS_AT_ONCE = 2**22


class Protocol(NamedTuple):
    """What is done to each path. `alpha` is None when no intervals are wanted."""

    estimators: tuple[Options, ...]
    alpha: float | None

    @property
    def parameters(self) -> list[str]:
        return ["hurst", "sigma", *self.estimators[0].rate_names]

    @property
    def columns(self) -> list[str]:
        """The last axis of a chunk's array."""
        names = [*self.parameters, "status"]
        if self.alpha is None:
            return names
        return names + [
            f"{name}_{end}" for name in self.interval_names for end in ("lower", "upper")
        ]

    @property
    def interval_names(self) -> list[str]:
        return [*self.parameters, *["lam_asymptotic"] * self.estimators[0].kind.has_rates]


class Chunk(NamedTuple):
    design: Design
    protocol: Protocol
    seed: int
    start: int
    stop: int


@float64
def run_chunk(chunk: Chunk, device_number: int = 0) -> np.ndarray:
    """An array of shape (replications, estimators, columns)."""
    design, protocol, seed, start, stop = chunk
    devices = usable_devices()
    device = devices[device_number % len(devices)]
    shape = (stop - start, len(protocol.estimators), len(protocol.columns))
    rows, places = np.full(shape, np.nan), range(len(protocol.estimators))
    # The paper's estimators are one compiled loop with the simulation.
    fused = [i for i in places if not protocol.estimators[i].uses_likelihood]
    if fused:
        rows[:, fused] = _fused_rows(chunk, tuple(protocol.estimators[i] for i in fused), device)
    if len(fused) == len(places):
        return rows
    k, at_once = len(protocol.parameters), max(_POINTS_AT_ONCE // design.n, 1)
    for first in range(0, len(rows), at_once):
        some = rows[first : first + at_once]
        paths = np.empty((len(some), design.n))
        draw_into(paths, start + first, design, seed, device)
        for i in set(places) - set(fused):
            options = replace(protocol.estimators[i], dt=design.dt)
            with on_device(device_number):
                some[:, i, k], found = estimate_paths(paths, options, protocol.alpha)
            some[:, i, :k] = found[..., 0]
            if protocol.alpha is not None:
                some[:, i, k + 1 : 3 * k + 1] = found[..., 1:].reshape(len(paths), -1)
    return rows


def _fused_rows(chunk: Chunk, estimators: tuple[Options, ...], device: jax.Device) -> np.ndarray:
    design, protocol, seed, start, stop = chunk
    largest, key = sampler_on(design, device), key_of(seed)
    static = (estimators, protocol.alpha is not None, device.platform != "cpu")

    def run(pairs: int) -> np.ndarray:
        sampler, size, parts = replace(largest, pairs=pairs), 2 * pairs, []
        first, last = start // size, -(-stop // size)
        for group in range(first, last, _GROUPS_PER_CALL):
            count = min(_GROUPS_PER_CALL, last - group)
            found = _estimate_groups(sampler, key, design.dt, group, count, stop, *static)
            parts.append(np.asarray(found)[:count])
        rows = np.concatenate(parts).reshape(-1, *parts[0].shape[2:])
        return rows[start - first * size :][: stop - start]

    def needs(pairs: int) -> int:
        sampler = replace(largest, pairs=pairs)
        return bytes_needed(_estimate_groups.jitted, sampler, key, design.dt, 0, 1, stop, *static)

    rows = in_groups_that_fit(run, needs, largest.pairs, stop - start, device)
    if protocol.alpha is None:
        return rows
    return _with_limits(rows, len(protocol.parameters), protocol.alpha)


def estimate_groups(
    sampler: Sampler,
    key: Array,
    dt: Array,
    first: Array,
    count: Array,
    stop: Array,
    estimators: tuple[Options, ...],
    errors: bool,
    accelerated: bool = False,
) -> Array:
    """Simulate and estimate `count` groups from number `first` on, while each is still in cache.

    The count is traced and every group has one shape, so a replication's arithmetic is the same
    to the last bit however the work is split.
    """

    def one_group(index: Array) -> Array:
        paths = sampler.group(key, index)
        wanted = index * len(paths) + jnp.arange(len(paths)) < stop
        rows = [
            _estimate_all(paths, wanted, dt, options, errors, accelerated) for options in estimators
        ]
        return jnp.stack(rows, axis=1)

    columns = _row_length(estimators[0], errors)
    table = jnp.zeros((_GROUPS_PER_CALL, sampler.group_size, len(estimators), columns))
    return jax.lax.fori_loop(0, count, lambda i, t: t.at[i].set(one_group(first + i)), table)


_estimate_groups = compiled(estimate_groups, ("estimators", "errors", "accelerated"))


def _row_length(options: Options, errors: bool) -> int:
    return (3 + len(options.counts)) * (3 if errors else 1)


def _estimate_all(
    paths: Array, wanted: Array, dt: Array, options: Options, errors: bool, accelerated: bool
) -> Array:
    def row(x: Array) -> Array:
        return _row(x, dt, options, errors)

    if len(options.counts) == 1 or accelerated:
        return jax.vmap(row)(paths)
    # In a batch every search would wait for the slowest, and a CPU gains nothing in return.
    unused = jnp.zeros(_row_length(options, errors))
    return jax.lax.map(
        lambda job: jax.lax.cond(job[1], row, lambda _: unused, job[0]), (paths, wanted)
    )


def _row(x: Array, dt: Array, options: Options, errors: bool) -> Array:
    """The parameters and the status; then, if asked, each interval's standard error and bias."""
    hurst, sigma = options.hurst, options.sigma
    bias = jnp.zeros(2 + len(options.counts))
    covariance = jnp.full((bias.size, bias.size), jnp.nan)
    centred = x - (x.mean() if options.mean is None else options.mean)
    if errors:
        found, covariance = estimate_with_covariance(centred, dt, options, hurst, sigma)
        bias = bias_allowance(
            step_bias(found.model, x.size, x.size, dt, options, hurst, sigma), options
        )
    else:
        found = estimate(centred, dt, options, hurst, sigma)
    model = found.model
    row = jnp.hstack([model.hurst, model.sigma, rates_of(model)[0], found.status])
    if not errors:
        return row
    limiting = jnp.array(jnp.nan)
    if options.method == "plugin":
        limiting = jnp.sqrt(core.asymptotic_variance(model) / (x.size * dt)) / model.lam
    return jnp.hstack([row, jnp.sqrt(jnp.diag(covariance)), limiting, bias, 0.0])


def _with_limits(rows: np.ndarray, k: int, alpha: float) -> np.ndarray:
    """Turn standard errors into the intervals that `fit` would give."""
    values, errors, bias = rows[..., :k], rows[..., k + 1 : 2 * k + 2], rows[..., 2 * k + 2 :]
    limiting = delta_limits(values[..., :3], errors[..., [0, 1, k]], 0 * bias[..., :3], alpha)
    limits = delta_limits(values, errors[..., :k], bias[..., :k], alpha)
    limits = np.concatenate([limits, limiting[..., 2:, :]], axis=-2)
    return np.concatenate([rows[..., : k + 1], limits.reshape(*rows.shape[:2], -1)], axis=-1)
