"""Work on every core that is allowed, in a way that Ctrl-C can stop.

The caller only waits, so an interrupt reaches it at once. The threads drop their queued work, and
give up what they are doing at their next compiled call.

Never hold a lock while calling `in_threads`: the pool is shared, and its threads may all be
waiting for that lock.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple, TypeVar

import jax

from jaxfou._checks import arguments
from jaxfou._runtime.machine import cpu_count
from jaxfou._runtime.settings import own_settings

T = TypeVar("T")
R = TypeVar("R")

MAX_WORKERS = 1024
_AHEAD = 8  # items in hand for each worker
_POLL = 0.2  # seconds; on Windows a wait with no timeout can't be interrupted


class _Share(NamedTuple):
    workers: int | None  # None for every core
    stopped: tuple[list[bool], ...]  # a flag of each call that this thread is working for


_EVERY_CORE = _Share(None, ())
_share = ContextVar("share", default=_EVERY_CORE)


@contextmanager
def using_workers(workers: object) -> Iterator[None]:
    """Allow so many threads to all that runs inside. None changes nothing."""
    share = _share.get()
    if workers is not None:
        share = share._replace(workers=arguments.count("workers", workers, 1, MAX_WORKERS))
    token = _share.set(share)
    try:
        yield
    finally:
        _share.reset(token)


def chosen_workers() -> int | None:
    """None unless `using_workers`, or the call that this thread works for, has set a number."""
    return _share.get().workers


def allowed_workers() -> int:
    return chosen_workers() or cpu_count()


def stop_if_interrupted() -> None:
    if any(_share.get().stopped):
        raise CancelledError


def in_threads(
    function: Callable[[T], R], items: Iterable[T], workers: int | None = None
) -> Iterator[R]:
    """`map`, in order. JAX releases the interpreter while it compiles or runs.

    Only a few items are in hand at a time. With fewer items than workers, each item's own calls
    get the workers that are left over.
    """
    outer, allowed = _share.get().stopped, workers or allowed_workers()
    busy = max(min(allowed, len(items)), 1) if isinstance(items, Sized) else allowed
    if busy == 1 and outer:
        for item in items:
            stop_if_interrupted()
            yield function(item)
        return
    stopped: list[bool] = []
    share = _Share(max(min(allowed, allowed_workers()) // busy, 1), (*outer, stopped))
    device = jax.default_device.value  # JAX keeps it for each thread

    def work(item: T) -> R:
        _share.set(share)
        stop_if_interrupted()
        with jax.default_device(device), own_settings():
            return function(item)

    pool, waiting = _pool(allowed, len(outer)), deque[Future[R]]()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > _AHEAD * allowed:
                yield _result(waiting.popleft())
        while waiting:
            yield _result(waiting.popleft())
    finally:
        stopped.append(True)
        for future in waiting:
            future.cancel()


def interruptibly(function: Callable[[], R]) -> R:
    """For a call that may compile, which nothing can interrupt on the caller's own thread."""
    (result,) = in_threads(lambda _: function(), [None])
    return result


def _result(future: Future[R]) -> R:
    while os.name == "nt" and not future.done():
        wait([future], _POLL)
    return future.result()


@cache
def _pool(workers: int, depth: int) -> ThreadPoolExecutor:
    """A pool for each depth of nesting, so that no thread waits on work queued behind itself."""
    return ThreadPoolExecutor(workers, "jaxfou")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
