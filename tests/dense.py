"""The likelihood, its profile limits and the posterior of docs/model.md, by dense algebra.

Nothing here comes from the package. A `Record` takes any covariance function of the lags, H and
λ at σ = 1, such as those of `tests.closed_forms`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import interpolate, linalg, ndimage, optimize, special, stats

HURSTS = (0.01, 0.99)
# Nodes this far below the top, in log density, hold no mass that a test could see.
_NEGLIGIBLE = 11.0
# The numbers of nodes for logit H, log λ and the level: to find the mass, to evaluate it exactly,
# and to interpolate it.
_COARSE, _EXACT, _FINE = (12, 18, 120), (20, 28, 90), (120, 160, 90)
_STRIDE = 4  # nodes that a climb looks ahead, so that it follows a slanting ridge
_SPLINE_ERROR = 0.03
_MIXED_NODES = 400


def matrix_of(covariance, times, *parameters):
    lags, places = np.unique(np.abs(times[:, None] - times), return_inverse=True)
    return covariance(lags, *parameters)[places]


def draw(matrix, random):
    return linalg.cholesky(matrix, lower=True) @ random.normal(size=len(matrix))


def log_density(matrix, x):
    root = linalg.cholesky(matrix, lower=True)
    white = linalg.solve_triangular(root, x, lower=True)
    return -(len(x) * np.log(2 * np.pi) + white @ white) / 2 - np.log(np.diag(root)).sum()


@dataclass(frozen=True, eq=False)
class Record:
    """A series with what is assumed of it. A constant is always among the regressors.

    Attributes:
        values: NaN marks a gap.
        times: By default 0, 1, 2 and so on.
        trend, noise, errors: As `detrend`, `noise` and `errors` of `fit`; not both of the last.
        hursts, rates: The ranges of H and λ, by default the search's. Equal ends hold the value.
        stationary: False if `covariance` is minus a semivariogram.
    """

    covariance: object
    values: np.ndarray
    times: np.ndarray | None = None
    trend: bool = False
    noise: bool = False
    errors: np.ndarray | None = None
    hursts: tuple = HURSTS
    rates: tuple | None = None
    stationary: bool = True

    @cached_property
    def all_times(self):
        return np.arange(float(len(self.values))) if self.times is None else self.times

    @cached_property
    def seen(self):
        return np.isfinite(self.values)

    @cached_property
    def short_step(self):
        steps = np.sort(np.diff(np.unique(self.all_times)))
        return min(steps.mean(), steps[len(steps) // 4])

    @cached_property
    def rate_range(self):
        times = np.unique(self.all_times)
        span = len(times) * np.diff(times).mean()
        return self.rates or (0.01 / span, 100 / self.short_step)

    @cached_property
    def columns(self):
        """The regressors, and last the values."""
        return np.column_stack([self.regressors(self.all_times), self.values])[self.seen]

    @property
    def freedom(self):
        return self.seen.sum() - 1 - self.trend

    @property
    def has_level(self):
        return self.noise or self.errors is not None

    def regressors(self, times):
        return np.vander(times - self.all_times.mean(), 1 + self.trend, increasing=True)

    @cached_property
    def _lags(self):
        times = self.all_times[self.seen]
        return np.unique(np.abs(times[:, None] - times), return_inverse=True)

    def signal(self, hurst, lam):
        """The covariance of the process at the times seen."""
        (lags, places), times = self._lags, self.all_times[self.seen]
        return self.covariance(lags, hurst, lam)[places] + self._pinning(times, times, hurst, lam)

    def _pinning(self, first, second, hurst, lam):
        """What makes minus a semivariogram the covariance of a path that is 0 at an earlier time.

        The constant among the regressors absorbs the choice of that time.
        """
        if self.stationary:
            return 0.0
        origin = self.all_times[0] - 10 * self.short_step
        first, second = (self.covariance(times - origin, hurst, lam) for times in (first, second))
        return -first[:, None] - second

    def between(self, first, second, hurst, lam):
        """The covariance of the process between two sets of times."""
        pinning = self._pinning(first, second, hurst, lam)
        return self.covariance(first[:, None] - second, hurst, lam) + pinning

    def _step_variance(self, hurst, lam):
        variance, at_a_step = self.covariance(np.array([0.0, self.short_step]), hurst, lam)
        return 2 * (variance - at_a_step)

    def terms(self, hurst, lam, levels):
        """Rows of log det Σ, log det A, log q, log γ(0) and the log variance of a step's change.

        There is a column for each level. With noise, that is the log of the noise's variance over
        the step's. With errors, it is the log of the step's own variance.
        """
        signal, step = self.signal(hurst, lam), self._step_variance(hurst, lam)
        if self.has_level:
            sds = np.ones(len(signal)) if self.noise else self.errors[self.seen]
            spectrum, vectors = linalg.eigh(signal / step / np.outer(sds, sds), driver="evd")
            spectrum, factors = spectrum.clip(0), np.exp(levels)[:, None]
            spectra = step * (spectrum + factors) if self.noise else factors * spectrum + 1
            white = vectors.T @ (self.columns / sds[:, None]) / np.sqrt(spectra)[..., None]
            log_det = np.log(spectra).sum(axis=1) + 2 * np.log(sds).sum()
        else:
            root = linalg.cholesky(signal, lower=True, check_finite=False)
            white = linalg.solve_triangular(root, self.columns, lower=True)[None]
            log_det = 2 * np.log(np.diag(root)).sum()
        logs = 2 * np.log(np.abs(np.diagonal(np.linalg.qr(white, "r"), axis1=1, axis2=2)))
        log_variance = np.log(signal[0, 0]) if self.stationary else 0.0
        rows = log_det, logs[:, :-1].sum(axis=1), logs[:, -1], log_variance, np.log(step)
        return np.array(np.broadcast_arrays(*rows))

    def restricted(self, terms):
        """The restricted log-likelihood up to a constant. Without errors, σ is profiled out."""
        log_det, log_det_a, log_q = terms[:3]
        misfit = self.freedom * log_q if self.errors is None else np.exp(log_q)
        return -(log_det + log_det_a + misfit) / 2

    def log_prior(self, nodes, terms):
        """The density in logit H, log λ and the level."""
        logits, log_rates, levels = nodes
        log_steps = log_rates + np.log(self.short_step)
        density = np.log(special.expit(logits) * special.expit(-logits))
        density = density + log_steps / 2 - np.logaddexp(0, log_steps)
        log_variance, log_step = terms[3:]
        if self.noise:
            odds = levels + log_step - log_variance
            return density + odds - 2 * np.logaddexp(0, odds)
        if self.errors is not None:
            log_ratio = levels - log_step + log_variance - np.log(np.nanvar(self.values, ddof=1))
            return density + log_ratio / 2 - np.logaddexp(0, log_ratio)
        return density

    def llf(self, hurst, sigma, lam, noise_sd=0.0):
        """The full log-likelihood, at the coefficients of generalised least squares.

        For a process that is not stationary, it is that of the changes.
        """
        matrix = self._with_noise(sigma**2 * self.signal(hurst, lam), noise_sd**2)
        columns = self.columns
        if not self.stationary:
            matrix, columns = np.diff(np.diff(matrix), axis=0), np.diff(columns[:, 1:], axis=0)
        regressors, x = columns[:, :-1], columns[:, -1]
        solved = np.linalg.solve(matrix, regressors)
        coefficients = np.linalg.solve(solved.T @ regressors, solved.T @ x)
        return log_density(matrix, x - regressors @ coefficients)

    def forecast(self, future, hurst, sigma, lam, mean=0.0, noise_sd=0.0):
        """The means and sds at the `future` times, with every parameter known and no trend."""
        times, x = self.all_times[self.seen], self.columns[:, -1] - mean
        matrix = self._with_noise(sigma**2 * self.signal(hurst, lam), noise_sd**2)
        cross = sigma**2 * self.between(times, future, hurst, lam)
        own = sigma**2 * np.diag(self.between(future, future, hurst, lam)) + noise_sd**2
        if not self.stationary:
            # The level is unknown, so the weights are made to sum to 1.
            matrix = np.pad(matrix, (0, 1), constant_values=1.0)
            matrix[-1, -1], cross, x = 0.0, np.vstack([cross, np.ones(len(future))]), np.r_[x, 0]
        weights = np.linalg.solve(matrix, cross)
        return mean + x @ weights, np.sqrt(own - (weights * cross).sum(axis=0))

    def _with_noise(self, signal, noise):
        known = 0.0 if self.errors is None else self.errors[self.seen] ** 2
        return signal + np.eye(len(signal)) * (noise + known)

    def predictions(self, hurst, lam, level, future):
        """The centres and scales of the coefficients, then of the values at the `future` times."""
        step = self._step_variance(hurst, lam)
        size = 1.0 if self.errors is None else np.exp(level) / step
        noise = self.noise * np.exp(level) * step
        signal = self.signal(hurst, lam)
        cross = size * self.between(self.all_times[self.seen], future, hurst, lam)
        own = size * np.diag(self.between(future, future, hurst, lam))
        root = linalg.cholesky(self._with_noise(size * signal, noise), lower=True)
        white, cross = (linalg.solve_triangular(root, a, lower=True) for a in (self.columns, cross))
        regressors, x = white[:, :-1], white[:, -1]
        spread = np.linalg.inv(regressors.T @ regressors)
        coefficients = spread @ regressors.T @ x
        unexplained = self.regressors(future) - cross.T @ regressors
        means = cross.T @ x + unexplained @ coefficients
        variances = own + noise - (cross**2).sum(axis=0)
        variances += ((unexplained @ spread) * unexplained).sum(axis=1)
        residuals = x - regressors @ coefficients
        scale = residuals @ residuals / self.freedom if self.errors is None else 1.0
        return np.r_[coefficients, means], np.sqrt(scale * np.r_[np.diag(spread), variances])


class Surface:
    """A record's restricted likelihood and posterior, on a fine grid over all that has weight."""

    def __init__(self, record):
        self.record = record
        levels = (-12.0, 7.0) if record.noise else (0.0, 0.0)
        if record.errors is not None:
            levels = np.log(np.nanvar(record.values)) + np.array([-18.0, 4.0])
        ranges = [special.logit(record.hursts), np.log(record.rate_range), levels]
        coarse = _axes(ranges, _COARSE)
        exact = _axes(self._ranges_with_weight(coarse), _EXACT)
        ranges = [axis[[0, -1]] for axis in exact]
        self.axes = _axes(ranges, _FINE if record.has_level else (400, 500, 1))
        self.terms = _refined(self._terms_on(exact), exact, self.axes)
        self.nodes = np.meshgrid(*self.axes, indexing="ij")
        self.heights = record.restricted(self.terms)
        logs = self.heights + record.log_prior(self.nodes, self.terms)
        weights = np.exp(logs - logs.max()) * np.einsum("i,j,k", *map(_trapezoid, self.axes))
        self.weights = weights / weights.sum()
        self._check_the_splines()

    def _terms_on(self, axes):
        hursts, rates = special.expit(axes[0]), np.exp(axes[1])
        rows = [[self.record.terms(hurst, lam, axes[2]) for lam in rates] for hurst in hursts]
        return np.moveaxis(rows, 2, 0)

    def _ranges_with_weight(self, coarse):
        axes = _axes([axis[[0, -1]] for axis in coarse], (60, 80, len(coarse[2])))
        terms = _refined(self._terms_on(coarse), coarse, axes)
        heights = self.record.restricted(terms)
        logs = heights + self.record.log_prior(np.meshgrid(*axes, indexing="ij"), terms)
        kept = (heights > heights.max() - _NEGLIGIBLE) | (logs > logs.max() - _NEGLIGIBLE)
        return [
            (axis[max(places.min() - 2, 0)], axis[min(places.max() + 2, len(axis) - 1)])
            for axis, places in zip(axes, np.nonzero(kept), strict=True)
        ]

    def _check_the_splines(self):
        for place in self._typical(12):
            hurst, lam, level = self._parameters(place)
            exact = self.record.restricted(self.record.terms(hurst, lam, np.array([level])))
            error = abs(exact[0] - self.heights.flat[place])
            assert error < _SPLINE_ERROR, f"The oracle's own grid is too coarse, by {error}."

    def _typical(self, count):
        """The places of so many nodes of equal weight, evenly spread over λ's posterior."""
        by_rate = np.arange(self.weights.size).reshape(self.weights.shape).swapaxes(0, 1).ravel()
        below = self.weights.flat[by_rate].cumsum()
        return by_rate[np.searchsorted(below, (np.arange(count) + 0.5) / count)]

    def _parameters(self, place):
        logit, log_rate, level = (nodes.flat[place] for nodes in self.nodes)
        return special.expit(logit), np.exp(log_rate), level

    def _log_sigmas(self):
        if self.record.errors is None:
            return (self.terms[2] - np.log(self.record.freedom)) / 2
        return (self.nodes[2] - self.terms[4]) / 2

    def _best_node(self):
        """Of the plain likelihood."""
        record, (log_det, log_det_a, log_q, *_) = self.record, self.terms
        count = record.seen.sum()
        if not record.stationary:
            count, log_det = count - 1, log_det + log_det_a
        return np.argmin(log_det + (count * log_q if record.errors is None else np.exp(log_q)))

    def highest_llf(self):
        """The full log-likelihood at the best node, which no true maximum can be below."""
        record, log_step, best = self.record, self.terms[4], self._best_node()
        count = record.seen.sum() - (not record.stationary)
        hurst, lam, level = self._parameters(best)
        sigma = np.exp(self._log_sigmas().flat[best])
        if record.errors is None:
            sigma *= np.sqrt(record.freedom / count)
        noise_sd = record.noise * sigma * np.exp((level + log_step.flat[best]) / 2)
        return record.llf(hurst, sigma, lam, noise_sd)

    def _room(self, alpha):
        """Positive where the test keeps a node. The estimate's own peak is always kept, with all
        that joins it and is near enough to its own height."""
        drop, own = stats.chi2.isf(alpha, 1) / 2, self._own_peak
        near = self.heights - self.heights[own] + drop
        parts = ndimage.label(near > 0, np.ones((3, 3, 3)))[0]
        joined = ndimage.binary_dilation(parts == parts[own], np.ones((3, 3, 3)))
        return np.where(joined, near, self.heights - self.heights.max() + drop)

    @cached_property
    def _own_peak(self):
        """The node that a climb of the restricted likelihood reaches from the plain maximum."""
        place = np.unravel_index(self._best_node(), self.heights.shape)
        while True:
            corner = np.maximum(np.array(place) - _STRIDE, 0)
            around = self.heights[tuple(map(slice, corner, np.array(place) + _STRIDE + 1))]
            if around.max() <= self.heights[place]:
                return place
            place = tuple(corner + np.unravel_index(around.argmax(), around.shape))

    def pieces(self, name, alpha=0.05):
        """The stretches of "hurst" or "lam" that the likelihood-ratio test keeps, one a row."""
        which = ["hurst", "lam"].index(name)
        axis, room = self.axes[which], self._room(alpha).max(axis=(1 - which, 2))
        before = np.flatnonzero(np.diff(room > 0))
        crossings = axis[before] - room[before] * np.diff(axis)[before] / np.diff(room)[before]
        ends = np.r_[axis[:1][room[:1] > 0], crossings, axis[-1:][room[-1:] > 0]]
        return (special.expit, np.exp)[which](ends).reshape(-1, 2)

    def profile_limits(self, name, alpha=0.05):
        """The span of all that the test keeps. At an end of the range it is that end."""
        if name != "sigma":
            return self.pieces(name, alpha).ravel()[[0, -1]]
        room = self._room(alpha)
        logs = self._log_sigmas()
        if self.record.errors is None:
            # The ratio u of the best σ² to another uses up the room where u exp(−u) is this.
            product = np.exp(-1 - 2 * room[room > 0] / self.record.freedom)
            logs = [
                logs[room > 0] - np.log(-special.lambertw(-product, k).real) / 2 for k in (0, -1)
            ]
        else:
            crossed = np.diff(room > 0)
            shares = -room[..., :-1][crossed] / np.diff(room)[crossed]
            logs = logs[..., :-1][crossed] + shares * np.diff(logs)[crossed]
        return np.exp([np.min(logs), np.max(logs)])

    def probability_below(self, name, value):
        """The posterior probability that the parameter is at most this."""
        if name in ("hurst", "lam"):
            which = ["hurst", "lam"].index(name)
            axis, mass = self.axes[which], self.weights.sum(axis=(1 - which, 2))
            edges = np.r_[axis[0], (axis[1:] + axis[:-1]) / 2, axis[-1]]
            return np.interp((special.logit, np.log)[which](value), edges, np.r_[0, mass.cumsum()])
        weights, logs = self._scale_laws[name]
        if self.record.errors is not None:
            cell = np.diff(self.axes[2])[0] / 2
            return weights @ (0.5 + (np.log(value) - logs) / cell).clip(0, 1)
        freedom = self.record.freedom
        return weights @ special.chdtrc(freedom, freedom * np.exp(2 * logs) / value**2)

    @cached_property
    def _scale_laws(self):
        """Histograms of the log of each scale's estimate, given the other parameters."""
        logs = {"sigma": self._log_sigmas()}
        logs["noise_sd"] = logs["sigma"] + (self.nodes[2] + self.terms[4]) / 2
        laws = {name: np.histogram(v, 5000, weights=self.weights) for name, v in logs.items()}
        return {name: (mass, (ends[1:] + ends[:-1]) / 2) for name, (mass, ends) in laws.items()}

    def quantiles(self, name, levels=(0.025, 0.5, 0.975)):
        """Of the posterior of "hurst", "lam", "sigma" or "noise_sd"."""
        ends = np.log(HURSTS) if name == "hurst" else (-30, 30)
        return np.exp(_solve(lambda log: self.probability_below(name, np.exp(log)), levels, *ends))

    def predictive_quantiles(self, future, levels=(0.025, 0.5, 0.975)):
        """A row for the mean, for the trend if there is one, and for each future time."""
        record, places = self.record, self._typical(_MIXED_NODES)
        laws = [record.predictions(*self._parameters(place), future) for place in places]
        law = stats.t(record.freedom) if record.errors is None else stats.norm()

        def of_mixture(centres, scales):
            ends = (centres - 9 * scales).min(), (centres + 9 * scales).max()
            return _solve(lambda value: law.cdf((value - centres) / scales).mean(), levels, *ends)

        return np.array([of_mixture(*each) for each in np.transpose(laws, (2, 1, 0))])


def _axes(ranges, sizes):
    return [
        np.linspace(low, high, size if high > low else 1)
        for (low, high), size in zip(ranges, sizes, strict=True)
    ]


def _refined(terms, axes, finer):
    """Quintic splines along H and λ. The levels are already fine."""
    for which in (0, 1):
        if len(axes[which]) > 1:
            spline = interpolate.make_interp_spline(axes[which], terms, k=5, axis=1 + which)
            terms = spline(finer[which])
    return terms


def _trapezoid(axis):
    return np.where((axis == axis[0]) | (axis == axis[-1]), 0.5, 1.0)


def _solve(distribution, levels, low, high):
    return np.array(
        [optimize.brentq(lambda v, at: distribution(v) - at, low, high, (at,)) for at in levels]
    )
