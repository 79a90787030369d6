"""A file's cells, cut into columns but not yet interpreted, and the options that steer that."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import Kind, key_of, kind_of, text_of
from jaxfou._runtime import plain

_SAMPLE = 50
_LISTED = 12


@dataclass(frozen=True)
class Options:
    sheet: str | int | None = None
    missing_words: frozenset[str] = frozenset()
    missing_numbers: tuple[float, ...] = ()
    decimal: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    time_column: str | int | None = None
    irregular: bool = False


@dataclass
class Remarks:
    """What the reader has to say: notes go to the summary, and doubts become warnings."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Column:
    """`cells` is a numeric or datetime array, or an object array with NaN for empty cells."""

    number: int
    cells: np.ndarray
    name: str = ""
    aliases: tuple[str, ...] = ()
    missing_words: frozenset[str] = frozenset()

    @property
    def label(self) -> str:
        return self.name or f"column {self.number}"

    @property
    def title(self) -> str:
        return f"column '{plain(self.name)[:60]}'" if self.name else self.label

    @cached_property
    def kind(self) -> Kind:
        """What most of the cells hold."""
        if self.cells.dtype.kind == "M":
            return Kind.DATE
        if self.cells.dtype.kind != "O":
            return Kind.EMPTY if np.isnan(self.cells).all() else Kind.NUMBER
        for stride in (1 + len(self.cells) // _SAMPLE, 1):
            cells = pd.Series(self.cells[::stride]).dropna().unique()[:_SAMPLE]
            kinds = [kind_of(text_of(cell), self.missing_words) for cell in cells]
            filled: list[Kind] = [kind for kind in kinds if kind not in (Kind.EMPTY, Kind.MISSING)]
            if Kind.DATE in filled and _are_dotted_times(list(map(text_of, cells))):
                return Kind.CLOCK
            if filled:
                # Clean cells win a tie, so that the bad ones are reported.
                return max(Kind, key=lambda kind: filled.count(kind) - (kind is Kind.TEXT) / 2)
        return Kind.EMPTY


@dataclass(eq=False)
class Table:
    """`place(i)` says where row i is in the file. `decimal` is the mark that the file favours."""

    columns: list[Column]
    place: Callable[[int], str]
    decimal: str | None = None
    delimiter: str | None = None

    def find(self, wanted: str | int, option: str) -> Column:
        """The column with this name, in any case and spacing, or with this number from 1."""
        if not isinstance(wanted, str) and 1 <= wanted <= len(self.columns):
            return self.columns[int(wanted) - 1]
        text, key = str(wanted).strip(), key_of(str(wanted))
        for matches in (
            [column for column in self.columns if text and column.name == text],
            [column for column in self.columns if key and key_of(column.label) == key],
            [column for column in self.columns if text == str(column.number)],
            [column for column in self.columns if key and key in map(key_of, column.aliases)],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                raise InputError(
                    f"Several columns are called '{plain(wanted)}': {listing(matches)}. "
                    f"Give the number of one to {option}."
                )
        is_foreign = not all(column.name.isascii() for column in self.columns)
        raise InputError(
            f"There is no column '{plain(wanted)}'. Give {option} a name or a number from: "
            f"{listing(self.columns)}."
            + (" If those names look garbled, set encoding= (--encoding)." if is_foreign else "")
        )

    def refuse(self, column: Column, row: int, problem: str) -> InputError:
        cell = plain(text_of(column.cells[row]))[:40]
        content = f"'{cell}'" if cell else "an empty cell"
        return InputError(f"In {column.title}, {self.place(row)} has {content}, {problem}")


def _are_dotted_times(cells: list[str]) -> bool:
    """18.00.00 is spelled like a date, but no month or day is 0."""
    return any(".00." in cell for cell in cells) and all(
        re.fullmatch(r"[012]?\d\.[0-5]\d\.[0-5]\d", cell) for cell in cells
    )


def listing(columns: list[Column]) -> str:
    shown = [
        f"{column.number} '{plain(column.name)[:40]}'" if column.name else str(column.number)
        for column in columns[:_LISTED]
    ]
    more = f" and {len(columns) - _LISTED:,} more" if len(columns) > _LISTED else ""
    return ", ".join(shown) + more
