"""What the shared arguments mean. Those of the model are in the docstring of `jaxfou.fit`."""

_ALPHA = "Intervals have the level 1 − alpha, so 0.05 gives 95 %."
_KNOWN_PARAMETERS = (
    "Take the estimates as the truth. Otherwise the standard errors and limits average over the "
    "parameters, which the methods plugin and whittle can't do."
)

OF_RESULTS = {
    "alpha": _ALPHA,
    "steps": "How many steps to go past the end of the series.",
    "times": "Later times to forecast at, in place of `steps`, if the series is irregular.",
    "exog": "The regressors' future values, if the fit had regressors.",
    "known_parameters": _KNOWN_PARAMETERS,
    "back_transform": "The series holds logarithms: forecast its exponential. A fit with "
    "`log=True` does so anyway.",
    "paths": "How many paths to draw.",
    "seed": "The seed of the random numbers. The same seed gives the same draws.",
    "path": "The file to write. It is replaced whole or not at all.",
}

OF_BATCHES = {
    "frame": "A DataFrame or 2-D array with a series in each column; a long table, with `by`; or "
    "a Series indexed by (id, date).",
    "by": "In a long table, the column or columns that tell the series apart.",
    "column": "In a long table, the column of the values.",
    "time_column": "In a long table, the column of the times.",
    "alpha": _ALPHA,
    "progress": "Show a progress bar. By default it appears on a terminal.",
    "client": "A `dask.distributed.Client` to run on.",
    "options": "Any other argument of `fit`.",
}

OF_PICTURES = {
    "result": "A result of `jaxfou.fit`.",
    "ax": "The matplotlib axes to draw on. By default they are those of a new figure.",
    "figure": "The matplotlib figure to draw on. By default it is a new one.",
    "lags": "How many lags to draw. By default that follows the length of the series.",
    "steps": "How many steps to forecast. By default that follows the length of the series.",
    "history": "How many of the last values to draw before the forecast.",
    "score": "The column of errors to draw, such as `mae` or `rmse`.",
    **{name: OF_RESULTS[name] for name in ("alpha", "times", "exog", "known_parameters")},
}

OF_THE_CORE = {
    "model": "The process: an `FOU`, `FBM` or `FGN` with scalar parameters.",
    "x": "The series, of shape (n,). It is taken as centred.",
    "dt": "The length of one step.",
    "p": "How often one rate is applied, or a tuple of the multiplicities of distinct rates. It "
    "is static.",
    "filter": 'The filter of the quadratic variations: "daubechies", the order k of the binomial '
    "filter a_k, or a tuple of coefficients. It is static.",
    "hurst": "Hold H at this value. None estimates it.",
    "sigma": "Hold σ at this value. None estimates it.",
    "length": "Only so many leading points are data. It may be traced, so series that are padded "
    "to one size share a compilation.",
    "frequencies": 'The grid of the contrast: "fourier", or "paper" for ω_j = jΔ. It is static.',
    "weight": "The weight ω^a / (1 + ω^b) of the contrast, as (a, b), in place of the grid's own.",
    "demeaned": "`x` was centred by its own mean, and not by a known one.",
    "standardized": "`x` was divided by its own standard deviation.",
    "noise_sd": "The standard deviation of independent measurement noise: a scalar, or one for "
    "each value.",
    "missing": "The distinct positions that were not observed, whatever `x` holds there. Entries "
    "outside 0 to n − 1 are ignored, so that a batch can share one shape.",
    "times": "Sorted times of shape (n,), in place of `dt`. Values with noise may share one.",
    "exposure": "Each value is the mean over so much time, and 0 stands for instants. The windows "
    "may not overlap.",
}
