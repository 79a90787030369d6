"""`FitResult.check`: H and the half-life under each assumption, and what to make of them."""

import textwrap
from html import escape
from typing import Any

import pandas as pd

from jaxfou._fitting._estimating import FitState
from jaxfou._fitting._reporting.assumptions import Refits, outcomes
from jaxfou._fitting._reporting.layout import WIDTH, for_a_notebook
from jaxfou._fitting._reporting.verdict import verdict

_NUMBERS = ("hurst", "lower", "upper", "half_life", "aic")
_FORMATS: dict[str, Any] = {
    "float_format": "{:.3f}".format,
    "formatters": {"half_life": "{:.4g}".format, "aic": "{:.1f}".format},
    "na_rep": "-",
}


class CheckTable(pd.DataFrame):
    """A DataFrame that shows the sentences of `attrs["verdict"]` under itself.

    Whatever is computed from it is a plain DataFrame.
    """

    def __reduce__(self) -> tuple:
        return _with_attrs, (pd.DataFrame(self), self.attrs)

    def __repr__(self) -> str:
        table = self._shown().to_string(**_FORMATS)
        lines = [textwrap.fill(each, WIDTH) for each in self.attrs.get("verdict", ())]
        return "\n\n".join(["\n".join(line.rstrip() for line in table.splitlines()), *lines])

    def _repr_html_(self) -> str:
        sentences = self.attrs.get("verdict", ())
        paragraphs = "".join(f"<p>{escape(each)}</p>" for each in sentences)
        return for_a_notebook("H under other assumptions", self.html_table() + paragraphs)

    def html_table(self) -> str:
        return self._shown().to_html(**_FORMATS, border=0)

    def _shown(self) -> pd.DataFrame:
        """The reason for a failure is too long for a column, and is among the sentences."""
        return self.drop(columns=["status"], errors="ignore").rename_axis(None)


def check_table(state: FitState, fits: Refits, alpha: float) -> pd.DataFrame:
    rows = outcomes(fits, alpha)
    cells = [
        {name: getattr(row, name) for name in _NUMBERS}
        | {"arguments": row.assumption.arguments, "status": row.status}
        for row in rows.values()
    ]
    sentences = verdict(rows, alpha)
    if state.origin is not None:
        sentences.append(f"All of this is of the {state.origin.nobs:,} values that were fitted.")
    table = pd.DataFrame(cells, pd.Index(list(rows), name="assumption"))
    pieces = {name: row.pieces for name, row in rows.items()}
    return _with_attrs(table, {"verdict": sentences, "pieces": pieces})


def _with_attrs(table: pd.DataFrame, attrs: dict) -> CheckTable:
    found = CheckTable(table)
    found.attrs = attrs
    return found
