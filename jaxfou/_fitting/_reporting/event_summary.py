"""The lines of a fit's summary about spikes, shifts and shocks."""

from collections import Counter

import numpy as np

from jaxfou._checks import EstimationError, InputError
from jaxfou._events import Kind
from jaxfou._fitting._doubting import ARGUMENTS, listed
from jaxfou._fitting._estimating import FitState
from jaxfou._fitting.events import screened_findings
from jaxfou._series import count_of, show_label

_MOST_LISTED = 12


def allowed_labels(state: FitState) -> dict[str, list[str]]:
    """The labels that were allowed for, as text, under the names of the two arguments."""
    index, events = state.sample.given.index, sorted(state.sample.allowed_events)
    return {
        name: [show_label(index[row]) for row, own in events if own == kind]
        for kind, name in ARGUMENTS.items()
    }


def event_facts(state: FitState) -> dict[str, str]:
    """What was allowed for, by label, and a count of the rest."""
    sample, facts = state.sample, {}
    data, allowed = sample.given, sample.allowed_events
    outliers, shifts = (
        sorted(place for place, own in allowed if own == kind) for kind in (Kind.SPIKE, Kind.SHIFT)
    )
    if outliers:
        facts["Outliers"] = f"{len(outliers):,} taken as missing: " + listed(
            data, outliers, _MOST_LISTED
        )
        if outliers[-1] == np.flatnonzero(~np.isnan(data.values))[-1]:
            facts["Outliers"] += ". If the last value starts a new level, forecasts miss it."
    if shifts:
        facts["Shifts"] = (
            f"{len(shifts):,} allowed for: {listed(data, shifts, _MOST_LISTED)}. The mean is that "
            "of all levels, and forecasts go on from the last."
        )
    try:
        findings = screened_findings(state)
    except (InputError, EstimationError) as error:
        return facts | {"Events": f"not available. {error}"}
    others = (
        Counter(f.event.kind for f in findings.found if f.event not in allowed) if findings else {}
    )
    if others:
        counts = ", ".join(count_of(others[k], k.name.lower()) for k in sorted(others))
        at_least = "at least " * bool(findings and findings.is_capped)
        where = "events() lists them, and --plot-kind events draws them"
        facts["Events"] = f"{at_least}{counts}, left in the data; {where}"
    elif "auto" in (state.options.outliers, state.options.shifts) and not allowed:
        facts["Events"] = "none found"
    return facts
