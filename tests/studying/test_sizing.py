"""Batches on an accelerator, through the compiler's own analysis and a faked device."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest

from jaxfou import FitWarning
from jaxfou._fitting import check_methods
from jaxfou._runtime import float64, settings
from jaxfou._studying.chunk import _estimate_groups
from jaxfou._studying.paths import Sampler, key_of
from jaxfou._studying.sizing import bytes_needed, in_groups_that_fit, largest_group


def gpu(mebibytes):
    stats = {"bytes_limit": mebibytes * 2**20, "bytes_in_use": 2**20}
    return SimpleNamespace(platform="gpu", device_kind="faked", memory_stats=lambda: stats)


@float64
def needs(pairs):
    sampler, estimators = (
        Sampler(np.ones(2000), 1000, True, pairs),
        check_methods(1, "plugin", mean=0.0),
    )
    return bytes_needed(
        _estimate_groups.jitted, sampler, key_of(0), 0.1, 0, 1, 1, estimators, False, True
    )


def test_a_group_is_cut_to_the_work_and_to_the_devices_memory():
    largest = largest_group(2000, True, True)
    assert in_groups_that_fit(int, needs, largest, 10, gpu(16_000)) == 8
    assert needs(largest) > 200 * 2**20
    chosen = in_groups_that_fit(int, needs, largest, 10**6, gpu(200))
    assert 20 * 2**20 < needs(chosen) < 80 * 2**20


def test_running_out_of_memory_halves_the_group():
    def run(pairs, most=100):
        if pairs > most:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return pairs

    assert in_groups_that_fit(run, lambda _: 0, 4096, 10**6, gpu(100)) == 64
    with pytest.raises(jax.errors.JaxRuntimeError):
        in_groups_that_fit(lambda pairs: run(pairs, 0), lambda _: 0, 4096, 10**6, gpu(100))


def test_a_device_without_float64_falls_back_to_the_cpu(monkeypatch):
    cpus = jax.local_devices()
    with jax.enable_x64(True):
        assert settings.has_float64(cpus[0])
    with jax.enable_x64(False):
        assert not settings.has_float64(cpus[0])
    faked = type("Device", (), vars(gpu(100)))
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend else [faked])
    with pytest.warns(FitWarning, match="faked has no float64"):
        assert settings.usable_devices() == cpus
