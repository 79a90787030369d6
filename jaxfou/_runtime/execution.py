"""How the front runs JAX: in 64-bit mode, on padded arrays, and on every core."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import wraps
from typing import ParamSpec, TypeVar

import jax
import numpy as np

from jaxfou.core._process import length_bucket

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")


def float64(function: Callable[P, R]) -> Callable[P, R]:
    """Run in 64-bit mode, and leave the user's setting as it was. The mode is per thread."""

    @wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> R:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


def padded(x: np.ndarray, size: int | None = None) -> np.ndarray:
    """`x` with zeros for its gaps, and after it up to the size of its bucket."""
    return np.pad(np.nan_to_num(x), (0, (size or length_bucket(len(x))) - len(x)))


def cpu_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(
    function: Callable[[T], R], items: Iterable[T], workers: int | None = None
) -> Iterator[R]:
    """`map` on every core, in order. JAX releases the interpreter while it compiles or runs.

    Only a few items are in hand at a time, so memory stays flat and an interrupt acts at once.
    """
    workers = workers or cpu_count()
    waiting: deque[Future[R]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for item in items:
                waiting.append(pool.submit(float64(function), item))
                if len(waiting) > 4 * workers:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)
