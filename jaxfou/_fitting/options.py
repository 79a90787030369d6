"""The options of a fit, checked before any work starts."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from jaxfou._checks import MAX_IRREGULAR, InputError, arguments, check_unobserved
from jaxfou._runtime import check_memory
from jaxfou._series import Observed
from jaxfou.core._paper import Filter, Taps, filter_taps, least_length
from jaxfou.core._process import Order, multiplicities
from jaxfou.core._search import LEAST_LENGTH

METHODS = ("mle", "plugin", "whittle")
_OWNERS = {"noise": "mle", "frequencies": "whittle", "weight": "whittle", "cov_type": "plugin"}
_BYTES_PER_PAIR = 50  # measured: the dense factor, its inverse and their copies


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
    season: int | None

    @property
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
        return replace(blanked, choose_p=False, dt=None, span=None, detrend=False, season=None)

    @property
    def least_length(self) -> int:
        if self.method == "mle":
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
    for name, owner in _OWNERS.items():
        if given[name] and method != owner:
            raise InputError(f'{name} is an option of method="{owner}", not of "{method}".')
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
        None if season is None else arguments.count("season", season, 2),
    )


def check_methods(p: object, methods: object, **options: object) -> tuple[Options, ...]:
    """Options for each of several methods. One that only some of them take goes to those."""
    names = [arguments.choice("method", name, METHODS) for name in arguments.several(methods)]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name one or more of the methods {', '.join(METHODS)}, each once.")

    def own(name: str) -> dict[str, object]:
        foreign = [key for key, owner in _OWNERS.items() if owner != name and owner in names]
        return {key: value for key, value in options.items() if key not in foreign}

    return tuple(check_options(arguments.order(p), name, **own(name)) for name in names)


def check_irregular(options: Options) -> None:
    if (options.dt, options.span, options.season) != (None, None, None):
        raise InputError("With irregular times there is no step: leave out dt, T and season.")


def check_fit_for(observed: Observed, options: Options) -> None:
    """Refuse a series that this method can't take."""
    length = len(observed.values)
    gaps = np.flatnonzero(np.isnan(observed.values))
    if length - len(gaps) < options.least_length:
        with_filter = "" if options.method == "mle" else " with this filter"
        raise InputError(
            f"The series has {length - len(gaps)} values, and method {options.method}"
            f"{with_filter} needs at least {options.least_length}."
        )
    if options.method != "mle" and observed.times is not None:
        raise InputError(
            f'Method {options.method} needs equal steps. method="mle" takes irregular times.'
        )
    if options.method != "mle" and len(gaps):
        raise InputError(
            f"The series has {len(gaps):,} missing value(s), the first at "
            f"{observed.index[gaps[0]]}, and method {options.method} needs an unbroken series. "
            'method="mle" treats gaps exactly.'
        )
    if observed.times is not None and length > MAX_IRREGULAR:
        raise InputError(
            f"The series has {length:,} irregular times, and the limit is {MAX_IRREGULAR:,}. "
            "Fit a part of it, or put it on a regular grid with NaN for the absent steps."
        )
    if observed.times is not None:
        check_memory(_BYTES_PER_PAIR * length**2, f"A fit at {length:,} irregular times")
    check_unobserved(len(gaps), length, "The series has {:,} missing values")


def _weight(weight: object) -> tuple[float, float]:
    powers = arguments.several(weight)
    if len(powers) != 2:
        raise InputError(f"weight must be the pair (a, b) of ω^a / (1 + ω^b), not {weight!r}.")
    a, b = (arguments.number("Each power of weight", power, -100, 100) for power in powers)
    return a, b
