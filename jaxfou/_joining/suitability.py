"""What a joint fit refuses, each by name and with what to do, and what it warns of."""

from collections.abc import Mapping

import numpy as np

from jaxfou._checks import Doubt, InputError, arguments
from jaxfou._fitting import Options
from jaxfou._joining.aligning import EQUAL_STEPS, Aligned
from jaxfou._joining.rotations import ROTATIONS
from jaxfou._series import show_label

# The work of whitening a component grows as the square of its length.
MAX_LENGTH = 50_000
# The cells between each series' last value and the panel's end are all in one dense solve.
MAX_CELLS_AT_THE_END = 2_000

_LEAST_VALUES, _LEAST_SHARED_CHANGES = 20, 10
# In a backtest a series also needs so many values in a window, or half of it, for HAR and ARMA.
_ENOUGH_FOR_A_WINDOW = 100
# Covariances of values beyond these sizes would leave the range of float64.
_SMALLEST, _LARGEST = 1e-100, 1e100
# A combination of the standardised changes with less variance than this is rounding error.
_COLLINEAR = 1e-10
_LONG_RUN, _NAMES_SHOWN = 30, 6

_REFUSED = {
    "times": f"The times are irregular. {EQUAL_STEPS}",
    "errors": "A joint fit can't take errors, since a rotation would mix them. noise=True gives "
    "each component its own noise, and fit_many takes errors.",
    "outliers": "A joint fit can't take outliers. Find them in each series with "
    "fit(...).events(), and set them to NaN.",
    "shifts": "A joint fit can't take shifts. Give each as a regressor of 0 and 1 in exog.",
}


def _least_values(count: int) -> int:
    """How many values each of so many series needs.

    Each series is in effect regressed on all the others, which should leave half of its values.
    """
    return max(2 * count, _LEAST_VALUES)


def check_arguments(given: Mapping[str, object], rotation: str) -> None:
    """Refuse those of `fit`'s arguments that have no meaning for a mixture of the series."""
    arguments.choice("rotation", rotation, ("auto", *ROTATIONS))
    for name, reason in _REFUSED.items():
        if given.get(name) is not None:
            raise InputError(reason)
    for name in ("sigma", "mean"):
        if given.get(name) is not None and rotation != "none":
            raise InputError(
                f"A component is a mixture of the series, with a {name} of its own. Leave out "
                f'{name}, or pass rotation="none".'
            )


def check_panel(panel: Aligned, options: Options) -> None:
    _check_size(panel)
    seen = panel.seen
    if not options.uses_likelihood and not seen.all():
        step, series = np.argwhere(~seen)[0]
        raise InputError(
            f"Series {panel.quoted(series)} has no value at {show_label(panel.index[step])}, and "
            f'method {options.method} needs an unbroken panel. method="mle" takes gaps.'
        )
    shared = _shared_changes(seen)
    for series in np.flatnonzero(shared.diagonal() < _LEAST_SHARED_CHANGES)[:1]:
        raise InputError(
            f"Series {panel.quoted(series)} seldom has values at two steps in a row, so its step "
            f"is longer than the panel's, which is {panel.calendar.step}. Resample the "
            "others to its step, or leave it out."
        )
    for one, other in np.argwhere(shared < _LEAST_SHARED_CHANGES)[:1]:
        raise InputError(
            f"Series {panel.quoted(one)} and {panel.quoted(other)} share {shared[one, other]:.0f} "
            f"changes from one step to the next, and at least {_LEAST_SHARED_CHANGES} are needed "
            "to see how they move together. Leave one out."
        )
    check_end(panel)
    _check_variation(panel)
    check_independent(panel, panel.values)


