"""Keep compiled programs between runs, in a folder that only this user can touch.

A compiled program is code, so a folder that others could write to is never read. Any trouble
with the cache costs time and nothing else.
"""

import os
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

_MOST_BYTES = 512 * 1024**2
_ENTRIES = "jit_*-cache"
_TROUBLE = "Error (reading|writing) persistent compilation cache"  # how JAX's warnings begin
_chosen_here: set[str] = set()


def use_cache() -> Path | None:
    """Keep compiled programs on the disk, as the command line does, for later processes.

    It turns on JAX's persistent cache, so call it before the first fit. JAXFOU_CACHE_DIR chooses
    the folder, and JAX's own setting comes first. It also turns off XLA's own log, unless
    TF_CPP_MIN_LOG_LEVEL or JAX_LOGGING_LEVEL chose a level.

    Returns:
        The folder, or None if there is no safe one.
    """
    import jax
    from jax.experimental.compilation_cache import compilation_cache

    if chosen := jax.config.values["jax_compilation_cache_dir"]:
        _quieten_xla()
        return Path(chosen)
    if _crashes_on_reading() or (folder := _private_folder()) is None:
        return None
    with suppress(OSError):
        if sum(entry.stat().st_size for entry in folder.glob(_ENTRIES)) > _MOST_BYTES:
            clear_cache()
    jax.config.update("jax_compilation_cache_dir", str(folder))
    _chosen_here.add(str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)
    # JAX looks for a cache only once, at its first compilation.
    compilation_cache.reset_cache()
    _quieten_xla()
    _clear_when_damaged()
    return folder


def folder_in_use() -> Path | None:
    """The private folder, if JAX's cache is kept in it."""
    import jax

    chosen = jax.config.values["jax_compilation_cache_dir"]
    return Path(chosen) if chosen in _chosen_here else None


def _quieten_xla() -> None:
    """Some releases of XLA log a false error about SIGILL on every hit of the cache."""
    import jax

    level = jax.config.values["jax_logging_level"]
    # Importing JAX sets this variable to 1 if the user has not set it.
    is_chosen = level not in (None, "NOTSET") or os.environ.get("TF_CPP_MIN_LOG_LEVEL", "1") != "1"
    if not is_chosen and not os.environ.get("JAXFOU_DEBUG"):
        # Going back restores JAX's Python loggers, and leaves XLA's level where it was put.
        jax.config.update("jax_logging_level", "CRITICAL")
        jax.config.update("jax_logging_level", level)


def _clear_when_damaged() -> None:
    """JAX reports a damaged entry only by a warning, so that warning is taken as the signal."""
    show = warnings.showwarning

    def show_or_clear(message: Warning | str, *details: Any, **named: Any) -> None:
        if not (trouble := re.match(_TROUBLE, str(message))):
            show(message, *details, **named)
        elif trouble[1] == "reading":
            clear_cache()

    warnings.filterwarnings("always", _TROUBLE)
    warnings.showwarning = show_or_clear


def _crashes_on_reading() -> bool:
    """On macOS, jaxlib before 0.10 overflows a thread's stack when it loads a large program."""
    import jaxlib

    return sys.platform == "darwin" and tuple(map(int, jaxlib.__version__.split(".")[:2])) < (0, 10)


def clear_cache() -> None:
    """JAX never replaces an entry, so a damaged one has to be removed."""
    if (folder := _private_folder()) is not None:
        for entry in folder.glob(_ENTRIES):
            with suppress(OSError):
                entry.unlink()


def _private_folder() -> Path | None:
    chosen = os.environ.get("JAXFOU_CACHE_DIR")
    if chosen == "":
        return None
    try:
        folder = Path(chosen) if chosen else _user_cache() / "jaxfou"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):
        return None
    if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        return None
    return folder


def _user_cache() -> Path:
    named = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", "")
    if os.path.isabs(named):
        return Path(named)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
