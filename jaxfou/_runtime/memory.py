"""Refuse work that can't fit in memory, before it starts."""

import os
from contextlib import suppress
from pathlib import Path

from jaxfou._checks import InputError

_GIB = 1024**3
_ASSUMED = 16 * _GIB  # where the system won't say


def memory_size() -> int:
    """The machine's memory in bytes, or a container's share of it."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes, default=_ASSUMED)


def check_memory(needed: int, what: str) -> None:
    limit = 3 * memory_size() // 4
    if needed > limit:
        raise InputError(
            f"{what} would take {needed // _GIB:,} GiB of memory, and the limit here is "
            f"{limit / _GIB:,.1f} GiB. Ask for less."
        )
