"""How often the plug-in and Whittle fits miss λ without a warning, and how often they warn.

With --paper, on the paper's designs with n of 5,000 or more. With --others, on further designs.
With --long, on twice as many paths.
"""

import itertools
import sys
import warnings

import jaxfou

# (p, n, H, λΔ)
COARSE = [(1, 500, 0.5, 0.5), (1, 500, 0.5, 0.25), (1, 500, 0.3, 0.3), (1, 500, 0.8, 0.2)]
FINE = [(1, 500, 0.5, 0.02)]
PAPER = [
    (2, n, hurst, 0.8 * span / n)
    for n, hurst, span in itertools.product((5000, 10_000), (0.3, 0.5, 0.7), (100, 50, 25))
]
OTHERS = [
    (1, 400, 0.2, 0.8),
    (1, 400, 0.65, 0.15),
    (1, 400, 0.9, 0.4),
    (1, 2000, 0.4, 0.15),
    (1, 2000, 0.6, 0.01),
    (3, 400, 0.4, 0.15),
    (3, 400, 0.7, 0.3),
]


def measure(designs: list[tuple[int, int, float, float]], paths: int, target: str) -> None:
    paths *= 2 if "--long" in sys.argv else 1
    print(f"\nIn % of the fits to {paths:,} paths. Target: {target}.\n")
    print("| p | n | H | λΔ | Method | Missed | Warned | Missed with no warning |")
    print("|---" * 8 + "|")
    for p, n, hurst, step in designs:
        x = jaxfou.simulate(jaxfou.FOU(step, 1.0, hurst, p), n, paths=paths, seed=1)
        for method in ("plugin", "whittle"):
            fits = jaxfou.fit_many(x.T, p=p, method=method, progress=False).query("status == 'ok'")
            missed = ~((fits["lam_lower"] <= step) & (step <= fits["lam_upper"]))
            warned = fits["warnings"].str.contains("too large for method")
            shares = (f"{100 * each.mean():.1f}" for each in (missed, warned, missed & ~warned))
            print("|", " | ".join(map(str, (p, n, hurst, f"{step:g}", method, *shares))), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    if "--paper" in sys.argv:
        measure(PAPER, 50, "at most 10 warned")
    elif "--others" in sys.argv:
        measure(OTHERS, 150, "at most 5 missed with no warning")
    else:
        measure(COARSE, 500, "at most 5 missed with no warning")
        measure(FINE, 500, "at most 10 warned")
