"""Precision, compilation, threads, devices, clusters, memory, progress and atomic files."""

from lazy_loader import attach_stub

# The names in __init__.pyi load on first use, so the reader and `--help` don't wait for JAX.
__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
