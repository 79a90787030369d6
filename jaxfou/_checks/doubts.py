"""The code of every warning, so that neither users' programs nor ours need read the wording.

A code is public and is saved with a fit, so it keeps its meaning for good. Wording may change.

To add a warning, list its code here, give it a row in docs/troubleshooting.md, and return a
`Doubt` from one of the functions that `_fitting.pipeline._state` collects.
"""

CODES = {
    # The times and the layout of the series
    "hole": "Steps are absent, or many in a row are empty. They count as missing.",
    "sessions_joined": "Nights and weekends are skipped, so sessions count as consecutive.",
    "uneven_index": "The index has holes or uneven steps, yet the values count as consecutive.",
    "unsorted_index": "The index is named like a time and does not increase.",
    "dates_as_text": "The index holds dates as text, whose order and spacing were not checked.",
    "reading": "Something in the file had to be interpreted or left out.",
    "no_logarithm": "Values that are not positive were left out of a logarithm.",
    "surprising_value": "A new value lies far outside its own forecast.",
    # Signs in the series that the model does not suit it
    "white_noise": "Neighbouring values are hardly correlated.",
    "looks_like_fgn": "Fractional Gaussian noise fits about as well as FOU(1), or better.",
    "looks_like_fbm": "A series that was fitted as fGn may be a path, and not its changes.",
    "trend": "A straight line explains most of the variance.",
    "cycle": "The series has a strong cycle that the model lacks.",
    "few_cycles": "The season is estimated from few cycles.",
    "exact_line": "The series is an exact line, which is continued with no uncertainty.",
    "rounding": "The values are rounded so coarsely that H is too low.",
    "noise": "The values have noise that the fit lacks, or error bars that are too small.",
    "changing_variance": "The variance changes over time, so the intervals are too narrow.",
    "piled_on_bound": "Many values equal the least one, or the greatest.",
    "spike": "The series has wrong values that move H or a coefficient.",
    "shift": "The series has a shift of level that moves H or a coefficient.",
    "last_value": "The last value is a spike, and forecasts follow it.",
    "too_many_events": "The series has more spikes, shifts and shocks than are sought.",
    # The estimates
    "not_converged": "The search for the maximum did not converge.",
    "second_peak": "The likelihood has another peak that is nearly as high.",
    "hurst_on_bound": "H is on a bound of the search.",
    "hurst_near_zero": "H is within two standard errors of 0.",
    "hurst_from_prior": "The data leave H largely to the prior.",
    "on_given_bound": "An estimate is on a bound that was given in `bounds`.",
    "rate_on_bound": "A rate is on a bound of the search.",
    "rate_near_zero": "A rate can't be told from 0.",
    "rates_tied": "Two rates have come out equal.",
    "coarse_step": "λΔ is too large for the rate to be identified, or for the method.",
    "short_span": "λT is too small for λ and the mean to be well identified.",
    "centring_bias": "λT is too small for the sample mean to stand in for the true one.",
    "held_sigma": "The value at which σ is held may be what forces a bound.",
    "no_noise": "There is no sign of measurement noise.",
    "no_signal": "The noise or the errors may be all of the variance.",
    "loose_mean": "The interval for the mean is far wider than the range of the series.",
    "past_nyquist": "The paper's frequencies reach past the Nyquist frequency.",
    # Forecasts, batches and studies
    "known_parameters": "The forecasts take the estimates as the truth.",
    "see_status": "Some rows of a table failed or have warnings, and its columns say why.",
    "label_left_out": "A label of an outlier or a shift does not apply to one series of many.",
    "series_left_out": "A series has too few values in a window, and is not scored from it.",
    "scan_without_effect": "The value that is scanned does not change the forecasts.",
    "failed_replications": "Some replications of a study have no estimate.",
    "damaged_checkpoint": "A part of a checkpoint could not be read, and is computed again.",
    "no_workers": "The Dask scheduler has no workers yet.",
    "no_float64": "The device has no 64-bit arithmetic, so the CPU is used.",
    "other": "A warning with no code of its own.",
}


class Doubt(str):
    """The text of a warning, with its code. `warnings.warn(doubt, FitWarning)` issues it."""

    code: str

    def __new__(cls, code: str, text: str) -> "Doubt":
        if code not in CODES:
            raise KeyError(f"{code!r} is not among the codes of warnings")
        doubt = super().__new__(cls, text)
        doubt.code = code
        return doubt

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Doubt, (self.code, str(self))


def code_of(warning: object) -> str:
    return warning.code if isinstance(warning, Doubt) else "other"


def stored_doubts(texts: list[str], codes: list[str] | None) -> tuple[Doubt, ...]:
    """The warnings of a saved fit. A code from a newer release becomes "other"."""
    if codes is None:
        codes = [
            next((code for words, code in _WORDING_OF_0_2.items() if words in text), "other")
            for text in texts
        ]
    return tuple(
        Doubt(code if code in CODES else "other", text)
        for code, text in zip(codes, texts, strict=True)
    )


# Release 0.2.0 saved its warnings without codes. Its wording can no longer change.
_WORDING_OF_0_2 = {
    "The series has a hole": "hole",
    "in all, treated as missing": "hole",
    "regular breaks": "sessions_joined",
    "The index has holes": "uneven_index",
    "does not increase": "unsorted_index",
    "dates as text": "dates_as_text",
    "Neighbouring values": "white_noise",
    "A straight line": "trend",
    "strong cycle": "cycle",
    "The season is estimated": "few_cycles",
    "did not converge": "not_converged",
    "second peak": "second_peak",
    "H is on the bound": "hurst_on_bound",
    "within two standard errors": "hurst_near_zero",
    "leave H largely": "hurst_from_prior",
    "is on a bound of the search": "rate_on_bound",
    "can't be told from 0": "rate_near_zero",
    "Two rates": "rates_tied",
    "too large for": "coarse_step",
    "too small for λ": "short_span",
    "too small for the sample mean": "centring_bias",
    "sigma is held": "held_sigma",
    "no sign of measurement noise": "no_noise",
    "no sign of a signal": "no_signal",
    "all of the variance": "no_signal",
    "The mean is not determined": "loose_mean",
    "Nyquist": "past_nyquist",
}
