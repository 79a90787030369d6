"""Whether warnings land beside the results, where a summary need not repeat them."""

import os
import sys
import warnings
from collections.abc import Iterable

from jaxfou._checks.errors import FitWarning


def shares_output() -> bool:
    """Whether standard output and standard error lead to one terminal, pipe or file."""
    try:
        if sys.stdout.isatty() and sys.stderr.isatty():
            return True
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):  # a stream that is absent, closed or no file
        return False


def warns_on_screen(texts: Iterable[str]) -> bool:
    """Whether Python prints these, as `FitWarning`s, on the terminal that has the results.

    A filter that may hide one of them makes this false, and so does a handler such as logging's.
    """
    is_pythons = getattr(warnings.showwarning, "__module__", "") in ("warnings", "_py_warnings")
    return is_pythons and shares_output() and sys.stdout.isatty() and not any(map(_hidden, texts))


def _hidden(text: str) -> bool:
    """The first filter that matches decides. One for a certain module may or may not match."""
    for action, words, kind, module, _ in warnings.filters:
        matches = issubclass(FitWarning, kind) and (not words or words.match(text))
        if matches and (action == "ignore" or not module):
            return action == "ignore"
    return False
