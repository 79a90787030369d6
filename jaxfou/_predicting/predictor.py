"""Exact Gaussian predictions from a record under an ensemble of models, in the record's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from jax import Array

from jaxfou._predicting.ensemble import Ensemble
from jaxfou._predicting.kriging import (
    Kriging,
    all_before,
    both_sides,
    checked,
    correlated,
    future_of,
    total_noise,
    windows_before,
)
from jaxfou._predicting.mixture import Mixture
from jaxfou._predicting.record import Record, pad_to, steps_bucket
from jaxfou._runtime import compiled, in_threads
from jaxfou.core._gaussian import Accuracy, Problem
from jaxfou.core._process import Process

_FEW_ORIGINS = 4


@compiled
def _log_density(problem: Problem, model: Process, noise: Array) -> Array:
    return problem.prepared().log_density(model, noise, np.ones(1))


@dataclass(frozen=True, eq=False)
class Predictor:
    """Predicted values include the estimated noise, and leave out the known errors.

    Predictors of one record may share `futures`, which keeps the work that no model enters.
    """

    record: Record
    ensemble: Ensemble
    futures: dict[bytes, Kriging] = field(default_factory=dict)

    def log_likelihood(self) -> float:
        """Under the first member, which must have a scale of 1."""
        problem, members = self.record.problem(self._accuracy), self.ensemble
        beta, columns = members.coefficients[0], problem.columns
        problem = problem._replace(
            columns=columns[:, -1:] - columns[:, : beta.size] @ beta[:, None]
        )
        return float(checked(_log_density(problem, members.model(0), members.noises[0])))

    def future(self, times: np.ndarray, regressors: np.ndarray) -> Mixture:
        """The values at later times, each given the whole record."""
        if (key := times.tobytes()) not in self.futures:
            self.futures[key] = future_of(self.record.problem(self._accuracy, times), times)
        return self._mixture(self.futures[key], regressors)

    def ahead(self, origins: np.ndarray, horizon: int, window: int | None = None) -> Mixture:
        """The value `horizon` places after each origin, given the record up to that origin."""
        return self.ahead_by(origins, (horizon,), window)[0]

    def ahead_by(
        self, origins: np.ndarray, horizons: Sequence[int], window: int | None = None
    ) -> list[Mixture]:
        """The same for several horizons. With a `window`, only so many last places are used.

        Origins rise. Each horizon's rows stop at the last origin whose target is in the record.
        """
        record = self.record
        targets = origins[:, None] + np.array(horizons)
        inside = targets < len(record.x)
        # A target past the end is left out, and any place may stand in for it until then.
        targets = np.clip(targets, 0, len(record.x) - 1)
        # For a few origins, a solve for each costs less than a pass over the whole record.
        if window is None and len(origins) <= _FEW_ORIGINS and origins[0] >= record.seen.argmax():
            window = len(record.x)
        if window is None:
            krige = all_before(record, origins, targets)
        else:
            krige = windows_before(record, origins, targets, window, max(horizons), self._accuracy)
        mixture = self._mixture(krige, record.regressors[targets.ravel()])
        rows = np.arange(targets.size).reshape(targets.shape)
        return [mixture[rows[inside[:, i], i]] for i in range(len(horizons))]

    def smooth(self, times: np.ndarray, regressors: np.ndarray, noise_free: bool) -> Mixture:
        """The values at any times, given the record on both sides."""
        return self._mixture(both_sides(self.record, times), regressors, noise_free)

    def paths(
        self,
        times: np.ndarray,
        regressors: np.ndarray,
        count: int,
        random: np.random.Generator,
        widening: float,
        normals: np.ndarray | None = None,
    ) -> np.ndarray:
        """Joint draws of the values at later times, shape (count, times).

        `normals` of that shape are the standardised innovations, if they are not to be drawn here.
        """
        record, members, steps = self.record, self.ensemble, len(times)
        drawn = random.standard_normal((count, steps)) if normals is None else normals.copy()
        chosen = random.choice(len(members), count, p=members.weights)
        beta_shocks = random.standard_normal((count, regressors.shape[1]))
        stretches = np.full(count, widening)
        if members.freedom < np.inf:
            stretches *= np.sqrt(members.freedom / random.chisquare(members.freedom, count))

        futures, room = (
            future_of(record.problem(self._accuracy, times), times)(members)[0],
            steps_bucket(steps),
        )
        past = record.blocks(record.clock[record.seen], np.ones(record.nobs, bool), times)
        every = np.append(past.times, pad_to(room, times))
        seen = np.append(past.seen, np.arange(room) < steps)
        engine = past._replace(times=every, seen=seen, plan=record.plan(every, seen))
        errors = (
            None if record.errors is None else pad_to(len(seen), record.errors[record.seen] ** 2)
        )

        def fill(member: int) -> None:
            model, noise, rows = members.model(member), members.noises[member], chosen == member
            means = checked(futures[member])
            left = regressors - means[:, : regressors.shape[1]]
            shocks = correlated(engine, model, total_noise(noise, errors), drawn[rows], room)
            shocks += beta_shocks[rows] @ (left @ members.spreads[member]).T
            centre = means[:, -1] + left @ members.coefficients[member]
            drawn[rows] = centre + members.scales[member] * stretches[rows, None] * shocks

        list(in_threads(fill, np.unique(chosen).tolist()))
        return drawn

    @property
    def _accuracy(self) -> Accuracy:
        return Accuracy.fine(sum(self.ensemble.counts))

    def _mixture(self, krige: Kriging, regressors: np.ndarray, noise_free: bool = False) -> Mixture:
        members = self.ensemble
        means, variances = krige(members)
        noises = 0.0 if noise_free else members.noises[:, None]
        law = members.conditional(means, variances + noises, regressors)
        checked(law.centres + law.scales)
        return law


def paths_at(
    model: Process, times: np.ndarray, normals: np.ndarray, exposure: float = 0.0
) -> np.ndarray:
    """Paths at rising times, one from each row of independent normals."""
    step = float(np.ptp(times)) / max(len(times) - 1, 1) or 1.0
    record = Record(
        np.zeros(len(times)),
        np.zeros((len(times), 0)),
        False,
        step,
        times,
        None,
        model.window(exposure / step),
    )
    engine = record.blocks(times, record.seen, None)
    in_steps = Ensemble.known(model, step).model(0)
    return correlated(engine, in_steps, np.float64(0.0), normals, len(engine.seen))
