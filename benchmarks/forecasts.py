"""Rolling predictions against one solve for each, and the memory of a long forecast."""

import jax
import numpy as np
from timing import heading, peak_gib, race, ratio, rough_series

import jaxfou
from jaxfou import core
from jaxfou._predicting import Ensemble, Predictor, Record

MODEL, HISTORY, AHEAD = jaxfou.FOU(0.002, 0.34, 0.15), 5000, 1000


def durbin_levinson(gamma: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Every one-step prediction in the classical single pass."""
    weights, variance, predictions = np.zeros(len(x)), gamma[0], np.zeros(len(x))
    for t in range(1, len(x)):
        earlier = weights[: t - 1]
        reflection = (gamma[t] - earlier @ gamma[t - 1 : 0 : -1]) / variance
        earlier -= reflection * earlier[::-1]
        weights[t - 1], variance = reflection, variance * (1 - reflection**2)
        predictions[t] = weights[:t] @ x[t - 1 :: -1]
    return predictions


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    heading(f"{AHEAD:,} one-step predictions from a history of {HISTORY:,}")
    x = rough_series(HISTORY + AHEAD)
    gamma = np.asarray(core.autocovariance(MODEL, np.arange(len(x))))
    one_forecast = jax.jit(lambda x: core.forecast(MODEL, x, 1.0, 1))
    predictor = Predictor(Record(x, np.zeros((len(x), 0)), False, 1.0), Ensemble.known(MODEL, 1.0))
    origins = np.arange(HISTORY, len(x)) - 1
    jobs = {
        "all, as compare makes them": lambda: predictor.ahead(origins, 1).mean(),
        "one Durbin-Levinson pass in NumPy": lambda: durbin_levinson(gamma, x),
        "one forecast": lambda: one_forecast(x[:HISTORY]),
    }
    ours, one_pass, one_solve = race(jobs).values()
    predictions = jobs["all, as compare makes them"]()
    np.testing.assert_allclose(predictions, durbin_levinson(gamma, x)[HISTORY:], atol=1e-8)
    ratio("all / one Durbin-Levinson pass", ours / one_pass, "about 1")
    ratio("all / one forecast", ours / one_solve, f"far below {AHEAD:,}")
    script = f"jaxfou.fit(jaxfou.simulate(jaxfou.{MODEL}, 10**5)).forecast(100)"
    ratio("peak GiB: fit 100,000, forecast 100", peak_gib(script), "below 1")
