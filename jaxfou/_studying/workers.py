"""Run a study's chunks: on this machine's cores or devices, or on a Dask cluster."""

import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from jaxfou._checks import Doubt, EstimationError, FitWarning, InputError
from jaxfou._runtime import float64, in_threads, usable_devices
from jaxfou._studying.chunk import Chunk, run_chunk

if TYPE_CHECKING:
    from dask.distributed import Client

# Enough to keep a large cluster busy, and few enough for its scheduler to hold lightly.
_IN_FLIGHT = 2_000
_POLL, _PATIENCE = 0.005, 1.0  # seconds

Finished = Iterator[tuple[int, np.ndarray]]  # a chunk's place in the list, and its rows


def run_here(chunks: Sequence[Chunk], workers: int) -> Finished:
    return enumerate(in_threads(lambda i: run_chunk(chunks[i], i), range(len(chunks)), workers))


@float64
def platform_here() -> str:
    return usable_devices()[0].platform


def survey_cluster(client: "Client") -> tuple[int, bool]:
    """Its threads, and whether a worker has an accelerator. It may start empty, and grow."""
    if not (hasattr(client, "submit") and hasattr(client, "nthreads")):
        raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
    with _explained(client):
        threads = _wait_for_a_worker(client)
        platforms = client.run(platform_here, on_error="return").values()
    for failure in platforms:
        if isinstance(failure, ImportError):
            raise InputError(f"A Dask worker can't run jaxfou ({failure}). Install it on each.")
    return threads, any(isinstance(name, str) and name != "cpu" for name in platforms)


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
        with _explained(client):
            submit(_IN_FLIGHT)
        while running:
            with _explained(client):
                checked = time.monotonic()
                while not finished.has_ready():
                    time.sleep(_POLL)
                    if time.monotonic() > checked + _PATIENCE:
                        _wait_for_a_worker(client)
                        checked = time.monotonic()
                future = next(finished)
                done = running.pop(future), future.result()
                submit(1)
            yield done
    finally:
        if running and client.status == "running":
            with suppress(OSError):
                client.cancel(list(running))


def _wait_for_a_worker(client: "Client") -> int:
    said = False
    while True:
        if client.status != "running":
            raise ConnectionError
        if threads := sum(client.nthreads().values()):
            return threads
        if not said:
            message = Doubt(
                "no_workers",
                "The Dask scheduler has no workers, so the study is waiting for one. Start it with "
                f"`dask worker {client.scheduler.address}`, or press Ctrl-C.",
            )
            warnings.warn(message, FitWarning, stacklevel=2)
        said = True
        time.sleep(_PATIENCE / 4)


@contextmanager
def _explained(client: "Client") -> Iterator[None]:
    from dask.distributed import KilledWorker

    kept = "With a checkpoint, the finished chunks are kept and a rerun resumes."
    try:
        yield
    except KilledWorker:
        raise EstimationError(
            f"One chunk killed several Dask workers, as a lack of memory does. {kept}"
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise EstimationError(f"The connection to the Dask scheduler was lost. {kept}") from None
