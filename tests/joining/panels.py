"""Simulated mixtures, and the dense algebra that a joint fit's forecasts must agree with."""

import warnings

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

import jaxfou
from tests.oracles import dense_covariance

MODELS = [jaxfou.FOU(0.02, 1.0, 0.7), jaxfou.FOU(0.1, 1.0, 0.4), jaxfou.FOU(0.6, 1.0, 0.15)]
LOADINGS = np.array([[1.0, 0.8, 0.3], [0.7, -0.9, 0.6], [1.2, 0.2, -1.0]])


def mixture(n, seed, models=MODELS, loadings=LOADINGS):
    """A daily panel of `loadings` @ z, about means of 10, 20, 30, ..."""
    z = [
        np.asarray(jaxfou.simulate(m, n, seed=100 * seed + j)).ravel() for j, m in enumerate(models)
    ]
    values = (loadings @ z).T + 10 * np.arange(1, len(loadings) + 1)
    names = list("abcdefghijkl"[: len(loadings)])
    return pd.DataFrame(values, pd.date_range("2020-01-01", periods=n, name="date"), names)


def with_gaps(frame, seed=0):
    """A late start, a hole, a day that all lack, scattered cells and a ragged end."""
    gappy = frame.mask(np.random.default_rng(seed).random(frame.shape) < 0.04)
    gappy.iloc[[0, -1]] = frame.iloc[[0, -1]]
    gappy.iloc[:12, 0] = gappy.iloc[30:45, 1] = gappy.iloc[-9] = np.nan
    gappy.iloc[-1, 1] = gappy.iloc[-4:, 2] = np.nan
    return gappy


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxfou.FitWarning)
        return function(*arguments, **options)


def dense_panel_covariance(joint, n):
    """Of n steps of every series, with the series outermost."""
    roots = [
        np.linalg.cholesky(dense_covariance(each.model, n, 1.0, each.params.get("noise_sd", 0.0)))
        for each in joint.components
    ]
    ties = joint.state.mixing.correlation
    root = np.kron(joint.loadings.to_numpy(), np.eye(n)) @ block_diag(*roots)
    return root @ np.kron(np.eye(len(roots)) if ties is None else ties, np.eye(n)) @ root.T


def dense_future(joint, values, steps):
    """The mean and covariance of the next steps given `values`, ordered as `forecast` is."""
    (n, d), covariance = values.shape, dense_panel_covariance(joint, len(values) + steps)
    levels = joint.loadings.to_numpy() @ [each.params["mean"] for each in joint.components]
    x = np.vstack([values - levels, np.full((steps, d), np.nan)]).T.ravel()
    seen, future = ~np.isnan(x), np.tile(np.arange(n + steps) >= n, d)
    weights = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[np.ix_(seen, future)]).T
    left = covariance[np.ix_(future, future)] - weights @ covariance[np.ix_(seen, future)]
    return levels.repeat(steps) + weights @ x[seen], left
