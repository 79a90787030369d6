"""Calls to a benchmark's functions in another Python process, such as one of the last release.

JAXFOU_RELEASE_PYTHON names the interpreter of an environment in which that release is installed.
"""

import importlib
import inspect
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

RELEASE = os.environ.get("JAXFOU_RELEASE_PYTHON")


def environment_of(python: str) -> dict[str, str]:
    """Another interpreter must import its own jaxfou, and not this checkout's."""
    return {k: v for k, v in os.environ.items() if python == sys.executable or k != "PYTHONPATH"}


@contextmanager
def other_process(python: str) -> Iterator[Callable[..., Any]]:
    """Gives `call(function, *arguments)`. The process lasts, so it compiles each program once."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([python, __file__], env=environment_of(python), **pipes) as process:

        def call(function: Callable[..., Any], *arguments: object) -> Any:
            module = Path(inspect.getfile(function)).stem
            pickle.dump((module, function.__name__, arguments), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        yield call


def has_release() -> bool:
    if not RELEASE:
        print("  JAXFOU_RELEASE_PYTHON is not set, so there is no ratio to the release.")
    return bool(RELEASE)


def serve() -> None:
    """Answer the calls that arrive on standard input, until it is closed."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    while sys.stdin.buffer.peek(1):
        module, name, arguments = pickle.load(sys.stdin.buffer)
        function = getattr(importlib.import_module(module), name)
        with warnings.catch_warnings(action="ignore"):
            pickle.dump(function(*arguments), answers)
        answers.flush()


if __name__ == "__main__":
    serve()
