"""A file's cells, cut into columns but not yet read as times or values."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import Kind, kind_of, text_of
from jaxfou._reading.options import Options
from jaxfou._runtime import plain
from jaxfou._series import key_of, role_of

# A code for each row, and the text of each code.
Distinct = tuple[np.ndarray, list[str]]
# The first rows are enough to tell a time column from a series.
PROBE = 2000
# Times and names stand near the left edge, so a wide table is judged by its first columns.
LOOKED_AT = 40
_SAMPLE = 50
_LISTED = 12
# A mark sets off thousands if another mark follows it, or if it repeats the one before.
_THOUSANDS = re.compile(r"[.,](?=\d{3}[.,])|(?<=,\d{3}),|(?<=\.\d{3})\.")


@dataclass
class Remarks:
    """What the reader has to say: notes go to the summary, and doubts become warnings."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(eq=False)
class Column:
    """One column of a file, with its `number` from 1 and the names that its header gives it.

    `cells` is a numeric or datetime array, or an object array with NaN for empty cells. `digits` is
    the width of numbers that were written with leading zeros. Dates with a `zone` are held in UTC.
    """

    number: int
    cells: np.ndarray
    name: str = ""
    aliases: tuple[str, ...] = ()
    missing_words: frozenset[str] = frozenset()
    digits: int = 0
    zone: datetime.tzinfo | None = None

    def called(self, choice: str | int | None) -> str:
        """The name that the user chose it by, where several rows of the header name it."""
        names = (self.label, *self.aliases) if isinstance(choice, str) else ()
        return next((name for name in names if key_of(name) == key_of(str(choice))), self.label)

    def distinct(self, rows: int | None = None) -> Distinct:
        """A code for each of the first `rows` cells, and the text of each code."""
        codes, cells = pd.factorize(self.cells[:rows], use_na_sentinel=False)
        return codes, ["" if pd.isna(cell) else text_of(cell).strip() for cell in pd.Index(cells)]

    @property
    def role(self) -> str | None:
        return role_of(self.name)

    @cached_property
    def probe(self) -> np.ndarray:
        """The first numbers of a numeric column, passing over any bad cell."""
        return self._numbers(self.cells[:PROBE])

    @cached_property
    def all_numbers(self) -> np.ndarray:
        return self._numbers(self.cells)

    def _numbers(self, cells: np.ndarray) -> np.ndarray:
        if self.kind is not Kind.NUMBER:
            return np.empty(0)
        if cells.dtype.kind == "O":
            texts = [re.sub(r"\s", "", text_of(cell)) for cell in cells]
            texts = [_THOUSANDS.sub("", text).replace(",", ".") for text in texts]
            cells = pd.to_numeric(np.array(texts, dtype=object), errors="coerce")
        values = cells.astype(np.float64)
        return values[np.abs(values) < 2.0**62]

    def is_within(self, low: int, high: int) -> bool:
        """Whether the first numbers are whole, and from `low` to `high`."""
        values = self.probe
        is_inside = (values >= low) & (values <= high) & (values == np.rint(values))
        return bool(len(values) and is_inside.all())

    @cached_property
    def has_few_values(self) -> bool:
        sample = self.cells[:: 1 + len(self.cells) // PROBE]
        return 3 * len(pd.unique(sample)) <= len(sample)

    @property
    def is_small(self) -> bool:
        """Whether it holds a few whole numbers, which may be names."""
        return self.is_within(-1, 2**62) and self.has_few_values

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
    """A file's columns, the options to read them by, and the remarks made on the way.

    `place(i)` says where row i is in the file. `decimal` is the mark that the file favours, `codes`
    are numbers that its footer may declare missing, and `labels` the columns of `where` and `by`.
    """

    columns: list[Column]
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    decimal: str | None = None
    delimiter: str | None = None
    codes: tuple[float, ...] = ()
    labels: list[Column] = field(default_factory=list)
    options: Options = field(default_factory=Options)
    remarks: Remarks = field(default_factory=Remarks)

    def note(self, message: str) -> None:
        self.remarks.notes.append(message)

    def warn(self, message: str) -> None:
        self.remarks.warnings.append(message)

    def quiet(self) -> "Table":
        """The same table, with whatever is remarked of it thrown away."""
        return replace(self, remarks=Remarks())

    def take(self, rows: np.ndarray) -> "Table":
        columns = [replace(column, cells=column.cells[rows]) for column in self.columns]
        return replace(self, columns=columns, place=lambda row: self.place(int(rows[row])))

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
        """An error that quotes a cell and its place. `problem` ends the sentence."""
        cell = plain(text_of(column.cells[row]))[:40]
        content = f"'{cell}'" if cell else "an empty cell"
        return InputError(f"In {column.title}, {self.place(row)} has {content}, {problem}")

    def check(self, column: Column, is_bad: np.ndarray, problem: str) -> None:
        if is_bad.any():
            raise self.refuse(column, int(is_bad.argmax()), problem)


@dataclass(frozen=True, eq=False)
class Times:
    """A time for each row, NaN or NaT where it is absent, and the columns that gave them.

    `totals` marks the rows that sum up a year, and so have no time.
    """

    index: pd.Index
    columns: list[Column]
    totals: np.ndarray | bool = False


def _are_dotted_times(cells: list[str]) -> bool:
    """18.00.00 is spelled like a date, but no month or day is 0."""
    return any(".00." in cell for cell in cells) and all(
        re.fullmatch(r"[012]?\d\.[0-5]\d\.[0-5]\d", cell) for cell in cells
    )


def listing(items: Sequence[Column | str]) -> str:
    """The first few of some columns or texts, for a message."""
    shown = (
        item if isinstance(item, str) else f"{item.number} '{item.name[:40]}'".removesuffix(" ''")
        for item in items[:_LISTED]
    )
    more = f" and {len(items) - _LISTED:,} more" if len(items) > _LISTED else ""
    return ", ".join(map(plain, shown)) + more
