"""Run pieces of work on a Dask cluster, and explain what goes wrong there."""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from jaxfou._checks import Doubt, EstimationError, FitWarning, InputError
from jaxfou._runtime.execution import float64
from jaxfou._runtime.settings import usable_devices

if TYPE_CHECKING:
    from dask.distributed import Client

T = TypeVar("T")
R = TypeVar("R")

# Enough to keep a large cluster busy, and few enough for its scheduler to hold lightly.
_IN_FLIGHT = 2_000
_POLL, _PATIENCE = 0.005, 1.0  # seconds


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


def run_on_cluster(
    function: Callable[[T, int], R], chunks: Sequence[T], client: "Client", advice: str = ""
) -> Iterator[tuple[int, R]]:
    """Each chunk's place in the list and `function(chunk, place)`, in the order that they finish.

    The scheduler holds each chunk, and not a worker, so it can redo the share of one that dies.
    `advice` ends the message of an error that stops the work.
    """
    from dask.distributed import Future, as_completed

    places = iter(range(len(chunks)))
    running: dict[Future, int] = {}
    finished = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for place in islice(places, count):
            future = client.submit(function, chunks[place], place, pure=False)
            running[future] = place
            finished.add(future)

    try:
        with _explained(client, advice):
            submit(_IN_FLIGHT)
        while running:
            with _explained(client, advice):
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
            with suppress(OSError, RuntimeError):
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
                "The Dask scheduler has no workers, so the work is waiting for one. Start it with "
                f"`dask worker {client.scheduler.address}`, or press Ctrl-C.",
            )
            warnings.warn(message, FitWarning, stacklevel=2)
        said = True
        time.sleep(_PATIENCE / 4)


@contextmanager
def _explained(client: "Client", advice: str = "") -> Iterator[None]:
    from dask.distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        raise EstimationError(
            f"One chunk killed several Dask workers, as a lack of memory does. {advice}".strip()
        ) from None
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise EstimationError(
            f"The connection to the Dask scheduler was lost. {advice}".strip()
        ) from None
