"""`jax.jit` for the front's own programs, with the CPU compiler's settings that suit them."""

import gc
import os
from collections.abc import Callable, Iterator
from functools import cache, wraps
from threading import Lock
from typing import Any, Generic, TypeVar

import jax
import jaxlib
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from jax.stages import Wrapped

from jaxfou._runtime.machine import share_of_mappings_used
from jaxfou._runtime.threads import stop_if_interrupted
from jaxfou._runtime.traces import traced_once

R = TypeVar("R")
_RELEASE = tuple(int(part) for part in jaxlib.__version__.split(".")[:2])
_NEWEST_TRIED = (0, 12)
# Shares of the regions of memory that a process may have. If others hold most of them, dropping
# programs frees little, and must not be tried again at every call.
_MOST_MAPPED, _LEAST_FREED = 0.75, 0.1
_left_mapped = [-1.0]  # after each time that programs were dropped
# The operations that XLA runs by calling a library, which one kernel can't do.
_NEED_THE_RUNTIME = ("cholesky", "triangular_solve", "eig", "lu", "qr", "fft", "sort", "scatter")


class Program(Generic[R]):
    """A function that is jitted on first use, since choosing its options may start a backend."""

    def __init__(
        self, function: Callable[..., R], static: str | tuple[str, ...], small: bool
    ) -> None:
        self._function, self._static, self._small = function, static, small
        self._lock = Lock()
        self._jitted: Wrapped | None = None
        self._has_grown = False

    def __call__(self, *args: object, **kwargs: object) -> R:
        stop_if_interrupted()
        if self._has_grown:
            self._has_grown = False
            _make_room()
        return self.jitted(*args, **kwargs)

    @property
    def jitted(self) -> Wrapped:
        # Threads that made one each would each compile it.
        with self._lock:
            if self._jitted is None:
                self._jitted = jax.jit(
                    self._to_trace(),
                    static_argnames=self._static,
                    compiler_options=_options(self._small),
                )
        return self._jitted

    def _to_trace(self) -> Callable[..., R]:
        static = (self._static,) if isinstance(self._static, str) else self._static
        function = traced_once(self._function, static) if self._small else self._function

        @wraps(function)
        def noted(*args: object, **kwargs: object) -> R:
            self._has_grown = True
            return function(*args, **kwargs)

        return noted


def compiled(
    function: Callable[..., R], static: str | tuple[str, ...] = (), small: bool = False
) -> Program[R]:
    """`small` says that the program is a long chain of operations on small arrays.

    The cache keeps the trace of such a program too.
    """
    return Program(function, static, small)


def as_one_kernel(function: Callable[..., R], *arguments: object) -> R:
    """Inside a program for the CPU: the call as one piece of machine code, if XLA can make it so.

    XLA otherwise schedules each operation by itself and passes it among threads, which on small
    arrays takes longer than the arithmetic. It marks its own small loops with these attributes.
    """
    from jax.extend.core import jaxpr_as_fun  # importing it adds to JAX's settings

    if _RELEASE > _NEWEST_TRIED:
        return function(*arguments)
    traced, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
    leaves = jax.tree.leaves(arguments)

    # XLA aborts on a kernel that leaves an argument unread. So the empty ones are not passed, and
    # an entry of each of the others is returned.
    @jax.jit
    def kernel(given: dict[int, jax.Array]) -> tuple[list[jax.Array], list[jax.Array]]:
        with set_xla_metadata(xla_cpu_small_call=False, inlineable=True):
            inputs = enumerate(traced.in_avals)
            every = [given[i] if i in given else np.zeros(v.shape, v.dtype) for i, v in inputs]
            return jaxpr_as_fun(traced)(*every), [1.5 * v.ravel()[0] for v in given.values()]

    is_plain = not any(name.startswith(_NEED_THE_RUNTIME) for name in _operations(traced.jaxpr))
    with set_xla_metadata(xla_cpu_small_call=is_plain, inlineable=not is_plain):
        outputs = kernel({i: leaf for i, leaf in enumerate(leaves) if np.size(leaf)})
    found, _ = jax.lax.optimization_barrier(outputs)
    return jax.tree.unflatten(jax.tree.structure(shapes), found)


def _make_room() -> None:
    """A compiled program holds hundreds of regions of memory, and XLA crashes when they run out.

    That takes about a hundred kinds of fit in one process. Programs that are dropped compile again.
    """
    if share_of_mappings_used() > max(_MOST_MAPPED, _left_mapped[-1] + _LEAST_FREED):
        jax.clear_caches()
        gc.collect()
        _left_mapped.append(share_of_mappings_used())


def _operations(program: Any) -> Iterator[str]:
    for step in program.eqns:
        yield step.primitive.name
        for inner in jax.tree.leaves(list(step.params.values())):
            if hasattr(inner, "eqns"):
                yield from _operations(inner)


@cache
def _options(small: bool = False) -> dict[str, str | int]:
    options: dict[str, str | int] = {
        # YNNPACK fusions in a loop pile up gigabytes when programs run on every core at once.
        "xla_cpu_experimental_ynn_fusion_type": "",
        "xla_cpu_prefer_vector_width": 512,
    }
    if small:
        # Splitting a short sum into a tree, or a short loop among threads, is not worth its cost.
        options["xla_disable_hlo_passes"] = "tree_reduction_rewriter,cpu-parallel-task-assigner"
        if "xla_backend_optimization_level" not in os.environ.get("XLA_FLAGS", ""):
            # LLVM's highest level takes a third longer, and its code runs no faster.
            options["xla_backend_optimization_level"] = 2
    if _RELEASE < (0, 11):
        options["xla_cpu_use_fusion_emitters"] = False  # compiles in half the time
    if _RELEASE <= _NEWEST_TRIED:
        return options
    return {name: value for name, value in options.items() if is_known(name, value)}


def is_known(name: str, value: str | int) -> bool:
    """XLA refuses an option that it does not have, and a later release may drop any of them."""
    try:
        jax.jit(lambda: 0, compiler_options={name: value}).lower().compile()
    except (jax.errors.JaxRuntimeError, TypeError, ValueError):
        return False
    return True
