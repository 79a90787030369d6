"""Is a trend real, given the persistence? Least squares finds one in series that have none."""

import warnings

import numpy as np
from scipy import stats

import jaxfou

warnings.simplefilter("ignore", jaxfou.FitWarning)


def intervals(x):
    """95 % limits for the slope: by least squares, and under FOU(1)."""
    line = stats.linregress(np.arange(len(x)), x)
    reach = stats.t.ppf(0.975, len(x) - 2) * line.stderr
    trend = jaxfou.fit(x, detrend=True).coefficients().loc["trend"]
    return np.array([[line.slope - reach, line.slope + reach], [trend["lower"], trend["upper"]]])


paths = jaxfou.simulate(jaxfou.FOU(lam=0.3, sigma=1.0, hurst=0.8), 100, paths=40)
false_alarms = np.mean([intervals(x).prod(axis=1) > 0 for x in paths], axis=0)
print(
    "Trends found under long memory with none. Least squares: {:.0%}, FOU: {:.0%}".format(
        *false_alarms
    )
)
