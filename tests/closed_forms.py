"""Covariances from closed forms and quadrature. They share no code or method with the package.

Each is a function of the lags, H and λ, at σ = 1. Those that have no rate ignore λ.
"""

import numpy as np
from scipy import interpolate, special

# Past this λt the closed form cancels, and its asymptotic series is exact to rounding.
_FAR = 36.0


def fou(lags, hurst, lam, p=1):
    """FOU(1) or FOU(2) with one rate. FOU(2)'s is the derivative of λ² times FOU(1)'s in λ²."""
    a, x = 2 * hurst, lam * np.abs(lags)
    near, far = np.minimum(x, _FAR), np.maximum(x, _FAR)
    # These are the integrals of exp(−|x − s|) s^(a − 1) over s below x, and over s above it.
    below = near**a / a * special.hyp1f1(1, a + 1, -near)
    above = special.gamma(a) * np.exp(near) * special.gammaincc(a, near)
    fading = special.gamma(a) * np.exp(-near)
    close, distant = fading - below + above, np.zeros_like(far)
    if p == 2:
        close = (1 - hurst) * close + near * (below + above - fading) / 2 - near**a
    term = 2 * (a - 1) * far ** (a - 2)
    for k in range(1, 31, 2):
        distant += term if p == 1 else term * (1 - k) / 2
        term = term * (a - 1 - k) * (a - 2 - k) / far**2
    return hurst / (2 * lam**a) * np.where(x < _FAR, close, distant)


def fgn(lags, hurst, lam=None, dt=1.0):
    """The changes of fBm over steps of `dt`. The plain formula holds to about 10,000 steps."""
    lags = np.abs(lags)
    powers = [np.abs(lags + shift) ** (2 * hurst) for shift in (-dt, 0, dt)]
    return (powers[0] - 2 * powers[1] + powers[2]) / 2


def fbm(lags, hurst, lam=None):
    """Minus the semivariogram, which serves as a covariance for weights that sum to zero."""
    return -(np.abs(lags) ** (2 * hurst)) / 2


def averaged(covariance, width, nodes=40):
    """The covariance of means over windows of this width, by Gauss-Legendre quadrature.

    It is the integral of γ(t + s) (1 − |s| / width) / width. That is cut at the corners of the
    integrand, and the nodes crowd towards each cut, where γ may have a cusp.
    """
    points, weights = special.roots_sh_legendre(nodes)
    shares, weights = special.betainc(4, 4, points), weights * 140 * (points * (1 - points)) ** 3

    def of_means(lags, *parameters, **named):
        lags = np.abs(np.asarray(lags, dtype=float))[..., None]
        cusp, total = -np.minimum(lags, width), 0.0
        for start, end in [(-width, cusp), (cusp, 0.0), (0.0, width)]:
            shifts = start + (end - start) * shares
            kernel = (end - start) * (1 - np.abs(shifts) / width) / width
            total = total + (kernel * covariance(lags + shifts, *parameters, **named)) @ weights
        return total

    return of_means


def tabulated(covariance, nearest, furthest, nodes=3000):
    """A costly covariance by splines, for lags of 0 or from `nearest` to `furthest`.

    They are laid in the logarithm of the distance from `nearest`, where windows touch.
    """
    offset = 1e-6 * nearest
    logs = np.linspace(np.log(offset), np.log(furthest), nodes)

    def from_table(lags, *parameters):
        table = covariance(np.r_[0, nearest - offset + np.exp(logs)], *parameters)
        spline, lags = interpolate.make_interp_spline(logs, table[1:], k=5), np.abs(lags)
        return np.where(lags == 0, table[0], spline(np.log((lags - nearest).clip(0) + offset)))

    return from_table


def motion_covariance(times, hurst, exposure=None):
    """Of a standard fBm less its first value, at instants or as means over windows."""
    lags, power = np.abs(np.subtract.outer(times, times)), 2 * hurst
    squares = lags**power
    if exposure:
        twice_integrated = np.abs([lags + exposure, lags - exposure, lags]) ** (power + 2)
        squares = np.tensordot([1, 1, -2], twice_integrated, 1) - 2 * exposure ** (power + 2)
        squares /= (power + 1) * (power + 2) * exposure**2
    return (squares[:1] + squares[:, :1] - squares) / 2


def ou_mean_covariance(times, lam, exposure):
    """Of the means of an Ornstein-Uhlenbeck process with σ = 1, over windows that lie apart."""
    lags, x = np.abs(np.subtract.outer(times, times)), lam * exposure
    apart = np.exp(-lam * lags) * 2 * (np.cosh(x) - 1) / x**2
    return np.where(lags == 0, 2 * (x - 1 + np.exp(-x)) / x**2, apart) / (2 * lam)
