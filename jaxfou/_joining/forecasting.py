"""The future of a fitted panel: its forecasts, its paths and its correlations."""

from dataclasses import dataclass

import numpy as np

from jaxfou._checks import InputError
from jaxfou._fitting import FitState, Prediction
from jaxfou._joining import components
from jaxfou._joining.components import Outlook
from jaxfou._joining.conditioning import Gaps
from jaxfou._joining.state import JointState
from jaxfou._joining.turning_back import Normals, turned_back
from jaxfou._joining.whitening import whiten
from jaxfou._runtime import cached_property, check_memory, in_threads

# A series that stopped more than so many steps ago is forecast from further back than the others,
# so the parameters' errors weigh more in it.
_STALE = 2


@dataclass(frozen=True, eq=False)
class Future:
    """The next `steps` steps of a panel. `exog` has the regressors' values there."""

    state: JointState
    steps: int
    exog: object
    known_parameters: bool

    def predictions(self) -> list[Prediction]:
        """One for each series, in the units that were fitted."""
        state, loadings = self.state, self.state.loadings
        if self._gaps is None:
            return turned_back(loadings, self._outlooks, None)
        plain = Normals.of_sums(loadings, [each.known for each in self._outlooks])
        exact = Normals(plain.means, np.hypot(plain.sds, self._gap_sds))
        found = turned_back(loadings, self._outlooks, exact)
        waits = state.panel.steps_since_seen
        for wait in np.unique(waits[(waits > _STALE) & (not self.known_parameters)]):
            stale, values = np.flatnonzero(waits == wait), state.expected.copy()
            values[-wait:] = np.nan
            used = np.flatnonzero(loadings[stale].any(axis=0))
            fits = state.moved_to(state.panel, values)
            older = turned_back(
                loadings[np.ix_(stale, used)],
                self._outlooks_of([fits[j] for j in used]),
                Normals(exact.means[stale], exact.sds[stale]),
            )
            for series, prediction in zip(stale, older, strict=True):
                found[series] = prediction
        return found

    def paths(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Joint draws, shape (series, step, path)."""
        state, size = self.state, len(self.state.fits)
        check_memory(
            32 * count * (size * self.steps + (0 if self._gaps is None else len(self._gaps.cells))),
            f"{count:,} paths of {size:,} series and {self.steps:,} steps",
        )
        normals = random.standard_normal((size, count, self.steps))
        if state.mixing.correlation is not None:
            normals = np.tensordot(np.linalg.cholesky(state.mixing.correlation), normals, 1)
        for fit, own in zip(state.current, normals, strict=True):
            own[:] = components.paths(fit, self.exog, own, random, self.known_parameters)
        drawn = np.tensordot(state.loadings, normals, 1).swapaxes(1, 2)
        if self._gaps is None:
            return drawn
        errors = self._overfit * self._gaps.errors(count, random)
        for ahead in range(self.steps):
            drawn[:, ahead] += self._gaps.slopes(ahead, state.loadings) @ errors
        # With known parameters this changes nothing. Otherwise it gives the paths the forecasts'
        # allowance for the parameters' errors across the gaps.
        has = Normals.of_sums(state.loadings, [each.prediction.spread for each in self._outlooks])
        laws = [prediction.spread for prediction in self.predictions()]
        means, sds = np.array([[law.mean(), law.sd()] for law in laws]).swapaxes(0, 1)
        factors = sds / np.hypot(has.sds, self._gap_sds)
        return means[..., None] + factors[..., None] * (drawn - has.means[..., None])

    @cached_property
    def _outlooks(self) -> list[Outlook]:
        return self._outlooks_of(self.state.current)

    def _outlooks_of(self, fits: list[FitState]) -> list[Outlook]:
        def one(fit: FitState) -> Outlook:
            return components.outlook(fit, self.steps, self.exog, self.known_parameters)

        return list(in_threads(one, fits))

    @cached_property
    def _gaps(self) -> Gaps | None:
        return self.state.gaps(self.steps)

    @property
    def _overfit(self) -> float:
        return 1.0 if self.known_parameters else self.state.overfit()

    @cached_property
    def _gap_sds(self) -> np.ndarray:
        """What the missing cells leave open in each series' forecast of each step."""
        gaps, loadings = self._gaps, self.state.loadings
        assert gaps is not None
        sds = [gaps.sds(gaps.slopes(ahead, loadings)) for ahead in range(self.steps)]
        return self._overfit * np.column_stack(sds)


def correlation(state: JointState, lag: int) -> np.ndarray:
    """Entry (a, b) is the model's correlation of series a with series b `lag` steps earlier."""
    if lag < 0:
        return correlation(state, -lag).T
    if not state.options.kind.is_stationary:
        raise InputError(
            "This process has no variance, so its values have no correlations. The changes in "
            "simulate's paths have them."
        )
    ties, length = state.mixing.correlation, len(state.panel)
    dependences = state.dependences(lag + (1 if ties is None else length))
    gammas = np.array([each.variance - each.semivariogram for each in dependences])
    if ties is None:
        covariance = state.loadings * gammas[:, lag] @ state.loadings.T
    else:
        # A value is a sum over its series' innovations, each weighted by its covariance with them.
        late, early = (
            np.array(
                [
                    whiten(each, gamma[start : start + length][::-1])[0]
                    for each, gamma in zip(dependences, gammas, strict=True)
                ]
            )
            for start in (lag, 0)
        )
        covariance = ties * (late @ early.T)
    sds = np.sqrt(state.loadings**2 @ gammas[:, 0])
    return covariance / np.outer(sds, sds)
