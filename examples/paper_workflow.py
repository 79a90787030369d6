"""The paper's study of a real series: choose a filter and T, then race FOU against ARMA.

Usage: python paper_workflow.py [FILE [COLUMN]]. It writes autocorrelation.png.
"""

import sys
import warnings

import jaxfou

HOLDOUT = 20
# The table of scores keeps each fit's warnings.
warnings.simplefilter("ignore", jaxfou.FitWarning)

series = jaxfou.read_series(*(sys.argv[1:] or ["dataset:lake_huron"]))
training = series.iloc[:-HOLDOUT]

# Both choices are made without the held-out values. T matters because σ is held at 1.
by_filter = jaxfou.scan(training, "filter", range(2, 5), HOLDOUT, sigma=1, T=10)
best_filter = int(by_filter["mae"].idxmin())
by_span = jaxfou.scan(training, "T", holdout=HOLDOUT, sigma=1, filter=best_filter)
choices = {"method": "plugin", "filter": best_filter, "dt": by_span["mae"].idxmin() / len(training)}
print(f"filter a_{best_filter}, T = {by_span['mae'].idxmin()}")

scores = jaxfou.compare(series, HOLDOUT, p=(1, 2), sigma=(None, 1), arma=(1, 1), **choices)
print(scores.sort_values("mae")[["mae", "rmse", "willmott2", "dm_p"]].round(3))

fits = [jaxfou.fit(training, p, **choices) for p in (1, 2)]
jaxfou.plots.autocorrelation(fits).figure.savefig("autocorrelation.png")
