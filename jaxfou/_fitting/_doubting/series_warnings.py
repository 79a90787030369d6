"""Signs in the series itself that the model does not suit it, whatever the method."""

from collections.abc import Sequence

import numpy as np

from jaxfou._checks import Doubt, code_of
from jaxfou._fitting._asking import MOST_SEASONAL_TERMS, Sample
from jaxfou._fitting._doubting.cycles import Cycle, strongest_cycles
from jaxfou._fitting._estimating import ties
from jaxfou._runtime import by_groups
from jaxfou._series import calendar_periods
from jaxfou.core import FGN

_LEAST_SPAN = 16.0  # in p·λT: random walks come out below it about 19 times in 20
_LEAST_CYCLES = 10


def series_warnings(samples: Sequence[Sample]) -> list[list[str]]:
    """Each sample's. Looking for cycles in many at once takes less time for each."""
    centred = [sample.x - sample.x[sample.record.seen].sum() / sample.nobs for sample in samples]
    regular = [i for i, sample in enumerate(samples) if sample.observed.times is None]
    # The columns of a table share one index.
    indexes = [samples[i].observed.index for i in regular]
    calendars = by_groups(
        lambda _, same: [calendar_periods(same[0])] * len(same), ((id(i), i) for i in indexes)
    )
    cycles = dict(
        zip(regular, strongest_cycles([centred[i] for i in regular], calendars), strict=True)
    )
    found = (
        (_white(x, sample), _trend(x, sample), _season(cycles.get(i), sample), _few_cycles(sample))
        for i, (x, sample) in enumerate(zip(centred, samples, strict=True))
    )
    return [[warning for warning in own if warning] for own in found]


def tie_warning(rates: np.ndarray) -> list[str]:
    if not ties(rates).any():
        return []
    return [
        Doubt(
            "rates_tied",
            "Two rates have come out equal, so the series shows no sign that they differ, and "
            "their standard errors are those of a common rate. One rate with a higher p fits as "
            "well.",
        )
    ]


def span_warning(
    rates: np.ndarray, counts: tuple[int, ...], sample: Sample, said: list[str]
) -> list[str]:
    """That the record is short for its rates, unless one of the warnings `said` has it already."""
    is_said = not {"rate_near_zero", "centring_bias"}.isdisjoint(map(code_of, said))
    if is_said or not rates.size or rates @ counts * sample.span >= _LEAST_SPAN:
        return []
    return [
        Doubt(
            "short_span",
            f"λT = {rates.max() * sample.span:.3g} is too small for λ and the mean to be well "
            "identified: a random walk or a trend would look much the same.",
        )
    ]


def _few_cycles(sample: Sample) -> str | None:
    terms = sample.baseline.terms
    period = max(terms.seasonal + 1, len(sample.baseline.seasonal))
    if period == 1 or terms.harmonics or (cycles := sample.nobs / period) >= _LEAST_CYCLES:
        return None
    return Doubt(
        "few_cycles",
        f"The season is estimated from only {cycles:.1f} cycles, and takes some of the noise with "
        f"it: sigma is about {1 - np.sqrt(1 - 1 / cycles):.0%} too low. Forecasts allow for that.",
    )


def _white(x: np.ndarray, sample: Sample) -> str | None:
    if sample.kind is FGN:
        return None
    seen = np.isfinite(x)
    known = np.where(seen, x, 0.0)
    pairs = np.count_nonzero(seen[1:] & seen[:-1])
    if pairs < len(x) / 10:
        return None
    correlation = known[1:] @ known[:-1] / pairs / (known @ known) * np.count_nonzero(seen)
    if correlation > min(3 / np.sqrt(pairs), 0.5):
        return None
    upshot = (
        "λΔ is too large for H and λ to be identified."
        if sample.kind.has_rates
        else 'this is no path. For the changes of one, try process="fgn" (--process fgn).'
    )
    return Doubt(
        "white_noise",
        f"Neighbouring values have a correlation of only {correlation:.2f}, as in white noise: "
        + upshot,
    )


def _trend(x: np.ndarray, sample: Sample) -> str | None:
    if not sample.kind.is_stationary:
        return None  # a line explains most of many a path that has no drift
    seen = np.isfinite(x)
    values, places = x[seen], sample.places[seen]
    places = places - places.sum() / len(places)
    share = (values @ places) ** 2 / (values @ values) / (places @ places)
    if share < 0.6:
        return None
    harm = "λ look too small" if sample.kind.has_rates else "H look too large"
    return Doubt(
        "trend",
        f"A straight line explains {share:.0%} of the variance. The model is stationary, so a "
        f"trend makes {harm}; try detrend=True (--detrend).",
    )


def _season(cycle: Cycle | None, sample: Sample) -> str | None:
    if cycle is None:
        return None
    terms = sample.baseline.terms
    period, harmonics = cycle.period, min(max(cycle.harmonics, 3), int(cycle.period // 2))
    about = f"a {cycle.name}, or {period:g} steps" if cycle.name else f"about {period:g} steps"
    if terms.period > 1:
        is_harmonic = abs(terms.period / period - round(terms.period / period)) < 0.05
        remedy = "try more harmonics" if is_harmonic and terms.harmonics else "give it as exog"
        return Doubt(
            "cycle", f"Beside its season, the series has a strong cycle of {about}; {remedy}."
        )
    options = {"season": period}
    if not (float(period).is_integer() and period <= min(MOST_SEASONAL_TERMS, sample.nobs / 3)):
        options["harmonics"] = harmonics
    advice = ", ".join(f"{name}={value:g}" for name, value in options.items())
    flags = " ".join(f"--{name} {value:g}" for name, value in options.items())
    what = "H and λ are" if sample.kind.has_rates else "H is"
    return Doubt(
        "cycle",
        f"The series has a strong cycle of {about}. The model has no season, so {what} "
        f"distorted; try {advice} ({flags}).",
    )
