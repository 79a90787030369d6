"""The regression terms: a level, a trend, a season, shifts and the user's regressors.

Least squares removes them first. For the likelihood that only keeps the numbers small: it then
estimates each term again, as a correction, from regressors that are made orthonormal.
"""

from dataclasses import dataclass

import numpy as np

from jaxfou._checks import InputError
from jaxfou._fitting._asking.options import Options
from jaxfou._series import Observed

# Each term costs a solve in every evaluation, so a season of more stays with least squares.
MOST_SEASONAL_TERMS = 60
_COLLINEAR = 1e-9


@dataclass(frozen=True, eq=False)
class Terms:
    """Every term but the level and a season by least squares. Each is centred.

    Attributes:
        middle, time_unit: The trend is time_unit × (place − middle). None for no trend.
        period: Of the season, in places. It has `harmonics`, or else an effect for each phase.
        seasonal: How many terms the season has.
        shifts: By name, the place where each new level starts, and the share of values after it.
    """

    middle: float | None
    time_unit: float
    period: float
    harmonics: int | None
    seasonal: int
    shifts: dict[str, tuple[float, float]]
    exog_names: tuple[str, ...]
    exog_centres: np.ndarray

    @property
    def names(self) -> list[str]:
        if self.harmonics is None:
            season = [f"season{i + 1}" for i in range(self.seasonal)]
        else:
            season = [f"{('cos', 'sin')[i % 2]}{i // 2 + 1}" for i in range(self.seasonal)]
        return ["trend"] * (self.middle is not None) + [*season, *self.shifts, *self.exog_names]

    def at(self, places: np.ndarray, exog: np.ndarray | None) -> np.ndarray:
        columns: list[np.ndarray] = [np.empty((len(places), 0))]
        if self.middle is not None:
            columns.append(self.time_unit * (places[:, None] - self.middle))
        if self.seasonal and self.harmonics is None:
            phase = phases(places, int(self.period))[:, None]
            columns.append(1.0 * (phase == np.arange(self.seasonal)) - (phase == self.seasonal))
        elif self.seasonal:
            cycles = np.outer(places % self.period / self.period, np.arange(self.seasonal) // 2 + 1)
            columns.append(np.cos(2 * np.pi * (cycles - np.arange(self.seasonal) % 2 / 4)))
        columns += [(places[:, None] >= start) - share for start, share in self.shifts.values()]
        if exog is not None:
            columns.append(exog - self.exog_centres)
        return np.hstack(columns)


@dataclass(frozen=True, eq=False)
class Baseline:
    """The least-squares fit, in the data's units.

    Attributes:
        seasonal: The mean of each phase of a season that is not among the terms; or just [0].
        transform: `terms.at(...) @ transform` are the likelihood's regressors, after the constant.
            The row of a term that stays with least squares is zero.
    """

    level: float
    terms: Terms
    coefficients: np.ndarray
    seasonal: np.ndarray
    transform: np.ndarray

    @property
    def count(self) -> int:
        """Of the terms beyond the level."""
        return len(self.coefficients) + len(self.seasonal) - 1

    @property
    def in_likelihood(self) -> np.ndarray:
        return np.count_nonzero(self.transform, axis=1) > 0

    @property
    def fixed_seasonal_terms(self) -> int:
        """Those that stay with least squares."""
        fixed = self.terms.seasonal and not self.in_likelihood[int(self.terms.middle is not None)]
        return len(self.seasonal) - 1 + self.terms.seasonal * bool(fixed)

    def at(self, places: np.ndarray, exog: np.ndarray | None = None) -> np.ndarray:
        if not self.count:
            return np.full(len(places), self.level)
        season = self.seasonal[phases(places, len(self.seasonal))]
        return self.level + self.terms.at(places, exog) @ self.coefficients + season


def phases(places: np.ndarray, period: int) -> np.ndarray:
    return np.floor(places).astype(np.int64) % period


def least_squares(
    data: Observed, options: Options, dt: float, size: float, shifts: dict[str, float]
) -> Baseline:
    """`size` is a power of two near the largest value, which keeps the squares in range."""
    seen = ~np.isnan(data.values)
    y, places = data.values[seen] / size, data.places[seen]
    terms, period = _terms(data, options, dt, seen, shifts)
    if options.season is not None and options.harmonics is None:
        _check_phases(places, int(options.season))
    if not terms.names and period == 1:
        return Baseline(size * y.mean(), terms, np.zeros(0), np.zeros(1), np.zeros((0, 0)))
    if len(y) < (least := options.least_length + len(terms.names)):
        raise InputError(
            f"The series has {len(y):,} values, and with {len(terms.names)} regression terms it "
            f"needs at least {least:,}."
        )
    phase = phases(places, period)
    counts = np.bincount(phase)

    def by_phase(v: np.ndarray) -> np.ndarray:
        return np.bincount(phase, v - v.mean()) / counts + v.mean()

    design = terms.at(places, None if data.exog is None else data.exog[seen])
    within = design - np.array([by_phase(v)[phase] for v in design.T]).T.reshape(design.shape)
    basis, root = _factored(within, terms, design)
    slopes = np.linalg.solve(root, basis.T @ (y - by_phase(y)[phase]))
    means = by_phase(y - design @ slopes)

    kept = np.full(len(slopes), options.uses_likelihood)
    if terms.seasonal > MOST_SEASONAL_TERMS:
        kept[options.detrend :][: terms.seasonal] = False
    transform = np.zeros((len(slopes), kept.sum()))
    if kept.any():
        transform[kept] = np.sqrt(len(y)) * np.linalg.inv(np.linalg.qr(root[:, kept], "r"))
    return Baseline(
        size * means.mean(), terms, size * slopes, size * (means - means.mean()), transform
    )


def _terms(
    data: Observed, options: Options, dt: float, seen: np.ndarray, shifts: dict[str, float]
) -> tuple[Terms, int]:
    """The regression terms, and the period of a season that is left out of them (1 if none is).

    A season without `harmonics` is left out if it needs more than `MOST_SEASONAL_TERMS` terms.
    """
    on_grid, period, seasonal, apart = data.times is None, options.season or 1.0, 0, 1
    if options.harmonics is not None:
        if on_grid and 2 * options.harmonics > period:
            raise InputError(
                f"A season of {period:g} steps can show at most {int(period // 2)} harmonics."
            )
        # At the highest frequency that a grid has, the sine is zero throughout.
        seasonal = 2 * options.harmonics - (on_grid and 2 * options.harmonics == period)
    elif period - 1 <= MOST_SEASONAL_TERMS:
        seasonal = int(period) - 1
    else:
        apart = int(period)
    terms = Terms(
        float(data.places.mean()) if options.detrend else None,
        dt if on_grid else 1.0,
        period,
        options.harmonics,
        seasonal,
        {name: (at, float(np.mean(data.places[seen] >= at))) for name, at in shifts.items()},
        data.exog_names,
        np.zeros(0) if data.exog is None else data.exog[seen].mean(axis=0),
    )
    own = {"hurst", "sigma", *options.rate_names, "noise_sd", "mean"}
    own |= set(terms.names[: len(terms.names) - len(data.exog_names)])
    if taken := own.intersection(data.exog_names):
        raise InputError(f"The name '{min(taken)}' is one of the fit's own. Rename that regressor.")
    return terms, apart


def _check_phases(places: np.ndarray, period: int) -> None:
    if 2 * period > len(places) or np.bincount(phases(places, period), minlength=period).min() < 2:
        raise InputError(
            f"season={period:,} needs two or more values at each place in the season, so at least "
            f"{2 * period:,} values and no place that is always missing. harmonics=3 needs fewer."
        )


def _factored(
    within: np.ndarray, terms: Terms, design: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The QR factors. A term that the earlier ones already give is refused by name."""
    names = terms.names
    sizes = np.abs(design).max(axis=0, initial=0.0)
    # Centring leaves the rounding error of a large constant behind.
    rounding = np.zeros(len(names))
    rounding[len(names) - len(terms.exog_names) :] = 1e-14 * np.abs(terms.exog_centres)
    for j in np.flatnonzero(np.ptp(design, axis=0) <= rounding)[:1]:
        raise InputError(
            f"The term '{names[j]}' is constant, so it can't be told from the mean. Leave it out."
        )
    basis, root = np.linalg.qr(within / sizes)
    floor = np.sqrt(len(design)) * (_COLLINEAR + rounding / sizes)
    for j in np.flatnonzero(np.abs(np.diag(root)) < floor)[:1]:
        shares = np.abs(np.linalg.solve(root[:j, :j], root[:j, j]))
        others = [f"'{names[i]}'" for i in np.flatnonzero(shares > 1e-6)] or ["the season"]
        raise InputError(
            f"The term '{names[j]}' is collinear with {', '.join(others)}, so their effects can't "
            "be told apart. Leave one out."
        )
    return basis, root * sizes
