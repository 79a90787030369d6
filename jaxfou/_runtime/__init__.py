"""Precision, compilation, threads, memory, progress and atomic files."""

from typing import TYPE_CHECKING

from jaxfou._lazy import load_on_first_use

# The reader and `jaxfou --help` use this package, and must not wait for JAX.
if TYPE_CHECKING:
    from jaxfou._runtime.cache import clear_cache, use_cache
    from jaxfou._runtime.compiling import compiled
    from jaxfou._runtime.drafts import discard_drafts, on_termination
    from jaxfou._runtime.execution import float64, is_out_of_memory, padded
    from jaxfou._runtime.lazy import cached_property
    from jaxfou._runtime.machine import check_memory, cpu_count, workers_within_memory
    from jaxfou._runtime.output import (
        atomic_write,
        check_output,
        csv_pieces,
        plain,
        save_csv,
        write_once,
    )
    from jaxfou._runtime.progress import progress_bar
    from jaxfou._runtime.settings import usable_devices
    from jaxfou._runtime.threads import (
        allowed_workers,
        in_threads,
        interruptibly,
        stop_if_interrupted,
        using_workers,
    )
else:
    __getattr__ = load_on_first_use(__name__)
