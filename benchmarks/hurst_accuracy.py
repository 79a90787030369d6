"""The error of `bayes` for the H of fGn, with H uniform: against dense algebra and other packages.

whittlehurst needs NumPy 1, so it can't be installed beside jaxfou, and nolds 0.6.3 can't be
imported on Python 3.11. JAXFOU_PEERS_PYTHON names the interpreter of an environment made by
`pip install whittlehurst nolds==0.6.2 "setuptools<81"`.
"""

import argparse
import os
import time
import warnings

import hurst_peers
import numpy as np
from processes import other_process
from scipy import integrate, interpolate, linalg, special
from timing import heading, peak_gib, ratio

import jaxfou

PEERS = os.environ.get("JAXFOU_PEERS_PYTHON")
# 1,000 times the mean squared error: of the exact posterior median on many more paths, and of the
# LSTM of the LMSParEst project (ELTE), from its published results.
EXPECTED = {100: (4.00, 4.07), 400: (0.889, 0.912), 1600: (0.218, 0.224)}
# nolds is slow, and its errors are so large that a few paths show them.
_PATHS_FOR_NOLDS = 200


def covariance(hurst: float, n: int) -> np.ndarray:
    return np.diff(np.abs(np.arange(-1.0, n + 1)) ** (2 * hurst), 2) / 2


def draw(hurst: float, n: int, random: np.random.Generator) -> np.ndarray:
    """By Davies and Harte's circulant embedding, which is exact for fGn."""
    eigenvalues = np.fft.hfft(covariance(hurst, n + 1))
    normals = random.standard_normal(4 * n).view(complex)
    return np.fft.fft(np.sqrt(eigenvalues / (2 * n)) * normals).real[:n]


def dense_medians(paths: np.ndarray) -> np.ndarray:
    """Of the posterior with the mean and σ unknown, from splines through 24 Cholesky factors."""
    n, logs = paths.shape[1], []
    logits, fine = np.linspace(*special.logit([0.01, 0.99]), 24), np.linspace(0.01, 0.99, 981)
    for hurst in special.expit(logits):
        root = linalg.cholesky(linalg.toeplitz(covariance(hurst, n)), lower=True)
        white = linalg.solve_triangular(root, np.vstack([np.ones(n), paths]).T, lower=True)
        ones, white = white[:, 0], white[:, 1:]
        squares = (white**2).sum(axis=0) - (ones @ white) ** 2 / (ones @ ones)
        log_dets = 2 * np.log(np.diag(root)).sum() + np.log(ones @ ones)
        logs.append(-(log_dets + (n - 1) * np.log(squares)) / 2)
    logs = interpolate.make_interp_spline(logits, logs, k=5)(special.logit(fine))
    below = integrate.cumulative_trapezoid(np.exp(logs - logs.max(axis=0)), axis=0, initial=0)
    return np.array([np.interp(column[-1] / 2, column, fine) for column in below.T])


def by_jaxfou(paths: np.ndarray) -> tuple[np.ndarray, float]:
    """On one thread, as the peers run."""
    options = {"process": "fgn", "method": "bayes", "progress": False, "workers": 1}
    jaxfou.fit_many(paths[:256].T, **options)
    start = time.perf_counter()
    return jaxfou.fit_many(paths.T, **options)["hurst"].to_numpy(), time.perf_counter() - start


def show(name: str, hursts: np.ndarray, estimates: np.ndarray, seconds: float = np.nan) -> float:
    count = len(estimates)
    squares = 1000 * (estimates - hursts[:count]) ** 2
    error = f"{squares.mean():8.3f} ± {squares.std() / np.sqrt(count):.3f} on {count:,} paths"
    timed = f", {1000 * seconds / count:.2f} ms each" if np.isfinite(seconds) else ""
    print(f"  {name:<20}{error}{timed}", flush=True)
    return squares.mean()


def compare(n: int, count: int) -> None:
    heading(f"fGn of {n:,} points: 1,000 times the mean squared error of H")
    random = np.random.default_rng(n)
    hursts = random.permutation((np.arange(count) + 0.5) / count)
    paths = np.array([draw(hurst, n, random) for hurst in hursts])
    exact = show("dense algebra", hursts, dense_medians(paths))
    if PEERS:
        with other_process(PEERS) as call:
            for name in hurst_peers.NAMES:
                some = paths[:_PATHS_FOR_NOLDS] if name.startswith("nolds") else paths
                show(name, hursts, *call(hurst_peers.estimate, name, some))
    else:
        print("  JAXFOU_PEERS_PYTHON is not set, so whittlehurst and nolds are left out.")
    ours, (expected, neural) = show("jaxfou, bayes", hursts, *by_jaxfou(paths)), EXPECTED[n]
    ratio("jaxfou / dense algebra on the same paths", ours / exact, "0.95 to 1.05")
    ratio(f"jaxfou / the expected {expected}", ours / expected, "0.95 to 1.05, given enough paths")
    ratio(f"jaxfou / the LSTM's {neural}", ours / neural, "none")


def memory() -> None:
    heading("A million points of fGn")
    script = "jaxfou.fit(jaxfou.simulate(jaxfou.FGN(1.0, 0.8), 10**6), process='fgn').conf_int()"
    ratio("peak GiB", peak_gib(script), "below 2")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="?", type=int, default=4000, help="0 for the memory alone")
    parser.add_argument("--lengths", nargs="+", type=int, choices=EXPECTED, help="and no memory")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", jaxfou.FitWarning)
    for n in (arguments.lengths or EXPECTED) if arguments.paths else ():
        compare(n, arguments.paths)
    if not arguments.lengths:
        memory()
