"""The import contracts fail when they should, and classes go by their public names."""

import pickle
import shutil
import subprocess
import sys
from importlib import import_module

import pytest

import jaxfou
from tests.oracles import ROOT

LINT = "from importlinter.cli import lint_imports_command as lint; lint(['--no-cache'])"


def lint_a_copy(folder, module, addition):
    ignored = shutil.ignore_patterns("__pycache__", "*.csv")
    shutil.copytree(ROOT / "jaxfou", folder / "jaxfou", ignore=ignored)
    (folder / "tests").mkdir()
    for name in ("pyproject.toml", "tests/__init__.py", "tests/contracts.py"):
        shutil.copy(ROOT / name, folder / name)
    with open(folder / "jaxfou" / module, "a") as file:
        file.write(f"\n\ndef later():\n    {addition}\n")
    command = [sys.executable, "-X", "utf8", "-c", LINT]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


@pytest.mark.parametrize(
    ("module", "addition", "broken"),
    [
        ("_fitting/_asking/options.py", "import math", None),
        ("_fitting/_asking/options.py", "import jaxfou._fitting.one_series", "No circle"),
        ("_fitting/_asking/options.py", "from jaxfou._fitting import fit", "No circle"),
        ("plots/_canvas.py", "from jaxfou._fitting import FitResult", "No circle"),
        ("_series/steps.py", "from jaxfou.datasets import load", "Layers"),
        ("core/_paper/filters.py", "from jaxfou.core._gaussian import Grid", "Layers of the core"),
        (
            "_fitting/_asking/options.py",
            "from jaxfou._series.steps import Step",
            "No private module",
        ),
        ("core/_process/sizes.py", "import pandas", "No pandas in the core"),
    ],
)
def test_the_contracts_see_an_import_inside_a_function(tmp_path, module, addition, broken):
    finished = lint_a_copy(tmp_path, module, addition)
    assert finished.returncode == (broken is not None), finished.stdout + finished.stderr
    assert (f"{broken} BROKEN" if broken else "0 broken") in finished.stdout


def test_the_core_keeps_out_of_the_internals_of_jax():
    sources = [path.read_text("utf-8") for path in (ROOT / "jaxfou" / "core").rglob("*.py")]
    assert sources and not any("jax._src" in source for source in sources)


@pytest.mark.parametrize("package", ["jaxfou", "jaxfou.core"])
def test_every_public_class_goes_by_its_public_name(package):
    module = import_module(package)
    classes = [name for name in module.__all__ if isinstance(getattr(module, name), type)]
    assert classes
    for name in classes:
        home = "jaxfou" if name in jaxfou.__all__ else package
        assert pickle.dumps(getattr(module, name), 0).split()[:2] == [
            f"c{home}".encode(),
            name.encode(),
        ]


def test_an_error_prints_under_its_public_name_and_survives_pickling():
    with pytest.raises(jaxfou.InputError) as caught:
        jaxfou.datasets.load("absent")
    assert caught.exconly().startswith("jaxfou.InputError: ")
    assert pickle.loads(pickle.dumps(caught.value)).args == caught.value.args
