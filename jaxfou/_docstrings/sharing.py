"""Completing a docstring's "Args:" section, so that a shared argument is described only once."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Subject = TypeVar("Subject")

_WIDTH = 96
_ARGS = re.compile(r"^Args:\n((?:    .*(?:\n|\Z))+)", re.MULTILINE)
_ENTRY = re.compile(r"^    (\w+): (.*(?:\n        .*)*)", re.MULTILINE)
_AFTER_ARGS = re.compile(r"^(?:Attributes|Returns|Raises|Examples):?$|\Z", re.MULTILINE)


def described_arguments(subject: object) -> dict[str, str]:
    """The text of each argument in the "Args:" section of a function's or a class's docstring."""
    section = _ARGS.search(inspect.cleandoc(subject.__doc__ or ""))
    return dict(_ENTRY.findall(section[1])) if section else {}


def shares_arguments(*sources: Mapping[str, str] | Callable) -> Callable[[Subject], Subject]:
    """Describe each argument that a docstring leaves out as the first of `sources` to have it does.

    A source is a table of texts or a documented function. On a class, this also completes the
    docstrings of its public methods.
    """
    texts: dict[str, str] = {}
    for source in reversed(sources):
        texts |= source if isinstance(source, Mapping) else described_arguments(source)

    def complete(subject: Subject) -> Subject:
        _complete(subject, texts)
        if isinstance(subject, type):
            for name, member in vars(subject).items():
                if inspect.isfunction(member) and not name.startswith("_"):
                    _complete(member, texts)
        return subject

    return complete


def _complete(subject: Any, shared: Mapping[str, str]) -> None:
    if not subject.__doc__:  # as under python -OO
        return
    own = described_arguments(subject)
    taken = inspect.signature(subject).parameters
    # An entry for an argument that is gone stays, so that the test of the docstrings sees it.
    texts = {name: shared[name] for name in taken if name in shared} | own
    names = [name for name in dict.fromkeys([*taken, *own]) if name in texts]
    if not names:
        return
    section = "Args:\n" + "".join(_entry(name, texts[name]) for name in names)
    text = inspect.cleandoc(subject.__doc__) + "\n"
    if found := _ARGS.search(text):
        subject.__doc__ = text[: found.start()] + section + text[found.end() :]
    elif found := _AFTER_ARGS.search(text):
        before, after = text[: found.start()].rstrip(), text[found.start() :]
        subject.__doc__ = f"{before}\n\n{section}\n{after}".rstrip()


def _entry(name: str, text: str) -> str:
    line = f"    {name}: {text}"
    if "\n" not in text:  # otherwise a docstring has wrapped it already
        line = textwrap.fill(line, _WIDTH, subsequent_indent=" " * 8, break_on_hyphens=False)
    return f"{line}\n"
