"""The connection behind `--scheduler`."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from jaxfou._checks import InputError

if TYPE_CHECKING:
    from dask.distributed import Client

_CONNECT_SECONDS = 10


def check_scheduler(address: str | None, is_many: bool) -> None:
    if address is not None and not is_many:
        raise InputError(
            "--scheduler shares out separate fits of many series, so it needs --all-columns or "
            "--by, without --joint or --model."
        )


@contextmanager
def connected(address: str | None) -> Iterator["Client | None"]:
    if address is None:
        yield None
        return
    try:
        from dask.distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "jaxfou[cluster]".') from None
    if not address.strip():
        raise InputError("--scheduler needs the address that `dask scheduler` printed.")
    with ExitStack() as stack:
        if not os.environ.get("JAXFOU_DEBUG"):
            # Dask logs a traceback for each broken connection. Our own error says what matters.
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable()
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"Can't reach a Dask scheduler at {address}: {error}") from None
        try:
            yield client
        finally:
            # Closing a broken connection can raise an error of Dask's own, which would hide ours.
            with suppress(OSError, RuntimeError):
                client.close()
