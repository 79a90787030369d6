"""Simulate, estimate and forecast iterated fractional Ornstein-Uhlenbeck processes."""

from lazy_loader import attach_stub

from jaxfou import _forks as _forks  # it must be there to see a fork

__version__ = "0.3.0"

# The names in __init__.pyi load on first use, so `jaxfou --help` waits for neither JAX nor pandas.
__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
