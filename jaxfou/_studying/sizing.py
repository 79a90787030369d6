"""How many paths to take at once, from the work and the device that runs it."""

from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np

from jaxfou._runtime import is_out_of_memory, spare_memory

R = TypeVar("R")

# Complex numbers in one group: a CPU wants them in its cache, and a GPU wants to be kept busy.
_CPU_GROUP, _ACCELERATOR_GROUP = 2**16, 2**24
_SIMD_LANES = 4
_CHOLESKY_PAIRS, _MOST_PAIRS = 64, 4096


def largest_group(size: int, circulant: bool, accelerated: bool) -> int:
    """In pairs of paths, each from `size` random numbers."""
    if accelerated:
        return 1 << (max(1, min(_ACCELERATOR_GROUP // size, _MOST_PAIRS)).bit_length() - 1)
    if not circulant:
        return _CHOLESKY_PAIRS
    if size > 8 * _CPU_GROUP:
        return 1
    return _SIMD_LANES * int(np.clip(_CPU_GROUP // (_SIMD_LANES * size), 1, 16))


def in_groups_that_fit(
    run: Callable[[int], R], needs: Callable[[int], int], pairs: int, paths: int, device: jax.Device
) -> R:
    """`run(pairs)`, with no more than the paths call for or than `needs` says the device holds.

    A CPU keeps one size, so that a replication's last bit does not depend on the chunks.
    """
    if device.platform != "cpu":
        pairs, spare = min(pairs, 1 << (-(-paths // 2) - 1).bit_length()), spare_memory(device)
        while pairs > 1 and (needed := needs(pairs)) > spare:
            pairs = max(pairs >> int(needed / max(spare, 1)).bit_length(), 1)
    while True:
        try:
            return run(pairs)
        except (MemoryError, jax.errors.JaxRuntimeError) as error:
            if pairs == 1 or not is_out_of_memory(error):
                raise
            pairs //= 2


def bytes_needed(program: jax.stages.Wrapped, *arguments: object) -> int:
    found = program.lower(*arguments).compile().memory_analysis()
    return 0 if found is None else found.temp_size_in_bytes + found.output_size_in_bytes
