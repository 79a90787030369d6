"""The options of a fit, checked before any work starts."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any

import numpy as np

from jaxfou._checks import InputError, arguments
from jaxfou._events import Events
from jaxfou._fitting._asking.allowance import Choice, check_choice, labels_within
from jaxfou._fitting._asking.knowledge import Bounds, check_bounds, check_exposure, check_rates
from jaxfou._runtime import cached_property
from jaxfou._series import Observed
from jaxfou.core._paper import Filter, Taps, filter_taps, least_length
from jaxfou.core._process import PROCESSES, Order, Process, multiplicities
from jaxfou.core._search import LEAST_LENGTH, rate_names

METHODS = ("mle", "plugin", "whittle", "bayes")
LIKELIHOOD_METHODS = ("mle", "bayes")
_COV_TYPES = {"asymptotic": "plugin", "robust": "mle"}  # and the method that each is for
_MOST_HARMONICS = 500
_TAPS = filter_taps("daubechies")


def _option(
    default: object,
    check: Callable[[str, Any], object],
    methods: tuple[str, ...] = METHODS,
    argument: str | None = None,
    static: bool = False,
) -> Any:
    """Declare an option of `fit`. It is then checked, saved, loaded and taken by every batch.

    Args:
        check: From the argument's name and its value, to the value to keep.
            That must be hashable, and must pass the same check again after a trip through JSON.
        methods: Those that take it. The others refuse it, and name the first.
        argument: Its name in `fit`, if that is not the field's.
        static: The paper's estimators compile a program for each of its values.
    """
    about = {"check": check, "methods": methods, "argument": argument, "static": static}
    return field(default=default, metadata=about)


def _one_of(*choices: str) -> Callable[[str, object], str]:
    return partial(arguments.choice, choices=choices)


def _process(name: str, value: object) -> str:
    return arguments.choice(name, value, list(PROCESSES))


def _taps(_: str, filter: Filter) -> Taps:
    try:
        return filter_taps(filter)
    except (TypeError, ValueError) as error:
        raise InputError(f"Can't use this filter: {error}.") from None


def _weight(_: str, weight: object) -> tuple[float, ...]:
    powers = arguments.several(weight)
    if len(powers) != 2:
        raise InputError(f"weight must be the pair (a, b) of ω^a / (1 + ω^b), not {weight!r}.")
    return tuple(arguments.number("Each power of weight", power, -100, 100) for power in powers)


@dataclass(frozen=True)
class Options:
    """Every option of `fit` but the data, checked. Hashable, to be static under `jit`."""

    p: Order = 1
    choose_p: bool = False  # by AIC, among 1 to 4
    method: str = "mle"
    taps: Taps = _option(_TAPS, _taps, argument="filter", static=True)
    hurst: float | None = _option(None, partial(arguments.number, low=0, high=1))
    sigma: float | None = _option(None, arguments.positive)
    mean: float | None = _option(None, arguments.number)
    noise: bool = _option(False, arguments.flag, LIKELIHOOD_METHODS, static=True)
    frequencies: str = _option("fourier", _one_of("fourier", "paper"), ("whittle",), static=True)
    weight: tuple[float, float] | None = _option(None, _weight, ("whittle",), static=True)
    cov_type: str = _option("delta", _one_of("delta", *_COV_TYPES))
    standardize: bool = _option(False, arguments.flag, static=True)
    dt: float | None = _option(None, arguments.positive)
    span: float | None = _option(None, arguments.positive, argument="T")
    detrend: bool = _option(False, arguments.flag)
    season: float | None = _option(None, arguments.positive)
    harmonics: int | None = _option(None, partial(arguments.count, most=_MOST_HARMONICS))
    log: bool = _option(False, arguments.flag)
    outliers: Choice = _option((), check_choice, LIKELIHOOD_METHODS)
    shifts: Choice = _option((), check_choice, LIKELIHOOD_METHODS)
    events: Events | None = None  # by row, in place of those two, while a search tries them
    screens: bool = True  # for events, in order to warn of them
    process: str = _option("fou", _process, LIKELIHOOD_METHODS)
    exposure: float | str | None = _option(None, check_exposure, LIKELIHOOD_METHODS)
    lam: tuple[float, ...] | None = _option(None, check_rates, LIKELIHOOD_METHODS)
    bounds: Bounds = _option((), check_bounds, LIKELIHOOD_METHODS)

    @property
    def uses_likelihood(self) -> bool:
        return self.method in LIKELIHOOD_METHODS

    @property
    def kind(self) -> type[Process]:
        return PROCESSES[self.process]

    @property
    def model_name(self) -> str:
        return self.kind.name(self.p)

    @cached_property
    def counts(self) -> tuple[int, ...]:
        """How often each distinct rate is applied."""
        return multiplicities(self.p) if self.kind.has_rates else ()

    def exposure_at(self, dt: float) -> float:
        """The exposure in units of time, for a step of `dt`; 0 for instants."""
        return dt if self.exposure == "step" else float(self.exposure or 0.0)

    @property
    def estimates_mean(self) -> bool:
        return self.mean is None and self.kind.is_stationary

    @property
    def rate_names(self) -> list[str]:
        return rate_names(len(self.counts))

    @property
    def names(self) -> list[str]:
        """Of the parameters, in the order in which they are reported."""
        mean = ["mean"] * self.kind.is_stationary
        return ["hurst", "sigma", *self.rate_names, *mean, *["noise_sd"] * self.noise]

    @property
    def held(self) -> dict[str, float]:
        """The value of each parameter that is held."""
        rates = dict(zip(self.rate_names, self.lam, strict=True)) if self.lam else {}
        given = {"hurst": self.hurst, "sigma": self.sigma, **rates, "mean": self.mean}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def limits(self) -> dict[str, tuple[float, float]]:
        """The ends that were given for H, σ and each rate. Those of a held one are equal."""
        limits = {name: (value, value) for name, value in self.held.items() if name != "mean"}
        for name, ends in self.bounds:
            limits |= dict.fromkeys(self.rate_names if name == "lam" else [name], ends)
        return limits

    @property
    def holds_standardized_sigma(self) -> bool:
        """Whether σ is held in sample standard deviations. With σ free they are just a unit."""
        return self.standardize and self.sigma is not None

    @property
    def shape(self) -> "Options":
        """A key for `jit`, so that fits which differ only in traced values share one program.

        It keeps p, the method and the static options. Held values become the placeholder 0.5, and
        the other options take their defaults.
        """
        kept = {f.name: getattr(self, f.name) for f in OPTIONS.values() if f.metadata["static"]}
        kept |= dict.fromkeys(self.held, 0.5)
        return Options(self.p, False, self.method, **kept)

    def within(self, data: Observed) -> "Options":
        """With only those labels of events that bear on this part of a series, or of a panel."""
        if not (self.outliers or self.shifts):
            return self
        outliers, shifts = labels_within(data, self.outliers, self.shifts)
        return replace(self, outliers=outliers, shifts=shifts)

    def as_arguments(self) -> dict[str, Any]:
        """The arguments of `fit` that give these options, less those that have their defaults."""
        own = {name: getattr(self, f.name) for name, f in OPTIONS.items()}
        changed = {name: value for name, value in own.items() if value != OPTIONS[name].default}
        return {"p": self.p, "method": self.method} | changed

    @property
    def least_length(self) -> int:
        if self.uses_likelihood:
            return LEAST_LENGTH + max(len(self.counts) - 1, 0) + self.noise
        return least_length(self.taps)


# By their names in `fit`.
OPTIONS = {f.metadata["argument"] or f.name: f for f in fields(Options) if f.metadata}


def check_options(p: object = 1, method: object = "mle", **given: object) -> Options:
    """`given` has further arguments of `fit`, by name."""
    choose_p = isinstance(p, str) and p == "auto"
    p, method = arguments.order(1 if choose_p else p), arguments.choice("method", method, METHODS)
    if method == "plugin" and isinstance(p, tuple):
        raise InputError(
            f"The plug-in formula has one rate, but p={p} asks for {len(p)}. "
            "The methods mle and whittle fit distinct rates."
        )
    checked: dict[str, Any] = {}
    for name, value in given.items():
        if name not in OPTIONS:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        option, owners = OPTIONS[name], OPTIONS[name].metadata["methods"]
        if value is None and (option.default is None or name in ("frequencies", "bounds")):
            continue
        checked[option.name] = option.metadata["check"](name, value)
        if method not in owners and (
            checked[option.name] != option.default or name == "frequencies"
        ):
            raise InputError(f'{name} is an option of method="{owners[0]}", not of "{method}".')
    options = Options(p, choose_p, method, **checked)
    _check_together(options)
    return options


def check_methods(p: object, methods: object, **options: object) -> tuple[Options, ...]:
    """Options for each of several methods. One that only some of them take goes to those."""
    names = [arguments.choice("method", name, METHODS) for name in arguments.several(methods)]
    if not names or len(set(names)) < len(names):
        raise InputError(f"Name one or more of the methods {', '.join(METHODS)}, each once.")

    def own(name: str) -> dict[str, object]:
        owners = {key: f.metadata["methods"] for key, f in OPTIONS.items()}
        owners["cov_type"] = (_COV_TYPES.get(str(options.get("cov_type")), name),)
        foreign = [key for key, of in owners.items() if name not in of and set(of) & set(names)]
        return {key: value for key, value in options.items() if key not in foreign}

    return tuple(check_options(arguments.order(p), name, **own(name)) for name in names)


def check_irregular(options: Options) -> None:
    if (options.dt, options.span) != (None, None):
        raise InputError("With irregular times there is no step: leave out dt and T.")
    if options.exposure == "step":
        raise InputError(
            'With irregular times there is no step, so exposure="step" has no meaning. Give the '
            "length of the exposure, in the units of the times, or in days for dates."
        )
    if options.process == "fgn":
        raise InputError(
            'process="fgn" is the change over one step, so it needs equal steps. Mark absent '
            'steps as missing, or fit the running sum with process="fbm".'
        )
    if options.season is not None and options.harmonics is None:
        raise InputError(
            "With irregular times there is no step, so a season needs harmonics: try harmonics=3 "
            "(--harmonics 3). The season is then in units of time, or days for dates."
        )


def check_companions(options: Options, errors: bool, exog: bool) -> None:
    for name, given in (("errors", errors), ("exog", exog)):
        if given and not options.uses_likelihood:
            raise InputError(f'Method {options.method} can\'t take {name}. method="mle" can.')


def check_fit_for(data: Observed, options: Options) -> None:
    """Refuse a series that this method can't take."""
    check_companions(options, data.errors is not None, data.exog is not None)
    observed = data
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


