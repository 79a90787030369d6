"""Imports point one way: command line, then front, then core."""

import re

from tests.oracles import ROOT

PACKAGE = ROOT / "jaxfou"


def imports(path):
    return set(re.findall(r"^\s*(?:from|import) ([\w.]+)", path.read_text("utf-8"), re.M))


def test_the_core_knows_nothing_of_the_front_or_of_pandas():
    used = set().union(*map(imports, (PACKAGE / "core").rglob("*.py")))
    assert "jax" in used
    outside = {name for name in used if name.startswith(("jaxfou", "pandas", "jax._src"))}
    assert all(name.startswith("jaxfou.core") for name in outside)


def test_only_the_program_imports_the_command_line():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        if any(name.startswith("jaxfou.cli") for name in imports(path))
    }
    assert users == {"cli", "__main__.py"}
