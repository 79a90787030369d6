"""The cores and the memory that this machine, or this container, allows."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from jaxfou._checks import InputError

_GIB = 1024**3
_SURELY_FITS = 2**26
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MAPPINGS, _MOST_MAPPINGS = Path("/proc/self/maps"), Path("/proc/sys/vm/max_map_count")


@cache
def cpu_count() -> int:
    """With the process's affinity, and the CPU quota of either version of cgroups."""
    import loky

    return loky.cpu_count()


def memory_size() -> int:
    """In bytes. psutil knows the machine's, but not a container's or a batch job's share of it."""
    import psutil

    sizes, own = [psutil.virtual_memory().total], [Path()]
    with suppress(OSError):
        own += [
            Path(line.split(":", 2)[-1].lstrip("/")) for line in _OWN_CGROUPS.read_text().split()
        ]
    for group in {above for path in own for above in (path, *path.parents)}:
        for limit in (group / "memory.max", "memory" / group / "memory.limit_in_bytes"):
            with suppress(ValueError, OSError):
                sizes.append(int((_CGROUPS / limit).read_text()))
    return min(size for size in sizes if size > 0)


def share_of_mappings_used() -> float:
    """Linux allows a process only so many separate regions of memory. Elsewhere this is 0."""
    with suppress(OSError, ValueError):
        return _MAPPINGS.read_bytes().count(b"\n") / int(_MOST_MAPPINGS.read_text())
    return 0.0


def check_memory(needed: int, what: str) -> None:
    workers_within_memory(needed, 1, what)


def workers_within_memory(each: int, workers: int, what: str) -> int:
    """How many of the workers can each take so many bytes. If none can, `what` is refused."""
    if each * workers <= _SURELY_FITS:
        return workers
    limit = 3 * memory_size() // 4
    if each > limit:
        raise InputError(
            f"{what} would take {each / _GIB:,.1f} GiB of memory, and the limit here is "
            f"{limit / _GIB:,.1f} GiB. Ask for less."
        )
    return min(workers, limit // each)
