"""Fits of every kind, and what a result reports, through public names alone."""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import jaxfou
from tests.release.command import run

N = 80


def noise(n, seed):
    """NumPy promises never to change the stream of RandomState."""
    return np.random.RandomState(seed).standard_normal(n)


def values(n=N, seed=1):
    """A positive autoregression, rounded so that the saved files stay small."""
    path = noise(n + 20, seed)
    for i in range(1, len(path)):
        path[i] += 0.7 * path[i - 1]
    return (20 + path[20:]).round(3)


def on(index):
    return pd.Series(values(len(index)), index, name="level")


def sessions():
    opens = pd.bdate_range("2024-03-04", periods=10) + pd.Timedelta("9h30min")
    return opens.repeat(8) + pd.to_timedelta(np.tile(np.arange(8), 10), "h")


def smooth_values():
    return np.convolve(values(N + 3, 5), [0.2, 0.3, 0.3, 0.2], "valid").round(4)


DAYS = pd.date_range("2023-01-01", periods=N, name="date")
TIMES = np.cumsum(np.exp(0.6 * noise(N, 2))).round(2)
ERRORS = (0.4 * np.exp(0.3 * noise(N, 3))).round(2)
RAIN = pd.DataFrame({"rain": noise(N + 3, 4).round(2)})
GAPPY = np.where(np.arange(N) % 13 == 5, np.nan, values())
NOISY = (smooth_values() + 0.5 * noise(N, 6)).round(3)
WET = values() + 2 * RAIN["rain"].to_numpy()[:N]

CALENDARS = {
    "years": pd.Index(np.arange(1901, 1901 + N), name="year"),
    "every fifth integer": pd.Index(np.arange(0, 5 * N, 5)),
    "decimal years": pd.Index((1990 + (np.arange(N) + 0.5) / 12).round(2), name="year"),
    "days": DAYS,
    "days with a hole": pd.date_range("2023-01-01", periods=N + 2).delete([30, 31]),
    "trading days": pd.bdate_range("2023-01-02", periods=N + 1).delete(40),
    "weeks": pd.date_range("2022-01-07", periods=N, freq="7D"),
    "month ends": pd.date_range("2015-01-31", periods=N, freq="ME"),
    "first business days": pd.date_range("2015-01-01", periods=N, freq="BMS"),
    "half months": pd.date_range("2020-01-15", periods=N, freq="SME"),
    "quarters": pd.period_range("2000Q1", periods=N, freq="Q"),
    "hours across summer time": pd.date_range("2024-03-29", periods=N, freq="h", tz="Europe/Rome"),
    "local six hours": pd.date_range("2024-03-20", periods=N, freq="6h").tz_localize("Europe/Rome"),
    "sessions": sessions(),
    "durations": pd.to_timedelta(np.arange(N) * 20, "ms"),
    "text labels": pd.Index([f"run {chr(97 + i // 9)}{chr(97 + i % 9)}" for i in range(N)]),
}

# Each is the data, and the other arguments of `fit`.
MODELS = {
    "plain": (values(), {}),
    "gaps": (GAPPY, {"dt": 0.5}),
    "noise": (NOISY, {"noise": True}),
    "error bars": (values(), {"errors": ERRORS}),
    "irregular times": (values(), {"times": TIMES}),
    "regressors": (WET, {"exog": RAIN[:N], "detrend": True, "season": 4}),
    "two rates": (smooth_values(), {"p": (1, 1)}),
    "held hurst": (values(), {"hurst": 0.5}),
    "held sigma and mean": (values(), {"sigma": 1.2, "mean": 20.0}),
    "long": (values(3000), {}),
}
FITS = {
    f"{method}, {name}": (data, {"method": method, **options})
    for method in ("mle", "bayes")
    for name, (data, options) in MODELS.items()
}
FITS |= {f"mle, {name}": (on(index), {}) for name, index in CALENDARS.items()}
FITS |= {
    "plugin, days": (on(DAYS), {"method": "plugin", "detrend": True}),
    "whittle, days": (on(DAYS), {"method": "whittle", "T": 20, "standardize": True}),
    "mle, chosen order": (smooth_values(), {"p": "auto"}),
    "mle, harmonics": (on(CALENDARS["month ends"]), {"season": 12, "harmonics": 2}),
    "mle, newest first": (on(DAYS)[::-1], {}),
    "mle, irregular dates": (values(), {"times": DAYS[0] + pd.to_timedelta(TIMES, "D").round("h")}),
}

