"""The global search: ascents from screened starts, and the separate peaks that they reach."""

from typing import NamedTuple

import numpy as np

from jaxfou._checks import EstimationError
from jaxfou._inferring.interpolation import pack
from jaxfou._inferring.likelihood import Likelihood
from jaxfou._inferring.screening import screened_starts
from jaxfou._inferring.tasks import End, Request, Task
from jaxfou.core._search import TOLERANCE, Objective, Statistics, highest_around

_SAME_PEAK = 0.05
_MOST_STARTS = 8
_STARTS_WITHIN = 16.0  # of the table's best node, in log-likelihood
_TABLE_TOLERANCE = 0.01
# A peak further below the best than this can't enter any interval of practical level.
RELEVANT_DROP = 12.0


class Peak(NamedTuple):
    position: np.ndarray
    value: float
    converged: bool


def find_peaks(likelihood: Likelihood) -> Task[list[Peak]]:
    """The separate local maxima, highest first. The highest is that of the exact likelihood."""
    likelihood.prepare_a_search()
    box = likelihood.box
    if likelihood.table is not None:
        starts = _table_starts(likelihood)
        ends = _separate(
            likelihood, (yield [Request(likelihood, s, box, TOLERANCE) for s in starts])
        )
        best = [end for end in ends if end.value > ends[0].value - 2 * _TABLE_TOLERANCE]
        exact = yield [
            Request(likelihood, end.position, box, TOLERANCE, exact=True) for end in best
        ]
        errors = [abs(a.value - b.value) for a, b in zip(best, exact, strict=True)]
        if errors and max(errors) < _TABLE_TOLERANCE:
            return [Peak(*end[:3]) for end in _separate(likelihood, exact + ends[len(best) :])]
        likelihood.table = None
    starts = [np.append(theta, 0.0) for theta in screened_starts(likelihood)]
    ends = _separate(likelihood, (yield [Request(likelihood, s, box, TOLERANCE) for s in starts]))
    if not ends:
        raise EstimationError(
            "The likelihood could not be evaluated: the covariance matrix is singular to "
            "rounding. The series may be integrated or smoothed: try its differences."
        )
    return [Peak(*end[:3]) for end in ends]


def terms_of(statistics: Statistics) -> np.ndarray:
    return pack(statistics.log_det, statistics.root)[:3]


def heights(hursts: np.ndarray, terms: np.ndarray, objective: Objective) -> np.ndarray:
    """The log-likelihood from the three terms along the first axis."""
    log_det, log_precision, log_q = terms
    count = objective.observations - objective.contrasts
    log_det = log_det + log_precision if objective.contrasts else log_det
    if np.isnan(objective.log_scale):
        return -(log_det + count * (log_q + 1 + np.log(2 * np.pi / count))) / 2
    log_scale = objective.log_scale + hursts * objective.log_dt
    return (
        -(log_det + count * (2 * log_scale + np.log(2 * np.pi)) + np.exp(log_q - 2 * log_scale)) / 2
    )


def table_heights(likelihood: Likelihood, restricted: bool) -> tuple[np.ndarray, ...]:
    """The table's nodes inside the box and on its edge, their heights and their terms."""
    table, box = likelihood.table, likelihood.box
    assert table is not None
    hursts, rates = 1 / (1 + np.exp(-table.hursts.nodes)), table.rates.nodes
    first = int(rates.searchsorted(box[1, 0] + 1e-6))
    edge = table.fields[:3] @ table.rates.rows(box[1, :1]).T
    terms = np.concatenate([edge, table.fields[:3, :, first:]], axis=2)
    rates = np.append(box[1, 0], rates[first:])
    if likelihood.held[0]:
        hursts = box[0, :1]
        terms = table.terms_on_grid(hursts, rates)
    return hursts, rates, heights(hursts[:, None], terms, likelihood.objective(restricted)), terms


def table_positions(likelihood: Likelihood, lowest: float) -> np.ndarray:
    """The nodes where the restricted likelihood is at least so high, with the best σ at each."""
    hursts, rates, values, terms = table_heights(likelihood, restricted=True)
    rows, columns = np.nonzero(values > lowest)
    count, contrasts, log_dt, log_scale = likelihood.objective(restricted=True)
    best = (terms[2, rows, columns] - np.log(count - contrasts)) / 2 - hursts[rows] * log_dt
    log_scales = best if np.isnan(log_scale) else np.full_like(best, log_scale)
    return np.column_stack([hursts[rows], rates[columns], log_scales])


def in_order(likelihood: Likelihood, position: np.ndarray) -> np.ndarray:
    """With rates of equal multiplicity rising, along the last axis."""
    counts, ordered = np.array(likelihood.family.counts), position.copy()
    for count in set(likelihood.family.counts) if len(counts) > 1 else ():
        alike = 1 + np.flatnonzero(counts == count)
        ordered[..., alike] = np.sort(position[..., alike])
    return ordered


def _table_starts(likelihood: Likelihood) -> list[np.ndarray]:
    hursts, rates, values, _ = table_heights(likelihood, restricted=False)
    is_peak = values >= highest_around(values)
    rows, columns = np.nonzero(is_peak & (values > values.max() - _STARTS_WITHIN))
    best = np.argsort(-values[rows, columns])[:_MOST_STARTS]
    return [np.array([hursts[rows[i]], rates[columns[i]], 0.0]) for i in best]


def _separate(likelihood: Likelihood, ends: list[End]) -> list[End]:
    peaks: list[End] = []
    for end in sorted((end for end in ends if end.value > -np.inf), key=lambda end: -end.value):
        end = end._replace(position=in_order(likelihood, end.position))
        # Two ascents can stop far apart on one flat ridge, but then at one height.
        if all(
            np.abs(end.position - higher.position)[:-1].max() > _SAME_PEAK
            and higher.value - end.value >= 1e-4
            for higher in peaks
        ):
            peaks.append(end)
    return peaks
