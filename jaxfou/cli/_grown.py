"""Bring a saved fit up to date with a file that has grown since."""

import numpy as np
import pandas as pd

from jaxfou._checks import InputError
from jaxfou._fitting import FitResult
from jaxfou._joining import JointResult, as_wide
from jaxfou._runtime import plain
from jaxfou._series import Observed, labels_like, show_label, split_panel
from jaxfou.cli._input import Input
from jaxfou.cli._report import say

_SAME = 1e-9  # relative; a file that is written again may lose its last digits


def brought_up_to_date(result: FitResult, found: Input) -> FitResult:
    """The file may repeat rows that the fit has, so long as they are the same."""
    own, series = result.state.sample.given, found.data
    labels = labels_like(series.index, own.index)
    seen = np.flatnonzero(series.notna())
    saved_rows = _keys(own.index[~np.isnan(own.values)]).get_indexer(_keys(labels[seen]))
    # A further value at the last time is new, where values may share a time.
    is_new = (saved_rows < 0) & (labels[seen] >= own.index[-1])
    is_new &= (labels[seen] > own.index[-1]) | ~np.isnan(own.values[-1])
    is_earlier = labels[seen] < own.index[0]
    if is_earlier.any() and not result.state.reading:
        say(f"Left out {is_earlier.sum():,} row(s) from before the saved fit starts.")
        seen, saved_rows, is_new = seen[~is_earlier], saved_rows[~is_earlier], is_new[~is_earlier]
    for label in labels[seen[~is_new & (saved_rows < 0)]][:1]:
        raise _differs(f"The data has a value at {show_label(label)}, and the saved fit has none")
    _check_same(
        result, found, seen[~is_new], np.flatnonzero(~np.isnan(own.values))[saved_rows[~is_new]]
    )
    _check_none_lost(own, labels, saved_rows)

    # Empty cells after the last value are no steps yet, just as in the fit.
    is_later = labels > own.index[-1]
    is_later[seen[is_new]] = True
    is_later[seen[is_new].max(initial=-1) + 1 :] = False
    say(f"Added {is_later.sum():,} later row(s). The parameters are the saved ones.")
    if not is_later.any():
        return result
    errors = found.errors[is_later] if isinstance(found.errors, pd.Series) else found.errors
    exog = None if found.exog is None else found.exog[is_later]
    times = None if own.times is None else labels[is_later]
    return result.append(series[is_later], times=times, errors=errors, exog=exog)


def joint_brought_up_to_date(result: JointResult, found: Input) -> JointResult:
    """The same for a panel, in which a value that was missing may also have come since."""
    own = result.state.panel
    table, exog = as_wide(split_panel(found.data, exog=found.exog))
    saved_names = dict(zip(map(plain, own.names), own.names, strict=True))
    for name in table.columns:
        if plain(name) not in saved_names:
            raise _differs(f"The data has a series '{plain(name)}', and the saved fit has none")
    table.columns = pd.Index([saved_names[plain(name)] for name in table.columns])
    table.index = labels_like(table.index, own.index)
    if (is_earlier := table.index < own.index[0]).any():
        if table[is_earlier].notna().any(axis=None):
            say(f"Left out {is_earlier.sum():,} row(s) from before the saved fit starts.")
        table = table[~is_earlier]
    saved = pd.DataFrame(np.exp(own.values) if result.log else own.values, own.index, own.names)
    then = _check_repeated("The value of", table, saved)
    if exog is not None and own.calendar.exog is not None:
        regressors = pd.DataFrame(own.calendar.exog, own.index, own.calendar.exog_names)
        _check_repeated("Regressor", exog.dropna(), regressors)
    new = table.where(then.isna()).dropna(how="all")
    new.attrs = found.data.attrs | {"series_levels": 0}
    say(f"Added {new.count().sum():,} value(s). The parameters are the saved ones.")
    return result.append(new, exog=exog) if len(new) else result


def _check_repeated(subject: str, table: pd.DataFrame, saved: pd.DataFrame) -> pd.DataFrame:
    """The saved cells in the table's shape, once the table is seen to agree with them."""
    then = saved.reindex(index=table.index, columns=table.columns)
    differs = then.notna() & ~np.isclose(table, then, rtol=_SAME, atol=0)
    for row, column in np.argwhere(differs.to_numpy())[:1]:
        now = table.iloc[row, column]
        raise _differs(
            f"{subject} '{plain(table.columns[column])}' at {show_label(table.index[row])} is "
            f"{'missing' if np.isnan(now) else f'{now:.10g}'}, and in the saved fit it is "
            f"{then.iloc[row, column]:.10g}"
        )
    return then


def _keys(labels: pd.Index) -> pd.MultiIndex:
    """Each label with the count of its earlier occurrences, which tells tied rows apart."""
    codes = pd.Series(labels.factorize()[0])
    return pd.MultiIndex.from_arrays([labels, codes.groupby(codes).cumcount()])


def _check_same(result: FitResult, found: Input, rows: np.ndarray, saved: np.ndarray) -> None:
    own, log = result.state.sample.given, result.state.options.log
    values = np.exp(own.values) if log else own.values
    columns = [("The value", found.data, values)]
    if own.errors is not None and found.errors is not None:
        errors = pd.Series(found.errors, found.data.index)
        columns.append(("The error", errors, own.errors * values if log else own.errors))
    if own.exog is not None and found.exog is not None:
        for name, column in zip(own.exog_names, own.exog.T, strict=True):
            if name in found.exog:
                columns.append((f"Regressor '{name}'", found.exog[name], column))
    for subject, cells, stored in columns:
        now, then = cells.to_numpy(float)[rows], stored[saved]
        for row in np.flatnonzero(~np.isclose(now, then, rtol=_SAME, atol=0))[:1]:
            raise _differs(
                f"{subject} at {show_label(own.index[saved[row]])} is {now[row]:.10g}, which is "
                f"not the one in the saved fit, {then[row]:.10g}"
            )


def _check_none_lost(own: Observed, labels: pd.Index, repeated: np.ndarray) -> None:
    """Within the file's span, every saved value must still be there."""
    saved = own.index[~np.isnan(own.values)].delete(repeated[repeated >= 0])
    if (repeated >= 0).any():
        for label in saved[(saved >= labels.min()) & (saved <= labels.max())][:1]:
            raise _differs(
                f"The saved fit has a value at {show_label(label)}, and the data has none"
            )


def _differs(finding: str) -> InputError:
    return InputError(f"{finding}. If this is another series, or it was revised, fit it again.")
