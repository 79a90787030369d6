"""The settings that the front computes under, whatever the user's are. Those come back after."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock

import jax
import jax.numpy as jnp
import numpy as np
from threadpoolctl import ThreadpoolController

from jaxfou._checks import FitWarning

_inside = ContextVar("inside", default=False)


def has_own_settings() -> bool:
    return _inside.get()


@contextmanager
def own_settings() -> Iterator[None]:
    """JAX keeps these for each thread. NaN is how the core reports a failure, so it is no bug."""
    with (
        jax.enable_x64(True),
        jax.numpy_dtype_promotion("standard"),
        jax.numpy_rank_promotion("allow"),
        jax.debug_nans(False),
        jax.debug_infs(False),
        jax.disable_jit(False),
        jax.transfer_guard("allow"),
        ExitStack() as stack,
    ):
        if (device := usable_devices()[0]) != jax.local_devices()[0]:
            stack.enter_context(jax.default_device(device))
        stack.callback(_inside.reset, _inside.set(True))
        yield


@cache
def usable_devices() -> list[jax.Device]:
    """JAX's own, unless they lack float64 or its FFT."""
    devices = jax.local_devices()
    if devices[0].platform == "cpu" or has_float64(devices[0]):
        return devices
    warnings.warn(
        f"The device {devices[0].device_kind} has no float64 or no FFT of it, so jaxfou runs on "
        "the CPU.",
        FitWarning,
        stacklevel=2,
    )
    return jax.local_devices(backend="cpu")


def has_float64(device: jax.Device) -> bool:
    x = 1 + 1e-12 * np.arange(8.0)
    try:
        back = jax.jit(lambda v: jnp.fft.irfft(jnp.fft.rfft(v)))(jax.device_put(x, device))
        return bool(np.abs(np.asarray(back) - x).max() < 1e-14)
    except (RuntimeError, TypeError, ValueError, NotImplementedError):
        return False


class _SerialBlas:
    """BLAS's threads would spin against ours. The setting is the process's, so users count."""

    def __init__(self) -> None:
        self._lock, self._users, self._restore = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._restore.enter_context(_blas("scipy.linalg" in sys.modules).limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore.close()


@cache
def _blas(with_scipy: bool) -> ThreadpoolController:
    """SciPy brings a second BLAS."""
    return ThreadpoolController().select(user_api="blas")


serial_blas = _SerialBlas()
