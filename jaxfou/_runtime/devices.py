"""Work on every device that JAX sees, or on the one that `jax.default_device` names."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from queue import SimpleQueue
from typing import TypeVar

import jax

from jaxfou._runtime.settings import usable_devices
from jaxfou._runtime.threads import allowed_workers, chosen_workers, in_threads, using_workers

T = TypeVar("T")
R = TypeVar("R")

_HOST = "cpu"
# While the device runs one thread's call, the other thread prepares its next.
_THREADS_PER_ACCELERATOR = 2
_SHARE_OF_MEMORY = 0.8 / _THREADS_PER_ACCELERATOR


def is_accelerated() -> bool:
    """Whether this thread computes on something other than the CPU."""
    return usable_devices()[0].platform != _HOST


def devices_and_workers(workers: object = None) -> tuple[list[jax.Device], int]:
    """Every usable device, and enough threads to keep them, or the CPU's cores, busy."""
    devices = usable_devices()
    with using_workers(workers):
        if chosen := chosen_workers():
            return devices, chosen
    if is_accelerated():
        return devices, _THREADS_PER_ACCELERATOR * len(devices)
    return devices, max(allowed_workers(), len(devices))


def spare_memory(device: jax.Device) -> float:
    """The bytes that one thread may take on an accelerator; infinite if it does not tell."""
    stats = device.memory_stats() or {}
    return _SHARE_OF_MEMORY * (stats.get("bytes_limit", math.inf) - stats.get("bytes_in_use", 0))


def on_device(number: int) -> AbstractContextManager:
    """Compute on the device of this number. Past the last one, the count starts again."""
    devices = usable_devices()
    # JAX compiles a program again under a default device, even if that is the only one.
    if len(devices) == 1:
        return nullcontext()
    return jax.default_device(devices[number % len(devices)])


def on_devices(function: Callable[[T], R], items: Iterable[T], workers: int) -> Iterator[R]:
    """`in_threads`, with each item on the device that has been free for longest."""
    count, free = len(usable_devices()), SimpleQueue[int]()
    for number in range(count * math.ceil(workers / count)):
        free.put(number)

    def work(item: T) -> R:
        number = free.get()
        try:
            with on_device(number):
                return function(item)
        finally:
            free.put(number)

    return in_threads(work, items, workers)
