"""Checks of the arguments that several front functions share."""

import math
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from statistics import NormalDist
from typing import Any, cast

import numpy as np

from jaxfou._checks.errors import InputError
from jaxfou.core._process import Order, Process

MAX_ORDER = 20
MAX_RATES = 4
# Squares and powers of anything beyond this leave the range of float64.
EXTREME = 1e100


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number strictly between `low` and `high`."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not low < float(value) < high:
        bounds = f"above {low:g}" if high == math.inf else f"strictly between {low:g} and {high:g}"
        raise InputError(f"{name} must be {bounds}, not {float(value):g}.")
    return float(value)


def positive(name: str, value: object) -> float:
    return number(name, number(name, value, 0), 1 / EXTREME, EXTREME)


def count(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    value = _scalar(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise InputError(f"{name} must be at least {least:,}, not {value:,}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} is {value:,}, and the limit is {most:,}.")
    return int(value)


def normal_quantile(alpha: float) -> float:
    """The z of a two-sided interval that misses with probability alpha."""
    return -NormalDist().inv_cdf(number("alpha", alpha, 0, 1) / 2)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}.")
    return value


def several(value: object) -> tuple[object, ...]:
    """The items of a sequence or an array, or else the one value."""
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        return tuple(cast(Iterable[object], value))
    return (value,)


def order(p: object) -> Order:
    """A whole number for one rate, or a tuple of two or more multiplicities."""
    counts = tuple(count("p", k, 1, MAX_ORDER) for k in several(p))
    count("The number of distinct rates", len(counts), 1, MAX_RATES)
    count("The total order p", sum(counts), 1, MAX_ORDER)
    return counts if len(counts) > 1 else counts[0]


def step(dt: object, span: object, n: int) -> float:
    """Δ from `dt` or from the paper's span T = nΔ; 1 without either."""
    if dt is not None and span is not None:
        raise InputError("Give dt or T, not both: T is the span, so dt = T / n.")
    if span is not None:
        return positive("T", span) / n
    return 1.0 if dt is None else positive("dt", dt)


def model(value: Any) -> Any:
    """The process in plain Python numbers, each within its range."""
    if not isinstance(value, Process):
        raise InputError(
            "model must be a FOU, such as FOU(lam=0.8, sigma=1.0, hurst=0.7), an FBM or an FGN; "
            f"not {value!r}."
        )
    sigma, hurst = positive("sigma", value.sigma), number("hurst", value.hurst, 0, 1)
    if not value.has_rates:
        return value.of((), sigma, hurst, 1)
    rates = tuple(positive("lam", rate) for rate in several(cast(Any, value).lam))
    p = order(cast(Any, value).p)
    if p == 1:
        p = order((1,) * len(rates))
    if len(several(p)) != len(rates):
        raise InputError(
            f"lam has {len(rates)} rate(s) and p={p} describes {len(several(p))}. "
            "Give one multiplicity for each rate, as in lam=(0.3, 0.8), p=(1, 2)."
        )
    return value.of(rates, sigma, hurst, p)


def _scalar(value: object) -> object:
    return np.asarray(value).item() if getattr(value, "ndim", None) == 0 else value
