"""Simulate, estimate and forecast iterated fractional Ornstein-Uhlenbeck processes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxfou._errors import EstimationError, FitWarning, InputError

if TYPE_CHECKING:
    from jaxfou import core, datasets
    from jaxfou._reading import read_series
    from jaxfou.core import FOU

__version__ = "0.1.0"

__all__ = [
    "FOU",
    "EstimationError",
    "FitWarning",
    "InputError",
    "core",
    "datasets",
    "read_series",
]

# Loaded on first use, so that `jaxfou --help` waits for neither JAX nor pandas.
_HOMES = {
    "FOU": "core",
    "read_series": "_reading",
}


def __getattr__(name: str) -> Any:
    if name in ("core", "datasets"):
        return import_module(f"jaxfou.{name}")
    if name in _HOMES:
        return getattr(import_module(f"jaxfou.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'jaxfou' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
