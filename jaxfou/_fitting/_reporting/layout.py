"""The parts of a summary, each laid out as text for a terminal and as HTML for a notebook."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from jaxfou._checks import code_of

WIDTH, _LABEL_WIDTH = 78, 12
_TO_COPY = re.compile(r"\(--[^()]*\)|bounds=\{[^{}]*\}")
_LEFT = ' style="text-align: left"'


class Facts(NamedTuple):
    """Sentences, each beside a short label."""

    facts: dict[str, str]
    heading: str = ""

    def lines(self) -> list[str]:
        labelled = [
            _wrapped(text, label.ljust(_LABEL_WIDTH), _LABEL_WIDTH)
            for label, text in self.facts.items()
        ]
        return [self.heading] * bool(self.heading) + labelled

    def html(self) -> str:
        rows = (
            _tagged("th", [label], _LEFT) + _tagged("td", [text], _LEFT)
            for label, text in self.facts.items()
        )
        return _tagged("p", [self.heading] * bool(self.heading)) + _table(rows)


class Table(NamedTuple):
    """Numbers as text. The first row names the columns, and each row starts with its own name."""

    rows: list[list[str]]
    widths: Sequence[int]
    remarks: Sequence[str] = ()

    def lines(self) -> list[str]:
        def line(name: str, *cells: str) -> str:
            numbers = map(str.rjust, cells, self.widths[1:])
            return " ".join([name.ljust(self.widths[0]), *numbers]).rstrip()

        return [*(line(*row) for row in self.rows), *self.remarks]

    def html(self) -> str:
        head, *body = self.rows
        padded = (row + [""] * (len(head) - len(row)) for row in body)
        rows = (_tagged("th", row[:1], _LEFT) + _tagged("td", row[1:]) for row in padded)
        return _table([_tagged("th", head), *rows]) + _tagged("p", self.remarks)


class Summary(str):
    """Text that shows as itself at a prompt, and as tables in a notebook.

    The text holds every warning. Only printing it shortens those that the terminal already shows.
    """

    _printed: str
    html: str

    def __str__(self) -> str:
        return self._printed

    __repr__ = __str__

    def __format__(self, specification: str) -> str:
        return format(self[:], specification)

    def _repr_html_(self) -> str:
        return self.html


def laid_out(
    title: str,
    parts: Sequence[Facts | Table],
    notes: Sequence[str],
    warnings: Sequence[str],
    on_screen: bool = False,
) -> Summary:
    """`on_screen` says that the warnings have just been printed on the terminal."""
    remarks = [f"Note: {note}" for note in notes]
    in_full = [*remarks, *(f"Warning: {warning}" for warning in warnings)]
    codes = ", ".join(map(code_of, warnings))
    in_short = [*remarks, f"Warnings: {codes}. They are printed above, and kept in .warnings."]

    def text(remarks: list[str]) -> str:
        blocks = [*(part.lines() for part in parts), [_wrapped(each, "", 2) for each in remarks]]
        body = f"\n{'-' * WIDTH}\n".join("\n".join(block) for block in blocks if block)
        return f"{title}\n{'=' * WIDTH}\n{body}"

    tables = "".join(part.html() for part in parts)
    summary = Summary(text(in_full))
    vars(summary).update(
        _printed=text(in_short if on_screen and warnings else in_full),
        html=for_a_notebook(title, tables + _tagged("p", in_full)),
    )
    return summary


def for_a_notebook(title: str, html: str) -> str:
    """The classes keep Jupyter from typesetting a name with dollar signs as a formula."""
    heading = f"<p><strong>{escape(title)}</strong></p>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{heading}{html}</div>'


def _wrapped(text: str, lead: str, indent: int) -> str:
    """Arguments and flags stay on one line, so that they can be copied."""
    joined = _TO_COPY.sub(lambda found: found[0].replace(" ", "\0"), text)
    lines = textwrap.fill(
        joined, WIDTH, initial_indent=lead, subsequent_indent=" " * indent, break_on_hyphens=False
    )
    return lines.replace("\0", " ")


def _tagged(tag: str, texts: Iterable[str], attributes: str = "") -> str:
    """Every text of a part passes through here, since any may hold a name from the data."""
    return "".join(f"<{tag}{attributes}>{escape(text)}</{tag}>" for text in texts)


def _table(rows: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"
