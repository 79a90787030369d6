"""Names that a package offers without importing them until they are used."""

import ast
import inspect
import sys
from collections.abc import Callable
from importlib import import_module


def load_on_first_use(package: str) -> Callable[[str], object]:
    """A module `__getattr__` that runs the package's own `from ... import` lines on demand.

    Those lines stand under `if TYPE_CHECKING`, where mypy and the import contracts see them too.
    """
    tree = ast.parse(inspect.getsource(sys.modules[package]))
    lines = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    homes = {alias.name: str(line.module) for line in lines for alias in line.names}

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(homes[name]), name)

    return load
