"""Sort series into batches of like shapes, sized for the device, and run those on every device."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from jaxfou._checks import InputError
from jaxfou._inferring import JOBS_PER_SERIES, SERIES_AT_ONCE, bytes_of_fit
from jaxfou._runtime import (
    devices_and_workers,
    is_accelerated,
    is_out_of_memory,
    on_devices,
    spare_memory,
    workers_within_memory,
)
from jaxfou._series import Observed
from jaxfou.core._process import length_bucket

T = TypeVar("T")
R = TypeVar("R")

_LONGEST_IN_BULK = 4096  # on a CPU, a longer series is work enough for a call of its own
_MOST_AT_ONCE = 1024  # an accelerator has no use for more, and its slowest series delays them all
_FEW_GAPS = 8
# A cluster's thread gets several shares, so that all finish together and a lost one costs little.
_SHARES_PER_THREAD = 4
# The values in one share: seconds of work, or what fills an accelerator in a message of some MB.
_SHARE_OF_A_CPU, _SHARE_OF_AN_ACCELERATOR = 2**15, 2**18


class Shape(NamedTuple):
    """What decides the compiled programs of a series, as far as its data tell.

    This only steers: `likelihoods_of` splits a batch whose series turn out to differ.
    """

    is_irregular: bool
    has_errors: bool
    length: int
    gaps: int
    regressors: int

    @staticmethod
    def of(data: Observed) -> "Shape":
        gaps = int(np.count_nonzero(np.isnan(data.values)))
        return Shape(
            data.times is not None,
            data.errors is not None,
            length_bucket(len(data.values)),
            gaps and _power_of_two(max(gaps, _FEW_GAPS)),
            len(data.exog_names),
        )


def in_batches(
    run: Callable[[list[T], int], list[R]],
    series: Iterable[tuple[T, Shape]],
    count: int,
    longest: int,
    in_bulk: bool,
) -> Iterator[list[R]]:
    """`run(some series, the rows of a batch)`, until each of the `count` has been in one call.

    `in_bulk` says that enough series come to repay compiling the programs for a batch.
    """
    devices, workers = devices_and_workers()
    spare = min(map(spare_memory, devices)) if is_accelerated() else None
    on_host = longest if longest > _LONGEST_IN_BULK or not in_bulk else SERIES_AT_ONCE * longest
    workers = workers_for(on_host, workers)
    share = -(-count // max(workers, len(devices)))

    def batches() -> Iterator[tuple[list[T], int]]:
        waiting: dict[Shape, tuple[list[T], int]] = {}
        for each, shape in series:
            if shape not in waiting:
                waiting[shape] = [], batch_size(shape, share, spare) if in_bulk else 1
            some, size = waiting[shape]
            some.append(each)
            if len(some) == min(size, share):
                yield waiting.pop(shape)
        yield from waiting.values()

    # Threads that know how few the batches are lend them the cores that are left over.
    work = list(batches()) if count < workers else batches()
    return on_devices(lambda batch: _within_memory(run, *batch), work, workers)


def batch_size(shape: Shape, share: int, spare: float | None) -> int:
    """The rows of a batch, for a thread that has a `share` of the series to fit.

    `spare` is the thread's part of an accelerator's memory, and None on a CPU. A CPU takes the
    rows in turn, so a larger batch would gain it nothing.
    """
    if spare is None:
        return SERIES_AT_ONCE if shape.length <= _LONGEST_IN_BULK else 1
    each = JOBS_PER_SERIES * bytes_of_fit(shape.length, shape.regressors + shape.gaps)
    most = int(np.clip(spare / each, 1, _MOST_AT_ONCE))
    return min(1 << (most.bit_length() - 1), _power_of_two(max(share, SERIES_AT_ONCE)))


def shares_of(lengths: Sequence[int], threads: int, accelerated: bool) -> list[list[int]]:
    """The numbers of the series in each task of a cluster: whole batches of like lengths.

    The longest come first, so that none of them is left to run alone at the end.
    """
    most = _SHARE_OF_AN_ACCELERATOR if accelerated else _SHARE_OF_A_CPU
    most = min(most, sum(lengths) // (threads * (1 if accelerated else _SHARES_PER_THREAD)))
    order = sorted(range(len(lengths)), key=lambda number: -lengths[number])
    shares, first = [], 0
    while first < len(order):
        length, left = max(lengths[order[first]], 1), len(order) - first
        in_bulk = length <= _LONGEST_IN_BULK and left >= SERIES_AT_ONCE
        unit = SERIES_AT_ONCE if in_bulk else 1
        count = unit * max(most // (unit * length), 1)
        # A few series by themselves would compile the programs for single fits as well.
        count = left if left - count < unit else count
        shares.append(order[first : first + count])
        first += count
    return shares


def workers_for(length: int, workers: int) -> int:
    """How many of the workers the host's memory allows. A fit that is too long refuses itself."""
    try:
        return workers_within_memory(bytes_of_fit(length), workers, "A fit")
    except InputError:
        return 1


def _within_memory(run: Callable[[list[T], int], list[R]], some: list[T], size: int) -> list[R]:
    """The size comes from an estimate, so a batch that runs out of memory is halved."""
    try:
        return run(some, size)
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        if size == 1 or not is_out_of_memory(error):
            raise
    size //= 2
    parts = (some[first : first + size] for first in range(0, len(some), size))
    return [found for part in parts for found in _within_memory(run, part, size)]


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()
