"""The starts of the search for a series with no table. Only the model's spectra are compiled."""

from functools import lru_cache

import numpy as np

from jaxfou._inferring.likelihood import Likelihood
from jaxfou._predicting import pad_to
from jaxfou._runtime import compiled
from jaxfou.core._process import Spacings, length_bucket
from jaxfou.core._search import (
    Screening,
    Spectra,
    band_frequencies,
    pooled_periodogram,
    pooled_steps,
    screening_spectra,
    starting_points,
)

_spectra = compiled(screening_spectra, "counts")


def screened_starts(likelihood: Likelihood) -> np.ndarray:
    record, family = likelihood.record, likelihood.family
    count, hursts = np.int64(record.nobs), tuple(likelihood.box[0].tolist())
    size = length_bucket(len(record.x))
    bands = pooled_periodogram(pad_to(size, record.x[record.seen]), count)
    if record.is_even and record.seen.all():
        spectra = _shared_spectra(size, family.counts, hursts)
    else:
        spacings = pooled_steps(record.clock[record.seen] / record.dt, count, record.short_step)
        found = _spectra(
            bands.omega, spacings, float(record.length), record.short_step, family.counts, hursts
        )
        spectra = Spectra(*map(np.asarray, found))
    screening = Screening(
        bands,
        record.length,
        count,
        np.log(record.dt),
        np.nan if family.log_sigma is None else family.log_sigma,
        None if record.errors is None else np.median(record.errors[record.seen] ** 2),
        family.counts,
        family.noise,
    )
    with np.errstate(all="ignore"):
        starts, worthwhile = starting_points(screening, spectra)
    return starts[worthwhile]


@lru_cache(maxsize=32)
def _shared_spectra(size: int, counts: tuple[int, ...], hursts: tuple[float, ...]) -> Spectra:
    even = Spacings(np.ones(1), np.ones(1))
    found = _spectra(band_frequencies(size), even, float(size), 1.0, counts, hursts)
    return Spectra(*map(np.asarray, found))
