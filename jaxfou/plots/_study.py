"""The sampling distribution that a study found."""

import numpy as np
from matplotlib.figure import Figure

from jaxfou._checks import EstimationError, arguments
from jaxfou._studying import Cell, StudyResult, paper_sd, predicted_sd
from jaxfou.plots._canvas import MODEL, figure_or_new, finish, normal_qq


def study(
    result: StudyResult,
    parameter: str | None = None,
    design: int = 0,
    *,
    figure: Figure | None = None,
) -> Figure:
    """For each method, the histogram against the predicted normal law, and a Q-Q plot.

    `parameter` defaults to the first rate, and `design` is a row number of `result.designs`.
    """
    design = arguments.count("design", design, 0, len(result.designs) - 1)
    cells = [cell for cell in result._cells() if cell.number == design]
    options = cells[0].options
    free = [name for name in (*options.rate_names, "hurst", "sigma") if name not in options.held]
    name = arguments.choice("parameter", parameter or free[0], free)
    if any(cell.succeeded.sum() < 2 for cell in cells):
        raise EstimationError("A method has fewer than two estimates, so there is nothing to draw.")
    figure = figure_or_new(figure, 11, 0.4 + 3.4 * len(cells))
    for cell, (left, right) in zip(
        cells, figure.subplots(len(cells), 2, squeeze=False), strict=True
    ):
        values = cell.columns[name][cell.succeeded]
        span = tuple(np.quantile(values, [0.0005, 0.9995]))
        bins = int(np.clip(np.sqrt(len(values)), 8, 60))
        left.hist(
            values, bins, range=span, density=True, color="0.75", label=f"{len(values):,} estimates"
        )
        for label, style, sd in _laws(cell, name):
            z = np.linspace(-3.5, 3.5, 200)
            density = np.exp(-(z**2) / 2) / (sd * np.sqrt(2 * np.pi))
            left.plot(cell.truth(name) + sd * z, density, style, color=MODEL, label=label)
        finish(left, f"{cell.options.method}: histogram", name, "density")
        normal_qq(right, values, values.mean(), values.std(ddof=1), "normal, same mean and sd")
        finish(right, f"{cell.options.method}: Q-Q", "normal quantile", name)
    model, n, dt = cells[0].design
    rates = ", ".join(f"{rate:g}" for rate in arguments.several(model.lam))
    figure.suptitle(
        f"λ = {rates}, σ = {model.sigma:g}, H = {model.hurst:g}, p = {model.p}; "
        f"n = {n:,}, T = {n * dt:g}"
    )
    return figure


def _laws(cell: Cell, name: str) -> list[tuple[str, str, float]]:
    if np.isnan(cell.truth(cell.options.rate_names[0])):
        return []
    laws = [("predicted law", "-", predicted_sd(cell, name))]
    if cell.options.method == "plugin" and name == "lam":
        laws.append(("the paper's limit", "--", paper_sd(cell)))
    return [law for law in laws if np.isfinite(law[2])]
