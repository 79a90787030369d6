"""The result of a study."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfou._checks import arguments
from jaxfou._docstrings import shares_arguments
from jaxfou._fitting import for_a_notebook, rate_names
from jaxfou._runtime import save_csv
from jaxfou._studying.cell import Cell, Distribution
from jaxfou._studying.chunk import Protocol
from jaxfou._studying.normality import LEAST_SAMPLE, normality_test
from jaxfou._studying.paths import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyResult:
    """Every estimate of a Monte Carlo study. `jaxfou.study` makes it.

    Attributes:
        failed: How many estimates have a non-zero status.
    """

    __module__ = "jaxfou"

    def __init__(
        self, designs: Sequence[Design], protocols: Sequence[Protocol], tables: list[np.ndarray]
    ) -> None:
        self._designs, self._protocols, self._tables = designs, protocols, tables
        self.failed = sum(int((~cell.succeeded).sum()) for cell in self._cells())

    def __repr__(self) -> str:
        return f"<StudyResult: {self._description()}>"

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format="{:.4g}".format, na_rep="-", border=0)
        return for_a_notebook(f"A study: {self._description()}", table)

    def _description(self) -> str:
        methods = ", ".join(options.method for options in self._protocols[0].estimators)
        return (
            f"{len(self._designs)} design(s), {len(self._tables[0]):,} "
            f"replications of {methods}, {self.failed:,} failed"
        )

    @cached_property
    def designs(self) -> pd.DataFrame:
        """A row for each design, with the true parameters, p, n, dt and T.

        The columns process and exposure are there if some design is not FOU at instants.
        """
        rows = []
        for design in self._designs:
            model, n, dt, exposure = design
            row = {"process": design.process, "hurst": model.hurst, "sigma": model.sigma}
            row |= dict(zip(rate_names(len(design.rates)), design.rates, strict=True))
            row |= {"p": design.p, "n": n, "dt": dt, "T": float(f"{n * dt:.15g}")}
            rows.append(row | {"exposure": exposure})
        table = pd.DataFrame(rows).rename_axis("design")
        is_usual = all(design.is_the_papers for design in self._designs)
        return table.drop(columns=["process", "exposure"] * is_usual)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each method and replication, led by `design` when there are several.

        `status` is a `jaxfou.core.Status`. With `coverage`, each interval's limits follow.
        """
        frames = []
        for cell in self._cells():
            count = len(cell.succeeded)
            lead = {"design": cell.number} if len(self._designs) > 1 else {}
            named = {"method": cell.options.method, "replication": np.arange(count)}
            status = {"status": cell.columns["status"].astype(np.int64)}
            frames.append(pd.DataFrame(lead | named | cell.columns | status))
        return pd.concat(frames, ignore_index=True)

    def summary(self) -> pd.DataFrame:
        """A row for each method and estimated parameter, over the replications that succeeded.

        Each `_se` is a Monte Carlo standard error. `normality_p` is from `normality_test`.
        `coverage` is the share of intervals that hold the true value, and `asymptotic_coverage`
        the same for the paper's limiting variance.

        Returns:
            The columns true, mean, bias, sd and rmse and those above, indexed by (method,
            parameter), which `design` leads when there are several.
        """
        rows = []
        for cell in self._cells():
            for name in ["hurst", "sigma", *cell.options.rate_names]:
                if name not in cell.options.held:
                    keys = {"design": cell.number, "method": cell.options.method, "parameter": name}
                    rows.append(keys | _describe(cell, name))
        table = pd.DataFrame(rows)
        if len(self._designs) == 1:
            return table.drop(columns="design").set_index(["method", "parameter"])
        table = table.set_index(["design", "method", "parameter"])
        return self.designs.join(table, how="right")

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write `estimates`, atomically.

        Args:
            path: The CSV file to write.
        """
        save_csv(self.estimates, path, index=False)

    def plot(self, parameter: str | None = None, design: int = 0) -> "Figure":
        """For each method, the histogram against the predicted normal law, and a Q-Q plot.

        Args:
            parameter: The parameter to draw. By default it is the first rate, or else H.
            design: A row of `designs`.

        Returns:
            The matplotlib figure.
        """
        from jaxfou.plots import study

        return study(self, parameter, design)

    @shares_arguments(plot)
    def distributions(self, parameter: str | None = None, design: int = 0) -> list[Distribution]:
        """What `plot` draws, for each method. The records may change in any release.

        Returns:
            A record for each method, with the estimates and their predicted law.
        """
        design = arguments.count("design", design, 0, len(self._designs) - 1)
        return [cell.distribution(parameter) for cell in self._cells() if cell.number == design]

    def _cells(self) -> Iterator[Cell]:
        for number, (protocol, table) in enumerate(zip(self._protocols, self._tables, strict=True)):
            for place, options in enumerate(protocol.estimators):
                columns = dict(zip(protocol.columns, table[:, place].T, strict=True))
                yield Cell(number, self._designs[number], options, columns)


def _describe(cell: Cell, name: str) -> dict[str, float]:
    good, truth = cell.succeeded, cell.truth(name)
    values = pd.Series(cell.columns[name][good])
    root = np.sqrt(max(len(values), 1))
    with np.errstate(all="ignore"):
        squared_errors, sd = (values - truth) ** 2, values.std()
        rmse = np.sqrt(squared_errors.mean())
        row = {
            "true": truth,
            "mean": values.mean(),
            "bias": values.mean() - truth,
            "sd": sd,
            "rmse": rmse,
            "mean_se": sd / root,
            "sd_se": np.divide(((values - values.mean()) ** 2).std(), 2 * sd * root),
            "rmse_se": np.divide(squared_errors.std(), 2 * rmse * root),
            "failed": int((~good).sum()),
        }
    testable = len(values) >= LEAST_SAMPLE and 0 < sd < np.inf
    row["normality_p"] = normality_test(values).pvalue if testable else np.nan
    if f"{name}_lower" in cell.columns:
        row["coverage"] = share = _coverage(cell, name, truth)
        row["coverage_se"] = np.sqrt(share * (1 - share)) / root
        has_limit = cell.options.method == "plugin" and name == "lam"
        row["asymptotic_coverage"] = (
            _coverage(cell, "lam_asymptotic", truth) if has_limit else np.nan
        )
    return row


def _coverage(cell: Cell, name: str, truth: float) -> float:
    if np.isnan(truth) or not cell.succeeded.any():
        return np.nan
    covered = (cell.columns[f"{name}_lower"] <= truth) & (truth <= cell.columns[f"{name}_upper"])
    return float(covered[cell.succeeded].mean())
