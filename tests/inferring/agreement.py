"""What it means for a fit to agree with a `dense.Surface`. Misses are in widths of the interval."""

import numpy as np
import pytest

from tests import dense

ALLOWED_MISS = 0.03
# With noise or errors the posterior is sampled. 1,000 effective nodes leave a 2.5 % point with a
# standard error of 0.005 in probability, which on a long tail is about 4 % of the width.
ALLOWED_IF_SAMPLED = 0.08
# The search promises a maximum to 0.01, and the likelihood itself to 1e-4.
ALLOWED_LOSS, LLF_ERROR = 0.01, 1e-4
FORECAST_ERROR = 1e-6  # of the forecast's sd


def miss(name, found, expected, record):
    """The worst distance between two sets of points. Rates and σ are compared in logarithms."""
    points = np.array([found, expected], dtype=float)
    # A limit of 0, 1 or infinity stands for the end of the range.
    points = points.clip(
        *{"hurst": dense.HURSTS, "lam": record.rate_range}.get(name, (None, np.inf))
    )
    found, expected = np.log(points) if name in ("lam", "sigma") else points
    return np.abs(found - expected).max() / np.ptp(expected)


def assert_close(pairs, record, allowed=ALLOWED_MISS):
    """`pairs` has what was found and what is expected, by name."""
    misses = {name: miss(name, *pair, record) for name, pair in pairs.items()}
    print({name: round(float(value), 4) for name, value in misses.items()})
    assert not {name: pairs[name] for name in pairs if not misses[name] < allowed}


def free_names(record):
    ranges = {"hurst": record.hursts, "lam": record.rate_range, "sigma": (0, np.inf)}
    return [name for name, (low, high) in ranges.items() if low < high]


def estimates(result):
    """As the arguments of `Record.llf`."""
    params = result.params
    found = {"hurst": params["hurst"], "sigma": params["sigma"], "lam": params.get("lam")}
    return found | {"noise_sd": params.get("noise_sd", 0.0)}


def assert_likelihood(result, record):
    assert result.llf == pytest.approx(record.llf(**estimates(result)), abs=LLF_ERROR)


def assert_maximum(result, surface):
    """The fit's likelihood is the dense one, and no node of the grid has a higher one."""
    assert_likelihood(result, surface.record)
    assert result.llf > surface.highest_llf() - ALLOWED_LOSS


def forecast_at(result, record, ahead, **options):
    if record.times is None:
        return result.forecast(ahead.max(), **options).iloc[ahead - 1]
    return result.forecast(times=record.times[-1] + ahead, **options)


def assert_known_forecasts(result, record, ahead):
    """Those that take the estimates as the truth, at so much time after the last value."""
    found = forecast_at(result, record, ahead, known_parameters=True)
    mean = result.params["mean"] if record.stationary else 0.0
    means, sds = record.forecast(record.all_times[-1] + ahead, mean=mean, **estimates(result))
    np.testing.assert_allclose((found["mean"] - means) / sds, 0, atol=FORECAST_ERROR)
    np.testing.assert_allclose(found["se"], sds, rtol=FORECAST_ERROR)


def assert_profile_limits(result, surface, alpha=0.05):
    limits, names = result.conf_int(alpha), free_names(surface.record)
    pairs = {name: (limits.loc[name], surface.profile_limits(name, alpha)) for name in names}
    assert_close(pairs, surface.record)


def assert_posterior(result, surface):
    limits, pairs = result.conf_int(), {}
    for name in free_names(surface.record) + ["noise_sd"] * surface.record.noise:
        lower, upper = limits.loc[name]
        pairs[name] = [lower, result.params[name], upper], surface.quantiles(name)
    assert_close(
        pairs, surface.record, ALLOWED_IF_SAMPLED if surface.record.has_level else ALLOWED_MISS
    )


def assert_averaged_limits(results, surface, horizons=(1, 20)):
    """Those of the trend and of forecasts, which `mle` and `bayes` both take from the posterior."""
    record, ahead = surface.record, np.array(horizons)
    future = record.all_times[-1] + ahead
    expected = surface.predictive_quantiles(future, (0.025, 0.975))[1:]
    names = ["trend"] * record.trend + [f"forecast {horizon}" for horizon in horizons]
    for result in results:
        found = forecast_at(result, record, ahead)[["lower", "upper"]].to_numpy()
        if record.trend:
            found = [result.coefficients().loc["trend", ["lower", "upper"]], *found]
        assert_close(dict(zip(names, zip(found, expected, strict=True), strict=True)), record)
