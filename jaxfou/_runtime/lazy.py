"""`cached_property`, less the lock that Python 3.11 shares among all the instances of a class.

With it, only one thread at a time could build its own series' table or posterior.
"""

import functools
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    def cached_property(function: Callable[..., object]) -> functools.cached_property:
        found = functools.cached_property(function)
        found.lock = nullcontext()
        return found
