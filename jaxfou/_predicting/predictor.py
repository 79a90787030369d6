"""Exact Gaussian predictions from a record under an ensemble of models, in the record's units."""

from collections.abc import Sequence
from dataclasses import dataclass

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
    steps_bucket,
    total_noise,
    windows_before,
)
from jaxfou._predicting.mixture import Mixture
from jaxfou._predicting.record import Record, narrowest_plan, pad_to
from jaxfou._runtime import compiled, in_threads
from jaxfou.core import FOU
from jaxfou.core._gaussian import Engine

_FEW_ORIGINS = 4


@compiled
def _log_density(engine: Engine, model: FOU, noise: Array, x: Array) -> Array:
    return engine.log_density(engine.kernel(model, x.size), noise, x)


@dataclass(frozen=True, eq=False)
class Predictor:
    """Predicted values include the estimated noise, and leave out the known errors."""

    record: Record
    ensemble: Ensemble

    def log_likelihood(self) -> float:
        """Under the first member, which must have a scale of 1."""
        (engine, columns, errors), members = self.record.padded(), self.ensemble
        beta = members.coefficients[0]
        x = columns[:, -1] - columns[:, : beta.size] @ beta
        noise = total_noise(members.noises[0], errors)
        return float(checked(_log_density(engine, members.model(0), noise, x)))

    def future(self, times: np.ndarray, regressors: np.ndarray) -> Mixture:
        """The values at later times, each given the whole record."""
        return self._mixture(future_of(self.record.padded(times), times), regressors)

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
            krige = windows_before(record, origins, targets, window, max(horizons))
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
    ) -> np.ndarray:
        """Joint draws of the values at later times, shape (count, times)."""
        record, members, steps = self.record, self.ensemble, len(times)
        normals = random.standard_normal((count, steps))
        chosen = random.choice(len(members), count, p=members.weights)
        beta_shocks = random.standard_normal((count, regressors.shape[1]))
        stretches = np.full(count, widening)
        if members.freedom < np.inf:
            stretches *= np.sqrt(members.freedom / random.chisquare(members.freedom, count))

        futures, room = future_of(record.padded(times), times)(members)[0], steps_bucket(steps)
        past = record.blocks(record.clock[record.seen], np.ones(record.nobs, bool), times)
        every = np.append(past.times, pad_to(room, times))
        seen = np.append(past.seen, np.arange(room) < steps)
        engine = past._replace(times=every, seen=seen, plan=narrowest_plan(every, seen))
        errors = (
            None if record.errors is None else pad_to(len(seen), record.errors[record.seen] ** 2)
        )

        def fill(member: int) -> None:
            model, noise, rows = members.model(member), members.noises[member], chosen == member
            means = checked(futures[member])
            left = regressors - means[:, : regressors.shape[1]]
            shocks = correlated(engine, model, total_noise(noise, errors), normals[rows], room)
            shocks += beta_shocks[rows] @ (left @ members.spreads[member]).T
            centre = means[:, -1] + left @ members.coefficients[member]
            normals[rows] = centre + members.scales[member] * stretches[rows, None] * shocks

        list(in_threads(fill, np.unique(chosen).tolist()))
        return normals

    def _mixture(self, krige: Kriging, regressors: np.ndarray, noise_free: bool = False) -> Mixture:
        members = self.ensemble
        means, variances = krige(members)
        noises = 0.0 if noise_free else members.noises[:, None]
        law = members.conditional(means, variances + noises, regressors)
        checked(law.centres + law.scales)
        return law


def paths_at(model: FOU, times: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Stationary paths at rising times, one from each row of independent normals."""
    step = float(np.ptp(times)) / max(len(times) - 1, 1) or 1.0
    record = Record(np.zeros(len(times)), np.zeros((len(times), 0)), False, step, times)
    engine = record.blocks(times, record.seen, None)
    in_steps = Ensemble.known(model, step).model(0)
    return correlated(engine, in_steps, np.float64(0.0), normals, len(engine.seen))
