"""The same estimators for p = 1, written as a careful NumPy and SciPy user would."""

import numpy as np
from scipy import fft, optimize, special

TAPS = np.array([0.4829629131445341, -0.8365163037378077, 0.2241438680420134, 0.1294095225512603])
DILATED = np.kron(TAPS, [1, 0])[:-1]
PRODUCTS = np.correlate(TAPS, TAPS, "full")[4:]


def numpy_plugin(paths: np.ndarray, dt: float) -> np.ndarray:
    """Rows of H, σ and λ, with a column for each path."""

    def moments(x: np.ndarray) -> list[float]:
        return [v @ v / len(v) for v in (np.correlate(x, TAPS), np.correlate(x, DILATED), x)]

    near, far, mu2 = np.array([moments(x) for x in paths]).T
    hurst = np.log2(far / near) / 2
    variance = -near / (PRODUCTS @ np.arange(1, 4)[:, None] ** (2 * hurst)) / dt ** (2 * hurst)
    lam = (variance * hurst * special.gamma(2 * hurst) / mu2) ** (0.5 / hurst)
    return np.array([hurst, np.sqrt(variance), lam])


def scipy_whittle(x: np.ndarray, dt: float) -> float:
    hurst, sigma, pilot = numpy_plugin(x[None], dt)[:, 0]
    ordinates = dt / (2 * np.pi * len(x)) * np.abs(fft.rfft(x)[1:]) ** 2
    squares = (2 * np.pi / (len(x) * dt) * np.arange(1, len(ordinates) + 1)) ** 2
    level = sigma**2 * special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst) / (2 * np.pi)
    numerator, weights = level * squares ** (0.5 - hurst), 1 / (1 + squares / pilot**2)

    def contrast(log_lam: float) -> float:
        density = numerator / (np.exp(2 * log_lam) + squares)
        return weights @ (np.log(density) + ordinates / density)

    bounds = np.log(pilot) + np.array([-5, 5])
    return np.exp(optimize.minimize_scalar(contrast, bounds=bounds, method="bounded").x)
