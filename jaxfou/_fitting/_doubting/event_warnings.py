"""What a fit says of the events that it does not allow for, if they matter."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from jaxfou._checks import Doubt, EstimationError
from jaxfou._events import Findings, Kind
from jaxfou._fitting._asking import Options
from jaxfou._fitting._estimating import FitState, coefficient_table
from jaxfou._series import Observed, show_label

ARGUMENTS = {Kind.SPIKE: "outliers", Kind.SHIFT: "shifts"}
_MOST_NAMED = 4  # labels in one warning
_MOST_MOVES = 3  # estimates that one warning quotes
_MANY, _MANY_FOR_EACH_VALUE = (
    10,
    0.02,
)  # events, past which a warning doubts that they are accidents


def event_warnings(state: FitState, findings: Findings, mended: FitState | None) -> list[Doubt]:
    """`mended` is the fit that allows for every spike and shift, if there can be one."""
    data, left = state.sample.given, findings.faults - state.sample.allowance.events
    rows = {kind: sorted(place for place, own in left if own == kind) for kind in ARGUMENTS}
    doubts = [too_many_events(state, findings)] if findings.is_capped else []
    if left and (effect := _effect(state, mended, bool(rows[Kind.SHIFT]))):
        kinds = [kind for kind in ARGUMENTS if rows[kind]]
        advice = ", ".join(f'{ARGUMENTS[kind]}="auto"' for kind in kinds)
        flags = " ".join(f"--{ARGUMENTS[kind]} auto" for kind in kinds)
        for kind in kinds:
            noun, count = kind.name.lower(), len(rows[kind])
            what = f"a {noun}" if count == 1 else f"{count:,} {noun}s"
            them = "them" if count > 1 else "it"
            allowed = them if len(kinds) == 1 else "spikes and shifts"
            message = (
                f"The series has {what}{' of level' * (kind == Kind.SHIFT)} at "
                f"{listed(data, rows[kind], _MOST_NAMED)}. With {allowed} allowed for, {effect}. "
                f"Check {them}, and try {advice} ({flags})."
            )
            is_many = count >= max(_MANY, _MANY_FOR_EACH_VALUE * state.sample.nobs)
            if is_many and not findings.is_capped:
                message += " So many may be heavy tails instead." + _log_remedy(state)
            doubts.append(Doubt(noun, message))
    last = int(np.flatnonzero(~np.isnan(data.values))[-1])
    if last in rows[Kind.SPIKE]:
        message = (
            f"The last value, at {show_label(data.index[last])}, is a spike or the start of a new "
            'level, and forecasts follow it. If it is wrong, try outliers="auto" (--outliers auto).'
        )
        doubts.append(Doubt("last_value", message))
    return doubts


def too_many_events(state: FitState, findings: Findings) -> Doubt:
    return Doubt(
        "too_many_events",
        f"The search stopped at {len(findings.found):,} spikes, shifts and shocks, and there are "
        "more. So many are no accidents: the series has heavy tails or a changing variance, which "
        "leaving values out does not mend." + _log_remedy(state),
    )


def labels_left_out(asked: Options, own: Options) -> tuple[Doubt, ...]:
    """For one series of many, a warning about the labels of events that it has no use for."""
    pairs = (asked.outliers, own.outliers), (asked.shifts, own.shifts)
    labels = [show_label(each) for all_, kept in pairs for each in all_ if each not in kept]
    message = (
        f"No outlier or shift was allowed for at {', '.join(labels[:_MOST_NAMED])}"
        f"{', ...' * (len(labels) > _MOST_NAMED)}: this series has no such row, or no value on one "
        "side of it."
    )
    return (Doubt("label_left_out", message),) if labels else ()


def listed(data: Observed, rows: Sequence[int], most: int) -> str:
    """The labels of these rows as part of a sentence."""
    labels = [show_label(data.index[row]) for row in rows[:most]]
    labels += [f"{len(rows) - most:,} more"] * (len(rows) > most)
    return " and ".join(filter(None, (", ".join(labels[:-1]), labels[-1])))


def _log_remedy(state: FitState) -> str:
    remedy = " If the series is positive and its swings grow with its level, try log=True (--log)."
    return "" if state.options.log else remedy


def _effect(state: FitState, mended: FitState | None, has_shift: bool) -> str:
    """Which estimates would move by more than their standard errors, as a clause; or nothing."""
    if mended is None:
        return "nothing would be left to fit"
    # When H is held, the events go into the next parameter that is free.
    options = state.options
    free = [name for name in ("hurst", *options.rate_names, "sigma") if name not in options.held]
    # A shift that leaves H alone goes into the rate, and the half-life with it.
    watched = [name for name in free if name == free[0] or (has_shift and name != "sigma")]
    before, after = (_estimates(each, watched) for each in (state, mended))
    moves = []
    for name in before.keys() & after.keys():
        (old, old_error), (new, new_error) = before[name], after[name]
        # An estimate on a bound has no standard error of its own.
        error = new_error if np.isnan(old_error) else old_error
        if abs(new - old) > np.nan_to_num(error, nan=0.1 * abs(old)):
            shown = f"H would be {new:.2f}, not {old:.2f}"
            other = f"'{name}' would be {new:.3g}, not {old:.3g}"
            moves.append((list(before).index(name), shown if name == "hurst" else other))
    return ", and ".join(text for _, text in sorted(moves)[:_MOST_MOVES])


def _estimates(state: FitState, parameters: list[str]) -> dict[str, tuple[float, float]]:
    """Of these parameters and of the regression terms, each with its standard error."""
    values, names = state.reported(state.solution.values), state.options.names
    found = {
        name: (values[names.index(name)], state.errors[names.index(name)]) for name in parameters
    }
    if state.sample.baseline.count > len(state.sample.baseline.terms.shifts):
        with suppress(EstimationError):
            table = coefficient_table(state, 0.05).iloc[1:, :2].dropna()
            found |= {name: (value, error) for name, value, error in table.itertuples()}
    return found
