"""The maximum of an ARMA model's likelihood, for every order up to the highest.

The search runs over the arcsines of the partial autocorrelations, where every point is stationary
and invertible. Each order starts from the two orders nested in it, from Hannan and Rissanen's
regression, and from a common root near 1 added to the order below, as persistent series have.
"""

import numpy as np
from scipy.optimize import minimize

from jaxfou._comparing.arma import Arma
from jaxfou._comparing.arma_likelihood import ArmaTerms, Complete, Gapped
from jaxfou._runtime import stop_if_interrupted

Order = tuple[int, int]
_COMMON_ROOT = 0.95
_NUDGE, _UNUSABLE = 1e-7, 1e3
_SETTINGS = {"maxcor": 30, "ftol": 1e-10, "gtol": 1e-6, "maxiter": 500}


def fit_armas(x: np.ndarray, highest: Order) -> dict[Order, Arma | str]:
    """The fit of each order but (0, 0), or the reason that it has none. `x` has a unit scale."""
    count, angles = int(np.isfinite(x).sum()), {(0, 0): np.zeros(0)}
    found: dict[Order, Arma | str] = {}
    for p, q in list(np.ndindex(highest[0] + 1, highest[1] + 1))[1:]:
        if count < 2 * (p + q + 2):
            found[p, q] = f"{count} values are too few for so many parameters."
            continue
        deviance = _Deviance(x, p, q)
        ends = [
            minimize(deviance, start, jac=True, method="L-BFGS-B", options=_SETTINGS)
            for start in _starts(x, p, q, angles)
        ]
        best = min(ends, key=lambda end: end.fun)
        angles[p, q] = best.x
        if best.fun == _UNUSABLE:
            found[p, q] = "Its likelihood could not be evaluated."
            continue
        ar, ma = deviance.polynomials(best.x)[:2]
        profile = deviance.profile(ar, ma)
        llf = -count / 2 * (profile.deviance + 1 + np.log(2 * np.pi))
        converged = best.nit < _SETTINGS["maxiter"]
        found[p, q] = Arma((p, q), ar, ma, profile.mean, profile.variance, float(llf), converged)
    return found


class _Deviance:
    def __init__(self, x: np.ndarray, p: int, q: int) -> None:
        self._p, self._q = p, q
        self._likelihood = Gapped(x, max(p, q)) if np.isnan(x).any() else Complete(x)

    def polynomials(self, angles: np.ndarray) -> tuple[np.ndarray, ...]:
        """φ and θ, padded to one length, and their Jacobians."""
        (ar, by_ar), (ma, by_ma) = (
            _coefficients(angles[: self._p]),
            _coefficients(angles[self._p :]),
        )
        padded = np.zeros((2, max(self._p, self._q)))
        padded[0, : self._p], padded[1, : self._q] = ar, -ma
        return padded[0], padded[1], by_ar, -by_ma

    def profile(self, ar: np.ndarray, ma: np.ndarray) -> ArmaTerms:
        found = self._likelihood(ar, ma)
        return found if isinstance(found, ArmaTerms) else found[0]

    def __call__(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        stop_if_interrupted()
        try:
            if isinstance(self._likelihood, Gapped):
                points = angles + _NUDGE * np.eye(len(angles) + 1, len(angles), -1)
                value, *moved = (self.profile(*self.polynomials(at)[:2]).deviance for at in points)
                return value, (np.array(moved) - value) / _NUDGE
            ar, ma, by_ar, by_ma = self.polynomials(angles)
            profile, of_ar, of_ma = self._likelihood(ar, ma)
        except np.linalg.LinAlgError:
            return _UNUSABLE, 0 * angles
        return profile.deviance, np.append(of_ar[: self._p] @ by_ar, of_ma[: self._q] @ by_ma)


def _starts(x: np.ndarray, p: int, q: int, found: dict[Order, np.ndarray]) -> list[np.ndarray]:
    starts = [_by_regression(np.nan_to_num(x), p, q)]
    if p:
        starts.append(np.insert(found[p - 1, q], p - 1, 0.0))
    if q:
        starts.append(np.append(found[p, q - 1], 0.0))
    if p and q:
        parts = [_coefficients(part)[0] for part in np.split(found[p - 1, q - 1], [p - 1])]
        inside = [np.append(1.0, -c * 0.999 ** np.arange(1, len(c) + 1)) for c in parts]
        starts.append(np.hstack([_angles(-np.convolve(c, [1, -_COMMON_ROOT])[1:]) for c in inside]))
    return starts


def _by_regression(x: np.ndarray, p: int, q: int) -> np.ndarray:
    def lagged(v: np.ndarray, count: int) -> np.ndarray:
        return (
            np.array([np.pad(v[:-k], (k, 0)) for k in range(1, count + 1)]).reshape(count, len(v)).T
        )

    past, first = lagged(x, 2 * q), max(3 * q, p)
    shocks = x - past @ np.linalg.lstsq(past[2 * q :], x[2 * q :])[0]
    slopes = np.linalg.lstsq(np.hstack([lagged(x, p), lagged(shocks, q)])[first:], x[first:])[0]
    return np.append(_angles(slopes[:p]), _angles(-slopes[p:]))


def _coefficients(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An autoregression's, by Durbin and Levinson's recursion, with their Jacobian."""
    both = np.zeros((len(angles), len(angles) + 1))
    for k, partial in enumerate(np.sin(angles) * (1 - 1e-8)):
        mirrored = both[:k][::-1].copy()
        both[:k] -= partial * mirrored
        both[:k, k + 1] = -mirrored[:, 0]
        both[k, 0], both[k, k + 1] = partial, 1.0
    return both[:, 0], both[:, 1:] * np.cos(angles)


def _angles(coefficients: np.ndarray) -> np.ndarray:
    """The inverse of `_coefficients`; zeros for a model that is not stationary."""
    angles, left = np.zeros(len(coefficients)), coefficients
    for k in reversed(range(len(angles))):
        if abs(partial := left[k]) >= 1:
            return 0 * angles
        angles[k], left = (
            np.arcsin(partial),
            (left[:k] + partial * left[:k][::-1]) / (1 - partial**2),
        )
    return angles
