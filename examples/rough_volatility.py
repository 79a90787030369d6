"""Is volatility rough? Fit log-volatility with and without measurement noise, and forecast it.

Usage: python rough_volatility.py FILE [COLUMN], for a file of daily realized variance.
"""

import sys

import numpy as np

import jaxfou

if len(sys.argv) < 2:
    sys.exit(__doc__)

log_volatility = np.log(jaxfou.read_series(*sys.argv[1:])) / 2

# Realized variance is itself an estimate, and its error makes the series look rougher.
fits = [jaxfou.fit(log_volatility, dt=1 / 252, noise=noise) for noise in (False, True)]
for label, result in zip(("without noise", "with noise"), fits, strict=True):
    lower, upper = result.conf_int().loc["hurst"]
    print(
        f"{label}: H = {result.model.hurst:.3f} ({lower:.3f} to {upper:.3f}), AIC {result.aic:.1f}"
    )

week = min(fits, key=lambda result: result.aic).forecast(5)
yearly = 100 * np.sqrt(252) * np.exp(week[["mean", "lower", "upper"]])
print("\nVolatility in % a year:")
print(yearly.rename(columns={"mean": "median"}).round(1))
