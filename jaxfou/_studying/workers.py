"""Run a study's chunks: on this machine's cores or devices, or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from jaxfou._checks import InputError
from jaxfou._runtime import in_threads
from jaxfou._studying.chunk import Chunk, run_chunk

if TYPE_CHECKING:
    from dask.distributed import Client

# Enough to keep a large cluster busy, and few enough for its scheduler to hold lightly.
_IN_FLIGHT = 2_000

Finished = Iterator[tuple[int, np.ndarray]]  # a chunk's place in the list, and its rows


def run_here(chunks: Sequence[Chunk], workers: int) -> Finished:
    return enumerate(in_threads(lambda i: run_chunk(chunks[i], i), range(len(chunks)), workers))


def cluster_threads(client: "Client") -> int:
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    # A cluster may start with no workers and grow.
    return max(sum(client.nthreads().values()), 1)


def run_on_cluster(chunks: Sequence[Chunk], client: "Client") -> Finished:
    """A chunk is a few numbers, so Dask redoes a lost worker's share from those alone."""
    from dask.distributed import Future, as_completed

    places = iter(range(len(chunks)))
    running: dict[Future, int] = {}
    finished = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for place in islice(places, count):
            future = client.submit(run_chunk, chunks[place], place, pure=False)
            running[future] = place
            finished.add(future)

    try:
        submit(_IN_FLIGHT)
        for future in finished:
            yield running.pop(future), future.result()
            submit(1)
    finally:
        if running:
            client.cancel(list(running))