def usable_series(panel: Aligned) -> np.ndarray:
    """The series that one window of a backtest can fit: those that have begun and not stopped."""
    counts = panel.seen.sum(axis=0)
    enough = min(_ENOUGH_FOR_A_WINDOW, len(panel) // 2)
    usable = np.flatnonzero((counts >= enough) & (panel.steps_since_seen <= enough // 2))
    # They are admitted from the longest to the shortest, each if the fit stays possible.
    usable = usable[np.argsort(-counts[usable], kind="stable")]
    shared = _shared_changes(panel.seen[:, usable])
    kept: list[int] = []
    for place, series in enumerate(usable):
        overlaps = shared[place, [*kept, place]].min() >= _LEAST_SHARED_CHANGES
        if overlaps and counts[series] >= _least_values(len(kept) + 1):
            kept.append(place)
    return np.sort(usable[kept])


def _shared_changes(seen: np.ndarray) -> np.ndarray:
    """For each pair of series, the number of steps at which both have a change."""
    has_change = (seen[1:] & seen[:-1]).astype(float)
    return has_change.T @ has_change


def check_end(panel: Aligned) -> None:
    if (cells := int(panel.steps_since_seen.sum())) > MAX_CELLS_AT_THE_END:
        series = panel.steps_since_seen.argmax()
        raise InputError(
            f"Series {panel.quoted(series)} ends {panel.steps_since_seen[series]:,} steps before "
            f"the panel does. In all {cells:,} values are missing at the end, and the limit is "
            f"{MAX_CELLS_AT_THE_END:,}. Leave out the series that ended, or cut the panel short."
        )


def check_independent(panel: Aligned, deviations: np.ndarray) -> None:
    """Refuse series of which one follows from the others. `deviations` may have gaps."""
    changes = np.diff(deviations, axis=0)
    changes = (changes - np.nanmean(changes, axis=0)) / np.nanstd(changes, axis=0)
    has, known = np.isfinite(changes).astype(float), np.nan_to_num(changes)
    # Each pair is judged on the steps that both have, since the whole panel may share none.
    counts, sums = has.T @ has, known.T @ has
    squares, products = (known**2).T @ has - sums**2 / counts, known.T @ known
    explained = (products - sums * sums.T / counts) ** 2
    is_tied = np.triu(explained > (1 - _COLLINEAR) * squares * squares.T, 1) & (explained > 0)
    for one, other in np.argwhere(is_tied)[:1]:
        raise InputError(
            f"Series {panel.quoted(one)} and {panel.quoted(other)} are identical but for their "
            "units, so they have no joint law. Leave one out."
        )
    whole = changes[has.all(axis=1)]
    if len(whole) < len(panel.names) + _LEAST_SHARED_CHANGES:
        return
    variances, axes = np.linalg.eigh(np.cov(whole.T))
    if variances[0] < _COLLINEAR:
        involved = np.flatnonzero(np.abs(axes[:, 0]) > 1e-4)
        raise InputError(
            f"Series {listed(panel, involved)} are collinear: one follows from the others, as a "
            "total does from its parts. Leave one of them out."
        )


def gap_warnings(panel: Aligned) -> list[str]:
    """That some series has a long hole, or stops long before the others."""
    holes = np.array([np.diff(np.flatnonzero(seen)).max() - 1 for seen in panel.seen.T])
    found = []
    for runs, problem in ((holes, "a hole"), (panel.steps_since_seen, "no value at the end")):
        if len(long := np.flatnonzero(runs >= _LONG_RUN)):
            text = (
                f"Series {listed(panel, long)} {'has' if len(long) == 1 else 'have'} {problem}, "
                f"for {'up to ' * (len(long) > 1)}{runs.max():,} steps in a row. Those values are "
                "inferred from the other series."
            )
            found.append(Doubt("hole", text))
    return list(found)


def listed(panel: Aligned, series: np.ndarray) -> str:
    """Their names as a phrase, cut short if they are many."""
    names = [panel.quoted(each) for each in series[:_NAMES_SHOWN]]
    names += [f"{len(series) - _NAMES_SHOWN:,} more"] * (len(series) > _NAMES_SHOWN)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def check_length_supports(count: int, length: int) -> None:
    """Refuse more series than so many values of each can support."""
    if length < (least := _least_values(count)):
        groups = f"Fit them in groups of at most {length // 2:,}, or"
        raise InputError(
            f"A joint fit of {count:,} series needs at least {least:,} values of each, and has at "
            f"most {length:,}. {groups if length >= _LEAST_VALUES else 'Fit'} each alone with "
            "fit_many."
        )


def _check_size(panel: Aligned) -> None:
    count = len(panel.names)
    if len(panel) > MAX_LENGTH:
        raise InputError(
            f"The panel has {len(panel):,} steps, and a joint fit takes at most {MAX_LENGTH:,}. "
            "Use its last part, or a longer step."
        )
    least, counts = _least_values(count), panel.seen.sum(axis=0)
    check_length_supports(count, counts.max())
    if len(short := np.flatnonzero(counts < least)):
        raise InputError(
            f"A joint fit of {count:,} series needs at least {least:,} values of each. Series "
            f"{listed(panel, short)} {'has only' if len(short) == 1 else 'have at most'} "
            f"{counts[short].max():,}: leave {'it' if len(short) == 1 else 'them'} out."
        )


def _check_variation(panel: Aligned) -> None:
    sizes = np.nanmax(np.abs(panel.values), axis=0)
    for series in np.flatnonzero((sizes > _LARGEST) | ((sizes < _SMALLEST) & (sizes > 0)))[:1]:
        raise InputError(
            f"Series {panel.quoted(series)} has values of about {sizes[series]:.0e}, whose "
            "covariances float64 can't hold. Give it in other units."
        )
    changes = np.diff(panel.values, axis=0)
    for series in np.flatnonzero(np.nanstd(changes, axis=0) <= 8 * np.spacing(sizes))[:1]:
        raise InputError(
            f"Series {panel.quoted(series)} is constant or an exact line, so it has no dynamics "
            "to fit. Leave it out."
        )
