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

from jaxfou._checks import Doubt, FitWarning
from jaxfou._forks import refuse_if_forked

_inside = ContextVar("inside", default=False)


def has_own_settings() -> bool:
    return _inside.get()


@contextmanager
def own_settings() -> Iterator[None]:
    """JAX keeps these for each thread. NaN is how the core reports a failure, so it is no bug."""
    refuse_if_forked()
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
        if (device := usable_devices()[0]) != _asked_devices()[0]:
            stack.enter_context(jax.default_device(device))
        stack.callback(_inside.reset, _inside.set(True))
        yield


def usable_devices() -> list[jax.Device]:
    """The devices to compute on: those asked for, or the CPU's if they lack float64 or its FFT."""
    devices = _asked_devices()
    return devices if _is_usable(devices[0]) else jax.local_devices(backend="cpu")


def _asked_devices() -> list[jax.Device]:
    """This thread's `jax.default_device`, which may name a platform; or else all of JAX's."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen) if isinstance(chosen, str | None) else [chosen]


@cache
def _is_usable(device: jax.Device) -> bool:
    if device.platform == "cpu" or has_float64(device):
        return True
    warnings.warn(
        Doubt(
            "no_float64",
            f"The device {device.device_kind} has no float64 or no FFT of it, so jaxfou runs on "
            "the CPU.",
        ),
        FitWarning,
        stacklevel=2,
    )
    return False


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
