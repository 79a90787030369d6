"""Names that a package offers without importing them until they are used."""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module


def load_on_first_use(package: str) -> Callable[[str], object]:
    """A module `__getattr__` that runs the package's own `from ... import` lines on demand.

    Those lines stand under `if TYPE_CHECKING`, where mypy and the import contracts see them too.
    """

    def load(name: str) -> object:
        homes = _homes(package)
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if homes[name] == package:
            return import_module(f"{package}.{name}")
        return getattr(import_module(homes[name]), name)

    return load


@cache
def _homes(package: str) -> dict[str, str]:
    import ast  # it would slow `import jaxfou`

    tree = ast.parse(vars(sys.modules[package])["__loader__"].get_source(package))
    lines = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return {alias.name: str(line.module) for line in lines for alias in line.names}
