"""Long tables hold several series in one column. Pick some rows, or notice the mixture."""

import shlex

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._reading._times import overlapping_runs, separating_columns
from jaxfou._reading.cells import Kind, text_of
from jaxfou._reading.options import BY_OPTION, WHERE_OPTION, Options
from jaxfou._reading.table import LOOKED_AT, Column, Table, Times, listing
from jaxfou._runtime import plain
from jaxfou._series import fold, is_identifier, month_of, tells_time

_SAMPLED = 100_000
# How many times larger the jumps between groups must be than those within them.
_APART = 5


def keep_rows(table: Table) -> Table:
    """The rows that `where` asks for. Its columns and those of `by` become the table's labels."""
    labels = [table.find(name, BY_OPTION) for name in table.options.by]
    for name, wanted in table.options.where:
        column = table.find(name, WHERE_OPTION)
        codes, texts = _distinct(column)
        kept = np.zeros(len(codes), dtype=bool)
        for value in wanted:
            if not (matches := _matching(texts, value)):
                raise InputError(
                    f"No row has '{plain(value)}' in {column.title}. "
                    f"Give {WHERE_OPTION} one of: {_listing(texts)}."
                )
            kept |= np.isin(codes, matches)
        labels.append(column)
        table = table.take(np.flatnonzero(kept))
    table.labels = [table.columns[number - 1] for number in dict.fromkeys(c.number for c in labels)]
    return table


def series_names(table: Table, column: Column, needed: np.ndarray) -> pd.Index:
    """The name of each row's series. Whole numbers stay numbers, unless one has a leading zero."""
    codes, texts = _distinct(column)
    problem = "so the row belongs to no series. Fill it in, or delete the row."
    table.check(column, needed & np.array([not text for text in texts])[codes], problem)
    are_whole = all(not t or (t.isdecimal() and t == str(int(t[:18]))) for t in texts)
    names = [int(text or 0) for text in texts] if are_whole else texts
    return pd.Index(names, name=column.label)[codes]


def check_one_series(
    table: Table, values: np.ndarray, times: Times | None, taken: list[Column]
) -> None:
    """Refuse rows that are plainly several series, and warn of those that may be."""
    _check_groups(table, values, times, taken)
    if times:
        _check_one_run(table, values, times)


