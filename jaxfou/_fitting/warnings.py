"""Signs in the series itself that the model does not suit it, whatever the method."""

import numpy as np

from jaxfou._fitting.sample import Sample
from jaxfou._fitting.solution import ties
from jaxfou.core._process import fast_length

_LEAST_SPAN = 16.0  # in p·λT: random walks come out below it about 19 times in 20
_LEAST_CYCLES = 10
_NEIGHBOURS, _GUARD = 16, 3


def series_warnings(sample: Sample) -> list[str]:
    x = sample.x - np.nanmean(sample.x)
    found = (_white(x), _trend(x, sample), _season(x, sample), _few_cycles(sample))
    return [warning for warning in found if warning]


def tie_warning(rates: np.ndarray) -> list[str]:
    if not ties(rates).any():
        return []
    return [
        "Two rates have come out equal, so the series shows no sign that they differ, and their "
        "standard errors are those of a common rate. One rate with a higher p fits as well."
    ]


def span_warning(rates: np.ndarray, counts: tuple[int, ...], sample: Sample) -> list[str]:
    if rates @ counts * sample.span >= _LEAST_SPAN:
        return []
    return [
        f"λT = {rates.max() * sample.span:.3g} is too small for λ and the mean to be well "
        "identified: a random walk or a trend would look much the same."
    ]


def _few_cycles(sample: Sample) -> str | None:
    terms = sample.baseline.terms
    period = max(terms.seasonal + 1, len(sample.baseline.seasonal))
    if period == 1 or terms.harmonics or (cycles := sample.nobs / period) >= _LEAST_CYCLES:
        return None
    return (
        f"The season is estimated from only {cycles:.1f} cycles, and takes some of the noise with "
        f"it: sigma is about {1 - np.sqrt(1 - 1 / cycles):.0%} too low. Forecasts allow for that."
    )


def _white(x: np.ndarray) -> str | None:
    known = np.nan_to_num(x)
    pairs = np.count_nonzero(np.isfinite(x[1:] * x[:-1]))
    if pairs < len(x) / 10:
        return None
    correlation = known[1:] @ known[:-1] / pairs / np.nanmean(x**2)
    if correlation > min(3 / np.sqrt(pairs), 0.5):
        return None
    return (
        f"Neighbouring values have a correlation of only {correlation:.2f}, as in white noise: "
        "λΔ is too large for H and λ to be identified."
    )


def _trend(x: np.ndarray, sample: Sample) -> str | None:
    seen = np.isfinite(x)
    share = np.corrcoef(x[seen], sample.places[seen])[0, 1] ** 2
    if share < 0.6:
        return None
    return (
        f"A straight line explains {share:.0%} of the variance. The model is stationary, so a "
        "trend makes λ look too small; try detrend=True (--detrend)."
    )


def _season(x: np.ndarray, sample: Sample) -> str | None:
    """Look for one ordinate of the periodogram of the changes that towers over its neighbours."""
    if sample.observed.times is not None or len(x) < 40:
        return None
    changes = np.nan_to_num(np.diff(x))
    size = fast_length(len(changes))
    power = np.abs(np.fft.rfft((changes - changes.mean()) * np.hanning(len(changes)), size)) ** 2
    ring = np.r_[np.ones(_NEIGHBOURS), np.zeros(2 * _GUARD + 1), np.ones(_NEIGHBOURS)]
    around = np.pad(power, len(ring) // 2, mode="reflect")
    ratio = power / (np.convolve(around, ring / ring.sum(), "valid") + 1e-300)
    # Chance passes this once in 10,000 series; the taper halves the neighbours' freedom.
    by_chance = _NEIGHBOURS * ((1e4 * len(power)) ** (1 / _NEIGHBOURS) - 1)
    levels = power[4:] / np.sin(np.pi * np.arange(4, len(power)) / size) ** 2
    strong = (power[4:] > 0.05 * power.sum()) | (levels > 0.1 * levels.sum())
    candidates = np.where(strong & (ratio[4:] > by_chance), levels, 0.0)
    if not candidates.any():
        return None
    period = size / (4 + candidates.argmax())
    return (
        f"The series has a strong cycle of about {period:.3g} steps. The model has no season, "
        f"so H and λ are distorted; try season={round(period)} (--season {round(period)})."
    )