# Each is a series, of which the last five values come later, and the arguments of `fit`.
APPENDED = {
    "mle, appended trading days": (on(CALENDARS["trading days"]), {"season": 5, "detrend": True}),
    "mle, appended sessions": (on(CALENDARS["sessions"]), {}),
    "bayes, appended days": (on(DAYS), {"method": "bayes"}),
}
APPLIED = {"mle, applied months": (on(CALENDARS["month ends"]), {"season": 12, "detrend": True})}

# Each is the flags of `jaxfou fit`.
COMMANDS = {
    "command, plain": [],
    "command, log": ["--log"],
    "command, log and bayes": ["--log", "--method", "bayes"],
    "command, log and plugin": ["--log", "--method", "plugin"],
    "command, log and error bars": ["--log", "--times", "--errors", "error"],
}
CASES = (*FITS, *APPENDED, *APPLIED, *COMMANDS)


def write_table(path, rows=N):
    table = pd.DataFrame({"level": values(N + 3), "error": np.resize(ERRORS, N + 3)})
    table.set_axis(pd.date_range(DAYS[0], periods=N + 3, name="date"))[:rows].to_csv(path)
    return path


def save(case, path):
    """Fit the case, and save the result."""
    if case in COMMANDS:
        with tempfile.TemporaryDirectory() as folder:
            table = write_table(Path(folder, "levels.csv"))
            run("fit", table, "--column", "level", *COMMANDS[case], "--save", path)
        return
    data, options = (FITS | APPENDED | APPLIED)[case]
    if case in APPENDED:
        result = jaxfou.fit(data[:-5], **options).append(data[-5:])
    elif case in APPLIED:
        result = jaxfou.fit(data[:-5], **options).apply(data[7:])
    else:
        result = jaxfou.fit(data, **options)
    result.save(path)


def report(case, path):
    """What the saved fit gives when it is opened: lists of numbers, and of labels."""
    result = jaxfou.load(path)
    future = {"exog": RAIN[N:]} if case.endswith("regressors") else {}
    if "irregular" in case or (case.startswith("command") and "--times" in COMMANDS[case]):
        last = result.resid.index[-1]
        step = pd.Timedelta("36h") if isinstance(last, pd.Timestamp) else 1.5
        forecast = result.forecast(times=[last + step, last + 3 * step])
    else:
        forecast = result.forecast(3, **future)
    terms, smoothed = result.coefficients(), result.smooth(noise_free=True).iloc[[0, 5, -1]]
    found = {
        "names": [result.method, str(result.p), result.nobs, *result.params.index, *terms.index],
        "labels": [str(label) for label in (*smoothed.index, *forecast.index)],
        "estimates": [*result.params, result.dt, *terms["estimate"]],
        "likelihood": [result.llf, result.aic, result.bic],
        "limits": [*result.bse, *result.conf_int().to_numpy().ravel(), *result.half_life()],
        "forecasts": forecast.to_numpy().ravel().tolist(),
        "smoothed": smoothed.to_numpy().ravel().tolist(),
        "residuals": result.resid.iloc[-2:].tolist(),
    }
    if case in COMMANDS:
        found |= printed_forecasts(path)
    return found


def printed_forecasts(path):
    """What `forecast --model` prints, alone and with the file three rows longer."""
    with tempfile.TemporaryDirectory() as folder:
        grown = write_table(Path(folder, "levels.csv"), N + 3)
        texts = [run("forecast", "--model", path, *more, "--steps", 2) for more in ([], [grown])]
    table = pd.concat(pd.read_csv(io.StringIO(text), index_col=0) for text in texts)
    return {"printed labels": table.index.tolist(), "printed": table.to_numpy().ravel().tolist()}
