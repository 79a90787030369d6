"""The coverage tables of docs/paper.md and docs/accuracy.md, as Markdown."""

import warnings

import numpy as np
import pandas as pd

import jaxfou
from jaxfou import FOU
from jaxfou._studying.paper import paper_study


def show(table: pd.DataFrame) -> None:
    lines = [table.columns, ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    print("\n".join("| " + " | ".join(line) + " |" for line in lines), end="\n\n", flush=True)


def percent(shares: pd.Series) -> pd.Series:
    return (100 * shares).round(1)


def on_the_papers_designs() -> None:
    summary = paper_study(replications=2000, methods=("plugin", "whittle"), coverage=True).summary()
    plugin, whittle = (summary.xs((name, "lam"), level=[1, 2]) for name in ("plugin", "whittle"))
    columns = {
        "H": plugin["hurst"],
        "T": plugin["T"].astype(int),
        "n": plugin["n"],
        "Plug-in mean": plugin["mean"].round(3),
        "Plug-in sd": plugin["sd"].round(3),
        "The paper's limit": percent(plugin["asymptotic_coverage"]),
        "Plug-in": percent(plugin["coverage"]),
        "Whittle": percent(whittle["coverage"]),
    }
    show(pd.DataFrame(columns))


def on_harder_designs(paths: int = 300) -> None:
    """The mean is estimated, as it is for a real series."""
    rows = []
    for hurst, step in [(0.1, 0.02), (0.5, 0.02), (0.8, 0.04), (0.5, 0.5)]:
        x = jaxfou.simulate(FOU(step, 1.0, hurst), 500, paths=paths)
        truths = {"hurst": hurst, "sigma": 1.0, "lam": step, "mean": 0.0}
        for method in ("mle", "plugin", "whittle"):
            fits = jaxfou.fit_many(x.T, method=method, progress=False).query("status == 'ok'")
            row = {"H": hurst, "λΔ": step, "Method": method, "Failed": paths - len(fits)}
            row["Warned"] = round(100 * np.mean(fits["warnings"] != ""))
            for name, truth in truths.items():
                covered = (fits[f"{name}_lower"] <= truth) & (truth <= fits[f"{name}_upper"])
                row[name] = round(100 * covered.mean())
            rows.append(row)
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    on_the_papers_designs()
    on_harder_designs()
