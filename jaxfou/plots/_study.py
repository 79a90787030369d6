"""The sampling distribution that a study found."""

import numpy as np
from matplotlib.figure import Figure

from jaxfou._checks import arguments
from jaxfou._docstrings import OF_PICTURES, shares_arguments
from jaxfou.core import FOU
from jaxfou.plots._canvas import MODEL, figure_or_new, finish, normal_qq
from jaxfou.plots._protocols import Study


@shares_arguments(OF_PICTURES)
def study(
    result: Study,
    parameter: str | None = None,
    design: int = 0,
    *,
    figure: Figure | None = None,
) -> Figure:
    """For each method, the histogram against the predicted normal law, and a Q-Q plot.

    Args:
        result: A result of `jaxfou.study`.
        parameter: The parameter to draw. By default it is the first rate, or else H.
        design: A row of `designs`.

    Returns:
        The figure.
    """
    found = result.distributions(parameter, design)
    figure = figure_or_new(figure, 11, 0.4 + 3.4 * len(found))
    rows = figure.subplots(len(found), 2, squeeze=False)
    for each, (left, right) in zip(found, rows, strict=True):
        name, values = each.parameter, each.values
        span = tuple(np.quantile(values, [0.0005, 0.9995]))
        bins = int(np.clip(np.sqrt(len(values)), 8, 60))
        left.hist(
            values, bins, range=span, density=True, color="0.75", label=f"{len(values):,} estimates"
        )
        for label, sd in each.laws.items():
            style = "-" if label == "predicted law" else "--"
            z = np.linspace(-3.5, 3.5, 200)
            density = np.exp(-(z**2) / 2) / (sd * np.sqrt(2 * np.pi))
            left.plot(each.truth + sd * z, density, style, color=MODEL, label=label)
        finish(left, f"{each.method}: histogram", name, "density")
        normal_qq(right, values, values.mean(), values.std(ddof=1), "normal, same mean and sd")
        finish(right, f"{each.method}: Q-Q", "normal quantile", name)
    model, n, dt, exposure = found[0].design
    truth = f"σ = {model.sigma:g}, H = {model.hurst:g}"
    if isinstance(model, FOU):
        rates = ", ".join(f"{rate:g}" for rate in arguments.several(model.lam))
        truth = f"λ = {rates}, {truth}, p = {model.p}"
    else:
        truth = f"{model.name(1)} with {truth}"
    means = f", exposure {exposure:g}" if exposure else ""
    figure.suptitle(f"{truth}; n = {n:,}, T = {n * dt:g}{means}")
    return figure
