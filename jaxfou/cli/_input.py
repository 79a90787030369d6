"""Read a command's data, and say what was read."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from jaxfou._checks import Doubt, InputError
from jaxfou.cli._options import Keywords, Reading
from jaxfou.cli._report import say

if TYPE_CHECKING:
    import pandas as pd

    from jaxfou._reading import Options

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Input:
    """A Series, or with --all-columns a DataFrame. `errors` and `exog` have the same rows."""

    data: "pd.Series | pd.DataFrame"
    errors: "pd.Series | float | None"
    exog: "pd.DataFrame | None"
    warnings: list[str]

    def companions(self, irregular: bool) -> Keywords:
        """What comes with each value, as a fit takes it."""
        times = self.data.index if irregular else None
        return {"times": times, "errors": self.errors, "exog": self.exog}


def read_input(
    source: str,
    reading: Reading,
    irregular: bool = False,
    all_columns: bool = False,
    *,
    by: Sequence[str] | None = None,
    errors: str | None = None,
    exog: Sequence[str] = (),
) -> Input:
    """`by`, `errors` and `exog` are columns. With `by`, the data is indexed by (series, time).

    `by` is None in a command that has no such flag, and empty when the flag was left out.
    """
    from jaxfou._reading import Beside, describe, read_columns, read_frame

    if all_columns and reading.column is not None:
        raise InputError("Give --column or --all-columns, not both.")
    if all_columns and by:
        raise InputError("Give --by or --all-columns, not both.")
    options = replace(_options(reading, irregular, by or ()), offers_by=by is not None)
    beside = [Beside(name, "--exog") for name in exog]
    common = _common_error(errors)
    errors = errors if common is None else None
    beside += [] if errors is None else [Beside(errors, "--errors")]
    with warnings.catch_warnings(record=True) as caught:
        if all_columns:
            frame = read_frame(source, options, beside)
        else:
            frame = read_columns(source, reading.column, beside, options)
        count = frame.shape[1] - len(beside)
        found = Input(
            frame.iloc[:, :count] if all_columns else frame.iloc[:, 0],
            common if errors is None else frame.iloc[:, -1],
            frame.iloc[:, count : count + len(exog)] if exog else None,
            [],
        )
        say(describe(found.data))
        if common is not None:
            say(f"Every value has the error {common:g}.")
    said: list[str] = []
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
        said.append(Doubt(getattr(warning.message, "code", "other"), str(warning.message)))
    return replace(found, warnings=said)


def read_future(source: str, reading: Reading, names: Sequence[str]) -> "pd.DataFrame":
    """The regressors in --future, by their times if it has any. `names` are `Input.exog`'s."""
    from jaxfou._reading import read_regressors

    try:
        return read_regressors(source, list(names), _options(reading, False, ()))
    except InputError as error:
        raise InputError(f"--future: {error}") from None


def _common_error(text: str | None) -> float | None:
    """The number after --errors, if it has a decimal point or an exponent: 3 is a column."""
    if text is None or text.isdigit() or not _NUMBER.fullmatch(text):
        return None
    return float(text)


def _options(reading: Reading, irregular: bool, by: Sequence[str]) -> "Options":
    from jaxfou._reading import check_options

    where: dict[str, list[str]] = {}
    for condition in reading.where or ():
        name, equals, value = condition.partition("=")
        if not (name and equals):
            raise InputError(f"--where takes NAME=VALUE, such as particle=0, not {condition!r}.")
        where.setdefault(name.strip(), []).append(value)
    return check_options(
        sheet=reading.sheet,
        missing=reading.missing,
        decimal=reading.decimal,
        dayfirst=reading.dayfirst,
        encoding=reading.encoding,
        time_column=reading.time_column,
        irregular=irregular,
        time_format=reading.time_format,
        where=where,
        by=by,
    )
