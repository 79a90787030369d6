"""The options of a fit, checked before any work starts."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._fitting.data import Data
from jaxfou._runtime import cached_property
from jaxfou.core._paper import Filter, Taps, filter_taps, least_length
from jaxfou.core._process import Order, multiplicities
from jaxfou.core._search import LEAST_LENGTH

METHODS = ("mle", "plugin", "whittle", "bayes")
LIKELIHOOD_METHODS = ("mle", "bayes")
_OWNERS = {
    "noise": LIKELIHOOD_METHODS,
    "frequencies": ("whittle",),
    "weight": ("whittle",),
    "cov_type": ("plugin",),
}
_MOST_HARMONICS = 500


@dataclass(frozen=True)
class Options:
    """Every scalar option of `fit`, checked. Hashable, so that it can be static under `jit`."""

    p: Order
    choose_p: bool  # by AIC, from p upwards
    method: str
    taps: Taps
    hurst: float | None
    sigma: float | None
    mean: float | None
    noise: bool
    frequencies: str
    weight: tuple[float, float] | None
    cov_type: str
    standardize: bool
    dt: float | None
    span: float | None  # the paper's T
    detrend: bool
    season: float | None
    harmonics: int | None

    @property
    def uses_likelihood(self) -> bool:
        return self.method in LIKELIHOOD_METHODS

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return multiplicities(self.p)

    @property
    def rate_names(self) -> list[str]:
        return rate_names(len(self.counts))

    @property
    def names(self) -> list[str]:
        return ["hurst", "sigma", *self.rate_names, "mean", *["noise_sd"] * self.noise]

    @property
    def held(self) -> list[str]:
        return [name for name in ("hurst", "sigma", "mean") if getattr(self, name) is not None]

    @property
    def holds_standardized_sigma(self) -> bool:
        """Whether σ is held in sample standard deviations. With σ free they are just a unit."""
        return self.standardize and self.sigma is not None

    @property
    def shape(self) -> "Options":
        """The options with all blanked that the estimators trace or ignore, to share programs."""
        hurst, sigma, mean = (v if v is None else 0.5 for v in (self.hurst, self.sigma, self.mean))
        blanked = replace(self, hurst=hurst, sigma=sigma, mean=mean, cov_type="delta")
        blanked = replace(blanked, detrend=False, season=None, harmonics=None)
        return replace(blanked, choose_p=False, dt=None, span=None)

    @property
    def least_length(self) -> int:
        if self.uses_likelihood:
            return LEAST_LENGTH + len(self.counts) - 1 + self.noise
        return least_length(self.taps)


def rate_names(count: int) -> list[str]:
    return ["lam"] if count == 1 else [f"lam{i + 1}" for i in range(count)]


def check_options(
    p: object = 1,
    method: object = "mle",
    *,
    filter: object = "daubechies",
    hurst: object = None,
    sigma: object = None,
    mean: object = None,
    noise: object = False,
    frequencies: object = None,
    weight: object = None,
    cov_type: object = "delta",
    standardize: object = False,
    dt: object = None,
    T: object = None,
    detrend: object = False,
    season: object = None,
    harmonics: object = None,
) -> Options:
    choose_p = isinstance(p, str) and p == "auto"
    p, method = arguments.order(1 if choose_p else p), arguments.choice("method", method, METHODS)
    if method == "plugin" and isinstance(p, tuple):
        raise InputError(
            f"The plug-in formula has one rate, but p={p} asks for {len(p)}. "
            "The methods mle and whittle fit distinct rates."
        )
    noise, detrend = arguments.flag("noise", noise), arguments.flag("detrend", detrend)
    standardize = arguments.flag("standardize", standardize)
    if mean is not None and detrend:
        raise InputError("A trend has no single mean: leave out mean or detrend.")
    cov_type = arguments.choice("cov_type", cov_type, ("delta", "asymptotic"))
    given = {
        "noise": noise,
        "frequencies": frequencies is not None,
        "weight": weight is not None,
        "cov_type": cov_type != "delta",
    }
    for name, owners in _OWNERS.items():
        if given[name] and method not in owners:
            raise InputError(f'{name} is an option of method="{owners[0]}", not of "{method}".')
    try:
        taps = filter_taps(cast(Filter, filter))
    except (TypeError, ValueError) as error:
        raise InputError(f"Can't use this filter: {error}.") from None
    step = arguments.step(dt, T, 1)
    return Options(
        p,
        choose_p,
        method,
        taps,
        None if hurst is None else arguments.number("hurst", hurst, 0, 1),
        None if sigma is None else arguments.positive("sigma", sigma),
        None if mean is None else arguments.number("mean", mean),
        noise,
        arguments.choice(
            "frequencies", "fourier" if frequencies is None else frequencies, ("fourier", "paper")
        ),
        None if weight is None else _weight(weight),
        cov_type,
        standardize,
        None if dt is None else step,
        None if T is None else step,
        detrend,
        *_season(season, harmonics),
    )


def check_methods(p: object, methods: object, **options: object) -> tuple[Options, ...]:
    """Options for each of several methods. One that only some of them take goes to those."""
    names = [arguments.choice("method", name, METHODS) for name in arguments.several(methods)]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name one or more of the methods {', '.join(METHODS)}, each once.")

    def own(name: str) -> dict[str, object]:
        foreign = [key for key, of in _OWNERS.items() if name not in of and set(of) & set(names)]
        return {key: value for key, value in options.items() if key not in foreign}

    return tuple(check_options(arguments.order(p), name, **own(name)) for name in names)


def check_irregular(options: Options) -> None:
    if (options.dt, options.span) != (None, None):
        raise InputError("With irregular times there is no step: leave out dt and T.")
    if options.season is not None and options.harmonics is None:
        raise InputError(
            "With irregular times there is no step, so a season needs harmonics: try harmonics=3 "
            "(--harmonics 3). The season is then in units of time, or days for dates."
        )


def check_companions(options: Options, errors: bool, exog: bool) -> None:
    for name, given in (("errors", errors), ("exog", exog)):
        if given and not options.uses_likelihood:
            raise InputError(f'Method {options.method} can\'t take {name}. method="mle" can.')


def check_fit_for(data: Data, options: Options) -> None:
    """Refuse a series that this method can't take."""
    check_companions(options, data.errors is not None, data.exog is not None)
    observed = data.observed
    gaps = np.flatnonzero(np.isnan(observed.values))
    count, what = len(observed.values) - len(gaps), "values"
    if (
        observed.times is not None
        and (moves := np.count_nonzero(np.diff(observed.times))) < count - 1
    ):
        count, what = 1 + int(moves), "distinct times"
    if count < options.least_length:
        with_filter = "" if options.uses_likelihood else " with this filter"
        raise InputError(
            f"The series has {count} {what}, and method {options.method}"
            f"{with_filter} needs at least {options.least_length}."
        )
    if not options.uses_likelihood and observed.times is not None:
        raise InputError(
            f'Method {options.method} needs equal steps. method="mle" takes irregular times.'
        )
    if not options.uses_likelihood and len(gaps):
        raise InputError(
            f"The series has {len(gaps):,} missing value(s), the first at "
            f"{observed.index[gaps[0]]}, and method {options.method} needs an unbroken series. "
            'method="mle" treats gaps exactly.'
        )


def _season(season: object, harmonics: object) -> tuple[float | None, int | None]:
    if season is None and harmonics is not None:
        raise InputError("harmonics are those of a season: give its length with season= too.")
    if season is None:
        return None, None
    if harmonics is not None:
        count = arguments.count("harmonics", harmonics, 1, _MOST_HARMONICS)
        return arguments.positive("season", season), count
    if not (length := arguments.number("season", season)).is_integer():
        raise InputError(
            f"season={length:g} is not a whole number of steps, so it needs harmonics: try "
            "harmonics=3 (--harmonics 3)."
        )
    return float(arguments.count("season", length, 2)), None


def _weight(weight: object) -> tuple[float, float]:
    powers = arguments.several(weight)
    if len(powers) != 2:
        raise InputError(f"weight must be the pair (a, b) of ω^a / (1 + ω^b), not {weight!r}.")
    a, b = (arguments.number("Each power of weight", power, -100, 100) for power in powers)
    return a, b
