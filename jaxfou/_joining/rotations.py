"""The ways to turn d series into d components, and the score that chooses among them.

A rotation is a matrix A, and the components are z = A x. Values come as an array with a row for
each step and a column for each series.
"""

import numpy as np

ROTATIONS = ("none", "principal", "slow")

# Loadings this close to the largest count as equal to it, so that rounding can't flip a sign.
_TIE = 1 - 1e-6


def unmixing_of(rotation: str, values: np.ndarray) -> np.ndarray:
    """The matrix A for an unbroken panel, with a row for each component.

    With D the covariance of the changes and C that of the values, the rows of "principal" are the
    principal axes of the standardised changes, largest first. Those of "slow" solve C a = μ D a,
    most persistent first. Either way each component's changes have a variance of 1.
    """
    if rotation == "none":
        return np.eye(values.shape[1])
    sizes = np.diff(values, axis=0).std(axis=0, ddof=1)
    standard = values / sizes
    variances, axes = np.linalg.eigh(np.cov(np.diff(standard, axis=0).T))
    rows = (axes / np.sqrt(variances)).T[::-1]
    if rotation == "slow":
        rows = np.linalg.eigh(np.cov(rows @ standard.T))[1].T[::-1] @ rows
    return _with_positive_loadings(rows, canonical_order(values)) / sizes


def canonical_order(values: np.ndarray) -> np.ndarray:
    """The columns in an order that depends on neither their places nor their units."""
    roughness = np.nanvar(np.diff(values, axis=0), axis=0) / np.nanvar(values, axis=0)
    return np.argsort(roughness, kind="stable")


def _with_positive_loadings(rows: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Each row with the sign that makes its component's largest loading positive."""
    loadings = np.linalg.inv(rows)[order]
    largest = (np.abs(loadings) >= _TIE * np.abs(loadings).max(axis=0)).argmax(axis=0)
    return rows * np.sign(loadings[largest, np.arange(len(rows))])[:, None]


def log_likelihood(unmixing: np.ndarray, innovations: np.ndarray, log_sds: np.ndarray) -> float:
    """The panel's log-likelihood, with the covariance of the innovations at its best value.

    Row j of `innovations` is component j whitened, and `log_sds` holds ½ log det Σ_j.
    """
    count, length = innovations.shape
    log_volume = np.linalg.slogdet(innovations @ innovations.T / length)[1]
    constant = count * (1 + np.log(2 * np.pi))
    per_step = np.linalg.slogdet(unmixing)[1] - (log_volume + constant) / 2
    return float(length * per_step - log_sds.sum())


def penalty(rotation: str, seen: np.ndarray) -> float:
    """What a rotation pays for parameters that the others lack: ¼ d (d − 1) log n for "slow".

    That is BIC's price of one more for each pair of series. Where a pair shares only m of the n
    steps, the filled steps repeat its chance gain, so it pays n / m times as much.
    """
    if rotation != "slow":
        return 0.0
    shared = (seen.T.astype(float) @ seen)[np.triu_indices(seen.shape[1], 1)]
    return float(np.sum(len(seen) / shared * np.log(shared)) / 2)


def unseen_shares(unmixing: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """For each step and component, the share of its change that the missing cells leave open.

    The components' changes have equal variances, so these are the leverages of A's columns for
    the series that are missing.
    """
    patterns, pattern_of = np.unique(~seen, axis=0, return_inverse=True)
    shares = np.array([(np.linalg.qr(unmixing[:, gone])[0] ** 2).sum(axis=1) for gone in patterns])
    return shares[pattern_of.ravel()]
