"""A comparison on a panel: every model on each series alone, and the FOU models on all together.

A series takes part in the stretches in which it has begun and has not stopped. All its models are
scored on the same values, those of these stretches.
"""

import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, EstimationError, FitWarning, InputError
from jaxfou._comparing.contest import Contest
from jaxfou._comparing.holdout import Holdout, Predicted, Stretch
from jaxfou._comparing.scoreboard import Comparison, Forecasts, joined, tabulate
from jaxfou._fitting import Options, make_sample
from jaxfou._joining import (
    Aligned,
    check_length_supports,
    check_panel,
    fit_panel,
    listed,
    predictions_from,
    usable_series,
)
from jaxfou._runtime import in_threads, progress_bar


@dataclass(frozen=True, eq=False)
class _Part:
    """One stretch of the panel. `members` are the series that take part, and `panel` has those."""

    stretch: Stretch
    members: np.ndarray
    panel: Aligned

    @property
    def training(self) -> Aligned:
        return self.panel[: self.stretch.trained]

    def alone(self, series: int) -> Stretch:
        place = int(np.searchsorted(self.members, series))
        data = self.panel.series(self.panel.values[:, place], self.panel.names[place])
        return replace(self.stretch, data=data)


class _Joint(NamedTuple):
    """What one joint fit gave: its rotation, and by series the forecasts or why there are none."""

    rotation: str
    forecasts: dict[int, Forecasts | str]


def compare_panel(
    panel: Aligned, holdout: Holdout, contest: Contest, rotation: str, progress: bool | None
) -> Comparison:
    parts = _parts(panel, holdout, contest)
    visits = Counter(series for part in parts for series in part.members.tolist())
    _warn_of_absences(panel, visits, len(holdout.stretches()))
    # A joint fit counts for as many as it has series.
    total = visits.total() * (2 * len(contest.fous) + 1)
    with progress_bar("Fits", total, progress) as advance:
        joints = {
            f"joint {name}": _run_together(parts, options, rotation, contest, advance)
            for name, options in contest.fous.items()
        }
        found = {}
        for series in sorted(visits):
            own = [place for place, part in enumerate(parts) if series in part.members]
            stretches = [parts[place].alone(series) for place in own]
            outcomes = {
                name: joined([fits[place].forecasts[series] for place in own])
                for name, fits in joints.items()
            } | contest.outcomes(stretches, advance)
            whole = panel.series(panel.values[:, series], panel.names[series])
            origins = [_first_row(each, panel) + each.origins for each in stretches]
            scored = replace(holdout, data=whole, origins=np.concatenate(origins))
            rivals = contest.rivals(stretches)
            found[series] = _by_horizon(
                tabulate(outcomes, rivals, scored, contest.alpha, contest.back_transform), scored
            )
    keys, levels = list(panel.names[list(found)]), list(panel.names.names)
    tables = Comparison(
        *(pd.concat(each, keys=keys, names=levels) for each in zip(*found.values(), strict=True))
    )
    tables.scores.attrs["rotations"] = {
        name: dict(Counter(fit.rotation for fit in fits).most_common())
        for name, fits in joints.items()
    }
    return tables


def _parts(panel: Aligned, holdout: Holdout, contest: Contest) -> list[_Part]:
    """The stretches that have two or more series to fit. An unsuitable panel is refused."""
    stretches, parts = holdout.stretches(), []
    check_length_supports(len(panel.names), stretches[-1].trained)
    for stretch in stretches:
        first = _first_row(stretch, panel)
        rows = Aligned(panel.names, panel.values[first:][: len(stretch.data.values)], stretch.data)
        if len(members := usable_series(rows[: stretch.trained])) > 1:
            rows = rows.only(members)
            factor = _average(rows, stretch.trained, contest.plain)
            parts.append(_Part(replace(stretch, factor=factor), members, rows))
    if not parts:
        raise InputError(
            "No training window has two series with enough values in common. Hold out fewer, or "
            "use a longer window."
        )
    check_panel(parts[0].training, next(iter(contest.fous.values())))
    return parts


def _first_row(stretch: Stretch, panel: Aligned) -> int:
    return round(stretch.data.first_place - panel.calendar.first_place)


def _average(panel: Aligned, trained: int, plain: Options) -> np.ndarray:
    """The mean of the series, each less its terms and in its own standard deviations.

    Those come from the training rows. As in HAR, a value is carried over the gap that follows it.
    """
    columns = []
    for values, name in zip(panel.values.T, panel.names, strict=True):
        data = panel.series(values, name)
        try:
            columns.append(make_sample(data[:trained], plain).on(data).x)
        except InputError:
            continue  # the series' own models report it
    return pd.DataFrame(columns, columns=range(len(panel))).ffill(axis=1).mean().to_numpy(float)


def _run_together(
    parts: list[_Part],
    options: Options,
    rotation: str,
    contest: Contest,
    advance: Callable[[int], None],
) -> list[_Joint]:
    def run(part: _Part) -> _Joint:
        stretch, members = part.stretch, part.members.tolist()
        try:
            state = fit_panel(part.training, options, rotation)
            view = stretch.origins, stretch.horizons, stretch.window
            found = predictions_from(state, part.panel, *view, contest.known_parameters)
        except (InputError, EstimationError) as error:
            return _Joint("failed", dict.fromkeys(members, str(error)))
        finally:
            advance(len(members))
        forecasts = (
            contest.forecasts(Predicted(own, np.nan, {}, state.warnings))
            for own in zip(*found, strict=True)
        )
        return _Joint(state.rotation, dict(zip(members, forecasts, strict=True)))

    return list(in_threads(run, parts))


def _by_horizon(found: Comparison, scored: Holdout) -> Comparison:
    """With a level for the horizon even if there is one, and the count of the scored values."""
    scores, predictions, parameters = found
    if len(scored.horizons) == 1:
        scores, predictions = (
            pd.concat([each], keys=scored.horizons, names=["horizon"])
            for each in (scores, predictions)
        )
    counts = {h: np.isfinite(scored.data.values[scored.targets(h)]).sum() for h in scored.horizons}
    scores["scored"] = scores.index.get_level_values("horizon").map(counts)
    return Comparison(scores, predictions, parameters)


def _warn_of_absences(panel: Aligned, visits: Counter[int], stretches: int) -> None:
    counts = np.array([visits[series] for series in range(len(panel.names))])
    for absent, where in (
        (np.flatnonzero(counts == 0), "any training window, and has no rows"),
        (
            np.flatnonzero((counts > 0) & (counts < stretches)),
            "some training windows. No model is scored from those, as the column scored shows",
        ),
    ):
        if len(absent):
            text = (
                f"Each of {listed(panel, absent)} has too few values, or has stopped, in {where}."
            )
            text = text if len(absent) > 1 else text.replace("Each of", "Series", 1)
            warnings.warn(Doubt("series_left_out", text), FitWarning, stacklevel=5)
