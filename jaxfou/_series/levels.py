"""Tell which levels of a MultiIndex name a series, and which tell the time."""

import pandas as pd

from jaxfou._checks import InputError
from jaxfou._runtime import plain
from jaxfou._series.names import is_identifier, key_of, month_of, tells_time
from jaxfou._series.order import DATED, as_dates

_PARTS_OF_A_YEAR = ("season", "half", "semester", "dekad", "pentad", "fortnight", "weekday")


def identifying_levels(index: pd.Index) -> list[int]:
    """The positions of levels such as the ticker in (ticker, date). (year, month) has none."""
    if not isinstance(index, pd.MultiIndex) or index.nlevels < 2:
        return []
    dated = [i for i, level in enumerate(index.levels) if isinstance(as_dates(level), DATED)]
    clocks = dated + [i for i, name in enumerate(index.names) if tells_time(name)]

    def identifies(position: int) -> bool:
        level = index.levels[position]
        if is_identifier(level.name):
            return True
        if position in clocks or key_of(str(level.name)) in _PARTS_OF_A_YEAR:
            return False
        if level.dtype.kind == "O":
            return not all(month_of(str(label)) or hasattr(label, "hour") for label in level)
        # A number with no name may be the year before a unique date, or the hour after one.
        if level.name is None and not (dated and position < dated[0]):
            return False
        return bool(clocks) and index.droplevel(position).has_duplicates

    found = [position for position in range(index.nlevels) if identifies(position)]
    return found if len(found) < index.nlevels else []


def of_one_series(index: pd.Index) -> pd.Index:
    """The index without a level that names its only series. One that names several is refused."""
    levels = identifying_levels(index)
    for position in levels:
        if (count := len(index.unique(position))) > 1:
            name = index.names[position]
            level = f"level {position}" if name is None else f"level '{plain(name)}'"
            raise InputError(
                f"The index holds {count:,} series, told apart by its {level}. Fit each with "
                f"fit_many, or choose one with series.xs(name, level={position})."
            )
    return index.droplevel(levels) if levels else index
