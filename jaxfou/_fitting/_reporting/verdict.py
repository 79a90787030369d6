"""A few plain sentences on how far a fit can be trusted, from its fits under other assumptions."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from jaxfou._checks import CODES, EstimationError, code_of
from jaxfou._events import Kind
from jaxfou._fitting._doubting import grows_with_level, listed
from jaxfou._fitting._estimating import half_life
from jaxfou._fitting._reporting.assumptions import (
    AS_FITTED,
    EVENTS,
    INSTANTS,
    MEANS,
    NOISE,
    ROBUST,
    Outcome,
)
from jaxfou._fitting._reporting.summary import MISFIT, ljung_box_p
from jaxfou._series import count_of

# Differences of AIC: below the first the data can't choose, and above the second they have.
_SLIGHT, _DECISIVE = 4.0, 10.0
_NEGLIGIBLE = 0.05  # a change of H that alters no one's reading of it, however precise
_VAGUE = 0.6  # the width of an interval for H that rules out little
_WIDER = 1.1  # a robust interval that is worth a mention, over the plain one
_MOST_NAMED = 3  # events of one kind
# Warnings whose cause every row shares.
_SHARED = ("trend", "cycle", "white_noise", "piled_on_bound", "too_many_events", "not_converged")
_SUPPOSING = {
    MEANS: "If each value is a mean over its step",
    INSTANTS: "If each value is taken at an instant",
    NOISE: "If the values carry measurement noise",
}


def verdict(rows: dict[str, Outcome], alpha: float) -> list[str]:
    first = rows[AS_FITTED]
    assert first.state is not None
    is_held = first.state.options.hurst is not None
    level = f"{100 * (1 - alpha):.10g}%"
    if is_held:
        sentences = [f"H is held at {first.hurst:g}, so only the half-life can move."]
    else:
        sentences = [f"As fitted, H is {first.hurst:.2f} ({level}: {_span(first)})."]
    for name, row in rows.items():
        if row.state is None:
            sentences.append(f"There is no fit for '{name}'. {row.status}")
        elif name == EVENTS:
            sentences.append(_about_events(row, first))
        elif name != AS_FITTED and not is_held:
            sentences.append((_about_robust if name == ROBUST else _about_measuring)(row, first))
    standing = _standing(rows)
    if not is_held:
        sentences.append(_conclusion(standing, rows))
    return [
        *sentences,
        *_about_half_life(standing, alpha, level),
        *_reservations(standing[0], first),
    ]


def _span(*rows: Outcome) -> str:
    return " or ".join(f"{lower:.2f} to {upper:.2f}" for lower, upper in _union(rows))


def _union(rows: Sequence[Outcome]) -> list[list[float]]:
    """The separate intervals that hold every H which one of these rows keeps."""
    merged: list[list[float]] = []
    for lower, upper in sorted(tuple(piece) for row in rows for piece in row.pieces):
        if merged and lower <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], upper)
        else:
            merged.append([lower, upper])
    return merged


def _hurst(row: Outcome, first: Outcome) -> str:
    if row.lower == row.upper:
        return f"the half-life is {row.half_life:.3g}"
    verb = "stays at" if f"{row.hurst:.2f}" == f"{first.hurst:.2f}" else "is"
    return f"H {verb} {row.hurst:.2f} ({_span(row)})"


def _moves(row: Outcome, first: Outcome) -> bool:
    """Whether H moves enough to matter, and half way to a limit of either interval."""
    pairs = (row, first), (first, row)
    is_far = any(not b.lower <= 2 * a.hurst - b.hurst <= b.upper for a, b in pairs)
    return is_far and abs(row.hurst - first.hurst) > _NEGLIGIBLE


def _about_measuring(row: Outcome, first: Outcome) -> str:
    if row.assumption.error is not None:
        return f"The values are coarsely rounded. With that allowed for, {_hurst(row, first)}."
    name, gain = row.assumption.name, first.aic - row.aic
    found = f"{_SUPPOSING[name]}, {_hurst(row, first)}."
    if name == NOISE and _warns(row, "no_noise") and not _moves(row, first):
        found = f"Measurement noise does not improve the fit: {_hurst(row, first)}."
        return found + " But noise can pass for a low H." * (first.hurst < 0.5)
    if not _moves(row, first) and not gain >= _SLIGHT:
        return found
    if np.isnan(gain):
        return (
            f"{found} The AICs don't compare, since the fits leave out different values, so decide "
            "by how the values were measured."
        )
    if abs(gain) < _SLIGHT:
        return (
            f"{found} The data can't tell (the AICs differ by {abs(gain):.1f}), so decide by how "
            "the values were measured."
        )
    strength = "clearly " * (abs(gain) >= _DECISIVE)
    side, sign = ("favour", "lower") if gain > 0 else ("speak against", "higher")
    found += f" The data {strength}{side} that: the AIC is {abs(gain):.1f} {sign}."
    if name == MEANS and gain < 0:
        found += " A mean over a part of the step is not ruled out: give its length as exposure=."
    return found


def _about_events(row: Outcome, first: Outcome) -> str:
    assert row.state is not None and first.state is not None
    added = row.state.sample.allowed_events - first.state.sample.allowed_events
    if not added:
        further = "further " * bool(first.state.sample.allowed_events)
        return f"No {further}{_sought(row)} was found."
    parts = []
    for kind in (Kind.SPIKE, Kind.SHIFT):
        if places := sorted(event.place for event in added if event.kind == kind):
            labels = listed(first.state.sample.given, places, _MOST_NAMED)
            parts.append(f"{count_of(len(places), kind.name.lower())} (at {labels})")
    return f"With {' and '.join(parts)} allowed for, {_hurst(row, first)}."


def _sought(row: Outcome) -> str:
    nouns = {"outliers": "spike", "shifts": "shift of level"}
    return " or ".join(noun for name, noun in nouns.items() if name in row.assumption.changes)


def _about_robust(row: Outcome, first: Outcome) -> str:
    assert row.state is not None and first.state is not None
    stretches = row.state.solution.stretches
    assert stretches is not None
    widening, changes = np.sqrt(stretches[0]), _warns(first, "changing_variance")
    if widening < _WIDER:
        if changes:
            return "The variance changes over time, though that hardly widens the interval for H."
        return "Allowing for a changing variance hardly widens the interval."
    start = "Allowing for a changing variance"
    if changes:
        start = "The variance changes over time, and allowing for that"
    return f"{start} widens the interval by {widening - 1:.0%}: {_span(row)}."


def _warns(row: Outcome, *codes: str) -> bool:
    return row.state is not None and any(code_of(each) in codes for each in row.state.warnings)


def _standing(rows: dict[str, Outcome]) -> list[Outcome]:
    """The rows that the data leave standing. The first is the one to go by."""
    first, fitted = rows[AS_FITTED], [row for row in rows.values() if row.state is not None]
    # These faults are certain, and every row but their remedy still has them.
    for name, codes in ((EVENTS, ("spike", "shift")), (NOISE, ("rounding",))):
        if _warns(first, *codes) and rows.get(name) in fitted:
            return [rows[name]]
    # A search for shifts pays no price in the AIC, so the events can't rule a row out.
    rivals = [row for row in fitted if row.assumption.name != EVENTS and np.isfinite(row.aic)]
    best = min(rivals, key=lambda row: row.aic, default=first)
    if first.aic - best.aic >= _DECISIVE:
        return sorted((r for r in rivals if r.aic - best.aic < _DECISIVE), key=lambda r: r.aic)
    return [row for row in fitted if not row.aic - best.aic >= _DECISIVE]


def _is_vague(rows: Sequence[Outcome]) -> bool:
    return sum(end - start for start, end in _union(rows)) > _VAGUE


def _reading(*rows: Outcome) -> str:
    """Where these rows put H, and what that says beside ½."""
    pieces, span = _union(rows), f"in {_span(*rows)}"
    (lower, _), (_, upper) = pieces[0], pieces[-1]
    if _is_vague(rows):
        return f"{span}: the record says little about it"
    if upper < 0.5 or lower > 0.5:
        return f"{span}, and so {'below' if upper < 0.5 else 'above'} ½"
    if any(start <= 0.5 <= end for start, end in pieces):
        return f"{span}, which includes the ½ of an ordinary process"
    return f"{span}: the record does not settle which side of ½ it is on"


def _conclusion(standing: list[Outcome], rows: dict[str, Outcome]) -> str:
    first, leader = rows[AS_FITTED], standing[0]
    if leader is not first:
        return (
            f"So don't rely on the fit as it is. Fit with {leader.assumption.arguments}, and check "
            f"that. So far, H is {_reading(*standing)}."
        )
    rivals = [row for row in standing if row.assumption.name != EVENTS and _moves(row, first)]
    if favoured := [row for row in rivals if first.aic - row.aic >= _SLIGHT]:
        best = min(favoured, key=lambda row: row.aic)
        return (
            f"So the data lean to the fit with {best.assumption.arguments}, where H is "
            f"{_reading(best)}. With the less likely fits too, it is in {_span(*standing)}."
        )
    if _is_vague(standing):
        return f"So the record says little about H: it could be anywhere in {_span(*standing)}."
    span = f"Under all that the data allow, it is {_reading(*standing)}."
    if any(_moves(row, first) for row in standing):
        return f"So H depends on what is assumed, which its interval does not show. {span}"
    return f"So these assumptions change little about H. {span}"


def _about_half_life(standing: list[Outcome], alpha: float, level: str) -> Iterator[str]:
    state, lives = standing[0].state, [row.half_life for row in standing]
    assert state is not None
    if np.isnan(lives[0]):
        return
    with suppress(EstimationError):
        estimate, lower, upper = half_life(state, alpha)
        is_in_steps = state.sample.observed.times is None and state.sample.dt == 1
        unit = "steps" if is_in_steps else "units of time"
        start = "The half-life is" + " then" * (standing[0].assumption.name != AS_FITTED)
        is_open = upper > state.sample.span
        if is_open and lower == 0:
            text = "The record sets the half-life no limits, so don't rely on its estimate."
        elif is_open:
            text = (
                f"{start} at least {lower:.3g} {unit}, and may be longer than the record, so don't "
                f"rely on the estimate of {estimate:.3g}."
            )
        else:
            text = f"{start} {estimate:.3g} {unit} ({level}: {lower:.3g} to {upper:.3g})."
        if min(lives) < lower or max(lives) > upper:
            text += (
                f" Under the other assumptions it runs from {min(lives):.3g} to {max(lives):.3g}."
            )
            if standing[int(np.argmin(lives))].assumption.name == MEANS:
                text += " The shortest is of the process before averaging, and not of its means."
        yield text


def _reservations(row: Outcome, first: Outcome) -> Iterator[str]:
    state = row.state
    assert state is not None
    for code in _SHARED:
        if _warns(row, code) and _warns(first, code):
            yield f"No row mends what the warning '{code}' says. {CODES[code]}"
        elif _warns(row, code):
            yield f"The advised fit has a warning of its own, '{code}'. {CODES[code]}"
    if grows_with_level(state.sample, state.options):
        yield "The errors grow with the level, so logarithms may suit better: try log=True."
    with suppress(EstimationError):
        if ljung_box_p(state) < MISFIT:
            yield (
                "The residuals are still correlated (Ljung-Box p < 0.001), so the model misses "
                "some of the dependence, and H is only its best summary. Try a season or another p."
            )
