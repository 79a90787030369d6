"""Slow, plain answers to test the fast ones against, and the data that tests share."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from scipy import linalg

from jaxfou import FOU, core

ROOT = Path(__file__).parents[1]
EXACTLY = dict.fromkeys(["hurst", "sigma", "lam"], float)  # converters that lose no digit
_autocovariance = jax.jit(core.autocovariance)


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv", dtype={"rates": str})


def model_of(rates, hurst):
    counts = Counter(map(float, rates.split()))
    return FOU(tuple(counts), 1.0, hurst, tuple(counts.values()))


def real_series(data_dir, name):
    table = pd.read_csv(data_dir / f"{name}.csv")
    if name == "icu_spo2_hr":
        return table["spo2_pct"].to_numpy()[613:1164]
    values = table.iloc[:, 1].to_numpy(dtype=float)
    return np.log(values) / 2 if name == "spx_rv5" else values


def gamma(model, lags):
    with jax.enable_x64(True):
        return np.asarray(_autocovariance(model, np.asarray(lags, dtype=float)))


def dense_covariance(model, n, dt=1.0, noise_sd=0.0):
    return linalg.toeplitz(gamma(model, dt * np.arange(n))) + noise_sd**2 * np.eye(n)


def dense_log_likelihood(covariance, x):
    seen = np.isfinite(x)
    root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
    z = linalg.solve_triangular(root, x[seen], lower=True)
    return -(seen.sum() * np.log(2 * np.pi) + z @ z) / 2 - np.log(np.diag(root)).sum()


def dense_conditional(covariance, x):
    """The mean and covariance of the NaN entries of `x` given the others."""
    seen = np.isfinite(x)
    cross = covariance[np.ix_(seen, ~seen)]
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)], cross).T
    return weights @ x[seen], covariance[np.ix_(~seen, ~seen)] - weights @ cross


def with_gaps(x, places):
    x = np.array(x)
    x[places] = np.nan
    return x


def run_python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, **options
    )


def assert_has_covariance(paths, covariance):
    """Whitened by the true covariance, the paths must be white to five standard errors."""
    count, n = np.shape(paths)
    white = linalg.solve_triangular(np.linalg.cholesky(covariance), np.transpose(paths), lower=True)
    errors = (white @ white.T / count - np.eye(n)) / np.sqrt((1 + np.eye(n)) / count)
    assert np.abs(errors).max() < 5
    assert abs(np.mean(white**2) - 1) < 4 * np.sqrt(2 / white.size)