def _check_together(options: Options) -> None:
    if (owner := _COV_TYPES.get(options.cov_type, options.method)) != options.method:
        raise InputError(
            f'cov_type="{options.cov_type}" is an option of method="{owner}", not of '
            f'"{options.method}".'
        )
    arguments.step(options.dt, options.span, 1)
    _check_knowledge(options)
    if options.mean is not None and options.detrend:
        raise InputError("A trend has no single mean: leave out mean or detrend.")
    if options.season is None and options.harmonics is not None:
        raise InputError("harmonics are those of a season: give its length with season= too.")
    if options.season is not None and options.harmonics is None:
        if not options.season.is_integer():
            raise InputError(
                f"season={options.season:g} is not a whole number of steps, so it needs harmonics: "
                "try harmonics=3 (--harmonics 3)."
            )
        arguments.count("season", options.season, 2)


def _check_knowledge(options: Options) -> None:
    """Refuse options that contradict each other or the process."""
    process, bounded = f'process="{options.process}"', dict(options.bounds)
    if not options.kind.has_rates:
        if options.p != 1 or options.choose_p:
            raise InputError(f"{process} has no rates to apply, so leave out p.")
        if options.lam is not None or "lam" in bounded:
            raise InputError(f"{process} has no rate, so lam can be neither held nor bounded.")
    if options.process == "fgn" and options.exposure is not None:
        raise InputError(f"{process} is already the change over a whole step: leave out exposure.")
    if not options.kind.is_stationary and options.mean is not None:
        raise InputError(f"{process} has no mean to hold. detrend=True gives it a drift.")
    if not options.kind.is_stationary and options.holds_standardized_sigma:
        raise InputError(f"{process} has no standard deviation to hold sigma in: leave out one.")
    if options.lam is not None and len(options.lam) != len(options.counts):
        raise InputError(
            f"lam has {len(options.lam)} rate(s), and p={options.p} describes "
            f"{len(options.counts)}. Give one for each, as in lam=(0.3, 0.8), p=(1, 1)."
        )
    for count in set(options.counts) if options.lam else ():
        alike = [
            rate for rate, k in zip(options.lam or (), options.counts, strict=True) if k == count
        ]
        if alike != sorted(alike):
            raise InputError(f"Rates that are applied equally often must rise; not {options.lam}.")
    for name in (name for name in bounded if getattr(options, name) is not None):
        raise InputError(f"{name} is both held and bounded. Leave out one of the two.")
