"""How much larger the variance of an estimate is when the one-step errors differ in variance.

With e the one-step error of a value, s its sd under the model and z = e / s, its score is

    g = −z ∂e / s + (z² − 1) ∂log s.

The model takes the information I = Σ ∂e ∂eᵀ / s² + 2 ∂log s ∂log sᵀ for the variance of the total
score, and so gives the estimates the covariance I⁻¹. The scores themselves give J = Σ g gᵀ, and the
"sandwich" I⁻¹ J I⁻¹, which needs only that no error can be predicted from the past.
"""

import numpy as np

# Parameters that the data can't tell apart, such as two equal rates, count as one.
_LEAST_EIGENVALUE = 1e-8


def stretches(
    z: np.ndarray, error_slopes: np.ndarray, log_sd_slopes: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """The sandwich's variance over the model's, and at least 1, for combinations of parameters.

    Args:
        z: The standardised errors, shape (n,).
        error_slopes, log_sd_slopes: ∂e / s and ∂log s, shape (parameters, n).
        directions: A combination in each row, shape (m, parameters).
    """
    scores = -z * error_slopes + (z**2 - 1) * log_sd_slopes
    information = error_slopes @ error_slopes.T + 2 * log_sd_slopes @ log_sd_slopes.T
    units = np.sqrt(np.maximum(np.diag(information), np.finfo(float).tiny))
    inverse = np.linalg.pinv(information / np.outer(units, units), _LEAST_EIGENVALUE, True)
    weights = (directions / units) @ inverse / units
    by_model, by_scores = (weights * directions).sum(axis=1), ((weights @ scores) ** 2).sum(axis=1)
    ratios = np.divide(by_scores, by_model, out=np.ones(len(directions)), where=by_model > 0)
    return np.maximum(ratios, 1.0)