def _check_groups(
    table: Table, values: np.ndarray, times: Times | None, taken: list[Column]
) -> None:
    """Look for a column whose values, such as the names of stations, split the rows into series."""
    used = [*taken, *(times.columns if times else ())]
    others = [c for c in table.columns[:LOOKED_AT] if c not in used and c.kind is not Kind.EMPTY]
    others = [c for c in others if c.kind is Kind.TEXT or not tells_time(c.name)]
    if not others:
        return
    if times is not None and times.index.has_duplicates:
        repeats = int(times.index.dropna().duplicated().sum())
        # Any column may tell a few repeated rows apart by chance.
        is_common = repeats >= 0.1 * len(values)
        keys = [column for column in others if is_common or _is_name(column)]
        if table.options.irregular:  # which allows repeats, and has errors that take few values
            keys = [column for column in keys if column.kind is Kind.TEXT or column.is_small]
        if repeats and (keys := separating_columns(times.index, keys)):
            raise InputError(_several_series(keys, "holds", table.options))
    rows = np.flatnonzero(~np.isnan(values))
    # A sample shows the groups as well, and an odd stride meets both of two that alternate.
    rows = rows[:: 1 + len(rows) // _SAMPLED * 2]
    for column in others:
        if column in table.labels or not column.has_few_values or _follows_the_calendar(column):
            continue
        is_named = _is_name(column)
        if not (is_named or column.kind is Kind.TEXT or column.is_small):
            continue
        codes = pd.factorize(column.cells[rows])[0]
        if codes.max(initial=0) < 1 or np.median(np.bincount(codes + 1)[1:]) < 5:
            continue
        ranks = np.arange(len(rows)) if times is None else times.index[rows].argsort(kind="stable")
        is_apart = _are_apart(values[rows[ranks]], codes[ranks]) or _restart(ranks, codes)
        if is_named and is_apart:
            raise InputError(
                f"{_several_series([column], 'holds', table.options)} If they are one series, give "
                f"{WHERE_OPTION} each of the values."
            )
        if is_named or is_apart:
            doubt = _several_series([column], "may hold", table.options)
            table.warn(f"{doubt} All were read as one series.")
            return


def _check_one_run(table: Table, values: np.ndarray, times: Times) -> None:
    """Refuse series that are stacked with nothing to name them, and warn of rows that may be."""
    rows = np.flatnonzero(~np.isnan(values) & times.index.notna())
    if not (runs := overlapping_runs(times.index[rows])):
        return
    first, second = (rows[run] for run in runs)
    if any(label.cells[first[-1]] != label.cells[second[0]] for label in table.labels):
        return  # the user has asked for these series together
    both = np.concatenate([first, second])
    both = both[times.index[both].argsort(kind="stable")]
    repeats = times.index[second].isin(times.index[first]).sum()
    said = f"The time in {times.columns[0].title} starts again at {table.place(second[0])}, so the"
    advice = "Put each in a file of its own. If they are one series, sort the rows by time."
    if 2 * repeats > min(map(len, runs)) or _are_apart(values[both], both >= second[0]):
        raise InputError(f"{said} file holds several series, one below another. {advice}")
    table.warn(f"{said} file may hold several series, which were merged. {advice}")


def _is_name(column: Column) -> bool:
    return is_identifier(column.name) and (column.kind is Kind.TEXT or column.is_within(-1, 2**62))


def _follows_the_calendar(column: Column) -> bool:
    first = text_of(column.cells[0])
    is_weekday = fold(first)[:3] in ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
    return not _is_name(column) and (is_weekday or bool(month_of(first)) or tells_time(column.name))


def _are_apart(values: np.ndarray, groups: np.ndarray) -> bool:
    """Whether the values jump when the group changes, though each group moves smoothly."""
    ranks = np.argsort(groups, kind="stable")
    is_within = np.diff(groups[ranks]) == 0
    within = np.abs(np.diff(values[ranks] / 2))[is_within]
    across = np.abs(np.diff(values / 2))[np.diff(groups) != 0]
    if not len(within) or not len(across):
        return False
    # The roughest group sets the scale, or a mark for rainy days would pass for a name.
    by_group = pd.Series(within).groupby(groups[ranks][1:][is_within]).mean()
    return bool(np.median(across) > _APART * by_group.quantile(0.9, interpolation="higher") > 0)


def _restart(ranks: np.ndarray, groups: np.ndarray) -> bool:
    """Whether each group is one block of rows, and time starts again in the next block."""
    goes_back, changes = np.diff(np.argsort(ranks)) < 0, np.diff(groups) != 0
    is_mixed = np.count_nonzero(np.diff(groups[ranks])) > 2 * changes.sum()
    return bool(is_mixed and not goes_back[~changes].any() and changes.sum() <= groups.max())


def _several_series(keys: list[Column], verb: str, options: Options) -> str:
    names = [plain(column.name) or str(column.number) for column in keys]
    firsts = [plain(next(filter(None, _distinct(column)[1]), "")) for column in keys]
    where = dict(zip(names, firsts, strict=True))
    where_flags = " ".join(f"--where {shlex.quote('='.join(pair))}" for pair in where.items())
    by_flags = " ".join(f"--by {shlex.quote(name)}" for name in names)
    columns = " and ".join(f"{key.title} ({_listing(_distinct(key)[1])})" for key in keys)
    by = names if len(names) > 1 else names[0]
    each = f", or take each with by={by!r} ({by_flags})" if options.offers_by else ""
    return (
        f"The file {verb} several series, told apart by {columns}. "
        f"Choose one with where={where!r} ({where_flags}){each}."
    )


def _distinct(column: Column) -> tuple[np.ndarray, list[str]]:
    """A code for each row, and the text of each code."""
    codes, texts = column.distinct()
    texts = [text.removesuffix(" 00:00:00") for text in texts]
    texts = [text.zfill(column.digits) if text.isdigit() else text for text in texts]
    merged, distinct = pd.factorize(np.array(texts, dtype=object))
    return merged[codes], distinct.tolist()


def _matching(texts: list[str], value: str) -> list[int]:
    """The texts that are `value`: exactly, or else in any case or as the same number."""
    if value in texts:
        return [texts.index(value)]
    numbers = pd.to_numeric(np.array([value, *texts], dtype=object), errors="coerce")
    is_equal = numbers[1:] == numbers[0]
    return [code for code, text in enumerate(texts) if is_equal[code] or fold(text) == fold(value)]


def _listing(texts: list[str]) -> str:
    return listing([text[:30] or "an empty cell" for text in texts])
