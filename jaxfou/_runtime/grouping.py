"""Work on like items together, so that NumPy takes them in one call."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
R = TypeVar("R")


def by_groups(
    function: Callable[[K, list[T]], Iterable[R]], keyed: Iterable[tuple[K, T]]
) -> list[R]:
    """A result for each item, in order, from one call of `function` on the items of each key."""
    pairs, groups = list(keyed), dict[K, list[T]]()
    for key, item in pairs:
        groups.setdefault(key, []).append(item)
    results = {key: iter(function(key, items)) for key, items in groups.items()}
    return [next(results[key]) for key, _ in pairs]
