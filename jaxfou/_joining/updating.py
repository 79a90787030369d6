"""Add later rows to a joint fit, and check them against it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfou._fitting import far_out
from jaxfou._joining.aligning import Aligned, appended
from jaxfou._joining.estimation import fit_panel
from jaxfou._joining.origins import predictions_from
from jaxfou._joining.state import JointState
from jaxfou._joining.suitability import check_end, gap_warnings

# Across gaps each checked row costs a solve, and the last rows are those that move a forecast.
_MOST_CHECKED = 256


def updated(
    old: JointState, rows: object, exog: object, refit: bool
) -> tuple[JointState, list[str]]:
    """The state with these rows after its panel, and the warnings that are new."""
    layout = _layout_of(rows, old.layout) | ({} if exog is None else {"exog": exog})
    panel = appended(old.panel, rows, layout, old.log)
    check_end(panel)
    far = _surprises(old, panel)
    if refit:
        rotation = old.rotation if old.selection is None else "auto"
        state = fit_panel(panel, replace(old.options, log=old.log), rotation)
        said = (*state.warnings, *far)
        return replace(state, warnings=said, layout=old.layout, reading=old.reading), list(said)
    # Doubts about the parameters stand, and those about the layout are the new panel's.
    before, now = ([*each.calendar.warnings, *gap_warnings(each)] for each in (old.panel, panel))
    standing = (message for message in old.warnings if message not in before)
    news = [*(message for message in now if message not in before), *far]
    return replace(old, panel=panel, warnings=(*now, *standing, *far)), news


def _surprises(old: JointState, panel: Aligned) -> list[str]:
    """A warning for each series with a new value far outside its one-step forecast."""
    start = max(len(old.panel), len(panel) - _MOST_CHECKED)
    if not panel.seen[start:].any():
        return []
    origins, size = np.arange(start - 1, len(panel) - 1), len(panel.names)
    (found,) = predictions_from(replace(old, panel=panel[:start]), panel, origins, (1,), None, True)
    return [
        doubt
        for values, name, each, count in zip(
            panel.values.T, panel.names, found, old.counts, strict=True
        )
        for doubt in far_out(
            panel.series(values, name)[start:], each.spread, count - size, old.log, size
        )
    ]


def _layout_of(rows: object, layout: dict[str, Any]) -> dict[str, Any]:
    """Those of the columns named in the fit that the rows have too."""
    present = getattr(rows, "column_names", getattr(rows, "columns", None))
    if present is None:
        present = rows.keys() if isinstance(rows, dict | pd.Series) else ()
    present = {*present, *getattr(getattr(rows, "index", None), "names", ())}
    return {key: names for key, names in layout.items() if present >= set(np.atleast_1d(names))}
