"""Read times in a spelling that the user gives, such as "%Y%m%d%H"."""

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading.cells import example_of, is_missing, text_of
from jaxfou._reading.options import FORMAT_OPTION
from jaxfou._reading.table import Column, Table, Times
from jaxfou._runtime import plain

_PROBE = 20


def formatted_times(table: Table, spelling: str, first: Column | None, free: list[Column]) -> Times:
    """The times in the column, or the run of columns, that best follows `spelling`.

    A run starts at `first` if that is given, and at one of `free` otherwise.
    """
    spelling = " ".join(spelling.split())
    runs = [
        table.columns[column.number - 1 : column.number - 1 + length]
        for column in ([first] if first else free)
        for length in range(1, spelling.count(" ") + 2)
    ]

    def score(run: list[Column]) -> tuple[float, bool, int]:
        texts = _texts(run, spelling, _PROBE).dropna()
        dates = _parse(texts, spelling)
        return dates.notna().sum() / max(len(texts), 1), bool(run[0].role), dates.nunique()

    run = max(runs, key=score, default=None)
    if run is not None and run[0].cells.dtype.kind == "M":
        raise InputError(f"The file holds dates that need no format: leave out {FORMAT_OPTION}.")
    if run is None or not (first or score(run)[0]):
        cells = " | ".join(text_of(column.cells[0]) for column in table.columns[:6])
        raise InputError(
            f"No column follows {FORMAT_OPTION}, which spells a time as "
            f"'{plain(example_of(spelling))}'. The first row is '{plain(cells)[:80]}'."
        )
    texts = _texts(run, spelling, None)
    dates = _parse(texts, spelling)
    problem = f"but {FORMAT_OPTION} spells a time as '{plain(example_of(spelling))}'."
    table.check(run[0], dates.isna() & texts.notna(), problem)
    return Times(dates.rename(run[0].name or None), run)


def _texts(run: list[Column], spelling: str, rows: int | None) -> pd.Index:
    """Each row's cells as one text. A number gets back the leading zeros that it has lost."""
    pieces = example_of(spelling).split(" ") if len(run) > 1 else [example_of(spelling)]
    joined = pd.Series(dtype=object)
    for position, column in enumerate(run):
        width = len(pieces[position]) if len(pieces) == len(run) else 0
        codes, texts = column.distinct(rows)
        texts = [text.zfill(width) if text.isdigit() and width < 15 else text for text in texts]
        kept = [np.nan if is_missing(text, column.missing_words) else text for text in texts]
        part = pd.Series(np.array(kept, dtype=object)[codes], dtype=object)
        joined = joined + " " + part if position else part
    return pd.Index(joined, dtype=object)


def _parse(texts: pd.Index, spelling: str) -> pd.DatetimeIndex:
    is_zoned = "%z" in spelling.lower()
    try:
        dates = pd.to_datetime(texts, format=spelling, errors="coerce", utc=is_zoned)
    except ValueError as error:
        raise InputError(f"{FORMAT_OPTION} can't be used: {plain(error)}") from None
    return pd.DatetimeIndex(dates).as_unit("us")
