"""Precision, compilation, threads, memory, progress and atomic files."""

from typing import TYPE_CHECKING

from jaxfou._lazy import load_on_first_use

# The reader and `jaxfou --help` use this package, and must not wait for JAX.
if TYPE_CHECKING:
    from jaxfou._runtime.compiling import compiled
    from jaxfou._runtime.execution import cpu_count, float64, in_threads, padded
    from jaxfou._runtime.memory import check_memory
    from jaxfou._runtime.output import atomic_write, check_output, csv_pieces, plain, save_csv
    from jaxfou._runtime.progress import progress_bar
else:
    __getattr__ = load_on_first_use(__name__)
