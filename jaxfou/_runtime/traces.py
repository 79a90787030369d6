"""Keep traced programs beside the compiled ones.

JAX finds a compiled program in its cache only after tracing the Python again, which for a search
takes seconds. An exported trace spares that. It is named by all that the trace depends on.
"""

import hashlib
import inspect
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import jax
import jaxlib

from jaxfou._checks import InputError
from jaxfou._runtime.cache import folder_in_use
from jaxfou._runtime.output import atomic_write
from jaxfou._runtime.settings import usable_devices

R = TypeVar("R")
_DIGEST = hashlib.sha256().digest_size


def traced_once(function: Callable[..., R], static: tuple[str, ...]) -> Callable[..., R]:
    """For `jit` to trace in place of the function, which may depend on its arguments alone."""

    @wraps(function)
    def replayed(*args: Any, **kwargs: Any) -> R:
        if (folder := folder_in_use()) is None or usable_devices()[0].platform != "cpu":
            return function(*args, **kwargs)
        given = dict(inspect.signature(function).bind(*args, **kwargs).arguments)
        fixed = {name: given.pop(name) for name in static if name in given}
        leaves, structure = jax.tree.flatten(given)
        facts = (
            function.__module__,
            function.__qualname__,
            fixed,
            structure,
            [jax.typeof(leaf) for leaf in leaves],
        )
        name = hashlib.sha256(repr((facts, _fingerprint())).encode()).hexdigest()
        path = folder / f"jit_{function.__name__}-trace-{name}-cache"
        if (kept := _read(path)) is None:
            kept = _export(
                lambda *own: function(**jax.tree.unflatten(structure, own), **fixed), leaves
            )
            with suppress(InputError), atomic_write(path) as file:
                file.write(hashlib.sha256(kept).digest() + kept)
        program, outputs = pickle.loads(kept)
        return jax.tree.unflatten(outputs, jax.export.deserialize(program).call(*leaves))

    return replayed


def _export(function: Callable[..., object], leaves: list[jax.Array]) -> bytes:
    """The program on flat lists of arrays, and the structure of what it returns."""
    structures = []

    def flat(*leaves: jax.Array) -> list[jax.Array]:
        found, structure = jax.tree.flatten(function(*leaves))
        structures.append(structure)
        return found

    shapes = [jax.ShapeDtypeStruct(v.shape, v.dtype, weak_type=v.weak_type) for v in leaves]
    program = jax.export.export(jax.jit(flat), platforms=["cpu"])(*shapes).serialize()
    return pickle.dumps((program, structures[0]))


def _read(path: Path) -> bytes | None:
    """None if the file is absent or damaged."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[_DIGEST:]).digest() == content[:_DIGEST]:
            return content[_DIGEST:]
    return None


@cache
def _fingerprint() -> str:
    """Of the package's source and of JAX, so that no trace outlives a change to either."""
    digest = hashlib.sha256(f"{jax.__version__} {jaxlib.__version__}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py*")):
        if path.parent.name != "__pycache__":
            digest.update(path.read_bytes())
    return digest.hexdigest()
