"""From a panel to its rotation and the fits of its components.

A rotation needs every series at every step, so missing cells are filled by stochastic EM: draw
them given the model, estimate the model from the completed panel, and repeat. They are drawn, and
not set to their means, because the means are too smooth and would raise H. The first rounds take
each component as an autoregression, which costs no search. The last ones use the fits themselves.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxfou._checks import Doubt, EstimationError, InputError
from jaxfou._fitting import FitState, Options
from jaxfou._joining import components
from jaxfou._joining.aligning import Aligned
from jaxfou._joining.conditioning import Mixing
from jaxfou._joining.filling import Cells, burg_filters, filled
from jaxfou._joining.rotations import ROTATIONS, log_likelihood, penalty, unmixing_of, unseen_shares
from jaxfou._joining.state import JointState, completed, component_series
from jaxfou._joining.suitability import check_independent, check_panel, gap_warnings
from jaxfou._joining.whitening import whiten
from jaxfou._runtime import in_threads, stop_if_interrupted

# The draws have one seed, so that a panel always gives the same fit.
_SEED = 0
# Each round keeps about the missing share of the last one's error. Rounds go on until so much of
# the starting error is left, or up to so many rounds.
_QUICK_ROUNDS, _FITTED_ROUNDS = (0.005, 40), (0.15, 6)
_QUICK_ORDER = 8
# A fit takes drawn values for data, so its standard errors are too small by about their share.
_MOST_DRAWN = 0.1


@dataclass(frozen=True, eq=False)
class _Candidate:
    """One rotation of a completed panel, with its components fitted."""

    mixing: Mixing
    fits: list[FitState]
    llf: float


def fit_panel(panel: Aligned, options: Options, rotation: str) -> JointState:
    """`rotation` is one of ROTATIONS, or "auto" to choose by the penalised likelihood."""
    check_panel(panel, options)
    # The panel holds the logarithms already, and a component may span less of it than T does.
    log, dt = options.log, options.dt if options.span is None else options.span / len(panel)
    options = replace(options, log=False, dt=dt, span=None)
    fitter = _Fitter(panel, options)
    values = fitter.quickly_completed("principal" if rotation == "principal" else "slow")
    if rotation == "auto":
        candidates, selection = fitter.compared(values)
        chosen = str(selection["score"].idxmax())
        mixing, fits = fitter.refined(chosen, candidates[chosen], values)
    else:
        chosen, selection = rotation, None
        mixing, fits = fitter.refined(chosen, fitter.candidate(chosen, values), values)
    warnings = [*panel.calendar.warnings, *gap_warnings(panel), *_component_warning(fits)]
    counts = panel.seen.sum(axis=0)
    return JointState(panel, counts, options, log, chosen, mixing, fits, selection, tuple(warnings))


class _Fitter:
    """The stages of one panel's fit, with what they share: its levels, gaps and random numbers."""

    def __init__(self, panel: Aligned, options: Options) -> None:
        self.panel, self.options = panel, options
        # Rotations are compared at their maxima, so only the last fit needs a posterior.
        self.quick = replace(options, method="mle") if options.method == "bayes" else options
        own = component_series(panel, "none", panel.values)
        self.levels = np.column_stack([components.least_squares_level(s, options) for s in own])
        deviations = panel.values - self.levels
        check_independent(panel, deviations)
        self.cells, self.random = Cells.missing_in(deviations), np.random.default_rng(_SEED)
        # A series' draws follow the sign of its skewness, so that negating it negates them.
        self.signs = np.where(np.nanmean(deviations**3, axis=0) < 0, -1.0, 1.0)

    def quickly_completed(self, rotation: str) -> np.ndarray:
        """The panel with a draw in each missing cell, from autoregressive components."""
        panel, steps = self.panel, np.arange(len(self.panel))
        if not len(self.cells):
            return panel.values
        columns = zip((panel.values - self.levels).T, panel.seen.T, strict=True)
        drawn = np.column_stack([np.interp(steps, steps[seen], x[seen]) for x, seen in columns])
        order = min(self.cells.affordable_order(len(panel)), _QUICK_ORDER)
        for _ in range(1 + self._rounds(*_QUICK_ROUNDS)):
            stop_if_interrupted()
            check_independent(panel, drawn)
            means, unmixing = drawn.mean(axis=0), unmixing_of(rotation, drawn)
            filters = burg_filters((drawn - means) @ unmixing.T, order)
            drawn = means + filled(drawn - means, self.cells, unmixing, filters, self._normals())
        return np.where(panel.seen, panel.values, self.levels + drawn)

    def compared(self, values: np.ndarray) -> tuple[dict[str, _Candidate], pd.DataFrame]:
        """Every rotation that can be fitted to the completed panel, and a table of the scores."""
        found, rows = {}, []
        for name in ROTATIONS:
            try:
                found[name] = self.candidate(name, values)
            except (InputError, EstimationError) as error:
                rows.append([np.nan, np.nan, np.nan, str(error)])
                if name == ROTATIONS[-1] and not found:
                    raise type(error)(rows[0][-1]) from None
                continue
            cost = penalty(name, self.panel.seen)
            rows.append([found[name].llf, cost, found[name].llf - cost, "ok"])
        index = pd.Index(ROTATIONS, name="rotation")
        return found, pd.DataFrame(rows, index, ["llf", "penalty", "score", "status"])

    def candidate(self, rotation: str, values: np.ndarray) -> _Candidate:
        unmixing = unmixing_of(rotation, values - self.levels)
        series = component_series(self.panel, rotation, values @ unmixing.T)
        fits = components.fit_components(series, self.quick)

        def whitened(j: int) -> tuple[np.ndarray, np.ndarray]:
            deviations = values @ unmixing[j] - components.level(fits[j], series[j])
            return whiten(components.dependence(fits[j], len(values)), deviations)

        # A process with no level has only the likelihood of its changes.
        first = int(not self.options.kind.is_stationary)
        found = np.array(list(in_threads(whitened, range(len(fits)))))
        innovations, sds = found[:, :, first:].swapaxes(0, 1)
        llf = log_likelihood(unmixing, innovations, np.log(sds))
        if not np.isfinite(llf):
            raise EstimationError(f"The likelihood of the rotation {rotation} is not finite.")
        correlation = np.corrcoef(innovations) if rotation == "none" else None
        return _Candidate(Mixing(unmixing, correlation), fits, llf)

    def refined(
        self, rotation: str, start: _Candidate, values: np.ndarray
    ) -> tuple[Mixing, list[FitState]]:
        """The chosen rotation's last fits, by the method that was asked for."""
        panel, mixing, fits = self.panel, start.mixing, start.fits
        if not len(self.cells) and self.quick is self.options:
            return mixing, fits
        if rotation == "none" or not len(self.cells):
            # A series' own fit is exact across its own gaps, and needs no draws.
            own = panel.values if rotation == "none" else values @ mixing.unmixing.T
            return mixing, self._fits(rotation, own, self.options)
        for rounds_left in reversed(range(self._rounds(*_FITTED_ROUNDS))):
            values = completed(panel, mixing, fits, self.cells, self._normals())
            mixing = Mixing(unmixing_of(rotation, values - self.levels), None)
            rotated = values @ mixing.unmixing.T
            if rounds_left:
                fits = self._fits(rotation, rotated, self.quick)
        rotated[_most_drawn(unseen_shares(mixing.unmixing, panel.seen))] = np.nan
        return mixing, self._fits(rotation, rotated, self.options)

    def _fits(self, rotation: str, rotated: np.ndarray, options: Options) -> list[FitState]:
        return components.fit_components(component_series(self.panel, rotation, rotated), options)

    def _normals(self) -> np.ndarray:
        return self.signs[self.cells.series] * self.random.standard_normal(len(self.cells))

    def _rounds(self, left: float, most: int) -> int:
        missing_share = 1 - self.panel.seen.mean(axis=0).min()
        return int(np.clip(np.ceil(np.log(left) / np.log(missing_share)), 1, most))


def _most_drawn(shares: np.ndarray) -> np.ndarray:
    """The steps to leave out of each component's fit, if more than a little of it was drawn.

    They are those most drawn, and as many as the drawn shares add up to. The fit then has as many
    values as the data have information, and its intervals the right width.
    """
    totals = shares.sum(axis=0).round(6)
    ranks = np.argsort(np.argsort(-shares.round(6), axis=0, kind="stable"), axis=0)
    return ranks < np.where(totals > _MOST_DRAWN * len(shares), np.floor(totals), 0)


def _component_warning(fits: list[FitState]) -> list[str]:
    if not (warned := sum(bool(fit.warnings) for fit in fits)):
        return []
    text = (
        f"Of {len(fits):,} components, {warned:,} {'has' if warned == 1 else 'have'} warnings. The "
        "summary names them, and each component's own warnings say why."
    )
    return [Doubt("see_status", text)]
