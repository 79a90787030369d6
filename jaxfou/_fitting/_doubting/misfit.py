"""Warnings that the values are not what the model takes them for: exact, free and of one variance.

They run in every fit, so each first takes a look that costs some tens of microseconds.
"""

from dataclasses import replace

import numpy as np

from jaxfou._checks import Doubt
from jaxfou._diagnosing import (
    LEAST_ERRORS,
    LEAST_VALUES,
    Pile,
    RoughErrors,
    clustering,
    follow_level,
    piles,
    rough_errors,
    rounding_unit,
    spread_ratio,
    thinning_for,
)
from jaxfou._fitting._asking import Options, Sample
from jaxfou._inferring import Analysis
from jaxfou._predicting import Record

# In standard errors of H. With this much bias, a 95 % interval still covers 92 % of the time.
_HARMLESS_BIAS = 0.5
_NOISE_LIMIT = 2.4  # of the score, which a record without noise passes once in 120 times
# Error bars that were copied from a warning have two digits, and must end that warning.
_ERRORS_SUFFICE = 0.85
# When a unit of rounding is this many sds of a change, large errors come in runs wherever the
# process lingers between two levels, and the test of the variance would see those.
_TOO_COARSE_TO_TEST = 1.0


def misfit_warnings(sample: Sample, options: Options, analysis: Analysis | None) -> list[str]:
    if sample.nobs < LEAST_VALUES:
        return []
    values, errors = given_values(sample, options), rough_errors(sample.record)
    unit, found = rounding_unit(values), piles(values)
    # To first order, a unit of the data is a unit over the value in its logarithm.
    units = unit / sample.scale / (values if options.log else 1.0)
    warnings: list[str] = [_about_a_pile(pile) for pile in found]
    if unit and not options.noise and _rounding_matters(sample.record, units, errors):
        warnings.append(_about_rounding(values, unit, options))
    elif analysis is not None and analysis.noise_score > _NOISE_LIMIT:
        warnings.append(_about_noise(sample, analysis.noise_score))
    x = sample.x[sample.record.seen]
    is_coarse = unit > 0 and np.mean(units) > _TOO_COARSE_TO_TEST * np.diff(x).std()
    # On a bound the values stand still, which is a change of variance that has been named.
    can_test = len(errors.values) >= LEAST_ERRORS and not found and not is_coarse
    if can_test and options.cov_type != "robust" and clustering(errors.values).is_clear:
        warnings.append(_about_the_variance(sample, options, errors))
    return warnings


def rounding_error(unit: float) -> float:
    """The sd of an error that is uniform over one unit, to the two digits that advice gives."""
    return float(f"{unit / np.sqrt(12):.2g}")


def given_values(sample: Sample, options: Options) -> np.ndarray:
    """Those that were observed, in the units that the user gave them in."""
    values = sample.observed.values[sample.record.seen]
    return np.exp(values) if options.log else values


def _rounding_matters(record: Record, units: np.ndarray | float, errors: RoughErrors) -> bool:
    variances = np.square(units) / 12
    if record.errors is not None:
        stated = record.errors[record.seen] ** 2
        variances = (variances - stated) * (stated < _ERRORS_SUFFICE * variances)
    return bool(np.mean(variances) * errors.pull_of_noise > _HARMLESS_BIAS)


def _about_rounding(values: np.ndarray, unit: float, options: Options) -> Doubt:
    error, every = rounding_error(unit), thinning_for(values, unit)
    # A whole number after --errors names a column, so this one keeps its decimal point.
    remedy = _advice(f"errors={error!r}", f"--errors {error!r}", not options.uses_likelihood)
    if every > 1:
        remedy += (
            f" on one value in {every}, as check() does. On all of them it makes H too high, "
            "since most repeat the one before and so share its error"
        )
    return Doubt(
        "rounding",
        f"The values are rounded to multiples of {unit:.3g}, which is coarse beside their changes. "
        f"Rounding acts as noise, and makes H too low; try {remedy}.",
    )


def _about_noise(sample: Sample, score: float) -> Doubt:
    if sample.record.errors is None:
        sign, effect = "The values show measurement noise", "estimates it"
    else:
        sign, effect = "The values scatter more than their errors allow", "adds what they lack"
    return Doubt(
        "noise",
        f"{sign} (z = {score:.1f} in a score test). The fit takes that for roughness, so H is too "
        f"low; try noise=True (--noise), which {effect}.",
    )


def _about_a_pile(pile: Pile) -> Doubt:
    end, side = ("least", "below") if pile.is_lowest else ("greatest", "above")
    return Doubt(
        "piled_on_bound",
        f"{pile.share:.0%} of the values sit on a bound: they equal the {end} one, {pile.value:g}. "
        f"The model knows no bound, so forecasts can go {side} it, and the intervals of the "
        f"estimates are too narrow. If {pile.value:g} stands for no reading, mark it as missing "
        f"(NaN, or --missing={pile.value:g}). If it is a real limit, keep those values, and clip "
        "the limits of forecasts and simulated paths at it.",
    )


def _about_the_variance(sample: Sample, options: Options, errors: RoughErrors) -> Doubt:
    remedy = _advice('cov_type="robust"', "--cov-type robust", options.method != "mle")
    if grows_with_level(sample, options):
        remedy = f"log=True (--log), since the errors grow with the level, or else {remedy}"
    intervals = "intervals for H and λ" if sample.kind.has_rates else "interval for H"
    return Doubt(
        "changing_variance",
        f"The variance changes over time: one-step errors are "
        f"{spread_ratio(errors.values):.1f} times as large in the most restless stretch as in the "
        f"calmest. The {intervals} may be too narrow; try {remedy}. Robust "
        "does not mend sigma or the intervals of forecasts, which describe the average variance.",
    )


def grows_with_level(sample: Sample, options: Options) -> bool:
    """Whether the errors of a positive series are more alike once logarithms are taken."""
    values = given_values(sample, options)
    if options.log or sample.nobs < LEAST_VALUES or values.min() <= 0:
        return False
    record, logs = sample.record, np.log(values) - np.log(values).mean()
    terms, x = record.regressors[record.seen], record.x.copy()
    x[record.seen] = logs - terms @ np.linalg.lstsq(terms, logs)[0]
    errors, of_logs = (rough_errors(each).values for each in (record, replace(record, x=x)))
    return follow_level(errors, of_logs, values[-len(errors) - 1 : -1])


def _advice(argument: str, flag: str, needs_mle: bool) -> str:
    if needs_mle:
        return f'method="mle", {argument} (--method mle {flag})'
    return f"{argument} ({flag})"
