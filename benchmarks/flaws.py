"""Records with one flaw each: how often a fit misses H in silence, and whether its advice works.

Prints the table of docs/accuracy.md, as Markdown. The first argument is the number of paths.
Any further ones choose the designs whose names hold them.
"""

import re
import sys
import warnings

import jax
import numpy as np
import pandas as pd
from scipy.linalg import cholesky, toeplitz

import jaxfou
from jaxfou import FOU

LENGTH = 500


def coloured(model: FOU, innovations: np.ndarray) -> np.ndarray:
    """Paths with the model's covariance, whose standardised one-step errors are these."""
    with jax.enable_x64(True):
        gamma = np.asarray(jaxfou.core.autocovariance(model, np.arange(float(LENGTH))))
    return innovations @ cholesky(toeplitz(gamma))


def garch(normals: np.ndarray, alpha: float, beta: float) -> np.ndarray:
    """GARCH(1, 1) with a variance of 1. The first half of each row is run in and left out."""
    variance, shocks = np.ones(len(normals)), np.empty_like(normals)
    for t in range(normals.shape[1]):
        shocks[:, t] = np.sqrt(variance) * normals[:, t]
        variance = 1 - alpha - beta + alpha * shocks[:, t] ** 2 + beta * variance
    return shocks[:, normals.shape[1] // 2 :]


def rounded(model: FOU, normals: np.ndarray, sds: float) -> np.ndarray:
    paths = coloured(model, normals[:, :LENGTH])
    unit = sds * np.diff(paths).std()
    return unit * np.round(paths / unit)


def advice_in(text: str, code: str) -> tuple[tuple[str, object], ...]:
    """The arguments that a row's warnings name, read as a user would read them."""
    if code == "changing_variance":
        return (("cov_type", "robust"),)
    every = re.search(r"one value in (\d+)", text)
    errors = float(re.findall(r"errors=([\d.]+\d)", text)[0])
    return ("errors", errors), ("every", int(every[1]) if every else 1)


def measure(paths: np.ndarray, model: FOU, code: str) -> dict[str, float]:
    def covers(fits: pd.DataFrame, name: str = "hurst") -> pd.Series:
        truth = getattr(model, name)
        return (fits[f"{name}_lower"] <= truth) & (truth <= fits[f"{name}_upper"])

    fits = jaxfou.fit_many(paths.T, progress=False)
    warned = fits["warning_codes"].str.split().map(lambda codes: code in codes)
    advice = fits["warnings"][warned].map(lambda text: advice_in(text, code))
    mended = []
    for arguments, rows in advice.groupby(advice).groups.items():
        options = dict(arguments)
        every = options.pop("every", 1)
        mended.append(jaxfou.fit_many(paths[rows, ::every].T, dt=every, progress=False, **options))
    after = pd.concat(mended)
    return {
        "H covered": covers(fits).mean(),
        "Warned": warned.mean(),
        "Missed, no warning": (~covers(fits) & ~warned).mean(),
        "H covered after": covers(after).mean(),
        "λ covered after": covers(after, "lam").mean(),
        "σ covered after": covers(after, "sigma").mean() if code != "rounding" else np.nan,
    }


def main(count: int, chosen: list[str]) -> None:
    normals = np.random.default_rng(0).standard_normal((count, 2 * LENGTH))
    usual, rough = FOU(0.1, 1.0, 0.5), FOU(0.05, 1.0, 0.3)
    tripled = normals[:, :LENGTH] * np.repeat([1.0, 3.0], LENGTH // 2) / np.sqrt(5)
    designs = {
        "Rounded to 1.5 sds of a change": (rounded(usual, normals, 1.5), usual, "rounding"),
        "Rounded to 4 sds of a change": (rounded(usual, normals, 4.0), usual, "rounding"),
        "GARCH, α = 0.15 and β = 0.83": (
            coloured(rough, garch(normals, 0.15, 0.83)),
            rough,
            "changing_variance",
        ),
        "The sd triples half way": (coloured(rough, tripled), rough, "changing_variance"),
    }
    designs = {k: v for k, v in designs.items() if not chosen or any(part in k for part in chosen)}
    for place, (name, design) in enumerate(designs.items()):
        shares = measure(*design)
        if not place:
            print("| The record | H | " + " | ".join(shares) + " |\n" + "|---" * 8 + "|")
        cells = ["" if np.isnan(share) else f"{100 * share:.1f} %" for share in shares.values()]
        print(f"| {name} | {design[1].hurst} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500, sys.argv[2:])
