"""Is a trend real, given the persistence? Least squares finds one in series that have none."""

import warnings

import numpy as np
from scipy import stats

import jaxfou

warnings.simplefilter("ignore", jaxfou.FitWarning)


def intervals(x, exposure=None):
    """95 % limits for the slope: by least squares, and under FOU(1)."""
    line = stats.linregress(np.arange(len(x)), x)
    reach = stats.t.ppf(0.975, len(x) - 2) * line.stderr
    trend = jaxfou.fit(x, detrend=True, exposure=exposure).coefficients().loc["trend"]
    return np.array([[line.slope - reach, line.slope + reach], [trend["lower"], trend["upper"]]])


lake = jaxfou.datasets.load("lake_huron")
by_least_squares, by_fou = intervals(lake)
print("Lake Huron, feet a year. Least squares:", by_least_squares.round(4), "FOU:", by_fou.round(4))
# Averaging smooths a series, so as yearly means the levels give a lower H, and another interval.
print("FOU, if each level is a yearly mean:", intervals(lake, "step")[1].round(4))

paths = jaxfou.simulate(jaxfou.FOU(lam=0.3, sigma=1.0, hurst=0.8), 100, paths=60)
false_alarms = np.mean([intervals(x).prod(axis=1) > 0 for x in paths], axis=0)
print(
    "Trends found under long memory with none. Least squares: {:.0%}, FOU: {:.0%}".format(
        *false_alarms
    )
)
