"""One series' likelihood surface, driven from Python through one compiled search."""

from dataclasses import replace

import jax
import numpy as np

from jaxfou._fitting.options import Options
from jaxfou._fitting.sample import Sample
from jaxfou._runtime import compiled, padded_sampling
from jaxfou.core._search import (
    EVALUATIONS,
    TOLERANCE,
    AscentLimits,
    LocalMaximum,
    Point,
    Problem,
    search,
    search_range,
)

_search = compiled(search)
_LOG_SIGMA_REACH = 40.0
_SAME_PEAK = 0.05


def position(point: Point) -> np.ndarray:
    """(θ, log σ): H, each log λΔ, the noise coordinate if there is one, and log σ."""
    return np.append(point.theta, point.log_sigma)


class LikelihoodSurface:
    """Climbs inside boxes of (θ, log σ). Equal ends of a box hold that coordinate."""

    def __init__(self, sample: Sample, options: Options) -> None:
        x, sampling = padded_sampling(sample.x, sample.dt, sample.observed.times)
        mean = np.float64(np.nan if options.mean is None else 0.0)
        self.counts = options.counts
        self.problem = Problem(
            x, sampling, np.float64(np.nan), mean, np.False_, options.counts, options.noise
        )
        self.short_step = float(sampling.short_step)
        logs = np.log([len(sample.x), self.short_step])
        box = np.array(search_range(logs[0], logs[1], options.counts, options.noise))
        if options.hurst is not None:
            box[0] = options.hurst
        reach = _LOG_SIGMA_REACH + abs(np.log(sample.dt))
        held = None if options.sigma is None else np.log(options.sigma / sample.unit)
        self.box = np.vstack([box, (-reach, reach) if held is None else (held, held)])
        self._hint = np.zeros_like(x)

    def peaks(self) -> list[LocalMaximum]:
        """The separate peaks that the global search finds, highest first."""
        found = self._run(self.box[:, 0], self.box, False, TOLERANCE, EVALUATIONS, screened=True)
        found = [maximum for maximum in found if np.isfinite(maximum.point.value)]
        peaks: list[LocalMaximum] = []
        for maximum in sorted(found, key=lambda maximum: -maximum.point.value):
            if all(self._differ(maximum, higher) for higher in peaks):
                peaks.append(maximum)
        if peaks:
            self._hint = np.asarray(peaks[0].hint)
        return [self._in_order(peak) for peak in peaks]

    def ascend(
        self, start: np.ndarray, box: np.ndarray, *, restricted: bool, tolerance: float
    ) -> LocalMaximum:
        return self._run(start, box, restricted, tolerance, EVALUATIONS, screened=False)[0]

    def at(self, where: np.ndarray) -> Point:
        return self._run(where, np.column_stack([where, where]), False, 0.0, 1, False)[0].point

    def height(self, theta: np.ndarray) -> float:
        """The log-likelihood at θ, with σ and the mean at their best unless they are held."""
        box = np.vstack([np.column_stack([theta, theta]), self.box[-1]])
        return float(self._run(box[:, 0], box, False, 0.0, 1, False)[0].point.value)

    def ordering(self, maximum: LocalMaximum) -> np.ndarray:
        """The coordinates, with rates of equal multiplicity in rising order."""
        order = np.arange(len(self.box))
        for count in set(self.counts):
            alike = 1 + np.flatnonzero(np.array(self.counts) == count)
            order[alike] = alike[np.argsort(maximum.point.theta[alike])]
        return order

    def _in_order(self, maximum: LocalMaximum) -> LocalMaximum:
        order, point = self.ordering(maximum), maximum.point
        point = point._replace(
            theta=point.theta[order[:-1]],
            gradient=point.gradient[order],
            information=point.information[np.ix_(order, order)],
            log_mean_variance_slope=point.log_mean_variance_slope[order],
            noise_variance_slope=point.noise_variance_slope[order],
        )
        return maximum._replace(point=point)

    def _differ(self, lower: LocalMaximum, higher: LocalMaximum) -> bool:
        apart = self._in_order(lower).point.theta - self._in_order(higher).point.theta
        # Two climbs can stop far apart on one flat ridge, but then at one height.
        level = higher.point.value - lower.point.value < 1e-4
        return bool(np.abs(apart).max() > _SAME_PEAK and not level)

    def _run(
        self,
        start: np.ndarray,
        box: np.ndarray,
        restricted: bool,
        tolerance: float,
        evaluations: int,
        screened: bool,
    ) -> list[LocalMaximum]:
        log_sigma = box[-1, 0] if box[-1, 0] == box[-1, 1] else np.float64(np.nan)
        problem = replace(self.problem, log_sigma=log_sigma, restricted=np.bool_(restricted))
        limits = AscentLimits(
            box[:-1, 0], box[:-1, 1], np.float64(tolerance), np.int64(evaluations)
        )
        maxima = jax.device_get(
            _search(problem, limits, start[:-1], np.bool_(screened), self._hint)
        )
        leaves, structure = jax.tree.flatten(maxima)
        return [jax.tree.unflatten(structure, row) for row in zip(*leaves, strict=True)]
