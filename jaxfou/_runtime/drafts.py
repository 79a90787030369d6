"""Temporary files that reach the disk before they take their names, and are never left behind."""

import os
import secrets
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_ENDING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_drafts: set[Path] = set()
# It is re-entrant because a signal's handler may interrupt the thread that holds it.
_creating = threading.RLock()


@contextmanager
def draft_beside(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """Yield a new hidden file in the target's folder, with its path. It is removed afterwards."""
    draft = target.with_name(f".jaxfou-{secrets.token_hex(8)}.tmp")
    with on_termination(discard_drafts), ExitStack() as stack:
        stack.callback(_discard, draft)
        with _creating:
            _drafts.add(draft)
            file = stack.enter_context(open(draft, "xb"))
        yield draft, file


def discard_drafts() -> None:
    """Remove the files that are being written. The process must end next: no more can be begun."""
    _creating.acquire()
    for draft in list(_drafts):
        _discard(draft)


@contextmanager
def on_termination(tidy_up: Callable[[], None]) -> Iterator[None]:
    """Call `tidy_up` before SIGTERM or SIGHUP ends the process, which it then does as usual.

    A program's own handlers are left alone, and only the main thread can set any.
    """

    def end(number: int, _: object) -> None:
        try:
            tidy_up()
        finally:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
            os._exit(128 + number)  # a container's first process is not ended by the signal

    with ExitStack() as stack:
        for number in _ENDING if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) is signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, end))
        yield


def close_on_disk(file: BinaryIO) -> None:
    """Close the file, once its content would survive a loss of power."""
    file.flush()
    _sync(file.fileno())
    file.close()


def flush_folder(folder: Path) -> None:
    """A name is on the disk only once its folder is. Windows and some mounts can't be asked."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        # There fsync stops at the drive's own cache. Network volumes refuse the stronger call.
        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _discard(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
    _drafts.discard(draft)
