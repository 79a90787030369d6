"""Notice a process that was forked after JAX had started.

A fork copies none of JAX's threads, so the child would wait for them for ever. `import jaxfou`
loads this module, which must therefore import nothing heavy.
"""

import os
import sys

_lost_its_threads = False


def refuse_if_forked() -> None:
    if _lost_its_threads:
        raise RuntimeError(
            "This process was forked from one that had already used JAX, which can't run after a "
            'fork. Start workers with multiprocessing.get_context("spawn"), or use '
            "jaxfou.fit_many, which works on every core by itself."
        )


def _has_jax_started() -> bool:
    """JAX has no public way to ask this without being started by the question."""
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def _note_a_fork() -> None:
    global _lost_its_threads
    _lost_its_threads = _has_jax_started()


def _has_only_python_threads() -> bool:
    """Only Linux can be asked, and only there is a fork the usual way to start a worker."""
    import threading

    tasks = "/proc/self/task"
    return os.path.isdir(tasks) and len(os.listdir(tasks)) <= threading.active_count()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_a_fork)
    # A worker may import jaxfou only after the fork. A JAX that runs has threads of its own.
    _lost_its_threads = _has_jax_started() and _has_only_python_threads()
